//! `vspcam generate`: the man pages and shell completions, for packaging.

use crate::error::Result;

#[derive(Debug, clap::Args)]
pub struct Args {}

pub fn run(_args: Args) -> Result<()> {
    unimplemented!()
}
