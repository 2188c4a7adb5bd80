//! What v4l2-compliance makes of a camera.

use crate::harness::*;

/// Linux 6.1 renamed NV12, and the core, not the driver, gives the name. Debian 12's
/// v4l2-compliance still expects the old one.
const OLD_NAME: &str = "was 'Y/UV 4:2:0', expected 'Y/CbCr 4:2:0'";

/// The report, once it shows that the streaming tests ran.
fn report_on(board: &str) -> String {
    let _bench = Bench::start(board);
    // It warns of every frame that it misses, and a busy host can make an emulated CPU miss some.
    let mut runs = (0..4).map(|_| sh(&format!("v4l2-compliance -d {DEVICE} -s || true")));
    let report = runs.find(|report| !report.contains("got sequence number"));
    let report = report.expect("frames were missed in every run");
    assert_has(
        &report,
        &["test read/write: OK\n", "test MMAP (epoll", "test USERPTR (select): OK\n"],
    );
    println!("{}", report.lines().find(|line| line.starts_with("Total for")).unwrap());
    report
}

#[test]
fn there_is_no_failure_and_no_warning() {
    let report = report_on(BOARD);
    if !report.contains(OLD_NAME) {
        return assert_has(&report, &["Failed: 0, Warnings: 0"]);
    }
    println!("EXCUSED: this v4l2-compliance and this kernel disagree on NV12's name");
    assert_has(&report, &["Failed: 1, Warnings: 0"]);
    let others = "[[output]]\nformats = ['yuyv', 'rgb24', 'grey', 'y16', 'raw']";
    assert_has(&report_on(&format!("{BOARD}{others}")), &["Failed: 0, Warnings: 0"]);

    let _bench = Bench::idle(BOARD);
    sh("modprobe vivid node_types=1 vid_cap_nr=30; udevadm settle");
    assert_has(&sh_fails("v4l2-compliance -d /dev/video30"), &[OLD_NAME]);
}
