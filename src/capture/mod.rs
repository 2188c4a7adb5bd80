//! Raw frames in: a file per kind of source.

use std::os::fd::BorrowedFd;
use std::time::Duration;

use nix::time::{ClockId, clock_gettime};

use crate::board::Board;
use crate::error::Result;
use crate::frame::RawFrame;

/// The `[capture]` table.
#[derive(Debug, Clone)]
pub struct Config {}

impl Config {
    /// `kind = "sim"`: the simulator stands in for the wires and the capture hardware.
    pub fn is_simulated(&self) -> bool {
        true
    }

    /// `kind = "file"`: there may be no chip on this machine's wires.
    pub fn is_file(&self) -> bool {
        false
    }
}

/// When to call [`Source::read`] next: once `fd` is readable or `after` has passed.
#[derive(Debug, Default)]
pub struct Wakeup<'a> {
    pub fd: Option<BorrowedFd<'a>>,
    pub after: Option<Duration>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Read {
    /// The frame is filled and stamped.
    Frame,
    /// A field or a run of lines came, and the frame is not whole yet.
    Part,
    Nothing,
    /// A recording is over.
    End,
}

/// Frames that the sensor sent since the source was opened and that it did not hand on.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Losses {
    /// Replaced by a later frame before they were read.
    pub missed: u64,
    /// Overwritten while they were being read.
    pub overwritten: u64,
    /// Short, or flagged bad by the hardware.
    pub damaged: u64,
}

/// An error from any call means that the source is broken: the caller drops it and opens another.
pub trait Source {
    /// Only frames that end after this call are handed on.
    fn start(&mut self) -> Result<()>;
    fn stop(&mut self);
    fn wakeup(&self) -> Wakeup<'_>;
    /// Never blocks. Unless the answer is `Frame`, `frame` holds nothing of use; the caller
    /// passes the same one, untouched, until it is.
    fn read(&mut self, frame: &mut RawFrame) -> Result<Read>;
    fn losses(&self) -> Losses;

    /// False if it waits for its reader and so loses nothing: a file, or an unpaced simulator.
    fn is_live(&self) -> bool {
        true
    }

    /// The clock that stamps its frames.
    fn now(&self) -> Duration {
        monotonic()
    }
}

pub fn monotonic() -> Duration {
    // Linux always has this clock.
    clock_gettime(ClockId::CLOCK_MONOTONIC).map(Duration::from).unwrap_or_default()
}

/// Opens the board's capture hardware or file. With `paced`, a regular file plays at the board's rate.
pub fn open(_board: &Board, _paced: bool) -> Result<Box<dyn Source>> {
    unimplemented!()
}

/// Capture hardware in software: it hands over what real hardware would have put in memory.
pub trait Feed {
    /// The next frame, field or run of lines, as bytes. Time moves on by its period.
    /// `None` when the period passed and nothing came.
    fn transfer(&mut self) -> Option<&[u8]>;
    /// Lets the time of `transfers` pass without rendering them.
    fn skip(&mut self, transfers: u64);
}

/// A source over a feed. With `paced` it runs at the board's rate, and otherwise on its own
/// clock, as fast as it is read.
pub fn from_feed(_board: &Board, _feed: Box<dyn Feed>, _paced: bool) -> Result<Box<dyn Source>> {
    unimplemented!()
}
