//! The front ends: settings in, register words and pin steps out.

use std::time::Duration;

use crate::controls::{Control, Id};
use crate::error::Result;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Model {
    Vsp2262,
    Vsp2582,
    Vsp2265,
    Vsp2101,
    Vsp3010,
}

impl Model {
    pub const NAMES: [(&str, Self); 5] = [
        ("vsp2262", Self::Vsp2262),
        ("vsp2582", Self::Vsp2582),
        ("vsp2265", Self::Vsp2265),
        ("vsp2101", Self::Vsp2101),
        ("vsp3010", Self::Vsp3010),
    ];

    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize].0
    }

    pub fn bits(self) -> u32 {
        match self {
            Self::Vsp2262 | Self::Vsp2582 | Self::Vsp3010 => 12,
            Self::Vsp2265 | Self::Vsp2101 => 10,
        }
    }

    /// Pixel clocks from a sample to its code on the pins; a half clock counts as a whole one.
    pub fn latency(self) -> usize {
        match self {
            Self::Vsp2262 => 9,
            Self::Vsp2265 => 7,
            Self::Vsp2582 | Self::Vsp2101 | Self::Vsp3010 => 6,
        }
    }
}

/// How the chip's output makes up a frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Readout {
    Frames,
    /// Two fields of alternate lines.
    Fields,
    /// Lines with no frame structure. With three channels, `reversed` is B G R order.
    Lines {
        channels: usize,
        reversed: bool,
    },
}

/// One thing done to the wires.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Step {}

/// The `[afe]` table.
#[derive(Debug, Clone)]
pub struct Config {
    pub model: Model,
}

impl Config {
    /// The driver, with every control at its default. Nothing has been sent yet.
    pub fn chip(&self) -> Box<dyn Chip> {
        unimplemented!()
    }

    pub fn readout(&self) -> Readout {
        Readout::Frames
    }

    /// What the log and `check` should say once: inferred formats, ill-advised settings.
    pub fn cautions(&self) -> Vec<String> {
        Vec::new()
    }
}

/// What a change of one control takes.
#[derive(Debug, Default)]
pub struct Change {
    pub steps: Vec<Step>,
    /// Frames after it that are not valid pictures and must not be published.
    pub spoilt_frames: u32,
}

/// A chip's registers as the driver means them to be. The ports are write-only, so this is the
/// only copy: callers change a clone, and keep it only once its steps have reached the wires.
pub trait Chip {
    fn controls(&self) -> Vec<Control>;
    fn value(&self, id: Id) -> Option<i32>;
    /// Takes a value within the control's range. Refuses a combination that the chip forbids.
    fn set(&mut self, id: Id, value: i32) -> Result<Change>;
    /// Resets the chip and writes every register, from any state, leaving it awake.
    fn start_up(&mut self) -> Vec<Step>;
    /// Empty where the chip, as wired, has no standby.
    fn standby(&mut self, asleep: bool) -> Vec<Step>;
    /// From start-up or the end of standby until the output can be trusted.
    fn wake_time(&self) -> Duration;
    /// The nominal gain of the codes that the chip holds.
    fn gain_db(&self) -> f64;
    fn boxed_clone(&self) -> Box<dyn Chip>;

    /// What to add to every code, on a chip whose black level is digital.
    fn code_offset(&self) -> i32 {
        0
    }

    /// Called as each field or frame arrives, for sequences that step with the sensor.
    fn field_ended(&mut self) -> Vec<Step> {
        Vec::new()
    }
}
