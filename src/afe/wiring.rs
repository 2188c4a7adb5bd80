//! How a chip is wired to the host.

use std::collections::BTreeMap;
use std::fmt::{self, Display};
use std::path::PathBuf;
use std::time::Duration;

use super::Step;
use crate::spelling::quoted;
use crate::wire::Pin;

/// The VSP3010's parallel port borrows B0 to B10.
pub const BUS_LINES: u8 = 11;

/// A GPIO line. Never a `gpiochip` number, because those move between kernels.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Line {
    Named(String),
    /// `chip` is a GPIO chip's label.
    Offset {
        chip: String,
        line: u32,
    },
}

impl Display for Line {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Named(name) => write!(f, "GPIO line {}", quoted(name)),
            Self::Offset { chip, line } => write!(f, "line {line} of GPIO chip {}", quoted(chip)),
        }
    }
}

/// The way in to the registers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Port {
    /// An SPI controller. Its chip select is the latch, unless a GPIO line is.
    Spi,
    BitBanged,
    Parallel(Strobes),
}

/// What the board file says of the parallel port, whose timing is unknown.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Strobes {
    pub read_idles_high: bool,
    /// Of each strobe, and of the time on either side of it.
    pub width: Duration,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Reset {
    pub active_high: bool,
    /// Of the pulse, and of the wait after it.
    pub width: Duration,
}

impl Reset {
    pub(super) fn steps(self) -> Vec<Step> {
        let drive = |high, meaning| Step::Drive { pin: Pin::Reset, high, meaning };
        vec![
            drive(self.active_high, "reset"),
            Step::Wait(self.width),
            drive(!self.active_high, "run"),
            Step::Wait(self.width),
        ]
    }
}

#[derive(Debug, Clone)]
pub struct Wiring {
    pub port: Port,
    pub spi: Option<PathBuf>,
    pub serial_hertz: u32,
    pub lines: BTreeMap<Pin, Line>,
    /// SLOAD or WRT takes a word as it returns to this level.
    pub latch_idles_high: bool,
    /// `None` where no line is wired to it.
    pub reset: Option<Reset>,
}

impl Wiring {
    pub fn has(&self, pin: Pin) -> bool {
        self.lines.contains_key(&pin)
    }

    /// False for a simulated or file board that names no device at all.
    pub fn names_ports(&self) -> bool {
        self.spi.is_some() || !self.lines.is_empty()
    }

    /// Each wired pin and its level between writes, `None` for an input.
    ///
    /// The order is safe from any state that a crash left: the VSP3010's strobes end before its
    /// pixel bus is let go, and that and P/S come before /OE falls.
    pub fn at_rest(&self) -> Vec<(Pin, Option<bool>)> {
        let read = matches!(self.port, Port::Parallel(strobes) if strobes.read_idles_high);
        let port = [
            (Pin::Clock, false),
            (Pin::Data, false),
            (Pin::Latch, self.latch_idles_high),
            (Pin::Read, read),
        ];
        let others = [
            (Pin::ParallelSelect, false),
            (Pin::OutputEnable, false),
            (Pin::Reset, self.reset.is_some_and(|reset| !reset.active_high)),
            (Pin::PowerDown, false),
            (Pin::Trigger, true),
        ];
        let output = |(pin, high)| (pin, Some(high));
        let bus = (0..BUS_LINES).map(|bit| (Pin::Bus(bit), None));
        let pins = port.map(output).into_iter().chain(bus).chain(others.map(output));
        pins.filter(|(pin, _)| self.has(*pin)).collect()
    }
}

/// The key in `[afe]` that names a pin's line.
pub fn pin_key(pin: Pin) -> String {
    let key = match pin {
        Pin::Reset => "reset",
        Pin::PowerDown => "power_down",
        Pin::Clock => "clock",
        Pin::Data => "data",
        Pin::Latch => "latch",
        Pin::OutputEnable => "output_enable",
        Pin::ParallelSelect => "parallel_select",
        Pin::Read => "read",
        Pin::Trigger => "trigger",
        Pin::Bus(bit) => return format!("bus[{bit}]"),
    };
    key.to_owned()
}
