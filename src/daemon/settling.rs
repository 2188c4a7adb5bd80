//! Which frames show the chip as it is now set.

use std::time::Duration;

/// Holds frames back until both a time and a count have passed. The time covers frames that
/// were queued; the count covers a source whose stamps run late, or that is slower than stated.
#[derive(Debug, Clone, Copy, Default)]
pub struct Gate {
    until: Duration,
    frames: u32,
}

impl Gate {
    pub fn close(&mut self, until: Duration, frames: u32) {
        *self = Self { until: self.until.max(until), frames: self.frames.max(frames) };
    }

    /// To be asked once for every frame, with the time that it ended.
    pub fn passes(&mut self, ended: Duration) -> bool {
        let passes = self.frames == 0 && ended >= self.until;
        self.frames = self.frames.saturating_sub(1);
        passes
    }
}

/// The frames that the clamp loop needs to follow a change of gain or black level.
pub fn clamp_frames(lines_a_frame: usize) -> u32 {
    // Ten time constants of the VSP2262's loop with the usual capacitor and 20 masked pixels.
    const LINES: usize = 410;
    LINES.div_ceil(lines_a_frame) as u32
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_gate_waits_for_both_its_time_and_its_count() {
        let passed = |until, frames| {
            let mut gate = Gate::default();
            gate.close(Duration::from_secs(until), frames);
            (1..=4).map(|ended| gate.passes(Duration::from_secs(ended))).collect::<Vec<_>>()
        };
        assert_eq!(passed(3, 1), [false, false, true, true]);
        assert_eq!(passed(1, 3), [false, false, false, true]);
    }
}
