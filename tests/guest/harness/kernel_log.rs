//! The kernel's complaints.

use std::fs::File;
use std::io::{ErrorKind, Read};
use std::os::unix::fs::OpenOptionsExt;

/// The last record that a test has answered for. Nothing logged between tests goes unread.
const BOOKMARK: &str = "/run/kernel-log-bookmark";
/// A priority up to this is the kernel's own, and a warning or worse.
const WARNING: u32 = 4;

/// What any emulated machine with modules from outside the kernel's tree says.
const EXPECTED: [&str; 5] = [
    "taints kernel",
    "tainting kernel",
    "hrtimer: interrupt took",
    "clocksource:",
    "sched: DL replenish lagged",
];

pub fn is_emulation_noise(message: &str) -> bool {
    EXPECTED.iter().any(|noise| message.contains(noise))
}

/// Warnings and worse since this was last called; at first, since one of our modules was loaded.
pub fn new_warnings() -> Vec<String> {
    let mut bookmark = std::fs::read_to_string(BOOKMARK).ok().map(|text| text.parse().unwrap());
    let mut log =
        File::options().read(true).custom_flags(nix::libc::O_NONBLOCK).open("/dev/kmsg").unwrap();
    let mut warnings = Vec::new();
    let mut buffer = [0; 8192];
    loop {
        let record = match log.read(&mut buffer) {
            Ok(length) => String::from_utf8_lossy(&buffer[..length]),
            Err(error) if error.kind() == ErrorKind::WouldBlock => break,
            Err(error) => panic!("cannot read the kernel log: {error}"),
        };
        let (header, message) = record.lines().next().unwrap().split_once(';').unwrap();
        let mut numbers = header.split(',').map(|number| number.parse::<u32>().unwrap());
        let (priority, sequence) = (numbers.next().unwrap(), numbers.next().unwrap());
        if bookmark.map_or(message.contains("taints kernel"), |last: u32| sequence > last) {
            bookmark = Some(sequence);
            if priority <= WARNING && !is_emulation_noise(message) {
                warnings.push(message.to_owned());
            }
        }
    }
    let bookmark = bookmark.expect("the kernel log does not show the test board being loaded");
    std::fs::write(BOOKMARK, bookmark.to_string()).unwrap();
    without_vivids_lateness(warnings)
}

/// vivid's thread asks to sleep for a negative time when it runs late, and is given a stack trace.
fn without_vivids_lateness(warnings: Vec<String>) -> Vec<String> {
    let is_vivids = |trace: &[String]| {
        trace[0].starts_with("schedule_timeout: wrong timeout value")
            && trace.get(1).is_some_and(|line| line.contains("Comm: vivid-"))
    };
    let traces = warnings.split_inclusive(|line| line.contains("</TASK>"));
    traces.filter(|trace| !is_vivids(trace)).flatten().cloned().collect()
}
