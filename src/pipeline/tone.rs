//! The gamma curve, then brightness and contrast.

use super::lanes::{Instructions, Kernel, Lanes, Pieces};
use super::row::{Row, WHITE};
use super::settings::{LINEAR_GAMMA, SRGB_GAMMA, ToneSettings};

/// White after the curve: eighths of an 8-bit code.
pub const SHOWN_WHITE: i16 = 255 * 8;

pub const UNCHANGED: ToneSettings =
    ToneSettings { gamma: LINEAR_GAMMA, brightness: 0, contrast: 100 };

/// Where the pieces meet, in 255ths of white: closest where the curve bends most.
const KNOTS: [u8; 17] = [0, 1, 2, 3, 5, 8, 11, 16, 32, 48, 64, 80, 112, 144, 176, 208, 255];

/// sRGB's curve, a power with a straight toe, in a family that runs from there to a line.
#[derive(Debug, Clone, Copy)]
struct Curve {
    exponent: f64,
    offset: f64,
    toe_end: f64,
}

impl Curve {
    fn new(gamma: i32) -> Self {
        let strength = f64::from(gamma - LINEAR_GAMMA) / f64::from(SRGB_GAMMA - LINEAR_GAMMA);
        let (exponent, offset) = (1.0 / (1.0 + 1.4 * strength), 0.055 * strength);
        // The toe is the tangent that passes through zero.
        let tangent = (offset / ((1.0 + offset) * (1.0 - exponent))).powf(1.0 / exponent);
        Self { exponent, offset, toe_end: if gamma == LINEAR_GAMMA { 1.0 } else { tangent } }
    }

    fn at(self, light: f64) -> f64 {
        let on_power = light.max(self.toe_end);
        ((1.0 + self.offset) * on_power.powf(self.exponent) - self.offset) * light / on_power
    }

    fn pieces(self) -> Pieces {
        let shown = |knot: f64| self.at(knot / 255.0) * f64::from(SHOWN_WHITE);
        let sag = |piece: usize| {
            let [from, to] = [KNOTS[piece], KNOTS[piece + 1]].map(f64::from);
            shown((from + to) / 2.0) - (shown(from) + shown(to)) / 2.0
        };
        // Chords lie below the curve, so raising the knots halves the error.
        let heights: [i32; 17] = std::array::from_fn(|knot| {
            let raise = if knot % 16 == 0 { 0.0 } else { sag(knot - 1).max(sag(knot)) / 2.0 };
            (shown(KNOTS[knot].into()) + raise).round() as i32
        });
        let piece_at = |step: usize| KNOTS.partition_point(|&knot| usize::from(knot) <= step) - 1;
        let mut pieces = Pieces::default();
        for i in 0..16 {
            pieces.fine[i] = piece_at(i) as u8;
            pieces.coarse[i] = piece_at(16 * i) as u8;
            let [from, to] = [KNOTS[i], KNOTS[i + 1]].map(i32::from);
            // A knot's working value, times the 8 that `bend` multiplies by, is 256 times it.
            let slope = (heights[i + 1] - heights[i]) * 256 / (to - from);
            let offset = heights[i] - from * slope / 256;
            [pieces.slopes[0][i], pieces.slopes[1][i]] = (slope as u16).to_le_bytes();
            [pieces.offsets[0][i], pieces.offsets[1][i]] = (offset as i16).to_le_bytes();
        }
        pieces
    }
}

pub struct Tone {
    settings: ToneSettings,
    pieces: Pieces,
    /// The whole curve from 16 bits to 16, once Y16 has been asked for.
    table: Vec<u16>,
}

impl Tone {
    pub fn new(settings: ToneSettings) -> Self {
        Self { settings, pieces: Curve::new(settings.gamma).pieces(), table: Vec::new() }
    }

    /// Follows the controls. `exact` says whether [`Tone::exact`] will be called.
    pub fn prepare(&mut self, settings: ToneSettings, exact: bool) {
        if settings != self.settings {
            (self.settings, self.pieces) = (settings, Curve::new(settings.gamma).pieces());
            self.table.clear();
        }
        if exact && self.table.is_empty() {
            let curve = Curve::new(settings.gamma);
            let contrast = f64::from(settings.contrast) / 100.0;
            let middle = 0.5 + f64::from(settings.brightness) / 255.0;
            self.table.extend((0..=u16::MAX).map(|light| {
                let shown = (curve.at(f64::from(light) / 65535.0) - 0.5) * contrast + middle;
                (shown * 65535.0).round() as u16
            }));
        }
    }

    /// From light, with white at 1, to a 16-bit code.
    pub fn exact(&self, light: f32) -> u16 {
        self.table[usize::from((light * 65535.0 + 0.5) as u16)]
    }

    /// From working values between 0 and white to eighths of an 8-bit code.
    pub fn apply(&self, instructions: Instructions, row: &mut Row) {
        instructions.run(Bend(&self.pieces, row));
        if (self.settings.brightness, self.settings.contrast) != (0, 100) {
            instructions.run(Stretch(self.settings, row));
        }
    }
}

/// Brings a row between 0 and white, where no matrix has.
pub struct Clip<'a>(pub &'a mut Row);

impl Kernel for Clip<'_> {
    #[inline(always)]
    fn run<V: Lanes>(self) {
        let count = self.0.count::<V>();
        for half in self.0.halves_mut::<V>(count) {
            for value in half {
                *value = value.clamp(0, WHITE);
            }
        }
    }
}

struct Bend<'a>(&'a Pieces, &'a mut Row);

impl Kernel for Bend<'_> {
    #[inline(always)]
    fn run<V: Lanes>(self) {
        // A copy stays in registers, as no store can alias it.
        let pieces = self.0.clone();
        let count = self.1.count::<V>();
        let [even, odd] = self.1.halves_mut::<V>(count);
        for i in 0..count {
            let [slopes, offsets] = V::pieces([even[i], odd[i]], &pieces);
            even[i] = even[i].shift_left(3).unsigned_scale(slopes[0]) + offsets[0];
            odd[i] = odd[i].shift_left(3).unsigned_scale(slopes[1]) + offsets[1];
        }
    }
}

/// Contrast about mid-grey, then brightness.
struct Stretch<'a>(ToneSettings, &'a mut Row);

impl Kernel for Stretch<'_> {
    #[inline(always)]
    fn run<V: Lanes>(self) {
        let middle = V::splat(SHOWN_WHITE / 2);
        let contrast = V::splat((self.0.contrast * 8192 / 100) as i16);
        let new_middle = middle + V::splat(self.0.brightness as i16 * 8);
        let count = self.1.count::<V>();
        for half in self.1.halves_mut::<V>(count) {
            for value in half {
                let stretched = (*value - middle).shift_left(2).scale(contrast);
                *value = (stretched + new_middle).clamp(0, SHOWN_WHITE);
            }
        }
    }
}
