//! Following the black level in the masked pixels.

use super::*;

const SIZE: Size = Size::new(48, 240);
const BLACK: f32 = 200.0;
const NOISE: f32 = 4.0;

fn gaussian(random: &mut fastrand::Rng) -> f32 {
    (0..12).map(|_| random.f32()).sum::<f32>() - 6.0
}

/// A dark frame whose rows are `offset` from the nominal black. Only the masked pixels are noisy,
/// so any noise in the picture has come from them.
fn dark(masked_columns: usize, offset: impl Fn(usize) -> f32) -> Shot {
    let mut random = fastrand::Rng::with_seed(1);
    let mut shot = Shot::of(SIZE, Cfa::Mono, 12, |x, y| {
        let noise = if x < 8 { 0.0 } else { NOISE * gaussian(&mut random) };
        [(BLACK + offset(y).round() + noise).round() as u16; 3]
    });
    shot.layout.active.width = 8;
    shot.layout.black = Some(Rect { x: 8, width: masked_columns, ..Rect::whole(SIZE) });
    // Black is lifted by 100 codes, so that errors below it show too.
    shot.settings = Settings::new(BLACK as i32 - 100);
    shot.set(Id::BlackLevel, BLACK as i32).linear()
}

/// How far each row of the picture is from black, in the sensor's codes.
fn errors(shot: &Shot) -> Vec<f32> {
    let highest = shot.samples.iter().step_by(SIZE.width).max().unwrap();
    let code = (4095.0 - f32::from(*highest) + 100.0) / 65535.0;
    shot.words(Format::Y16).chunks(8).map(|row| f32::from(row[0]) * code - 100.0).collect()
}

fn rms(values: &[f32]) -> f32 {
    (values.iter().map(|value| value * value).sum::<f32>() / values.len() as f32).sqrt()
}

#[test]
fn a_steady_black_gains_no_stripes() {
    for columns in [40, 8, 2] {
        let row_by_row = NOISE / (columns as f32).sqrt();
        let left = rms(&errors(&dark(columns, |_| 7.0)));
        assert!(left < row_by_row / 4.0, "{columns}: {left}, where row means add {row_by_row}");
    }
}

#[test]
fn drift_goes() {
    let settling = |y: usize| 30.0 * (-(y as f32) / 60.0).exp();
    for (columns, most) in [(40, 0.6), (2, 1.5)] {
        let left = rms(&errors(&dark(columns, settling)));
        assert!(left < most, "{columns}: {left}");
    }
}

#[test]
fn banding_goes_down_to_the_noise_of_a_rows_mean() {
    let banding = |y: usize| 6.0 * gaussian(&mut fastrand::Rng::with_seed(y as u64));
    let left = rms(&errors(&dark(40, banding)));
    assert!(left < 1.2 * NOISE / 40f32.sqrt(), "{left}");
}

#[test]
fn one_bright_row_goes_too() {
    let left = errors(&dark(40, |y| if y == 100 { 25.0 } else { 0.0 }));
    assert!(left.iter().all(|error| error.abs() < 2.0), "{left:?}");
}

#[test]
fn hot_pixels_are_not_followed() {
    for columns in [40, 8, 2] {
        let clean = dark(columns, |_| 0.0);
        let mut hot = clean.clone();
        for (x, y, code) in [(8, 50, 4095), (9, 120, 300), (8 + columns / 2, 200, 4095)] {
            hot.samples[y * SIZE.width + x] = code;
        }
        let mut moved = errors(&clean).into_iter().zip(errors(&hot)).map(|(a, b)| (a - b).abs());
        assert!(moved.all(|moved| moved < 0.5), "{columns}");
    }
}

#[test]
fn the_vector_path_subtracts_the_same_black() {
    // The rows differ by two of the picture's codes.
    let shot = dark(40, |y| -32.0 * (y % 3) as f32);
    let (grey, y16) = (shot.bytes(Format::Grey), shot.words(Format::Y16));
    assert!(
        grey.into_iter().zip(y16).all(|(a, b)| (f32::from(a) - f32::from(b) / 257.0).abs() < 0.7)
    );
}

#[test]
fn each_colour_of_a_line_sensor_has_its_own_black() {
    let size = Size::new(12, 4);
    let mut shot = Shot::of(size, Cfa::Rgb, 12, |x, _| {
        [100, 180, 140].map(|black| black + if x < 4 { 783 } else { 0 })
    });
    shot.layout.active.width = 4;
    shot.layout.black = Some(Rect { x: 4, width: 8, ..Rect::whole(size) });
    assert_eq!(shot.linear().rgb(), [[51; 3]; 16]);
}

#[test]
fn statistics_give_the_black_the_light_and_what_has_clipped() {
    let size = Size::new(40, 32);
    let mut shot = Shot::of(size, Cfa::Grbg, 12, |x, y| match (x, y) {
        (32.., _) => [95; 3],
        (_, ..8) => [4095; 3],
        _ => [495, 1095, 895],
    });
    shot.layout.active.width = 32;
    shot.layout.black = Some(Rect { x: 32, width: 8, ..Rect::whole(size) });
    let found = shot.pipeline().statistics(&shot.samples, &shot.settings);
    assert_eq!((found.black, found.clipped, found.zones[0]), (Some(95.0), 0.25, [0.0; 3]));
    assert_eq!(found.zones[255].map(|light| (light * 1000.0).round()), [100.0, 250.0, 200.0]);
    assert!((found.mean - (0.25 + 0.75 * 0.2)).abs() < 1e-4, "{}", found.mean);
}

#[test]
fn statistics_tell_the_colours_of_every_sensor() {
    for (_, cfa) in Cfa::NAMES {
        let shot = Shot::of(Size::new(200, 40), cfa, 16, |x, _| match x {
            ..100 => [13_107, 26_214, 52_428],
            _ => [0, 65535, 0],
        });
        let found = shot.pipeline().statistics(&shot.samples, &shot.settings);
        let wanted = if cfa == Cfa::Mono { [400.0; 3] } else { [200.0, 400.0, 800.0] };
        assert_eq!(found.zones[0].map(|light| (light * 1000.0).round()), wanted, "{cfa:?}");
        assert_eq!((found.clipped, found.zones[15]), (0.5, [0.0; 3]), "{cfa:?}");
    }
}
