//! The Debian packages, through their life on a machine that has never had vspcam.
//!
//! Each test goes on from the last. scripts/package-test runs them in order, with the packages in
//! /share/packages and a later version of the program's in /share/upgrade.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::harness::*;

const BOARD_FILE: &str = "/etc/vspcam/bench.toml";
/// A hash of each file that is the user's, or that would take their time to make again.
const USERS_FILES: &str = "find /etc/vspcam /var/lib/vspcam -type f | sort | xargs sha256sum";

fn exists(path: &str) -> bool {
    Path::new(path).exists()
}

#[track_caller]
fn assert_ffmpeg_reads_a_picture() {
    wait_until("the camera to come up", || exists(DEVICE));
    let frames = ffmpeg_frames(DEVICE, "yuyv422", "rgb24", 3);
    assert_eq!(frames.len(), 3 * 160 * 120 * 3);
    let has_patch = |colour: usize| {
        let stands_out = |pixel: &[u8]| {
            (0..3).all(|other| other == colour || pixel[colour] > pixel[other].saturating_add(30))
        };
        frames.chunks(3).filter(|pixel| stands_out(pixel)).count() > 100
    };
    assert!((0..3).all(has_patch), "the chart's red, green and blue patches are not all there");
}

#[test]
fn install() {
    let _bench = Bench::untouched();
    assert!(!exists("/usr/bin/vspcam") && !exists("/etc/vspcam"), "this guest is not clean");
    sh_fails("modinfo vspcam-loop");
    // DKMS compiles on an emulated CPU, which can take longer than `sh` waits.
    let apt = Command::new("sh").args(["-c", "apt install -y ./packages/*.deb 2>&1"]).output();
    let apt = apt.unwrap();
    assert!(apt.status.success(), "{}", String::from_utf8_lossy(&apt.stdout));
    assert_has(&sh("dkms status vspcam-loop"), &["installed"]);
    assert_has(&sh("zcat /usr/share/man/man1/vspcam-run.1.gz"), &["\\-\\-board"]);
    let complete = "source /usr/share/bash-completion/completions/vspcam
        COMP_WORDS=(vspcam cal) COMP_CWORD=1; _vspcam vspcam cal vspcam; echo $COMPREPLY";
    assert_eq!(sh(&format!("bash -c '{complete}'")), "calibrate\n");
    sh("for board in /usr/share/doc/vspcam/examples/*.toml; do vspcam check --board $board; done");
}

#[test]
fn board_file_works_at_once() {
    let _bench = Bench::untouched();
    fs::write(BOARD_FILE, BOARD).unwrap();
    sh("systemctl restart vspcam");
    assert_ffmpeg_reads_a_picture();
}

#[test]
fn camera_comes_up_at_boot() {
    let bench = Bench::untouched();
    assert_ffmpeg_reads_a_picture();
    assert_eq!(sh(&format!("ps -o user= -p {}", bench.unit_property("MainPID"))), "vspcam\n");
}

#[test]
fn upgrade_keeps_board_state_calibration_and_readers() {
    let bench = Bench::untouched();
    bench.set("gain=60");
    simboard("scene dark");
    sh("vspcam calibrate dark --board bench --count 4");
    simboard("scene chart");
    wait_until("the gain to be saved", || {
        try_sh("grep -w 60 /var/lib/vspcam/bench/controls.json").status.success()
    });
    let files = sh(USERS_FILES);
    assert_has(&files, &[BOARD_FILE, "controls.json", "dark.fits"]);
    let (daemon, corrections) =
        (bench.unit_property("MainPID"), bench.status()["corrections"].take());
    assert_has(&corrections.to_string(), &["dark"]);
    let mut reader = Reader::open(DEVICE, b"YUYV");
    reader.frame();

    sh("apt install -y /share/upgrade/*.deb");

    assert_has(&sh("dpkg-query -W vspcam"), &["+next"]);
    assert_ne!(bench.unit_property("MainPID"), daemon);
    bench.wait_for_state("streaming");
    // More than its four buffers can have held from before.
    for _ in 0..8 {
        reader.frame();
    }
    assert_eq!(sh(USERS_FILES), files);
    assert_eq!(bench.get("gain"), 60);
    assert_eq!(bench.status()["corrections"], corrections);
}

#[test]
fn removal_leaves_nothing_running() {
    let _bench = Bench::untouched();
    // A refused board leaves a failed unit, and a timer to try it again.
    fs::write("/etc/vspcam/broken.toml", "name = ").unwrap();
    sh_fails("systemctl start vspcam@broken");
    let files = sh(USERS_FILES);

    sh("apt remove -y vspcam-loop-dkms vspcam");

    sh_fails("pgrep -u vspcam");
    let units = "systemctl list-units --no-legend --state=active,activating,failed 'vspcam*'";
    assert_eq!(sh(units), "");
    for path in [DEVICE, "/sys/module/vspcam_loop", "/usr/bin/vspcam"] {
        assert!(!exists(path), "{path} is still there");
    }
    sh_fails("modinfo vspcam-loop");
    assert_eq!(sh(USERS_FILES), files);
}

#[test]
fn purge_leaves_only_the_board_files() {
    let _bench = Bench::untouched();
    sh("apt purge -y vspcam");
    assert_eq!(
        sh("find /etc/systemd /etc/vspcam /var/lib -path '*vspcam*' ! -type d | sort"),
        "/etc/vspcam/bench.toml\n/etc/vspcam/broken.toml\n"
    );
}
