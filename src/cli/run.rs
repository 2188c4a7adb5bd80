//! `vspcam run`.

use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};

use super::common::{BoardFlag, SetFlags};
use crate::board::Board;
use crate::capture::Kind;
use crate::daemon::{self, Destination, Options};
use crate::error::{Error, Result};
use crate::format::Format;
use crate::{files, output, still};

#[derive(Debug, clap::Args)]
pub struct Args {
    #[command(flatten)]
    board: BoardFlag,
    /// A v4l2loopback device, FILE.y4m, or - for Y4M on standard output; with --format, any file.
    /// May be repeated [default: the board file's V4L2 outputs]
    #[arg(long, short, value_name = "TARGET")]
    output: Vec<PathBuf>,
    /// Write bare frames in this format, or offer only this one on a V4L2 device
    #[arg(long, short, value_name = "F", ignore_case = true)]
    format: Option<Format>,
    /// Stop after this many frames
    #[arg(long, short = 'n', value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    frames: Option<u64>,
    #[command(flatten)]
    set: SetFlags,
}

pub fn run(args: Args) -> Result<()> {
    let board = args.board.load()?;
    let controls = args.set.for_board(&board)?;
    let mut targets = args.output.iter().enumerate();
    if let Some((_, twice)) = targets.find(|(at, target)| args.output[..*at].contains(target)) {
        return Err(Error::new(format!("{} is given twice", twice.display()), "name it once"));
    }
    let destinations = match (args.output.as_slice(), args.format) {
        ([], None) => board.outputs.iter().cloned().map(Destination::V4l2).collect(),
        ([], format) => vec![Destination::V4l2(output::Config::from_flags(None, format))],
        (targets, format) => targets
            .iter()
            .map(|target| destination(&board, target, format))
            .collect::<Result<_>>()?,
    };
    daemon::run(&board, &Options { destinations, frames: args.frames, controls })
}

fn destination(board: &Board, target: &Path, format: Option<Format>) -> Result<Destination> {
    const VIDEO_MAJOR: u64 = 81;
    let found = target.metadata().ok();
    let is_video = match &found {
        Some(found) => {
            found.file_type().is_char_device() && nix::sys::stat::major(found.rdev()) == VIDEO_MAJOR
        }
        // Never make a plain file where a device was meant.
        None => target.starts_with("/dev") && !target.starts_with("/dev/shm"),
    };
    if is_video {
        return Ok(Destination::V4l2(output::Config::from_flags(Some(target), format)));
    }
    files::check_is_not(target, &board.origin)?;
    if let Kind::File { path, .. } = &board.capture.kind {
        files::check_is_not(target, path)?;
    }
    if still::Kind::of(target).is_some() {
        let cause = format!("{} is the name of a still, and run writes video", target.display());
        return Err(Error::new(cause, "use `vspcam snap`, or another name"));
    }
    let is_y4m = target.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("y4m"));
    let is_pipe = target == Path::new("-") || found.is_some_and(|found| !found.is_file());
    match format {
        None if !is_y4m && !is_pipe => Err(Error::new(
            format!("the name {} does not say what to write", target.display()),
            "end it in .y4m, or add --format for bare frames",
        )),
        Some(format) if is_y4m => {
            log::warn!(
                "with --format, {} gets bare {format} frames and is not Y4M",
                target.display()
            );
            Ok(Destination::Stream(target.to_owned(), Some(format)))
        }
        _ => Ok(Destination::Stream(target.to_owned(), format)),
    }
}
