//! Each way that wiring changes the codes is undone by its key.

use proptest::collection::vec;
use proptest::prelude::*;

use super::{TEN_BITS, TWELVE_BITS, play, simulated, words};
use crate::testing::seeded;

/// The first row of a frame whose two rows both have these bytes.
fn row(afe: &str, width: usize, keys: &str, bytes: &[u8]) -> Vec<u16> {
    let (frames, _) = play(&simulated(afe, (width, 2), keys), vec![Some(bytes.repeat(2))]);
    assert_eq!(frames[0].samples[..width], frames[0].samples[width..]);
    frames[0].samples[..width].to_vec()
}

#[test]
fn each_key_undoes_its_quirk() {
    for (keys, bytes) in [
        ("", &[0xbc, 0x0a, 0x01, 0x00][..]),
        ("byte_order = 'big'", &[0x0a, 0xbc, 0x00, 0x01]),
        ("shift = 4", &[0xcf, 0xab, 0x1f, 0x00]),
        ("reverse_bits = true", &[0xd5, 0x03, 0x00, 0x08]),
        ("data_mask = 0x0fff", &[0xbc, 0xfa, 0x01, 0x50]),
        ("stride = 7", &[0xbc, 0x0a, 0x01, 0x00, 0xee, 0xee, 0xee]),
        ("packing = 'mipi12'", &[0xab, 0x00, 0x1c]),
    ] {
        assert_eq!(row(TWELVE_BITS, 2, keys, bytes), [0xabc, 0x001], "{keys}");
    }
}

#[test]
fn a_vsp2101_wired_from_b1_up_is_reversed_over_ten_bits() {
    let bytes = words([0b00_0000_0001, 0b11_0100_0000]);
    assert_eq!(row(TEN_BITS, 2, "reverse_bits = true", &bytes), [0x200, 0b00_0000_1011]);
}

/// The layout is V4L2's for SRGGB10P, where the first sample's low bits are the lowest.
#[test]
fn packed_ten_bit_lines_may_end_inside_a_group() {
    let bytes = [0xff, 0x00, 0x80, 0x01, 0b11_10_01_00, 0x40, 0, 0, 0, 0b01];
    assert_eq!(row(TEN_BITS, 5, "packing = 'mipi10'", &bytes), [0x3fc, 0x001, 0x202, 0x007, 0x101]);
}

#[test]
fn a_narrow_bus_carries_the_high_bits() {
    assert_eq!(row(TWELVE_BITS, 2, "packing = 8", &[0xab, 0x01]), [0xab0, 0x010]);
    let keys = "packing = 8\nreverse_bits = true";
    assert_eq!(row(TWELVE_BITS, 2, keys, &[0xab, 0x01]), [0xd50, 0x800]);
}

#[test]
fn bits_above_the_chips_width_are_kept_for_diagnosis() {
    let bytes = words([0xbc0a, 0xf001]);
    assert_eq!(row(TWELVE_BITS, 2, "", &bytes), [0xbc0a, 0xf001]);
    assert_eq!(row(TWELVE_BITS, 2, "reverse_bits = true", &bytes), [0xb503, 0xf800]);
}

#[test]
fn the_last_row_needs_no_padding() {
    let board = simulated(TWELVE_BITS, (2, 2), "stride = 6");
    let (frames, _) = play(&board, vec![Some(words([1, 2, 99, 3, 4]))]);
    assert_eq!(frames[0].samples, [1, 2, 3, 4]);
}

#[test]
fn late_samples_go_back_to_their_own_row() {
    let board = simulated(TWELVE_BITS, (4, 3), "latency = 1");
    let (frames, _) = play(&board, vec![Some(words([999, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10]))]);
    // The last sample never arrived, and is taken from two rows up.
    assert_eq!(frames[0].samples, [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 3]);
}

/// Puts a code on the bus one line at a time.
fn wired(code: u16, shift: u32, reversed: bool, junk: u16) -> u16 {
    (0..12).fold(junk & !(0xfff << shift), |word, bit| {
        word | ((code >> bit) & 1) << (shift + if reversed { 11 - bit } else { bit })
    })
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn any_mix_of_quirks_is_undone(
        (width, height) in (10..70usize, 2..6usize),
        codes in vec(0..4096u16, 350),
        (shift, latency, padding) in (0..=4u32, 0..=9usize, 0..9usize),
        (reversed, big, junk) in any::<(bool, bool, u16)>(),
    ) {
        let codes = &codes[..width * height];
        let late: Vec<u16> = std::iter::repeat_n(0, latency).chain(codes.iter().copied()).collect();
        let mut bytes = Vec::new();
        for line in late.chunks(width).take(height) {
            for &code in line {
                let word = wired(code, shift, reversed, junk);
                bytes.extend(if big { word.to_be_bytes() } else { word.to_le_bytes() });
            }
            bytes.extend(vec![0xee; padding]);
        }
        let keys = format!(
            "shift = {shift}\nlatency = {latency}\nstride = {}\nreverse_bits = {reversed}\n\
             byte_order = '{}'\ndata_mask = {}",
            2 * width + padding,
            if big { "big" } else { "little" },
            0xfff << shift,
        );
        let (frames, _) = play(&simulated(TWELVE_BITS, (width, height), &keys), vec![Some(bytes)]);
        let captured = codes.len() - latency;
        prop_assert_eq!(&frames[0].samples[..captured], &codes[..captured]);
    }
}
