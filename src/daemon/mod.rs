//! Wires the rest together: the loop, recovery, saved state, socket, systemd.

mod camera;
mod client;
mod darkroom;
mod fifo;
mod front_end;
mod hardware;
mod hold_record;
mod intake;
mod launch;
mod local_rig;
mod lock;
mod outputs;
mod paths;
mod protocol;
mod recovery;
mod remote_rig;
mod saved;
mod server;
mod service;
mod settling;
mod signals;
mod status;
mod systemd;
mod waiting;

pub use client::Client;
pub use launch::{Destination, Options, run};
pub use paths::{make_state_directory, state_directory};
pub use protocol::ControlState;
pub use status::Status;

use self::hardware::Hardware;
use self::local_rig::LocalRig;
use self::remote_rig::RemoteRig;
use crate::board::Board;
use crate::error::Result;
use crate::rig::Rig;

/// The board's running daemon, or with none the board itself, with its saved controls.
pub fn attach(board: &Board) -> Result<Box<dyn Rig>> {
    if let Some(client) = Client::find(&board.name)? {
        return Ok(Box::new(RemoteRig::new(client, board)));
    }
    let lock = launch::is_on_wires(board).then(|| launch::claim(board)).transpose()?;
    let (camera, saved) = launch::open_camera(Hardware::new(board, false)?)?;
    Ok(Box::new(LocalRig::new(camera, Some(saved), lock)?))
}

/// A rig on this simulator, unpaced, that neither reads nor saves any state.
#[cfg(any(test, feature = "internals"))]
pub fn simulated(board: &Board, simulator: &crate::sim::Simulator) -> Result<Box<dyn Rig>> {
    let camera = camera::Camera::open(Hardware::on_simulator(board, simulator))?;
    Ok(Box::new(LocalRig::new(camera, None, None)?))
}

/// Whether a daemon has this board now, even one that this user may not talk to.
pub fn is_running(board: &Board) -> bool {
    !matches!(Client::find(&board.name), Ok(None))
}
