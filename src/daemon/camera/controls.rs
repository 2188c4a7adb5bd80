//! The camera's controls. The chip's are queued, and written between frames.

use std::time::Duration;

use super::Camera;
use crate::controls::{Id, Kind, Target};
use crate::daemon::front_end::Failure;
use crate::daemon::status::State;
use crate::error::{Error, Result};

impl Camera {
    /// Sets controls before [`Self::power_on`], so that the chip never has other values. Gives
    /// why any was refused.
    pub fn preset(&mut self, mut values: Vec<(Id, i32)>) -> Vec<Error> {
        // One may fit only once another has moved, as a strobe's start does with its width.
        values.retain(|&(id, value)| self.preset_one(id, value).is_err());
        let refusal = |(id, value)| Some(self.preset_one(id, value).err()?.within(id));
        values.into_iter().filter_map(refusal).collect()
    }

    fn preset_one(&mut self, id: Id, value: i32) -> Result<()> {
        let is_button =
            self.board().control(id).is_some_and(|control| control.kind == Kind::Button);
        if id.target() == Target::Chip && !is_button {
            return self.front_end.preset(id, value);
        }
        self.set(id, value);
        Ok(())
    }

    /// What a control has, or is about to be given.
    pub fn value(&self, id: Id) -> Option<i32> {
        let pending = self.pending.iter().find(|(pending, _)| *pending == id);
        let pending = pending.map(|(_, value)| *value);
        pending
            .or_else(|| self.values.get(&id).copied())
            .or_else(|| self.front_end.chip().value(id))
    }

    /// Sets a control to the nearest value that it can hold. The chip's are only queued.
    pub fn set(&mut self, id: Id, value: i32) {
        let Some(value) = self.board().control(id).map(|control| control.nearest(value)) else {
            return;
        };
        if id.target() == Target::Chip {
            self.pending.retain(|(pending, _)| *pending != id);
            self.pending.push((id, value));
        } else {
            self.values.insert(id, value);
        }
    }

    pub fn has_pending(&self) -> bool {
        !self.pending.is_empty()
    }

    /// Whether queued controls are waiting for a frame to end.
    pub fn writes_wait(&self) -> bool {
        self.time_to_write().is_some_and(|wait| !wait.is_zero())
    }

    /// Writes the queued controls now: just after a frame, to fall between two.
    pub fn write_pending(&mut self) {
        for (id, value) in std::mem::take(&mut self.pending) {
            match self.front_end.set(id, value) {
                Ok(spoilt_frames) => {
                    // A slow port spoils every frame that was taken while it wrote.
                    if spoilt_frames > 0 {
                        self.valid.close(self.first_frame_after(Duration::ZERO), spoilt_frames);
                    }
                    self.unsettle();
                }
                Err(Failure::Refused(error)) => self.refusals.push((id, error)),
                Err(Failure::Bus(error)) => {
                    self.refusals.push((id, error.clone()));
                    self.fail(error);
                }
            }
        }
    }

    /// The queued controls that did not change, and why.
    pub fn take_refusals(&mut self) -> Vec<(Id, Error)> {
        std::mem::take(&mut self.refusals)
    }

    /// A queued write waits for the next frame's end, unless none is coming.
    pub(super) fn time_to_write(&self) -> Option<Duration> {
        let frames_come = matches!(self.state(), State::Waking | State::Streaming);
        let wait = if frames_come { 2 * self.board().period() } else { Duration::ZERO };
        self.has_pending().then(|| wait.saturating_sub(self.silence()))
    }
}
