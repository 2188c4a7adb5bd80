//! Auto white balance: finds the colour of the light from the zones that are nearest to grey.
//!
//! The mean of the whole picture is the first guess. Zones far from that colour are then
//! discounted, and the guess made again, so a coloured object does not tint the rest. Of the zones
//! still near it the brightest have the last word, so an off-white wall does not either.

use crate::controls::{Control, Id};
use crate::pipeline::{Statistics, UNIT_BALANCE};

/// A zone with less light than this in any colour has more noise than colour.
const DARKEST: f32 = 0.002;
/// How far from the guess, in the logarithm of its colour ratios, a zone counts half, for each
/// round in turn.
const TOLERANCES: [f32; 6] = [0.4, 0.3, 0.2, 0.15, 0.1, 0.1];
/// How far from the last guess a zone may be and still be the white one.
const NEARLY_GREY: f32 = 0.15;
/// The power of its brightness that it then counts by: one that is 2% darker counts half.
const BRIGHTEST_FIRST: i32 = 32;
/// The share of the way that each frame moves, so that a change of light is a fade.
const PACE: f32 = 0.4;
/// A fade lasts this many frames, which leaves 0.2% of the way.
const FADE: u32 = 12;
/// After it, only an error of this share starts another, and only if it lasts: each frame counts
/// for `HEED` of the error that is believed.
const NOTICEABLE: f32 = 0.02;
const HEED: f32 = 0.2;

/// The `red_balance` and `blue_balance` that make the frame's greys neutral, unless all of it is
/// dark or clipped.
pub fn estimate(statistics: &Statistics) -> Option<[i32; 2]> {
    let zones = statistics.zones.map(|[red, green, blue]| {
        let least = red.min(green).min(blue);
        (least >= DARKEST).then(|| Zone {
            ratios: [(green / red).ln(), (green / blue).ln()],
            green,
            least,
        })
    });
    let zones = zones.iter().flatten();
    // Bright zones are likelier to be white, and less noisy.
    let mut guess = mean(zones.clone(), |zone| zone.least.powi(2).into())?;
    for tolerance in TOLERANCES {
        guess = mean(zones.clone(), |zone| {
            (zone.least.powi(2) / (1.0 + zone.remoteness(guess, tolerance).powi(2))).into()
        })?;
    }
    let brightest = mean(zones, |zone| {
        let nearness = (1.0 - zone.remoteness(guess, NEARLY_GREY)).max(0.0);
        f64::from(nearness) * f64::from(zone.green).powi(BRIGHTEST_FIRST)
    });
    Some(brightest.unwrap_or(guess).map(|ratio| (ratio.exp() * UNIT_BALANCE as f32).round() as i32))
}

struct Zone {
    /// The logarithms of green over red and green over blue.
    ratios: [f32; 2],
    green: f32,
    /// The light in its darkest colour.
    least: f32,
}

impl Zone {
    /// The square of its distance from a colour, in units of `tolerance`.
    fn remoteness(&self, from: [f32; 2], tolerance: f32) -> f32 {
        ((self.ratios[0] - from[0]).powi(2) + (self.ratios[1] - from[1]).powi(2))
            / tolerance.powi(2)
    }
}

/// The zones' weighted mean ratios, unless none has any weight.
fn mean<'a>(
    zones: impl Iterator<Item = &'a Zone>,
    weight: impl Fn(&Zone) -> f64,
) -> Option<[f32; 2]> {
    let (mut sums, mut total) = ([0.0; 2], 0.0);
    for zone in zones {
        let weight = weight(zone);
        sums = [0, 1].map(|i| sums[i] + weight * f64::from(zone.ratios[i]));
        total += weight;
    }
    (total > 0.0).then(|| sums.map(|sum| (sum / total) as f32))
}

pub struct AutoWhiteBalance {
    range: Control,
    fade_left: u32,
    /// The recent errors in red and blue, as shares of their values.
    errors: [f32; 2],
}

impl AutoWhiteBalance {
    /// `range` is that of both balance controls.
    pub fn new(range: Control) -> Self {
        Self { range, fade_left: FADE, errors: [0.0; 2] }
    }

    pub fn update(
        &mut self,
        statistics: &Statistics,
        value: &dyn Fn(Id) -> Option<i32>,
        changes: &mut Vec<(Id, i32)>,
    ) {
        let Some([red, blue]) = estimate(statistics) else { return };
        let gaps = [(Id::RedBalance, red), (Id::BlueBalance, blue)].map(|(id, wanted)| {
            let present = value(id).unwrap_or(UNIT_BALANCE);
            (id, present, (self.range.nearest(wanted) - present) as f32)
        });
        if self.fade_left == 0 {
            for (error, (_, present, gap)) in self.errors.iter_mut().zip(gaps) {
                *error += HEED * (gap / present as f32 - *error);
            }
            if self.errors.iter().all(|error| error.abs() <= NOTICEABLE) {
                return;
            }
            (self.fade_left, self.errors) = (FADE, [0.0; 2]);
        }
        self.fade_left -= 1;
        for (id, present, gap) in gaps {
            let step = (gap * PACE).round() as i32;
            changes.extend((step != 0).then_some((id, present + step)));
        }
    }
}
