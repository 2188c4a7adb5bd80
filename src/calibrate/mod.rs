//! Frames in, corrections and noise figures out.

pub mod line;

/// The master dark, defect map and flat field that a board has.
#[derive(Debug, Default)]
pub struct Corrections {}

impl Corrections {
    pub fn is_empty(&self) -> bool {
        true
    }

    /// Corrects a whole frame's samples in place, leaving black at `black_level`.
    pub fn apply(&mut self, _samples: &mut [u16], _gain_db: f64, _black_level: i32) {}

    /// For `status`: what is applied at this gain, and any doubt about it.
    pub fn describe(&self, _gain_db: f64) -> Vec<String> {
        Vec::new()
    }
}
