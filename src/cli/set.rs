//! `vspcam set`.

use super::get::print_values;
use super::running::CameraFlag;
use crate::error::Result;

#[derive(Debug, clap::Args)]
pub struct Args {
    #[command(flatten)]
    camera: CameraFlag,
    /// As in gain=60, gain=6dB or black_level=130
    #[arg(value_name = "NAME=VALUE", required = true)]
    words: Vec<String>,
}

pub fn run(args: Args) -> Result<()> {
    print_values(&args.camera.one()?.set(assignments(args.words), false)?)
}

/// Puts an unquoted `gain=6,5 dB` back together.
fn assignments(words: Vec<String>) -> Vec<String> {
    let mut assignments: Vec<String> = Vec::new();
    for word in words {
        match assignments.last_mut().filter(|_| !word.contains('=')) {
            Some(last) => *last += &format!(" {word}"),
            None => assignments.push(word),
        }
    }
    assignments
}
