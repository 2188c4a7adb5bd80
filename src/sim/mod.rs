//! A board in software: wire bits in, pixels out.

use crate::board::Board;
use crate::capture::Feed;
use crate::error::Result;
use crate::wire::Wires;

/// The `[sim]` table.
#[derive(Debug, Clone, Default)]
pub struct Config {}

/// The built-in boards: a name and a board file each.
pub const BOARDS: &[(&str, &str)] = &[];

/// A powered board, with its registers at random. Clones share it.
#[derive(Clone)]
pub struct Simulator {}

impl Simulator {
    pub fn new(_board: &Board) -> Result<Self> {
        unimplemented!()
    }

    pub fn wires(&self) -> Box<dyn Wires> {
        unimplemented!()
    }

    pub fn feed(&self) -> Box<dyn Feed> {
        unimplemented!()
    }
}
