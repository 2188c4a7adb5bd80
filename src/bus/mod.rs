//! Words and pin steps onto wires.

use crate::afe::{Config, Step};
use crate::error::Result;
use crate::wire::Wires;

pub struct Bus {}

impl Bus {
    /// Opens the spidev node and the GPIO lines that the board file names.
    pub fn open(_config: &Config) -> Result<Self> {
        unimplemented!()
    }

    /// A bus on wires that are not Linux's: the simulator's.
    pub fn over(_config: &Config, _wires: Box<dyn Wires>) -> Result<Self> {
        unimplemented!()
    }

    pub fn run(&mut self, _steps: &[Step]) -> Result<()> {
        unimplemented!()
    }
}
