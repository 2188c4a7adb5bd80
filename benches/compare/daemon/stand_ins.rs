//! What lies either side of the daemon: the hardware that fills a ring, and the loopback module.

use std::fs::File;
use std::io::{Read as _, Write};
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::net::UnixStream;
use std::ptr::NonNull;
use std::sync::mpsc::Sender;
use std::time::Duration;

use memmap2::MmapMut;
use nix::sys::memfd::{MFdFlags, memfd_create};
use nix::sys::mman::{ProtFlags, mprotect};
use vspcam::internals::capture::{Engine, Losses, Read, Source, Wakeup};
use vspcam::internals::error::Result;
use vspcam::internals::format::Mode;
use vspcam::internals::frame::{RawFrame, Stamp};
use vspcam::internals::output::{Delivery, Event, Sink};

/// In the ring, and with the reader.
pub const BUFFERS: usize = 4;

pub fn memory(bytes: &[u8]) -> File {
    let mut file = File::from(memfd_create("frames", MFdFlags::empty()).unwrap());
    file.write_all(bytes).unwrap();
    file
}

/// Each byte that is sent to it is the interrupt at the end of a frame.
pub struct Counter {
    interrupt: UnixStream,
    count: u64,
}

impl Counter {
    pub fn new() -> (Self, UnixStream) {
        let (interrupt, line) = UnixStream::pair().unwrap();
        interrupt.set_nonblocking(true).unwrap();
        (Self { interrupt, count: 0 }, line)
    }
}

impl Engine for Counter {
    fn start(&mut self) -> Result<u64> {
        self.writing()
    }

    fn stop(&mut self) {}

    fn interrupt(&self) -> Option<BorrowedFd<'_>> {
        Some(self.interrupt.as_fd())
    }

    fn writing(&mut self) -> Result<u64> {
        self.count += self.interrupt.read(&mut [0; 256]).unwrap_or(0) as u64;
        Ok(self.count)
    }

    fn slot_of(&self, transfer: u64) -> usize {
        transfer as usize % BUFFERS
    }
}

/// A ring in which a period passes each time that it is read, however slowly valgrind runs.
pub struct Stepped {
    pub ring: Box<dyn Source>,
    pub line: UnixStream,
    pub period: Duration,
    pub now: Duration,
}

impl Source for Stepped {
    fn start(&mut self) -> Result<()> {
        self.ring.start()
    }

    fn stop(&mut self) {
        self.ring.stop();
    }

    fn wakeup(&self) -> Wakeup<'_> {
        Wakeup { fd: None, after: Some(Duration::ZERO) }
    }

    fn read(&mut self, frame: &mut RawFrame) -> Result<Read> {
        self.line.write_all(&[0]).unwrap();
        self.now += self.period;
        self.ring.read(frame).inspect(|_| frame.stamp.time = self.now)
    }

    fn still_holds_frame(&mut self) -> Result<bool> {
        self.ring.still_holds_frame()
    }

    fn losses(&self) -> Losses {
        self.ring.losses()
    }

    fn now(&self) -> Duration {
        self.now
    }
}

/// Like the module, it copies a frame, or else lends a buffer and takes it back before it gives it.
///
/// The module maps bare page numbers, so to take them back is only to change the page table and
/// flush the TLB. `mprotect` is the nearest to that: unmapping a memfd also marks each page.
pub struct Module {
    starting: Option<Mode>,
    lends: bool,
    buffers: [MmapMut; BUFFERS],
    reader: Sender<()>,
}

impl Module {
    pub fn new(mode: Mode, lends: bool, reader: Sender<()>) -> Self {
        // SAFETY: nothing else has the file.
        let buffer = |()| unsafe { MmapMut::map_mut(&memory(&vec![0; mode.bytes()])) }.unwrap();
        Self { starting: Some(mode), lends, buffers: [(); BUFFERS].map(buffer), reader }
    }

    fn wake_reader(&mut self) {
        self.reader.send(()).unwrap();
        self.buffers.rotate_left(1);
    }
}

impl Sink for Module {
    fn place(&self) -> String {
        "the benchmark".into()
    }

    fn wakeup(&self) -> Option<BorrowedFd<'_>> {
        None
    }

    fn next_event(&mut self) -> Result<Option<Event>> {
        Ok(self.starting.take().map(Event::StreamOn))
    }

    fn write(&mut self, frame: &[u8], _: Stamp) -> Result<Delivery> {
        self.buffers[0].copy_from_slice(frame);
        self.wake_reader();
        Ok(Delivery::Delivered)
    }

    fn lend(&mut self) -> Option<&mut [u8]> {
        self.lends.then_some(&mut self.buffers[0])
    }

    fn write_lent(&mut self, _: Stamp) -> Result<Delivery> {
        let lent = NonNull::from(&mut self.buffers[0][..]);
        // SAFETY: the buffer is not touched until it can be written again.
        let allow = |access| unsafe { mprotect(lent.cast(), lent.len(), access) }.unwrap();
        allow(ProtFlags::PROT_NONE);
        self.wake_reader();
        allow(ProtFlags::PROT_READ | ProtFlags::PROT_WRITE);
        Ok(Delivery::Delivered)
    }
}
