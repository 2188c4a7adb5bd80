//! The irregular loops and the formulas that come before the pipeline, on every instruction set,
//! against their definitions. The pipeline's own tests hold the others to the plain reference.

use super::formulas::*;
use super::{ExactLine, Given, Instructions};

/// Gives random words, in lengths either side of each width of vector.
fn on_every_set(check: impl Fn(Instructions, &mut fastrand::Rng, Vec<u16>)) {
    let mut random = fastrand::Rng::with_seed(1);
    for set in Instructions::available() {
        for length in [1, 2, 7, 8, 17, 64, 65, 131] {
            let words = (0..length).map(|_| random.u16(..) >> random.u32(..6)).collect();
            check(set, &mut random, words);
        }
    }
}

#[test]
fn bytes_and_mipi12_are_unpacked() {
    on_every_set(|set, _, words| {
        let (bytes, count) = (words.iter().flat_map(|word| word.to_le_bytes()), words.len());
        let (bytes, mut codes) = (Vec::from_iter(bytes.chain([9])), vec![0u16; count]);
        set.run(Widen, count.div_ceil(2), [&bytes[..count]], [&mut codes], Given::nothing());
        assert!(codes.iter().zip(&bytes).all(|(&code, &byte)| code == u16::from(byte)), "{set:?}");

        let bytes = &bytes[..count.div_ceil(2) * 3];
        set.run(Mipi12, count.div_ceil(4), [bytes], [&mut codes], Given::nothing());
        for (at, code) in codes.into_iter().enumerate() {
            let (high, low) = (bytes[at / 2 * 3 + at % 2], bytes[at / 2 * 3 + 2] >> (at % 2 * 4));
            assert_eq!(code, u16::from(high) * 16 + u16::from(low & 15), "{set:?}");
        }
    });
}

#[test]
fn mipi10_is_unpacked() {
    on_every_set(|set, _, words| {
        let codes = Vec::from_iter(words.iter().map(|word| word % 1024));
        let mut bytes = vec![0; codes.len().div_ceil(4) * 5];
        for (at, code) in codes.iter().enumerate() {
            bytes[at / 4 * 5 + at % 4] = (code / 4) as u8;
            bytes[at / 4 * 5 + 4] += ((code % 4) << (at % 4 * 2)) as u8;
        }
        let mut found = words;
        set.unpack_mipi10(&bytes, &mut found);
        assert_eq!(found, codes, "{set:?}");
    });
}

#[test]
fn a_row_is_mirrored() {
    on_every_set(|set, _, mut words| {
        let mut found = vec![0; words.len()];
        set.mirror(&words, &mut found);
        words.reverse();
        assert_eq!(found, words, "{set:?}");
    });
}

#[test]
fn exact_light_is_the_nearest_whole_number() {
    on_every_set(|set, random, words| {
        for bits in [4, 8, 12, 16] {
            let white = u16::MAX >> (16 - bits);
            let black = (random.f64() - 0.1) * f64::from(white) / 2.0;
            let gain = 65535.0 / (f64::from(white) - black);
            let line = ExactLine::new(black, gain, white);
            let check = |found: [u8; 2], code: f64| {
                let wanted = ((code - black) * gain).clamp(0.0, 65535.0);
                let error = (f64::from(u16::from_le_bytes(found)) - wanted).abs();
                assert!(error < 0.5 + gain / 7000.0, "{set:?}, {bits}: {code} is {error} out");
            };
            // Some are above white.
            let top = Vec::from_iter(words.iter().map(|word| word >> (15 - bits.min(15))));
            let bottom = Vec::from_iter(top.iter().map(|_| random.u16(..=white)));
            let mut found = vec![[0; 2]; top.len()];
            set.level_exactly(&top, line, &mut found);
            found.iter().zip(&top).for_each(|(&found, &code)| check(found, code.into()));

            found.truncate(top.len() / 2);
            set.bin_exactly([&top, &bottom], line, &mut found);
            for (at, &found) in found.iter().enumerate() {
                let cell = top[2 * at..][..2].iter().chain(&bottom[2 * at..][..2]);
                check(found, cell.map(|&code| f64::from(code.min(white))).sum::<f64>() / 4.0);
            }
        }
    });
}

#[test]
fn bits_are_masked_moved_and_reversed() {
    on_every_set(|set, random, words| {
        let (mask, down, up) = (random.u16(..), random.u32(..9), random.u32(..5));
        let (given, mut found) = (Given::values(rewiring(mask, down, up)), words.clone());
        set.update(Rewire::<true>, words.len().div_ceil(2), [&mut found], given);
        let wanted = words.iter().map(|word| ((word.swap_bytes() & mask) >> down) << up);
        assert_eq!(found, Vec::from_iter(wanted), "{set:?}");

        let (wired, mut found) = (random.u32(8..=12), words.clone());
        set.update(Reverse, words.len(), [&mut found], Given::values(reversing(wired, up)));
        let reversed =
            |word: &u16| (word.reverse_bits() >> (16 - wired)) | (word >> wired << wired);
        assert_eq!(found, Vec::from_iter(words.iter().map(|it| reversed(it) << up)), "{set:?}");
    });
}

#[test]
fn an_offset_moves_all_but_the_clipped_codes() {
    on_every_set(|set, random, words| {
        let (offset, mut found) = (random.i32(-5000..5000), words.clone());
        set.update(Offset, words.len(), [&mut found], Given::values(offsetting(offset, 4095)));
        let moved = |code| (i32::from(code) + offset).clamp(0, 4095) as u16;
        let wanted = words.iter().map(|&code| if code < 4095 { moved(code) } else { code });
        assert_eq!(found, Vec::from_iter(wanted), "{set:?}");
    });
}

#[test]
fn the_dark_is_subtracted_and_the_flat_pivots_on_black() {
    on_every_set(|set, random, words| {
        let (scale, mut found) = (random.u32(..8 << 15), words.clone());
        let dark = Vec::from_iter(words.iter().map(|_| random.i16(-100..2000)));
        let flat = Vec::from_iter(words.iter().map(|_| random.i16(2048..8192)));
        let given = Given::values(correcting(4000, 1043, scale));
        set.run(Correct, words.len(), [&dark, &flat], [&mut found], given);
        for (at, &code) in words.iter().enumerate() {
            let (black, dark) = (1043.0 / 8.0, f64::from(dark[at]) * f64::from(scale) / 32768.0);
            let light = (f64::from(code) - black - dark / 8.0) * f64::from(flat[at]) / 4096.0;
            let wanted = if code < 4000 { (light + black).clamp(0.0, 4000.0) } else { 4000.0 };
            assert!((f64::from(found[at]) - wanted).abs() <= 0.625, "{set:?}: {wanted}");
        }
    });
}

#[test]
#[should_panic = "only the last step"]
fn a_stream_that_is_far_too_short_is_refused() {
    Instructions::fastest().update(Offset, 200, [&mut [0u16; 100]], Given::nothing());
}
