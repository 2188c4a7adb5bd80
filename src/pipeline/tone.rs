//! The gamma curve, then brightness and contrast.

use super::settings::{LINEAR_GAMMA, SRGB_GAMMA, ToneSettings};
use crate::vector::formulas::{BLACK, SHOWN_WHITE, WHITE};
use crate::vector::{Curve, STEP};

pub const UNCHANGED: ToneSettings =
    ToneSettings { gamma: LINEAR_GAMMA, brightness: 0, contrast: 100 };

/// The steps at which the pieces meet: closest where the curve bends most.
const KNOTS: [u8; 17] = [0, 1, 2, 3, 5, 8, 12, 16, 32, 48, 64, 80, 96, 128, 176, 240, 255];

/// sRGB's curve, a power with a straight toe, in a family that runs from there to a line.
#[derive(Debug, Clone, Copy)]
struct Gamma {
    exponent: f64,
    offset: f64,
    toe_end: f64,
}

impl Gamma {
    fn new(gamma: i32) -> Self {
        let strength = f64::from(gamma - LINEAR_GAMMA) / f64::from(SRGB_GAMMA - LINEAR_GAMMA);
        let (exponent, offset) = (1.0 / (1.0 + 1.4 * strength), 0.055 * strength);
        // The toe is the tangent that passes through zero.
        let tangent = (offset / ((1.0 + offset) * (1.0 - exponent))).powf(1.0 / exponent);
        Self { exponent, offset, toe_end: if gamma == LINEAR_GAMMA { 1.0 } else { tangent } }
    }

    fn at(self, light: f64) -> f64 {
        if self.exponent == 1.0 {
            return light;
        }
        let on_power = light.max(self.toe_end);
        ((1.0 + self.offset) * on_power.powf(self.exponent) - self.offset) * light / on_power
    }

    fn pieces(self) -> Curve {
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
        Curve::new(KNOTS, heights)
    }
}

/// A 16-bit code for each value. It has a place for any `u16`, so no look-up checks its bounds.
type Table = [u16; 1 << 16];

/// What Y16's table is looked up by.
#[derive(Clone, Copy)]
pub enum Exact {
    /// Light with white at 65535.
    Codes,
    WorkingValues,
}

pub struct Tone {
    settings: ToneSettings,
    pub curve: Curve,
    /// The whole curve, for each kind of [`Exact`] that has been asked for.
    tables: [Vec<u16>; 2],
}

impl Tone {
    pub fn new(settings: ToneSettings) -> Self {
        Self { settings, curve: Gamma::new(settings.gamma).pieces(), tables: Default::default() }
    }

    /// Follows the controls. `exact` says which table will be looked up.
    pub fn prepare(&mut self, settings: ToneSettings, exact: Option<Exact>) {
        if settings != self.settings {
            (self.settings, self.curve) = (settings, Gamma::new(settings.gamma).pieces());
            self.tables.iter_mut().for_each(Vec::clear);
        }
        let Some(exact) = exact.filter(|&exact| self.tables[exact as usize].is_empty()) else {
            return;
        };
        let white = match exact {
            Exact::Codes if settings == UNCHANGED => return,
            Exact::Codes => u16::MAX,
            Exact::WorkingValues => WHITE as u16,
        };
        let (gamma, contrast) = (Gamma::new(settings.gamma), f64::from(settings.contrast) / 100.0);
        let middle = 0.5 + f64::from(settings.brightness) / 255.0;
        let mut table = vec![0; 1 << 16];
        for (light, code) in (0..=white).zip(&mut table) {
            let shown = (gamma.at(f64::from(light) / f64::from(white)) - 0.5) * contrast + middle;
            *code = (shown * 65535.0 + 0.5) as u16;
        }
        self.tables[exact as usize] = table;
    }

    /// `None` if it would change nothing.
    pub fn of_codes(&self) -> Option<&Table> {
        (self.settings != UNCHANGED).then(|| self.table(Exact::Codes))
    }

    pub fn of_working_values(&self) -> &Table {
        self.table(Exact::WorkingValues)
    }

    fn table(&self, exact: Exact) -> &Table {
        self.tables[exact as usize].first_chunk().expect("the table was prepared")
    }

    /// Unless both are at their defaults: the contrast in 8192ths, and where brightness moves
    /// mid-grey to.
    #[inline]
    pub fn stretch(&self) -> Option<[i16; 2]> {
        let ToneSettings { brightness, contrast, .. } = self.settings;
        ((brightness, contrast) != (0, 100))
            .then(|| [(contrast * 8192 / 100) as i16, SHOWN_WHITE / 2 + brightness as i16 * 8])
    }
}
