//! White balance, the matrix, highlights and the tone curve.

use super::*;

/// IEC 61966-2-1.
fn srgb(light: f64) -> f64 {
    if light <= 0.003_130_8 { 12.92 * light } else { 1.055 * light.powf(1.0 / 2.4) - 0.055 }
}

fn every_12_bit_code() -> Shot {
    Shot::of(Size::new(4096, 1), Cfa::Mono, 12, |x, _| [x as u16; 3])
}

fn patch(colour: [u16; 3]) -> Shot {
    Shot::of(Size::new(4, 4), Cfa::Rggb, 8, |_, _| colour).linear()
}

#[test]
fn the_default_curve_is_srgbs() {
    let (grey, y16) =
        (every_12_bit_code().bytes(Format::Grey), every_12_bit_code().words(Format::Y16));
    for code in 0..4096 {
        let wanted = srgb(code as f64 / 4095.0);
        assert!((f64::from(grey[code]) - 255.0 * wanted).abs() < 1.5, "{code}: {}", grey[code]);
        assert!((f64::from(y16[code]) - 65535.0 * wanted).abs() < 8.0, "{code}: {}", y16[code]);
    }
}

#[test]
fn linear_is_in_proportion_to_the_light_whatever_the_tone() {
    let shot =
        every_12_bit_code().set(Id::Gamma, 300).set(Id::Brightness, 40).set(Id::Contrast, 70);
    for (code, found) in shot.words(Format::Linear).into_iter().enumerate() {
        assert!(
            (f64::from(found) - code as f64 * 65535.0 / 4095.0).abs() < 0.51,
            "{code}: {found}"
        );
    }
}

#[test]
fn a_binned_mono_picture_keeps_16_bits_and_the_noise_below_black() {
    let cells = [[90, 110, 100, 104], [65535; 4], [65535, 65535, 100, 102], [40_001, 40_003, 7, 9]];
    let scene = |x: usize, y: usize| [cells[x / 2 % 4][2 * y + x % 2]; 3];
    let mut shot = Shot::of(Size::new(40, 2), Cfa::Mono, 16, scene);
    shot.settings = Settings::new(100);
    let found = shot.in_mode(Mode::half(&shot.layout, Format::Linear).unwrap());
    // Each mean, less 100, times 65535 / 65435.
    assert_eq!(found, [1, 65535, 32768, 19935].map(u16::to_le_bytes).as_flattened().repeat(5));
}

#[test]
fn shadows_do_not_band() {
    // Cut to 8 bits before the curve, they would go 0, 13, 22, 28.
    let mut grey = every_12_bit_code().bytes(Format::Grey);
    grey.dedup();
    assert_eq!(grey, Vec::from_iter(0..=255));
}

#[test]
fn every_gamma_rises_from_black_to_white_and_more_is_brighter() {
    let mut below = vec![0; 4096];
    for gamma in (100..=300).step_by(20) {
        let grey = every_12_bit_code().set(Id::Gamma, gamma).bytes(Format::Grey);
        assert!(grey.is_sorted() && (grey[0], grey[4095]) == (0, 255), "{gamma}");
        assert!(grey[400] > below[400], "{gamma}");
        below = grey;
    }
}

#[test]
fn brightness_adds_codes_and_contrast_scales_about_the_middle() {
    let greys = |id, value| [0, 100, 200].map(|code| patch([code; 3]).set(id, value).rgb()[0][1]);
    assert_eq!(greys(Id::Brightness, 60), [60, 160, 255]);
    assert_eq!(greys(Id::Brightness, -128), [0, 0, 72]);
    assert_eq!(greys(Id::Contrast, 150), [0, 86, 236]);
    assert_eq!(greys(Id::Contrast, 0), [128; 3]);
}

#[test]
fn the_balances_multiply_red_and_blue() {
    let balanced =
        |red, blue| patch([50, 100, 80]).set(Id::RedBalance, red).set(Id::BlueBalance, blue);
    assert_eq!(balanced(2000, 1250).rgb()[5], [100; 3]);
    // No colour is ever turned down; the others go up.
    assert_eq!(balanced(1000, 500).rgb()[5], [100, 200, 80]);
}

#[test]
fn the_matrix_is_applied_by_rows() {
    let through = |matrix, colour| {
        let mut shot = patch(colour);
        shot.config.matrix = Some(matrix);
        shot.rgb()[5]
    };
    assert_eq!(through(MATRIX, [120, 80, 40]), [160, 80, 20]);
    assert_eq!(through(MATRIX, [240, 20, 0]), [255, 0, 0]);
    assert_eq!(
        through([[0.0, 0.0, 1.0], [0.5, 0.0, 0.0], [7.0, -8.0, 0.5]], [120, 80, 40]),
        [40, 60, 220]
    );
}

#[test]
fn saturation_pivots_on_bt_709_luminance() {
    // The luminance of this colour is 100.0.
    let saturated = |percent| patch([150, 90, 52]).set(Id::Saturation, percent).rgb()[5];
    assert_eq!([0, 50, 200].map(saturated), [[100; 3], [125, 95, 76], [200, 80, 4]]);
}

#[test]
fn clipped_highlights_are_white_at_any_balance() {
    // The second sensor clips far below the converter's full scale.
    for (white, demosaic) in [4095, 700].into_iter().zip(DEMOSAICS) {
        for (red, blue) in [(2285, 1126), (400, 1000), (8000, 125), (125, 125)] {
            let mut shot = Shot::of(Size::new(6, 4), Cfa::Gbrg, 12, |_, _| [white; 3]).by(demosaic);
            (shot.config.white, shot.config.matrix) = (Some(white), Some(MATRIX));
            shot.settings = Settings::new(130);
            let shot = shot.set(Id::RedBalance, red).set(Id::BlueBalance, blue);
            assert_eq!(shot.rgb(), [[255; 3]; 24], "{white}, {red}, {blue}");
        }
    }
}

#[test]
fn a_chip_that_clips_short_of_full_scale_has_its_white_there() {
    // The left half is clipped, and the right is 40% of the way from black to there.
    let mut shot = Shot::of(Size::new(16, 4), Cfa::Rggb, 12, |x, _| [[2100, 900][x / 8]; 3]);
    shot.settings = Settings::new(100);
    shot.settings.white_level = Some(2100);
    let mut shot = shot.linear().set(Id::RedBalance, 1500);
    let seen = |shot: &Shot| {
        let statistics = shot.pipeline().statistics(&shot.samples, &shot.settings);
        (shot.rgb()[0], shot.rgb()[15], statistics.clipped, (statistics.mean * 100.0).round())
    };
    assert_eq!(seen(&shot), ([255; 3], [153, 102, 102], 0.5, 70.0));
    // The lower of the sensor's limit and the chip's counts.
    shot.config.white = Some(4000);
    assert_eq!(seen(&shot), ([255; 3], [153, 102, 102], 0.5, 70.0));
    shot.config.white = Some(900);
    assert_eq!(seen(&shot), ([255; 3], [255; 3], 1.0, 100.0));
}

#[test]
fn raising_black_level_lifts_the_shadows_and_tints_nothing() {
    let mut shot = patch([60; 3]);
    shot.settings = Settings::new(20);
    let lifted = shot.linear().set(Id::BlackLevel, 60).set(Id::RedBalance, 2000).rgb()[5];
    // 40 of the 235 codes from black to white.
    assert_eq!(lifted, [43; 3]);
}
