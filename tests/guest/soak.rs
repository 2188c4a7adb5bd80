//! Many frames, many readers, and controls that never rest.

use std::fs;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use serde_json::Value;
use v4l::control::{self, Control};

use crate::harness::*;

/// The VSP2582 wakes soonest.
const SMALL_BOARD: &str = r#"
name = "bench"
afe = { chip = "vsp2582", spi = "/dev/spidev0.0" }
sensor = { width = 32, height = 16, cfa = "rggb", fps = 500 }
capture = { kind = "uio", device = "afe-capture" }
"#;
const BRIEF_READERS: usize = 200;
const BRIEF_FRAMES: u64 = 50;
const LONG_FRAMES: u64 = 10_000;
/// Readers after which the daemon has allocated all that it will.
const WARM_UP: usize = 10;

const GAIN: u32 = 0x0098_0913;
const BLACK_LEVEL: u32 = 0x0098_090b;

/// Reads and checks `count` frames, and returns how many were missing between them.
fn read_in_order(reader: &mut Reader, count: u64, last_number: &mut Option<u32>) -> u64 {
    let mut previous: Option<(u32, u32, Duration)> = None;
    let mut missing = 0;
    for _ in 0..count {
        let frame = reader.frame();
        let number = frame_number(&frame.codes()).expect("a torn frame");
        assert!(Some(number) > *last_number, "frame {number} came after {last_number:?}");
        if let Some((before, sequence, time)) = previous {
            assert_eq!(frame.sequence - sequence, number - before, "the gap before frame {number}");
            assert!(frame.time > time, "frame {number} is stamped before frame {before}");
            missing += u64::from(number - before - 1);
        }
        previous = Some((number, frame.sequence, frame.time));
        *last_number = Some(number);
    }
    missing
}

/// Sets controls until `stop` is dropped, and returns how many times.
fn turn_controls(stop: mpsc::Receiver<()>) -> i64 {
    let device = v4l::Device::with_path(DEVICE).unwrap();
    let mut changes = 0;
    while stop.recv_timeout(Duration::from_millis(40)) == Err(RecvTimeoutError::Timeout) {
        changes += 1;
        let (id, value) = match changes % 2 {
            0 => (GAIN, changes * 37 % 350),
            _ => (BLACK_LEVEL, 64 + 8 * (changes % 31)),
        };
        device.set_control(Control { id, value: control::Value::Integer(value) }).unwrap();
    }
    changes
}

/// The frames that the daemon says it delivered, and those that it says it lost for any reason.
fn tally(status: &Value) -> (u64, u64) {
    let count = |value: &Value| value.as_u64().unwrap();
    let output = &status["outputs"][0];
    let unpublished: u64 = status["dropped"].as_object().unwrap().values().map(count).sum();
    (count(&output["delivered"]), unpublished + count(&output["dropped"]))
}

fn frames_sent() -> u64 {
    simboard("counter").parse().unwrap()
}

#[derive(Debug)]
struct Footprint {
    kilobytes: u64,
    descriptors: usize,
    mappings: usize,
}

fn footprint_at_rest(bench: &Bench, daemon: &str) -> Footprint {
    bench.wait_for_state("standby");
    let status = fs::read_to_string(format!("/proc/{daemon}/status")).unwrap();
    let anonymous = status.lines().find_map(|line| line.strip_prefix("RssAnon:")).unwrap();
    // The least of a few looks, as it may just be saving its state or closing the status socket.
    let descriptors = (0..5).map(|_| {
        std::thread::sleep(Duration::from_millis(100));
        fs::read_dir(format!("/proc/{daemon}/fd")).unwrap().count()
    });
    Footprint {
        kilobytes: anonymous.trim_end_matches("kB").trim().parse().unwrap(),
        descriptors: descriptors.min().unwrap(),
        mappings: fs::read_to_string(format!("/proc/{daemon}/maps")).unwrap().lines().count(),
    }
}

#[test]
fn twenty_thousand_frames_come_whole_in_order_and_counted() {
    let bench = Bench::start(SMALL_BOARD);
    let daemon = bench.unit_property("MainPID");
    simboard("counter 0");
    simboard("numbered on");
    let (stop_turning, stop) = mpsc::channel();
    let turner = std::thread::spawn(|| turn_controls(stop));

    let mut last_number = None;
    let mut read_briefly = |readers: usize| -> u64 {
        let read =
            |_| read_in_order(&mut Reader::open(DEVICE, b"RG12"), BRIEF_FRAMES, &mut last_number);
        (0..readers).map(read).sum()
    };
    let mut missing = read_briefly(WARM_UP);
    let warm = footprint_at_rest(&bench, &daemon);
    missing += read_briefly(BRIEF_READERS - WARM_UP);
    bench.wait_for_state("standby");
    let (delivered_before, lost_before) = tally(&bench.status());
    assert!(
        lost_before >= missing,
        "{missing} frames went missing, and {lost_before} were counted"
    );

    // A frame in flight as a stream stops is nobody's, so the exact sum is over one long stream.
    let sent_before = frames_sent();
    let mut reader = Reader::open(DEVICE, b"RG12");
    let long_missing = read_in_order(&mut reader, LONG_FRAMES, &mut last_number);
    simboard("frames off");
    let sent = frames_sent() - sent_before;
    let (mut delivered, mut lost) = (0, 0);
    wait_until(&format!("all of the {sent} frames sent to be counted"), || {
        let totals = tally(&bench.status());
        (delivered, lost) = (totals.0 - delivered_before, totals.1 - lost_before);
        delivered + lost >= sent
    });
    assert_eq!(delivered + lost, sent);
    // Up to three more wait in the reader's other buffers.
    assert!((LONG_FRAMES..=LONG_FRAMES + 3).contains(&delivered), "{delivered} delivered");
    simboard("frames on");
    drop((reader, stop_turning));

    let changes = turner.join().unwrap();
    let end = footprint_at_rest(&bench, &daemon);
    println!(
        "{} frames read, {} missing, {changes} control changes; {warm:?} became {end:?}",
        BRIEF_READERS as u64 * BRIEF_FRAMES + LONG_FRAMES,
        missing + long_missing
    );
    assert!(spi_pulses().len() as i64 >= changes / 4, "the controls did not reach the chip");
    assert_eq!((end.descriptors, end.mappings), (warm.descriptors, warm.mappings));
    // Four bytes lost with each frame would be over this.
    assert!(end.kilobytes <= warm.kilobytes + 64);
}
