//! Flags and output that several subcommands share.

use std::fmt::Display;
use std::io::{self, ErrorKind, Write};
use std::path::PathBuf;

use indicatif::{ProgressBar, ProgressStyle};

use crate::board::Board;
use crate::controls::{self, Control, Id};
use crate::error::{Error, Result};

#[derive(Debug, clap::Args)]
pub struct BoardFlag {
    /// A board file, a name under /etc/vspcam, or a simulated board such as sim-vsp2262
    /// [default: the one board that is running or installed]
    #[arg(long, short)]
    pub board: Option<PathBuf>,
}

impl BoardFlag {
    pub fn load(&self) -> Result<Board> {
        Board::load(self.board.as_deref().unwrap_or("sim-vsp2262".as_ref()))
    }
}

#[derive(Debug, clap::Args)]
pub struct SetFlags {
    /// Set a control, as in gain=60 or gain=6dB; may be repeated
    #[arg(long = "set", value_name = "NAME=VALUE")]
    assignments: Vec<String>,
}

impl SetFlags {
    pub fn resolve(&self, offered: &[Control]) -> Result<Vec<(Id, i32)>> {
        self.assignments.iter().map(|text| controls::assignment(offered, text)).collect()
    }
}

/// Prints a line. Unlike `println!`, it does not panic on a closed pipe or a full disk.
pub fn print(text: impl Display) -> Result<()> {
    match writeln!(io::stdout(), "{text}") {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Error::io("write", "standard output", error))
        }
        _ => Ok(()),
    }
}

/// A bar on standard error, drawn only on a terminal.
pub fn progress(what: &'static str, steps: u64) -> ProgressBar {
    let style = ProgressStyle::with_template("{msg} {wide_bar} {pos}/{len}, {eta} left");
    ProgressBar::new(steps)
        .with_message(what)
        .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
}
