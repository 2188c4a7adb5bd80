//! The still-picture sequence, stepped once a field.
//!
//! It starts between frames and exposes for whole frames, so that the two fields read out
//! afterwards are woven into one picture.

use crate::afe::Step;
use crate::wire::Pin;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Still {
    Off,
    /// VD will end the exposure after one field, so the frame's first field is let go by.
    Armed,
    Exposing {
        fields_left: u32,
    },
    FirstField,
    SecondField,
}

impl Still {
    pub fn begin(ends_on_trg: bool, frames: u32) -> Self {
        if ends_on_trg { Self::Exposing { fields_left: 2 * frames } } else { Self::Armed }
    }

    pub fn after_a_field(self) -> Self {
        match self {
            Self::Armed => Self::Exposing { fields_left: 1 },
            Self::Exposing { fields_left: 1 } => Self::FirstField,
            Self::Exposing { fields_left } => Self::Exposing { fields_left: fields_left - 1 },
            Self::FirstField => Self::SecondField,
            Self::SecondField | Self::Off => Self::Off,
        }
    }

    /// The still-mode bit is cleared between the two fields.
    pub fn in_still_mode(self) -> bool {
        !matches!(self, Self::Off | Self::SecondField)
    }

    pub fn is_exposing(self) -> bool {
        matches!(self, Self::Exposing { .. })
    }

    /// The trigger bit is cleared in the fast sweep that follows the exposure.
    pub fn awaits_trigger(self) -> bool {
        self == Self::Armed || self.is_exposing()
    }

    /// TRG's level in this state.
    pub fn trigger(self) -> Step {
        let meaning = if self.is_exposing() { "exposing a still" } else { "not exposing" };
        Step::Drive { pin: Pin::Trigger, high: !self.is_exposing(), meaning }
    }
}
