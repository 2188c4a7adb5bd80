//! A source that can be closed and opened again, under one unbroken numbering of frames.

use std::rc::Rc;
use std::time::Duration;

use super::hardware::Hardware;
use crate::capture::{self, Losses, Read, Source, Wakeup};
use crate::error::Result;
use crate::frame::{RawFrame, Stamp};

pub struct Intake {
    hardware: Rc<Hardware>,
    source: Option<Box<dyn Source>>,
    running: bool,
    /// Of sources now closed.
    earlier_losses: Losses,
    next_sequence: u64,
    /// The source's number for the frame that it last gave, until it is stopped.
    last_of_source: Option<u64>,
    /// That frame as it was published, until standby.
    last_published: Option<Stamp>,
    lost_in_faults: u64,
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
            last_published: None,
            lost_in_faults: 0,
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

    /// Nobody wants frames, so none is lost from here to the next start.
    pub fn rest(&mut self) -> Result<()> {
        self.last_published = None;
        if self.is_bridge() {
            return self.start();
        }
        self.stop();
        Ok(())
    }

    /// A pipe of live pixels. It is always read: a writer that is held up loses its place.
    pub fn is_bridge(&self) -> bool {
        self.hardware.board.capture.is_file() && self.is_live()
    }

    /// Lets go of the device, so that the next start opens it afresh.
    pub fn close(&mut self) {
        self.stop();
        self.earlier_losses = self.losses();
        self.source = None;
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

    /// Gives a frame the number to publish it under, leaving a gap for each one since the last.
    pub fn renumber(&mut self, stamp: &mut Stamp) {
        match (self.last_of_source.replace(stamp.sequence), self.last_published) {
            (Some(last), _) => self.next_sequence += stamp.sequence.saturating_sub(last + 1),
            // A fault stopped the source, so only the clock can say how many went by.
            (None, Some(last)) => {
                let silence = stamp.time.saturating_sub(last.time);
                let periods = silence.div_duration_f64(self.hardware.board.period()).round();
                let lost = (periods - 1.0).max(1.0) as u64;
                self.lost_in_faults += lost;
                self.next_sequence = self.next_sequence.max(last.sequence + 1 + lost);
            }
            (None, None) => {}
        }
        stamp.sequence = self.spare_number();
        self.last_published = Some(*stamp);
    }

    pub fn lost_in_faults(&self) -> u64 {
        self.lost_in_faults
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
