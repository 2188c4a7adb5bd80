//! Frames out: a file per kind of sink.

pub mod stream;

use std::os::fd::{BorrowedFd, OwnedFd};
use std::path::Path;

use crate::board::Name;
use crate::controls::{Control, Id};
use crate::error::Result;
use crate::format::{Format, Mode};
use crate::frame::{Layout, Stamp};

/// One `[[output]]` table: a V4L2 device.
#[derive(Debug, Clone, Default)]
pub struct Config {}

impl Config {
    /// The output that `--output /dev/videoN` and `--format` ask for.
    pub fn from_flags(_device: Option<&Path>, _format: Option<Format>) -> Self {
        unimplemented!()
    }
}

/// What the camera offers.
#[derive(Debug, Clone, Copy)]
pub struct Declaration<'a> {
    pub name: &'a Name,
    pub layout: Layout,
    pub fps: f64,
    pub controls: &'a [Control],
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Event {
    /// A sink that cannot tell when it is read says this once, first.
    StreamOn(Mode),
    StreamOff,
    /// A user set a control.
    Control(Id, i32),
    /// The reader of a pipe has gone for good.
    Closed,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Delivery {
    Delivered,
    /// The reader had no room for it.
    Dropped,
}

/// No call blocks on a reader, so a slow one never holds up another.
pub trait Sink {
    /// For logs and `status`: `/dev/video3`.
    fn place(&self) -> String;
    /// Readable when [`Sink::next_event`] has something.
    fn wakeup(&self) -> Option<BorrowedFd<'_>>;
    fn next_event(&mut self) -> Result<Option<Event>>;
    /// Takes one frame in the mode of the last `StreamOn`.
    fn write(&mut self, frame: &[u8], stamp: Stamp) -> Result<Delivery>;

    /// Shows the value that a control really has. It does not come back as an event.
    fn show_control(&mut self, _id: Id, _value: i32, _inactive: bool) -> Result<()> {
        Ok(())
    }

    /// The descriptor that keeps the device alive, for systemd to hold across a crash.
    fn lifeline(&self) -> Option<BorrowedFd<'_>> {
        None
    }

    /// Waits until all that was delivered has been written.
    fn finish(&mut self) -> Result<()> {
        Ok(())
    }
}

/// Opens a V4L2 output, the board's `index`th. Given the lifeline of a daemon that died, it takes
/// over that device if it offers the same, and its first events are then the controls' present
/// values and the stream that is running.
pub fn open(
    _config: &Config,
    _index: usize,
    _declaration: &Declaration<'_>,
    _lifeline: Option<OwnedFd>,
) -> Result<Box<dyn Sink>> {
    unimplemented!()
}
