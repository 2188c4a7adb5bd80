//! The test chart. Places are shares of the picture's width and height; colours are linear.

use std::f32::consts::{PI, TAU};
use std::time::Duration;

pub type Colour = [f32; 3];

/// Two rows of six fill the top half, so patch `i` has its centre at
/// `((i % 6 + 0.5) / 6, (i / 6 + 0.5) / 4)`.
pub const PATCHES: [(&str, Colour); 12] = [
    ("red", [0.8, 0.03, 0.03]),
    ("green", [0.03, 0.8, 0.03]),
    ("blue", [0.03, 0.03, 0.8]),
    ("cyan", [0.03, 0.8, 0.8]),
    ("magenta", [0.8, 0.03, 0.8]),
    ("yellow", [0.8, 0.8, 0.03]),
    ("white", [0.9; 3]),
    ("grey", [0.18; 3]),
    ("black", [0.03; 3]),
    ("orange", [0.7, 0.25, 0.05]),
    ("sky", [0.15, 0.3, 0.65]),
    ("violet", [0.25, 0.15, 0.4]),
];
pub const BALL: Colour = [0.9, 0.35, 0.03];

const PAPER: f32 = 0.9;
const INK: f32 = 0.03;
const CARD: f32 = 0.1;
/// "VSP", a row of dots in each number, so that a flipped picture looks it.
#[expect(clippy::unusual_byte_groupings, reason = "grouped by letter")]
const LETTERS: [u32; 7] = [
    0b10001_0_01111_0_11110,
    0b10001_0_10000_0_10001,
    0b10001_0_10000_0_10001,
    0b10001_0_01110_0_11110,
    0b01010_0_00001_0_10000,
    0b01010_0_00001_0_10000,
    0b00100_0_11110_0_10000,
];

/// The chart as a sensor of this many pixels sees it.
pub struct Chart {
    pub width: f32,
    pub height: f32,
}

impl Chart {
    /// What the pixel at `x`, `y` sees, the ball aside.
    pub fn colour(&self, x: f32, y: f32) -> Colour {
        let (across, down) = ((x + 0.5) / self.width, (y + 0.5) / self.height);
        match down {
            ..0.5 => patch(across * 6.0, down * 4.0),
            ..0.6 => [PAPER * across * across; 3],
            ..0.86 => [self.detail(across, (down - 0.6) / 0.26); 3],
            _ => [CARD; 3],
        }
    }

    /// The columns of row `y` that the ball covers. It rolls there and back in four seconds.
    pub fn ball(&self, y: f32, time: Duration) -> std::ops::Range<usize> {
        let radius = (0.06 * self.height).min(self.width / 4.0);
        let half_chord = (radius.powi(2) - (y + 0.5 - 0.93 * self.height).powi(2)).max(0.0).sqrt();
        let swing = ((time.as_secs_f64() / 4.0).fract() as f32 * TAU).cos();
        let centre = self.width / 2.0 - swing * (self.width / 2.0 - radius);
        (centre - half_chord).round() as usize..(centre + half_chord).round() as usize
    }

    /// A star, bars that narrow to two pixels each, and letters. `down` is within the strip.
    fn detail(&self, across: f32, down: f32) -> f32 {
        let shade = |wave: f32| INK + (PAPER - INK) * (0.5 + 0.5 * wave.clamp(-1.0, 1.0));
        match across {
            ..0.25 => {
                let (x, y) = ((across - 0.125) * self.width, (down - 0.5) * 0.26 * self.height);
                let distance = x.hypot(y);
                if distance > (0.12 * self.width).min(0.12 * self.height) {
                    return CARD;
                }
                // The spokes' edges are a pixel or two wide, as a lens would leave them.
                shade((12.0 * y.atan2(x)).sin() * distance / 12.0)
            }
            ..0.65 if (0.05..0.95).contains(&down) => {
                let along = (across - 0.25) / 0.4;
                shade((PI / 4.0 * along * along * 0.4 * self.width).sin())
            }
            _ => {
                let (column, row) = ((across - 0.68) / 0.29 * 17.0, (down - 0.2) / 0.6 * 7.0);
                let inside = (0.0..17.0).contains(&column) && (0.0..7.0).contains(&row);
                let dot = inside && (LETTERS[row as usize] >> (16 - column as u32)) & 1 == 1;
                if dot { PAPER } else { CARD }
            }
        }
    }
}

fn patch(column: f32, row: f32) -> Colour {
    let inside = |place: f32| (0.06..0.94).contains(&place.fract());
    match PATCHES.get(6 * row as usize + column as usize) {
        Some((_, colour)) if inside(column) && inside(row) => *colour,
        _ => [CARD; 3],
    }
}
