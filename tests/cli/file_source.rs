//! Frames from a file, a FIFO and standard input.

use std::io::Write;
use std::process::Stdio;

use crate::support::{Desk, assert_has, codes, text};

const FRAME_SAMPLES: usize = 200 * 200;
const RUN: &str = "run --board board.toml --output - --format raw";

/// Each frame is more than a pipe holds by default.
fn desk_with(capture: &str) -> Desk {
    let desk = Desk::new();
    let board = "name = 'replay'\n[afe]\nchip = 'vsp2262'\n\
                 [sensor]\nwidth = 200\nheight = 200\ncfa = 'mono'\nfps = 100\n\
                 [capture]\nkind = 'file'\n";
    desk.write("board.toml", format!("{board}{capture}"));
    desk
}

fn samples(count: usize) -> Vec<u16> {
    (0..count).map(|n| (n % 4093) as u16).collect()
}

fn bytes(samples: &[u16]) -> Vec<u8> {
    samples.iter().flat_map(|sample| sample.to_le_bytes()).collect()
}

#[test]
fn a_recording_plays_to_its_end_untouched() {
    let (desk, recording) = (desk_with("path = 'in.raw'"), bytes(&samples(5 * FRAME_SAMPLES)));
    desk.write("in.raw", &recording);
    assert!(desk.output(RUN).stdout == recording);
}

#[test]
fn a_short_last_frame_is_reported_and_not_shown() {
    let (desk, recording) = (desk_with("path = 'in.raw'"), samples(2 * FRAME_SAMPLES + 50));
    desk.write("in.raw", bytes(&recording));
    let output = desk.output(RUN);
    assert!(codes(&output.stdout) == recording[..2 * FRAME_SAMPLES]);
    assert_has(&text(&output.stderr), &["in.raw ends with a short frame", "100 bytes of 80000"]);
}

#[test]
fn a_recording_repeats_with_its_wiring_undone() {
    let desk = desk_with("path = 'in.raw'\nrepeat = true\nbyte_order = 'big'\nshift = 4");
    let frames = samples(2 * FRAME_SAMPLES);
    desk.write("in.raw", Vec::from_iter(frames.iter().flat_map(|code| (code << 4).to_be_bytes())));
    assert!(codes(&desk.output(&format!("{RUN} --frames 6")).stdout) == frames.repeat(3));
}

#[test]
fn standard_input_may_come_in_any_pieces() {
    let (desk, recording) = (desk_with("path = '-'"), bytes(&samples(20 * FRAME_SAMPLES)));
    let mut command = desk.command("run --board board.toml --output out.raw --format raw");
    let mut child = command.stdin(Stdio::piped()).spawn().unwrap();
    let mut input = child.stdin.take().unwrap();
    recording.chunks(7001).for_each(|piece| input.write_all(piece).unwrap());
    drop(input);
    assert!(child.wait().unwrap().success());
    assert!(desk.read("out.raw") == recording);
}

#[test]
fn a_fifo_waits_for_its_writer() {
    let (desk, recording) = (desk_with("path = 'bridge'"), bytes(&samples(3 * FRAME_SAMPLES)));
    nix::unistd::mkfifo(&desk.path("bridge"), nix::sys::stat::Mode::S_IRWXU).unwrap();
    let (bridge, sent) = (desk.path("bridge"), recording.clone());
    // Opening the FIFO to write blocks until vspcam has opened it to read.
    let writer = std::thread::spawn(move || std::fs::write(bridge, sent).unwrap());
    assert!(desk.output(RUN).stdout == recording);
    writer.join().unwrap();
}

#[test]
fn what_is_no_recording_is_refused() {
    desk_with("path = 'absent.raw'").refuses(RUN, &["absent.raw", "check the path"]);
    desk_with("path = '.'").refuses(RUN, &["not a directory"]);
    desk_with("path = '/dev/null'\nrepeat = true").refuses(RUN, &["cannot repeat"]);
    for repeat in [false, true] {
        let desk = desk_with(&format!("path = 'in.raw'\nrepeat = {repeat}"));
        desk.write("in.raw", [0; 10]);
        desk.refuses(RUN, &["in.raw has 10 bytes, less than one frame of 80000", "sensor's size"]);
    }
}
