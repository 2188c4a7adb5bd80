use super::*;
use crate::controls::{Control, Id};
use crate::frame::{Cfa, Layout, Rect, Size};

const GAIN: f64 = 2.5;
const READ_NOISE_ADU: f64 = 4.0;
const SIZE: Size = Size::new(272, 256);

/// A frame of a sensor with the figures above, on a bias of 1000, with `signal` in codes.
fn frame(seed: u64, signal: impl Fn(usize, usize) -> f64) -> Frame {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut code = |signal: f64| {
        let normal = (-2.0 * (1.0 - random.f64()).ln()).sqrt()
            * (std::f64::consts::TAU * random.f64()).cos();
        let noise = (READ_NOISE_ADU.powi(2) + signal / GAIN).sqrt() * normal;
        (1000.0 + signal + noise).min(65535.0) as f32
    };
    Frame {
        name: format!("frame {seed}"),
        layout: Layout {
            size: SIZE,
            active: Rect::whole(SIZE),
            black: None,
            cfa: Cfa::Mono,
            bits: 16,
        },
        values: (0..SIZE.pixels())
            .map(|at| code(signal(at % SIZE.width, at / SIZE.width)))
            .collect(),
        white_level: 65535.0,
        gain_db: None,
    }
}

fn pair(seed: u64, signal: f64) -> [Frame; 2] {
    [seed, seed + 1].map(|seed| frame(seed, |_, _| signal))
}

#[track_caller]
fn assert_recovered(biases: &[Frame; 2], flats: &[Frame; 2]) {
    let found = from_pairs(biases, flats).unwrap();
    assert!((found.gain_e_per_adu / GAIN - 1.0).abs() < 0.02, "{}", found.gain_e_per_adu);
    assert!((found.read_noise_adu / READ_NOISE_ADU - 1.0).abs() < 0.01, "{}", found.read_noise_adu);
}

#[test]
fn read_noise_is_taken_out_of_a_dim_flat() {
    assert_recovered(&pair(1, 0.0), &pair(3, 80.0));
}

#[test]
fn unmarked_overscan_bad_columns_stars_and_a_fading_sky_do_no_harm() {
    let sky = |level: f64, seed: usize| {
        move |x: usize, y: usize| match x {
            250.. => 0.0,
            40 | 41 => 0.0,
            100 => 70_000.0,
            170 => 9000.0 * seed as f64,
            _ if (x * 31 + y * 17 + seed * 100) % 997 == 0 => level + 8000.0,
            _ => level * (1.0 - y as f64 / 600.0) * (1.0 + 0.03 * ((x * y) % 7) as f64),
        }
    };
    let ray = |seed: usize| {
        move |x: usize, y: usize| if (x * 13 + y * 7) % 2003 == seed { 500.0 } else { 0.0 }
    };
    let biases = [frame(1, ray(1)), frame(2, ray(2))];
    assert_recovered(&biases, &[frame(3, sky(30_000.0, 1)), frame(4, sky(22_000.0, 2))]);
}

#[test]
fn fine_detail_is_as_good_as_a_flat() {
    let stripes = |x: usize, _| if x % 16 == 0 { 40_000.0 } else { 500.0 };
    let found = from_pairs(&pair(1, 0.0), &[frame(3, stripes), frame(4, stripes)]).unwrap();
    assert!((found.gain_e_per_adu / GAIN - 1.0).abs() < 0.05, "{}", found.gain_e_per_adu);
}

#[test]
fn clipping_below_the_files_white_level_is_noticed() {
    let mut flats = [3, 4].map(|seed| frame(seed, |x, _| if x < 96 { 2000.0 } else { 3080.0 }));
    flats.iter_mut().flat_map(|flat| &mut flat.values).for_each(|value| *value = value.min(4095.0));
    assert_recovered(&pair(1, 0.0), &flats);
}

#[test]
fn masked_pixels_take_out_a_black_that_moved() {
    let mut flats = [3, 4].map(|seed| frame(seed, |x, _| if x < 256 { 400.0 } else { 0.0 }));
    for flat in &mut flats {
        flat.layout.active.width = 256;
        flat.layout.black = Some(Rect { x: 256, y: 0, width: 16, height: 256 });
        flat.values.iter_mut().for_each(|value| *value += 100.0);
    }
    assert_recovered(&pair(1, 0.0), &flats);
}

#[test]
fn frames_that_cannot_give_an_answer_are_refused() {
    let at =
        |gain_db, frames: [Frame; 2]| frames.map(|frame| Frame { gain_db: Some(gain_db), ..frame });
    let mut smaller = pair(3, 900.0);
    smaller[1].layout.size.height = 100;
    for (biases, flats, words) in [
        (pair(1, 9000.0), pair(3, 0.0), "swapped"),
        (pair(1, 0.0), pair(3, 0.0), "not enough brighter"),
        (pair(1, 0.0), pair(3, 64_400.0), "clipped"),
        ([1, 1].map(|seed| frame(seed, |_, _| 0.0)), pair(3, 900.0), "hold the same picture"),
        ([frame(1, |_, _| 0.0), frame(2, |_, _| 300.0)], pair(3, 9000.0), "with no light"),
        (pair(1, 0.0), [frame(3, |_, _| 900.0), frame(4, |_, _| 9000.0)], "one steady light"),
        (pair(1, 0.0), smaller, "frame 4 is 272x100"),
        (at(0.0, pair(1, 0.0)), at(6.0, pair(3, 900.0)), "at one gain"),
    ] {
        let message = from_pairs(&biases, &flats).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn a_name_stays_text() {
    let mut flats = pair(3, 900.0);
    flats[0].name = "<script>'\"&\x1b[2J".to_owned();
    let report = Report::Pairs(from_pairs(&pair(1, 0.0), &flats).unwrap());
    let page = report.html();
    assert!(
        page.contains("&#60;script&#62;&#39;&#34;&#38;\u{fffd}[2J") && !page.contains("<script")
    );
    assert!(!report.to_string().contains('\x1b'));
}

#[test]
fn a_sweep_visits_both_ends_and_the_data_sheets_gains() {
    let control = Control::integer(Id::Gain, -90, 350, 1, 0);
    assert_eq!(gains(&control, crate::afe::Model::Vsp2582, 120), [-90, 0, 90, 120, 240, 350]);
}
