//! The gamma curve, then brightness and contrast.

use super::lanes::{Lanes, Pieces, STEP};
use super::row::WHITE;
use super::settings::{LINEAR_GAMMA, SRGB_GAMMA, ToneSettings};
use super::stage::{Block, Stage};

/// Black before the curve. The step below it is a flat piece, as is all above white, so the curve
/// clips at no cost.
pub const BLACK: i16 = STEP;
/// White after the curve: eighths of an 8-bit code.
pub const SHOWN_WHITE: i16 = 255 * 8;

pub const UNCHANGED: ToneSettings =
    ToneSettings { gamma: LINEAR_GAMMA, brightness: 0, contrast: 100 };

/// The steps at which the pieces meet: closest where the curve bends most.
const KNOTS: [u8; 17] = [0, 1, 2, 3, 5, 8, 12, 16, 32, 48, 64, 80, 112, 144, 192, 240, 255];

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
        let shown = |knot: f64| {
            let light = (knot * f64::from(STEP) - f64::from(BLACK)) / f64::from(WHITE);
            self.at(light.clamp(0.0, 1.0)) * f64::from(SHOWN_WHITE)
        };
        let sag = |piece: usize| {
            let [from, to] = [KNOTS[piece], KNOTS[piece + 1]].map(f64::from);
            shown((from + to) / 2.0) - (shown(from) + shown(to)) / 2.0
        };
        // Chords lie below the curve, so raising the knots halves the error.
        let heights: [i32; 17] = std::array::from_fn(|knot| {
            let raise =
                if (2..15).contains(&knot) { sag(knot - 1).max(sag(knot)) / 2.0 } else { 0.0 };
            (shown(KNOTS[knot].into()) + raise).round() as i32
        });
        let (mut starts, mut slopes, mut offsets) = ([0; 16], [0; 16], [0; 16]);
        for i in 0..16 {
            let [from, to] = [KNOTS[i], KNOTS[i + 1]].map(i32::from);
            // `bend` multiplies light by 8, which makes a step 256. Slopes are unsigned.
            let slope = ((heights[i + 1] - heights[i]) * 256 / (to - from)).min(u16::MAX.into());
            let offset = heights[i] - from * slope / 256;
            (starts[i], slopes[i], offsets[i]) = (KNOTS[i], slope as i16, offset as i16);
        }
        Pieces::new(starts, slopes, offsets)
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

    /// From light, with white at 65535, to a 16-bit code.
    #[inline(always)]
    pub fn exact(&self, light: u16) -> u16 {
        self.table[usize::from(light)]
    }
}

/// Takes light, and gives it as it is shown, in eighths of an 8-bit code.
pub struct Bend<'a, S>(pub S, pub &'a Tone);

impl<S: Stage> Stage for Bend<'_, S> {
    #[inline(always)]
    fn open<V: Lanes>(self, count: usize) -> impl FnMut(usize) -> Block<V> {
        let mut input = self.0.open::<V>(count);
        // A copy can stay in registers, as no store can alias it.
        let (pieces, settings) = (self.1.pieces.clone(), self.1.settings);
        let is_stretched = (settings.brightness, settings.contrast) != (0, 100);
        let contrast = V::splat((settings.contrast * 8192 / 100) as i16);
        let middle = V::splat(SHOWN_WHITE / 2 + settings.brightness as i16 * 8);
        #[inline(always)]
        move |i| {
            let [even, odd] = input(i);
            let r = bend([even[0], odd[0]], &pieces);
            let g = bend([even[1], odd[1]], &pieces);
            let b = bend([even[2], odd[2]], &pieces);
            let (even, odd) = ([r[0], g[0], b[0]], [r[1], g[1], b[1]]);
            if is_stretched {
                [stretch(even, contrast, middle), stretch(odd, contrast, middle)]
            } else {
                [even, odd]
            }
        }
    }
}

#[inline(always)]
fn bend<V: Lanes>(light: [V; 2], pieces: &Pieces) -> [V; 2] {
    let [slopes, offsets] = V::pieces(light, pieces);
    [
        light[0].shift_left(3).unsigned_scale(slopes[0]) + offsets[0],
        light[1].shift_left(3).unsigned_scale(slopes[1]) + offsets[1],
    ]
}

/// Contrast about mid-grey, which brightness moves to `middle`.
#[inline(always)]
fn stretch<V: Lanes>(mut colours: [V; 3], contrast: V, middle: V) -> [V; 3] {
    for value in &mut colours {
        let stretched = (*value - V::splat(SHOWN_WHITE / 2)).shift_left(2).scale(contrast);
        *value = (stretched + middle).clamp(0, SHOWN_WHITE);
    }
    colours
}
