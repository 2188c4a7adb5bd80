//! Words and pin steps onto wires.

pub mod gpio;
mod linux;
mod parallel;
mod serial;
#[cfg(test)]
mod tests;
pub mod trace;
pub mod vcd;

use crate::afe::{Config, Model, Port, Step, Wiring};
use crate::error::{Error, Result};
use crate::wire::Wires;

pub struct Bus {
    model: Model,
    wiring: Wiring,
    wires: Box<dyn Wires>,
}

impl Bus {
    /// Opens the spidev node and the GPIO lines that the board file names.
    pub fn open(config: &Config) -> Result<Self> {
        Self::over(config, Box::new(linux::Linux::open(&config.wiring)?))
    }

    /// A bus on wires that are not Linux's: the simulator's.
    pub fn over(config: &Config, mut wires: Box<dyn Wires>) -> Result<Self> {
        come_to_rest(&config.wiring, wires.as_mut())?;
        Ok(Self { model: config.model, wiring: config.wiring.clone(), wires })
    }

    pub fn run(&mut self, steps: &[Step]) -> Result<()> {
        perform(self.model, &self.wiring, self.wires.as_mut(), steps)
    }
}

fn come_to_rest(wiring: &Wiring, wires: &mut dyn Wires) -> Result<()> {
    wiring.at_rest().into_iter().try_for_each(|(pin, level)| match level {
        Some(high) => wires.drive(pin, high),
        None => wires.release(pin),
    })
}

fn perform(model: Model, wiring: &Wiring, wires: &mut dyn Wires, steps: &[Step]) -> Result<()> {
    if let Port::Parallel(strobes) = wiring.port {
        return parallel::run(wiring, strobes, wires, steps);
    }
    for step in steps {
        match step {
            Step::Send { bits, .. } => serial::send(model, wiring, wires, *bits)?,
            Step::Drive { pin, high, .. } => wires.drive(*pin, *high)?,
            Step::Wait(time) => wires.wait(*time),
            Step::Store { .. } => return Err(wrong_port()),
        }
    }
    Ok(())
}

fn wrong_port() -> Error {
    Error::new(
        "a write was made for a port that this board lacks",
        "report it as a fault in vspcam",
    )
}
