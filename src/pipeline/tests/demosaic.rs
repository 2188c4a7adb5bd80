//! Scenes whose missing colours are known. `tests/cli/develop` has the scores on photographs.

use super::*;

/// Develops an 8-bit scene through every filter and demosaic, and gives the largest error at
/// least `border` from the edges.
fn worst_error(size: Size, border: usize, scene: impl Fn(usize, usize) -> [u16; 3]) -> u16 {
    let mut worst = 0;
    for (cfa, demosaic) in BAYER.into_iter().flat_map(|cfa| DEMOSAICS.map(|method| (cfa, method))) {
        let picture = Shot::of(size, cfa, 8, &scene).linear().by(demosaic).rgb();
        for ((x, y), found) in places(size).zip(picture) {
            if x.min(size.width - 1 - x).min(y).min(size.height - 1 - y) >= border {
                let errors = found.into_iter().zip(scene(x, y)).map(|(a, b)| b.abs_diff(a.into()));
                worst = errors.fold(worst, u16::max);
            }
        }
    }
    worst
}

#[test]
fn a_flat_colour_is_exact_into_the_corners() {
    for size in [Size::new(2, 2), Size::new(3, 5), Size::new(65, 4)] {
        for colour in [[200, 100, 30], [0, 255, 0], [255, 0, 255]] {
            assert_eq!(worst_error(size, 0, |_, _| colour), 0, "{size}, {colour:?}");
        }
    }
}

#[test]
fn a_gradient_is_exact_inside_and_close_at_the_edges() {
    let scene = |x: usize, y: usize| [20 + x + y, 200 - x, 90 + y].map(|code| code as u16);
    assert_eq!(worst_error(Size::new(21, 19), 7, scene), 0);
    assert!(worst_error(Size::new(21, 19), 0, scene) <= 3);
}

#[test]
fn grey_edges_have_no_zipper_and_no_fringe() {
    let grey = |bright: bool| [if bright { 220 } else { 30 }; 3];
    assert_eq!(worst_error(Size::new(21, 9), 0, |x, _| grey(x % 7 < 3)), 0);
    assert_eq!(worst_error(Size::new(9, 21), 0, |_, y| grey(y % 7 < 3)), 0);
}

#[test]
fn best_is_nearer_than_fast_to_fine_detail() {
    let size = Size::new(48, 48);
    let rings = |x: usize, y: usize| {
        let wave = ((x * x + y * y) as f32 * 0.02).cos();
        [150.0, 120.0, 90.0].map(|mean| (mean * (1.0 + 0.6 * wave)) as u16)
    };
    let [fast, best] = DEMOSAICS.map(|demosaic| {
        let picture = Shot::of(size, Cfa::Rggb, 8, rings).linear().by(demosaic).rgb();
        let pairs = places(size).flat_map(|(x, y)| rings(x, y)).zip(picture.concat());
        pairs.map(|(a, b)| u64::from(a.abs_diff(b.into())).pow(2)).sum::<u64>()
    });
    assert!(best < fast * 3 / 4, "{best}, {fast}");
}

#[test]
fn the_seams_between_tiles_do_not_show() {
    // Cropping moves the seams, and must change nothing away from the new edges.
    let (size, crop, reach) = (Size::new(181, 83), 20, 14);
    let whole = Shot::noise(size, Cfa::Rggb).by(Demosaic::Best);
    let mut part = whole.clone();
    let smaller = Size::new(size.width - crop, size.height - crop);
    part.layout.active = Rect { x: crop, y: crop, ..Rect::whole(smaller) };
    let whole = whole.rgb();
    for ((x, y), found) in places(smaller).zip(part.rgb()) {
        if x.min(y) >= reach {
            assert_eq!(found, whole[(y + crop) * size.width + x + crop], "({x}, {y})");
        }
    }
}
