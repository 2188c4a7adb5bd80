//! Wires the rest together: the loop, recovery, saved state, socket, systemd.

use std::path::PathBuf;

use crate::board::Board;
use crate::error::Result;
use crate::rig::Rig;

/// The board's running daemon, or with none the board itself, with its saved controls.
pub fn attach(_board: &Board) -> Result<Box<dyn Rig>> {
    unimplemented!()
}

/// A rig on this simulator, unpaced, that neither reads nor saves any state.
pub fn simulated(_board: &Board, _simulator: &crate::sim::Simulator) -> Result<Box<dyn Rig>> {
    unimplemented!()
}

/// Whether a daemon has this board now.
pub fn is_running(_board: &Board) -> bool {
    unimplemented!()
}

/// Where the board's saved controls and calibration live. It may not exist yet.
pub fn state_directory(_board: &Board) -> PathBuf {
    unimplemented!()
}
