//! The wires between the host and a front end: where Linux or the simulator takes over.

use std::time::Duration;

use crate::error::Result;

/// A pin of the chip that a GPIO line is wired to. Levels are electrical, never "active".
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Pin {
    /// RESET, or the VSP2265's SYSRST.
    Reset,
    /// The VSP2101's PD.
    PowerDown,
    /// SCLK, when bit-banged.
    Clock,
    /// SDATA or SD, when bit-banged.
    Data,
    /// SLOAD or WRT, when it is not the SPI controller's chip select.
    Latch,
    /// The VSP3010's /OE.
    OutputEnable,
    /// The VSP3010's P/S.
    ParallelSelect,
    /// The VSP3010's RD.
    Read,
    /// The VSP2265's TRG.
    Trigger,
    /// The VSP3010's pixel pins B0 to B10, borrowed by its parallel port.
    Bus(u8),
}

pub trait Wires {
    /// Clocks `bytes` out in SPI mode 0, most significant bit first, in one chip-select pulse.
    fn spi(&mut self, bytes: &[u8], hertz: u32) -> Result<()>;
    /// Makes the pin's line an output at this level.
    fn drive(&mut self, pin: Pin, high: bool) -> Result<()>;
    /// Makes the pin's line an input.
    fn release(&mut self, pin: Pin) -> Result<()>;
    /// The level of a released line.
    fn sense(&mut self, pin: Pin) -> Result<bool>;
    /// Lets at least this long pass before the next edge.
    fn wait(&mut self, time: Duration);
}
