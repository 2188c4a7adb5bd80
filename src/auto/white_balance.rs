//! Auto white balance: finds the colour of the light from the zones that are nearest to grey.
//!
//! The mean of the whole picture is the first guess. Zones far from that colour are then
//! discounted, and the guess made again, so a coloured object does not tint the rest.

use crate::controls::{Control, Id};
use crate::pipeline::{Statistics, UNIT_BALANCE};

/// A zone with less light than this in any colour has more noise than colour.
const DARKEST: f32 = 0.002;
/// How far from the guess, in the logarithm of its colour ratios, a zone counts half, for each
/// round in turn.
const TOLERANCES: [f32; 6] = [0.4, 0.3, 0.2, 0.15, 0.1, 0.1];
/// The share of the way that each frame moves, so that a change of light is a fade.
const PACE: f32 = 0.4;
/// It starts to move at the first of these errors and stops at the second, so noise is ignored.
const NOTICEABLE: f32 = 0.02;
const CLOSE: f32 = 0.004;

/// The `red_balance` and `blue_balance` that make the frame's greys neutral, unless all of it is
/// dark or clipped.
pub fn estimate(statistics: &Statistics) -> Option<[i32; 2]> {
    // Bright zones are likelier to be white, and less noisy.
    let zones = statistics.zones.map(|[red, green, blue]| match red.min(green).min(blue) {
        least if least < DARKEST => ([0.0; 2], 0.0),
        least => ([(green / red).ln(), (green / blue).ln()], least),
    });
    let mean = |nearness: &dyn Fn([f32; 2]) -> f32| {
        let (mut sums, mut total) = ([0.0; 2], 0.0);
        for (ratios, brightness) in zones {
            let weight = brightness * nearness(ratios);
            sums = [sums[0] + weight * ratios[0], sums[1] + weight * ratios[1]];
            total += weight;
        }
        (total > 0.0).then(|| sums.map(|sum| sum / total))
    };
    let mut guess = mean(&|_| 1.0)?;
    for tolerance in TOLERANCES {
        guess = mean(&|ratios| {
            let squared = (ratios[0] - guess[0]).powi(2) + (ratios[1] - guess[1]).powi(2);
            1.0 / (1.0 + (squared / (tolerance * tolerance)).powi(2))
        })?;
    }
    Some(guess.map(|ratio| (ratio.exp() * UNIT_BALANCE as f32).round() as i32))
}

pub struct AutoWhiteBalance {
    range: Control,
    moving: bool,
}

impl AutoWhiteBalance {
    /// `range` is that of both balance controls.
    pub fn new(range: Control) -> Self {
        Self { range, moving: true }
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
        let threshold = if self.moving { CLOSE } else { NOTICEABLE };
        self.moving = gaps.iter().any(|&(_, present, gap)| gap.abs() > threshold * present as f32);
        for (id, present, gap) in gaps {
            if self.moving && gap != 0.0 {
                changes.push((id, present + (gap.abs() * PACE).ceil().copysign(gap) as i32));
            }
        }
    }
}
