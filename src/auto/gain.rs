//! Auto gain: brings the mean light to mid-grey with the gain, and the iris where there is one.
//!
//! The gain is calibrated in decibels, so each step is the whole error. The loop then waits for
//! frames that show the step, which is what keeps it from overshooting.

use super::iris::Iris;
use crate::controls::{Control, Id};
use crate::pipeline::Statistics;

/// Mid-grey, which leaves a white surface just short of clipping.
const TARGET: f32 = 0.18;
/// A smaller error than this, in decibels, is not worth a step.
const CLOSE: f32 = 0.15;
/// Once it holds still, only an error over this moves it, so a moving subject does not.
const NOTICEABLE: f32 = 1.0;
/// Small steps to try before holding still: a chip's own steps may be too coarse to get close.
const TRIMS: u32 = 2;
/// Clipping hides how much light there is. A frame that is all clipped is taken to be this many
/// decibels over full scale.
const HIDDEN: f32 = 9.0;
/// The mean of a darker frame is mostly error in the black level.
const DARKEST: f32 = TARGET / 64.0;
/// With more than this share clipped, the mean is no measure of what the iris did.
const MOSTLY_SEEN: f32 = 0.2;

pub struct AutoGain {
    gain: Control,
    iris: Option<Iris>,
    /// The error that the last step would have left had the iris not moved, if it was well seen.
    left_to_iris: Option<f32>,
    delay: u32,
    /// Frames still to come that may not show the last step.
    stale_frames: u32,
    trims_left: u32,
}

impl AutoGain {
    pub fn new(gain: Control, iris: Option<Control>, delay: u32) -> Self {
        Self {
            gain,
            iris: iris.map(Iris::new),
            left_to_iris: None,
            delay,
            stale_frames: 0,
            trims_left: TRIMS,
        }
    }

    pub fn update(
        &mut self,
        statistics: &Statistics,
        value: &dyn Fn(Id) -> Option<i32>,
        changes: &mut Vec<(Id, i32)>,
    ) {
        if self.stale_frames > 0 {
            self.stale_frames -= 1;
            return;
        }
        let error = shortfall(statistics);
        let is_well_seen = statistics.clipped < MOSTLY_SEEN && statistics.mean > DARKEST;
        if let (Some(iris), Some(before), true) =
            (&mut self.iris, self.left_to_iris.take(), is_well_seen)
        {
            iris.learn(before - error);
        }
        if error.abs() > NOTICEABLE {
            self.trims_left = TRIMS;
        } else if error.abs() > CLOSE && self.trims_left > 0 {
            self.trims_left -= 1;
        } else {
            self.trims_left = 0;
            return;
        }

        let before = changes.len();
        let gain = value(Id::Gain).unwrap_or(self.gain.default);
        let mut for_gain = error;
        if let Some((iris, position)) = self.iris.as_mut().zip(value(Id::Iris)) {
            // Light is less noisy than gain, so the iris opens first and closes last.
            let spare_gain = (gain - self.gain.min) as f32 / 10.0;
            let for_iris = if error > 0.0 { error } else { (error + spare_gain).min(0.0) };
            let (moved, achieved) = iris.plan(position, for_iris);
            changes.extend((moved != position).then_some((Id::Iris, moved)));
            for_gain -= achieved;
        }
        let wanted = self.gain.nearest(gain + (for_gain * 10.0).round() as i32);
        changes.extend((wanted != gain).then_some((Id::Gain, wanted)));
        self.left_to_iris = is_well_seen.then_some(error - (wanted - gain) as f32 / 10.0);
        if changes.len() > before {
            self.stale_frames = self.delay;
        }
    }
}

/// By how many decibels the frame is too dark.
fn shortfall(statistics: &Statistics) -> f32 {
    let seen = 20.0 * (TARGET / statistics.mean.max(DARKEST)).log10();
    // Squared, so that a lamp in a well-exposed picture counts for next to nothing.
    seen - HIDDEN * statistics.clipped.powi(2)
}
