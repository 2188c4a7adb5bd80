//! `vspcam get`.

use super::common::{print, print_json};
use super::running::CameraFlag;
use crate::daemon::ControlState;
use crate::error::Result;

#[derive(Debug, clap::Args)]
pub struct Args {
    #[command(flatten)]
    camera: CameraFlag,
    /// The controls to show [default: all]
    #[arg(value_name = "NAME")]
    names: Vec<String>,
    /// Print JSON, with each control's range
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> Result<()> {
    let controls = args.camera.one()?.get(args.names)?;
    if args.json { print_json(&controls) } else { print_values(&controls) }
}

/// Prints lines that a board file's `[controls]` table would take.
pub fn print_values(controls: &[ControlState]) -> Result<()> {
    for control in controls {
        let remarks =
            control.meaning.as_deref().into_iter().chain(control.inactive.then_some("automatic"));
        let remarks = remarks.collect::<Vec<_>>().join(", ");
        let mark = if remarks.is_empty() { "" } else { "  # " };
        print(format_args!("{}={}{mark}{remarks}", control.name, control.value))?;
    }
    Ok(())
}
