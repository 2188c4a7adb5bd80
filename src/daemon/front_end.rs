//! A chip on its bus. The copy of its registers changes only after a good write.

use std::rc::Rc;

use super::hardware::Hardware;
use crate::afe::{Chip, Step};
use crate::bus::Bus;
use crate::controls::Id;
use crate::error::{Error, Result};

/// Why a control did not change.
pub enum Failure {
    /// The chip forbids it, and nothing was sent.
    Refused(Error),
    /// The write failed, perhaps halfway, so no register can be trusted.
    Bus(Error),
}

pub struct FrontEnd {
    hardware: Rc<Hardware>,
    chip: Box<dyn Chip>,
    bus: Option<Bus>,
}

impl FrontEnd {
    /// Opens and sends nothing yet.
    pub fn new(hardware: Rc<Hardware>) -> Self {
        Self { chip: hardware.board.afe.chip(), hardware, bus: None }
    }

    pub fn chip(&self) -> &dyn Chip {
        self.chip.as_ref()
    }

    /// Changes what the first [`Self::rewrite`] will send.
    pub fn preset(&mut self, id: Id, value: i32) -> Result<()> {
        let mut chip = self.chip.boxed_clone();
        chip.set(id, value)?;
        self.chip = chip;
        Ok(())
    }

    /// Resets the chip and writes every register, leaving it awake.
    pub fn rewrite(&mut self) -> Result<()> {
        let was_open = self.bus.is_some();
        self.change(|chip| chip.start_up()).or_else(|error| {
            // Its driver may have been bound anew. A released line floats, so this comes last.
            self.bus = None;
            if was_open { self.change(|chip| chip.start_up()) } else { Err(error) }
        })
    }

    pub fn standby(&mut self, asleep: bool) -> Result<()> {
        self.change(|chip| chip.standby(asleep))
    }

    pub fn field_ended(&mut self) -> Result<()> {
        // Not on a clone: this runs for every frame, and a failure ends in a rewrite anyway.
        let steps = self.chip.field_ended();
        self.send(&steps)
    }

    /// Gives the number of frames that the change spoils.
    pub fn set(&mut self, id: Id, value: i32) -> std::result::Result<u32, Failure> {
        let mut chip = self.chip.boxed_clone();
        let change = chip.set(id, value).map_err(Failure::Refused)?;
        self.send(&change.steps).map_err(Failure::Bus)?;
        self.chip = chip;
        Ok(change.spoilt_frames)
    }

    fn change(&mut self, steps: impl FnOnce(&mut dyn Chip) -> Vec<Step>) -> Result<()> {
        let mut chip = self.chip.boxed_clone();
        self.send(&steps(chip.as_mut()))?;
        self.chip = chip;
        Ok(())
    }

    fn send(&mut self, steps: &[Step]) -> Result<()> {
        if steps.is_empty() || !self.hardware.has_chip() {
            return Ok(());
        }
        match &mut self.bus {
            Some(bus) => bus.run(steps),
            None => self.bus.insert(self.hardware.open_bus()?).run(steps),
        }
    }
}
