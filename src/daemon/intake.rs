//! A source that can be closed and opened again, under one unbroken numbering of frames.

use std::rc::Rc;
use std::time::Duration;

use super::hardware::Hardware;
use crate::capture::{self, Losses, Read, Source, Wakeup};
use crate::error::Result;
use crate::frame::RawFrame;

pub struct Intake {
    hardware: Rc<Hardware>,
    source: Option<Box<dyn Source>>,
    running: bool,
    /// Of sources now closed.
    earlier_losses: Losses,
    next_sequence: u64,
    /// The source's number for the frame that it last gave, until it is stopped.
    last_of_source: Option<u64>,
}

impl Intake {
    pub fn open(hardware: Rc<Hardware>) -> Result<Self> {
        Ok(Self {
            source: Some(hardware.open_source()?),
            hardware,
            running: false,
            earlier_losses: Losses::default(),
            next_sequence: 0,
            last_of_source: None,
        })
    }

    pub fn start(&mut self) -> Result<()> {
        if !self.running {
            match &mut self.source {
                Some(source) => source.start()?,
                None => self.source.insert(self.hardware.open_source()?).start()?,
            }
            self.running = true;
        }
        Ok(())
    }

    pub fn stop(&mut self) {
        if let Some(source) = self.source.as_mut().filter(|_| self.running) {
            source.stop();
        }
        (self.running, self.last_of_source) = (false, None);
    }

    /// Lets go of the device, so that the next start opens it afresh.
    pub fn close(&mut self) {
        self.stop();
        self.earlier_losses = self.losses();
        self.source = None;
    }

    pub fn is_running(&self) -> bool {
        self.running
    }

    pub fn is_live(&self) -> bool {
        self.source.as_ref().is_none_or(|source| source.is_live())
    }

    pub fn now(&self) -> Duration {
        self.source.as_ref().map_or_else(capture::monotonic, |source| source.now())
    }

    pub fn wakeup(&self) -> Wakeup<'_> {
        let source = self.source.as_ref().filter(|_| self.running);
        source.map(|source| source.wakeup()).unwrap_or_default()
    }

    pub fn read(&mut self, frame: &mut RawFrame) -> Result<Read> {
        match self.source.as_mut().filter(|_| self.running) {
            Some(source) => source.read(frame),
            None => Ok(Read::Nothing),
        }
    }

    /// The number to publish a frame under, leaving a gap for each one since the last.
    pub fn renumber(&mut self, of_source: u64) -> u64 {
        if let Some(last) = self.last_of_source.replace(of_source) {
            self.next_sequence += of_source.saturating_sub(last + 1);
        }
        self.spare_number()
    }

    /// A number for a frame that the sensor did not send.
    pub fn spare_number(&mut self) -> u64 {
        self.next_sequence += 1;
        self.next_sequence - 1
    }

    pub fn losses(&self) -> Losses {
        let (now, earlier) =
            (self.source.as_ref().map(|source| source.losses()), self.earlier_losses);
        let now = now.unwrap_or_default();
        Losses {
            missed: earlier.missed + now.missed,
            overwritten: earlier.overwritten + now.overwritten,
            damaged: earlier.damaged + now.damaged,
        }
    }
}

impl Drop for Intake {
    fn drop(&mut self) {
        self.stop();
    }
}
