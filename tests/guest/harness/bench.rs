//! The machine as a test finds it, and the checks that end every test.

use std::fs;
use std::path::Path;
use std::time::{SystemTime, UNIX_EPOCH};

use serde_json::Value;

use super::board::simboard;
use super::kernel_log;
use super::shell::{sh, try_sh, wait_until};

/// The board that the guest boots with. It ends in its `[capture]` table, so more of that
/// table's keys, or more tables, can follow.
pub const BOARD: &str = include_str!("../../board/bench.toml");
pub const DEVICE: &str = "/dev/v4l/by-id/vspcam-bench";
pub const UNIT: &str = "vspcam@bench.service";

const BOARD_FILE: &str = "/etc/vspcam/bench.toml";
/// Exists once a test has ended the daemon that the boot started.
const DISTURBED: &str = "/run/bench-disturbed";

/// Undoes whatever an earlier test left. Board files go first, so that udev starts nothing.
const CLEAR: &str = "
    rm -f /etc/vspcam/*
    systemctl stop 'vspcam@*'
    systemctl reset-failed 'vspcam@*'
    rm -rf /var/lib/vspcam/*
    for module in v4l2loopback vivid; do [ ! -d /sys/module/$module ] || rmmod $module; done
    [ -c /dev/vspcam-loop ] || { modprobe vspcam-loop; udevadm settle; }";

/// Keep it until the test ends. Dropping it fails the test if the kernel logged a warning,
/// or the chip was sent something that its data sheet forbids.
#[must_use]
pub struct Bench {
    began: f64,
}

impl Bench {
    /// Changes nothing: for a test that goes on from a reboot.
    pub fn untouched() -> Self {
        assert!(Path::new("/dev/testboard").exists(), "this runs in the guest: use scripts/guest");
        Self { began: SystemTime::now().duration_since(UNIX_EPOCH).unwrap().as_secs_f64() }
    }

    /// The daemon that systemd started at boot. If a test has ended that one, another like it.
    pub fn booted() -> Self {
        if Path::new(DISTURBED).exists() {
            return Self::start(BOARD);
        }
        let bench = Self::untouched();
        wait_until("the camera to come up at boot", || Path::new(DEVICE).exists());
        bench
    }

    /// `board` freshly powered on the test board, with no daemon, no saved state and nothing in
    /// /etc/vspcam.
    pub fn idle(board: &str) -> Self {
        let bench = Self::untouched();
        bench.disturb();
        sh(CLEAR);
        fs::write("/run/testboard/board.toml", board).unwrap();
        simboard("board /run/testboard/board.toml");
        bench
    }

    /// As [`Bench::idle`], then run by systemd from /etc/vspcam/bench.toml. The board must be
    /// named `bench`.
    pub fn start(board: &str) -> Self {
        let bench = Self::idle(board);
        fs::write(BOARD_FILE, board).unwrap();
        sh(&format!("udevadm settle; systemctl start {UNIT}; udevadm settle"));
        wait_until(DEVICE, || Path::new(DEVICE).exists());
        bench
    }

    /// Notes that the daemon from the boot is about to be ended.
    pub fn disturb(&self) {
        fs::write(DISTURBED, "").unwrap();
    }

    /// Sets controls through v4l2-ctl, as in `gain=200,black_level=66`.
    #[track_caller]
    pub fn set(&self, controls: &str) {
        sh(&format!("v4l2-ctl -d {DEVICE} -c {controls}"));
    }

    #[track_caller]
    pub fn get(&self, control: &str) -> i32 {
        let line = sh(&format!("v4l2-ctl -d {DEVICE} -C {control}"));
        line.split_whitespace().nth(1).and_then(|value| value.parse().ok()).expect(&line)
    }

    #[track_caller]
    pub fn status(&self) -> Value {
        serde_json::from_str(&sh("vspcam status --board bench --json")).unwrap()
    }

    #[track_caller]
    pub fn wait_for_state(&self, state: &str) {
        wait_until(&format!("the state to be {state}"), || self.status()["state"] == state);
    }

    /// A property of the daemon's unit, such as `MainPID` or `NRestarts`.
    pub fn unit_property(&self, name: &str) -> String {
        sh(&format!("systemctl show --value -p {name} {UNIT}")).trim().to_owned()
    }

    /// What the daemons, and systemd about them, have logged during this test.
    pub fn journal(&self) -> String {
        let since = self.began;
        let log =
            try_sh(&format!("journalctl --sync; journalctl -qo cat -u 'vspcam@*' -S @{since:.6}"));
        String::from_utf8_lossy(&log.stdout).into_owned()
    }

    /// Takes the kernel's warnings so far, for a test that means to cause one.
    pub fn take_kernel_warnings(&self) -> Vec<String> {
        kernel_log::new_warnings()
    }
}

impl Drop for Bench {
    fn drop(&mut self) {
        let warnings = self.take_kernel_warnings().join("\n");
        if std::thread::panicking() {
            eprintln!("--- journal\n{}--- kernel warnings\n{warnings}", self.journal());
        } else {
            assert!(warnings.is_empty(), "the kernel logged:\n{warnings}");
            assert_eq!(simboard("violations"), "", "the chip was mistreated");
        }
    }
}
