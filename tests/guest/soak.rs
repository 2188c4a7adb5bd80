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
sensor = { width = 32, height = 16, cfa = "rggb", fps = 500, max_exposure = 600 }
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

/// The frames that the board sent, and what the daemon says became of them.
struct Ledger {
    sent: u64,
    delivered: u64,
    lost: u64,
}

impl Ledger {
    /// The sensor stands still meanwhile, so that both sides speak of the same moment.
    fn now(bench: &Bench) -> Self {
        simboard("frames off");
        let (sent, status) = (simboard("counter").parse().unwrap(), bench.status());
        simboard("frames on");
        let count = |value: &Value| value.as_u64().unwrap();
        let output = &status["outputs"][0];
        let unpublished: u64 = status["dropped"].as_object().unwrap().values().map(count).sum();
        let lost = unpublished + count(&output["dropped"]);
        Self { sent, delivered: count(&output["delivered"]), lost }
    }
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
    let counted = Ledger::now(&bench).lost;
    assert!(counted >= missing, "{missing} frames went missing, and {counted} were counted");

    // Frames sent as a stream starts or stops are nobody's, so the exact sum is taken within one.
    let mut reader = Reader::open(DEVICE, b"RG12");
    reader.frame();
    let before = Ledger::now(&bench);
    missing += read_in_order(&mut reader, LONG_FRAMES, &mut last_number);
    let after = Ledger::now(&bench);
    let (delivered, lost) = (after.delivered - before.delivered, after.lost - before.lost);
    assert_eq!(delivered + lost, after.sent - before.sent);
    // At either end, up to three wait in the reader's other buffers.
    assert!(delivered.abs_diff(LONG_FRAMES) <= 3, "{delivered} were delivered");
    drop((reader, stop_turning));

    let changes = turner.join().unwrap();
    let end = footprint_at_rest(&bench, &daemon);
    println!(
        "{} frames read, {missing} missing, {changes} control changes; {warm:?} became {end:?}",
        BRIEF_READERS as u64 * BRIEF_FRAMES + LONG_FRAMES
    );
    assert!(spi_pulses().len() as i64 >= changes / 4, "the controls did not reach the chip");
    assert_eq!(end.descriptors, warm.descriptors);
    // The first saves of the controls map their threads' stacks and heaps, which are then reused.
    assert!(end.mappings <= warm.mappings + 8);
    // Four bytes lost with each frame would be over this.
    assert!(end.kilobytes <= warm.kilobytes + 64);
}
