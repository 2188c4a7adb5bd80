//! Finding the running cameras that a command is meant for.

use std::path::PathBuf;

use crate::board::{Board, Name};
use crate::daemon::Client;
use crate::error::{Error, Result};

#[derive(Debug, clap::Args)]
pub struct CameraFlag {
    /// The camera's name, or its board as `vspcam run` takes it [default: the one that is running]
    #[arg(long, short)]
    board: Option<PathBuf>,
}

impl CameraFlag {
    /// The one that is named, or else all that are running; never none.
    pub fn all(&self) -> Result<Vec<Client>> {
        const START_IT: &str = "start one with `vspcam run`, or see `systemctl status 'vspcam@*'`";
        let Some(board) = &self.board else {
            let all = Some(Client::all()?).filter(|all| !all.is_empty());
            return all.ok_or_else(|| Error::new("no camera is running", START_IT));
        };
        // By name first, so that a board file spoilt since does not hide its camera.
        if let Some(client) = Client::find(&Name::new(&board.to_string_lossy()))? {
            return Ok(vec![client]);
        }
        let name = Board::load(board)?.name;
        let client = Client::find(&name)?;
        Ok(vec![
            client
                .ok_or_else(|| Error::new(format!("no camera \"{name}\" is running"), START_IT))?,
        ])
    }

    pub fn one(&self) -> Result<Client> {
        only(self.all()?)
    }
}

/// The only camera among those running, of which there is at least one.
pub fn only(clients: Vec<Client>) -> Result<Client> {
    <[Client; 1]>::try_from(clients).map(|[client]| client).map_err(|clients| {
        let statuses = clients.into_iter().filter_map(|mut client| client.status().ok());
        let names: Vec<String> = statuses.map(|status| status.name).collect();
        Error::new(
            "several cameras are running",
            format!("add --board and one of: {}", names.join(", ")),
        )
    })
}
