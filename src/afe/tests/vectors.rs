//! Words worked out from the data sheets: the bits in time order, and the bytes for a controller.

use super::{BIT_BANGED, board, words};
use crate::afe::{Chip, Step, WordFormat};
use crate::bus::trace;
use crate::controls::Id::{self, *};

/// Spaces in `bits` part the word's fields.
#[track_caller]
fn assert_sends(steps: &[Step], bits: &str, bytes: &[u8]) {
    let sent =
        steps.iter().find(|step| words(std::slice::from_ref(step)) == [bits.replace(' ', "")]);
    let Some(Step::Send { bits: sent, .. }) = sent else {
        panic!("{bits} is not among {:?}", words(steps));
    };
    assert_eq!(sent.bytes(), bytes);
}

fn chip(name: &str, keys: &str) -> Box<dyn Chip> {
    board(name, keys).afe.chip()
}

fn setting(name: &str, id: Id, value: i32) -> Vec<Step> {
    chip(name, "").set(id, value).unwrap().steps
}

fn traced(name: &str, keys: &str) -> Vec<String> {
    let config = board(name, keys).afe;
    trace::lines(&config, &config.chip().start_up())
}

#[test]
fn vsp2262_words() {
    let set = |id, value| setting("vsp2262", id, value);
    let start = |keys| chip("vsp2262", keys).start_up();
    assert_sends(&chip("vsp2262", "").standby(false), "0 000 000000000000", &[0x00, 0x00]);
    assert_sends(&chip("vsp2262", "").standby(true), "0 000 000000000001", &[0x00, 0x01]);
    assert_sends(&set(Gain, -60), "0 001 000000000000", &[0x10, 0x00]);
    assert_sends(&set(Gain, 0), "0 001 000010000000", &[0x10, 0x80]);
    assert_sends(&set(Gain, 200), "0 001 001000100000", &[0x12, 0x20]);
    assert_sends(&set(Gain, 340), "0 001 001101001000", &[0x13, 0x48]);
    assert_sends(&set(Gain, 420), "0 001 001111111111", &[0x13, 0xff]);
    assert_sends(&set(BlackLevel, 2), "0 010 000000000000", &[0x20, 0x00]);
    assert_sends(&set(BlackLevel, 130), "0 010 000000001000", &[0x20, 0x08]);
    assert_sends(&set(BlackLevel, 242), "0 010 000000001111", &[0x20, 0x0f]);
    assert_sends(&start("clpdm = 'high'"), "0 011 000000000001", &[0x30, 0x01]);
    assert_sends(&start("clpob = 'high'"), "0 011 000000000010", &[0x30, 0x02]);
    assert_sends(&start("shp_shd = 'high'"), "0 011 000000000100", &[0x30, 0x04]);
}

#[test]
fn vsp2262_writes_all_four_registers_with_or_without_a_reset_line() {
    for keys in ["", "reset = 'RESET'"] {
        let sent = words(&chip("vsp2262", keys).start_up());
        let addresses = Vec::from_iter(sent.iter().map(|word| &word[..4]));
        assert_eq!(addresses, ["0000", "0001", "0010", "0011"]);
    }
}

#[test]
fn vsp2582_words() {
    let set = |id, value| setting("vsp2582", id, value);
    let start = |keys| chip("vsp2582", keys).start_up();
    assert_sends(&start("clpdm = 'high'"), "0000000000 000100", &[0x00, 0x04]);
    assert_sends(&start("clpob = 'high'"), "0000000000 000010", &[0x00, 0x02]);
    assert_sends(&start("shp_shd = 'high'"), "0000000000 000001", &[0x00, 0x01]);
    assert_sends(&chip("vsp2582", "").standby(true), "1000000000 100000", &[0x80, 0x20]);
    assert_sends(&start("output_delay_ns = 4"), "0100000000 010000", &[0x40, 0x10]);
    assert_sends(&set(OutputEnable, 0), "0100000000 000010", &[0x40, 0x02]);
    assert_sends(&start("shd_delay_ns = 2"), "1100000000 100000", &[0xc0, 0x20]);
    assert_sends(&set(BlackLevel, 128), "0010000000 000100", &[0x20, 0x04]);
    assert_sends(&set(BlackLevel, 312), "0010000000 111110", &[0x20, 0x3e]);
    assert_sends(&set(HotPixelThreshold, 512), "1010000000 111111", &[0xa0, 0x3f]);
    assert_sends(&set(HotPixelThreshold, 16), "1010000000 000001", &[0xa0, 0x01]);
    assert_sends(&set(HotPixelRejection, 0), "1010000000 111110", &[0xa0, 0x3e]);
    assert_sends(&set(Gain, 0), "0110000000 000000 110000", &[0x60, 0x00, 0xc0]);
    // 9 dB of CDS gain leaves 11 dB and 26 dB to the digital stage.
    assert_sends(&set(Gain, 200), "0110000000 000001 000100", &[0x60, 0x01, 0x10]);
    assert_sends(&set(Gain, 350), "0110000000 111111 111100", &[0x60, 0x3f, 0xf0]);
    assert_sends(&set(Gain, 90), "0001000000 110000", &[0x10, 0x30]);
    assert_sends(&set(Gain, -30), "0001000000 111000", &[0x10, 0x38]);
    assert_sends(&start("clamp_current = 4"), "1001000000 010000", &[0x90, 0x10]);
    assert_sends(&start("reduced_power = 'cds'"), "1001000000 001000", &[0x90, 0x08]);
    let two = "reduced_power = ['adc', 'reference']";
    assert_sends(&start(two), "1001000000 000110", &[0x90, 0x06]);
}

/// How many times the CDS gain is written as `gain` goes through `values`.
fn cds_changes(values: impl IntoIterator<Item = i32>) -> usize {
    let mut chip = chip("vsp2582", "");
    let sent = values.into_iter().flat_map(|gain| words(&chip.set(Gain, gain).unwrap().steps));
    sent.filter(|word| word.starts_with("0001000000")).count()
}

#[test]
fn vsp2582_cds_gain_does_not_chatter() {
    assert_eq!(cds_changes([25, 35].repeat(20)), 0);
    assert_eq!(cds_changes([50, 29, 31, 29, 31, 29, 31]), 2);
    // A ramp with half a decibel of hunting on it passes each of the three steps once.
    assert_eq!(cds_changes((0..150).flat_map(|gain| [gain, gain + 5])), 3);
    assert_eq!(cds_changes((0..150).rev().flat_map(|gain| [gain, gain + 5])), 1 + 3);
}

#[test]
fn vsp2101_words() {
    let set = |id, value| setting("vsp2101", id, value);
    assert_sends(&set(Gain, 340), "0 0 0000000000", &[0x00, 0x00]);
    assert_sends(&set(Gain, 0), "0 0 1111000110", &[0x03, 0xc6]);
    assert_sends(&set(Gain, -20), "0 0 1111111111", &[0x03, 0xff]);
    assert_sends(&set(Iris, 1023), "0 1 0000000000", &[0x04, 0x00]);
    assert_sends(&set(Iris, 0), "0 1 1111111111", &[0x07, 0xff]);
    let backwards = chip("vsp2101", "iris_opens = 'low'").set(Iris, 1023).unwrap();
    assert_sends(&backwards.steps, "0 1 1111111111", &[0x07, 0xff]);
}

#[test]
fn vsp2101_dacs_are_written_straight_after_reset() {
    let lines = traced("vsp2101", "reset = 'RESET'");
    let expected =
        ["# RESET high: run", "# wait 1 µs", "03 c6  # gain 0.0 dB", "04 00  # iris 2.40 V"];
    assert_eq!(lines[2..], expected);
}

#[test]
fn vsp2101_sleeps_only_if_pd_is_wired() {
    assert_eq!(chip("vsp2101", "").standby(true), []);
    let config = board("vsp2101", "power_down = 'PD'\nwake_ms = 40").afe;
    let mut chip = config.chip();
    assert_eq!(trace::lines(&config, &chip.standby(true)), ["# PD high: standby"]);
    assert_eq!(trace::lines(&config, &chip.standby(false))[0], "# PD low: active");
    assert_eq!(chip.wake_time().as_millis(), 40);
}

#[test]
fn vsp3010_configuration() {
    for (keys, data) in [
        ("", 0x00),
        ("input = 'cis'", 0x01),
        ("reference = '1.5 V'", 0x02),
        ("reference = 'external'\nreference_volts = 1.25", 0x04),
        ("channels = 'red'", 0x08),
        ("channels = 'green'", 0x28),
        ("channels = 'blue'", 0x18),
        ("input = 'cis'\nchannels = 'green'", 0x29),
        ("channels = 'bgr'", 0x40),
    ] {
        assert_sends(&chip("vsp3010", keys).start_up(), &format!("000 {data:08b}"), &[0, data]);
    }
}

#[test]
fn vsp3010_channel_controls_add_to_the_common_ones() {
    let mut chip = chip("vsp3010", "");
    chip.set(BlackLevel, 0).unwrap();
    // Twice is code 20, and four times code 30. 0 V lies a quarter of a step above code 191.
    assert_sends(&chip.set(Gain, 60).unwrap().steps, "100 00010100", &[4, 20]);
    assert_sends(&chip.set(BlueGain, 60).unwrap().steps, "110 00011110", &[6, 30]);
    assert_sends(&chip.set(GreenGain, -130).unwrap().steps, "101 00000000", &[5, 0]);
    assert_sends(&chip.set(RedOffset, -11).unwrap().steps, "001 10110100", &[1, 180]);
    assert_sends(&chip.set(GreenOffset, 255).unwrap().steps, "010 11111111", &[2, 255]);
    assert_sends(&chip.set(BlueOffset, -255).unwrap().steps, "011 00000000", &[3, 0]);
}

#[test]
fn vsp3010_word_is_called_inferred_until_the_board_file_gives_it() {
    assert!(board("vsp3010", "").afe.cautions()[0].contains("inferred"));
    assert!(board("vsp3010", super::PARALLEL).afe.cautions().is_empty());
    let config = board("vsp3010", "word = '1 D0-D7 A0-A2 0000'").afe;
    assert!(config.cautions().is_empty());
    let steps = config.chip().set(BlueGain, 60).unwrap().steps;
    assert_sends(&steps, "1 00101000 011 0000", &[0x94, 0x30]);
}

#[test]
fn a_trace_says_when_its_bytes_have_padding_that_is_not_sent() {
    assert_eq!(traced("vsp2101", BIT_BANGED)[0], "03 c6  # gain 0.0 dB (sent as 12 bits)");
}

#[test]
fn word_formats_are_read_as_people_write_them() {
    for text in ["A2-A0 D7-D0", "a2 a1 a0 d7..d0", "A2, A1, A0, D7…D0", "A2-0 D7–D4 D3-D0"] {
        assert_eq!(
            WordFormat::parse(text, 3, 8),
            Ok(WordFormat::address_then_data(3, 8)),
            "{text}"
        );
    }
    for (text, complaint) in [
        ("A2-A1 D7-D0", "lacks A0"),
        ("A2-A0 D7-D0 D3", "D3 more than once"),
        ("A3-A0 D7-D0", "\"A3-A0\" is not"),
        ("A2-D0", "\"A2-D0\" is not"),
        ("00000000000 00000000000 A2-A0 D7-D0", "limit of 32 bits"),
    ] {
        let message = WordFormat::parse(text, 3, 8).unwrap_err();
        assert!(message.contains(complaint), "{text}: {message}");
    }
}
