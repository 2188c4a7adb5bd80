//! Raw frame in, picture and statistics out.

use crate::controls::{Control, Id};
use crate::format::Mode;
use crate::frame::Layout;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Demosaic {
    #[default]
    Fast,
    Best,
}

/// The `[picture]` table.
#[derive(Debug, Clone, Default)]
pub struct Config {
    /// White-balanced camera RGB to linear sRGB, by rows.
    pub matrix: Option<[[f32; 3]; 3]>,
    pub demosaic: Demosaic,
    /// `None`: one, and more only when one cannot keep up.
    pub threads: Option<usize>,
}

/// The picture controls that suit a sensor.
pub fn controls(_layout: &Layout) -> Vec<Control> {
    Vec::new()
}

/// What may change from frame to frame.
#[derive(Debug, Clone)]
pub struct Settings {}

impl Settings {
    /// The picture controls at their defaults. `black` is the board's default black level.
    pub fn new(_black: i32) -> Self {
        unimplemented!()
    }

    /// Takes any control's new value, and uses the picture controls and `black_level`.
    pub fn set(&mut self, _id: Id, _value: i32) {
        unimplemented!()
    }
}

#[derive(Debug, Clone)]
pub struct Statistics {
    /// The masked pixels' level, if the board has any.
    pub black: Option<f32>,
}

pub struct Pipeline {}

impl Pipeline {
    /// `fps` is the rate to keep up with, if there is one.
    pub fn new(_layout: Layout, _config: &Config, _fps: Option<f64>) -> Self {
        unimplemented!()
    }

    /// Fills `out`, of `mode.bytes()`, from a whole frame's samples. Raw is only cropped.
    pub fn develop(
        &mut self,
        _samples: &[u16],
        _settings: &Settings,
        _mode: Mode,
        _out: &mut [u8],
    ) {
        unimplemented!()
    }

    pub fn statistics(&mut self, _samples: &[u16], _settings: &Settings) -> Statistics {
        unimplemented!()
    }
}

/// Draws the "no signal" card in a picture format.
pub fn no_signal(_mode: Mode, _out: &mut [u8]) {
    unimplemented!()
}
