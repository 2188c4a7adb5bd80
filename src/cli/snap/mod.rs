//! `vspcam snap`.

pub(super) mod automatic;
mod series;

use std::path::{Path, PathBuf};
use std::time::Duration;

use nix::unistd::{AccessFlags, access};

use self::series::{Pattern, Schedule};
use super::calibrate::average;
use super::common::{BoardFlag, SetFlags, print};
use super::picture::{PictureFlags, Shot};
use crate::board::Board;
use crate::calibrate::Mean;
use crate::controls::{self, Batch, Id, Values};
use crate::daemon;
use crate::error::{Error, Result};
use crate::files::{self, Existing};
use crate::format::{Format, Mode};
use crate::frame::Cfa;
use crate::pipeline::{self, Demosaic};
use crate::processor::Processor;
use crate::rig::Rig;
use crate::state_directory::StateDirectory;
use crate::still::{Kind, Origin, Still};

#[derive(Debug, clap::Args)]
pub struct Args {
    /// NAME.png, .tif, .jpg or .ppm for a picture; .pgm, .fits or .dng for the raw codes
    file: PathBuf,
    #[command(flatten)]
    board: BoardFlag,
    /// Average this many frames
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..))]
    count: u16,
    /// Take N separate stills. FILE has a place for their numbers, as in light_%03d.fits
    #[arg(long, value_name = "N", conflicts_with = "force", value_parser = clap::value_parser!(u32).range(1..))]
    series: Option<u32>,
    /// The time from the start of one still to the next, as in 30s or 5min
    #[arg(long, value_name = "TIME", requires = "series", value_parser = crate::times::argument)]
    every: Option<Duration>,
    /// How a picture's colours are interpolated
    #[arg(long, value_enum, ignore_case = true, default_value_t = Demosaic::Best)]
    demosaic: Demosaic,
    /// Replace FILE if it exists
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    picture: PictureFlags,
    #[command(flatten)]
    set: SetFlags,
}

pub fn run(args: Args) -> Result<()> {
    let kind = Kind::of(&args.file).ok_or_else(|| {
        Error::new(
            format!("the name {} does not say what kind of file to write", args.file.display()),
            "end it in .png, .tif, .jpg, .ppm, .pgm, .fits or .dng",
        )
    })?;
    let is_picture = !matches!(kind, Kind::Pgm | Kind::Fits | Kind::Dng);
    let mut pattern = args.series.map(|_| Pattern::new(&args.file)).transpose()?;
    if pattern.is_none() && series::split(&args.file).is_some() {
        log::warn!("{} is taken as it stands; --series N numbers stills", args.file.display());
    }
    let mut next_path = || pattern.as_mut().map_or_else(|| args.file.clone(), Pattern::next_free);
    let existing = claim(&next_path(), args.force)?;
    let board = args.board.load()?;
    let chosen = args.set.for_board(&board)?;
    let layout = args.picture.check(&args.file, is_picture, &board.layout)?;
    let format = if layout.cfa == Cfa::Mono { Format::Y16 } else { Format::Rgb24 };
    let look = (&args.picture, is_picture.then(|| Mode::full(&layout, format)));
    let config = pipeline::Config { demosaic: args.demosaic, ..board.picture.clone() };
    let mut processor = Processor::new(board.layout, &config, board.default_black(), None);
    let mut session = Session::open(&board, &chosen)?;
    let Some(stills) = args.series else {
        let taken = session.expose(&mut processor, args.count)?;
        // The camera is let go before the slower work begins.
        drop(session);
        return save(&args.file, look, existing, &board, &mut processor, taken);
    };
    let mut schedule = Schedule::new(args.every);
    for _ in 0..stills {
        schedule.wait();
        let taken = session.expose(&mut processor, args.count)?;
        let path = next_path();
        save(&path, look, existing, &board, &mut processor, taken)?;
        print(path.display())?;
    }
    Ok(())
}

/// `mode` is that of a picture. Without one, the codes are saved.
fn save(
    path: &Path,
    (flags, mode): (&PictureFlags, Option<Mode>),
    existing: Existing,
    board: &Board,
    processor: &mut Processor,
    (mean, mut values): (Mean, Values),
) -> Result<()> {
    let mut codes: Vec<u16> =
        mean.values.iter().map(|value| value.round_ties_even() as u16).collect();
    processor.balance(&codes, mean.taken_at(), &mut values);
    if let Some(mode) = mode {
        match StateDirectory::of(board).corrections(&mean.layout) {
            Ok(corrections) => processor.corrections = corrections,
            Err(error) => log::warn!("the picture goes uncorrected: {error}"),
        }
        let shot = Shot {
            processor,
            codes: &mut codes,
            taken_at: mean.taken_at(),
            exact: Some(mean.values),
            values: &values,
            are_bits_assumed: false,
        };
        return flags.save_picture(path, shot, mode, existing);
    }

    let balance = |id| values.get(id).map(|value| value as f32 / pipeline::UNIT_BALANCE as f32);
    let still = Still {
        black_level: Some(mean.black_level),
        clips_at: Some(mean.white_level).filter(|level| *level < mean.layout.full_scale()),
        gain_db: Some(mean.gain_db),
        exposure: mean.exposure,
        balance: balance(Id::RedBalance).zip(balance(Id::BlueBalance)).map(<[f32; 2]>::from),
        matrix: board.picture.matrix.filter(|_| mean.layout.cfa != Cfa::Mono),
        ..Still::new(mean.layout, mean.values)
    };
    let simulated = if board.capture.is_simulated() { " (simulated)" } else { "" };
    let origin = Origin {
        camera: board.name.to_string(),
        chip: format!("{}{simulated}", board.afe.model.name().to_uppercase()),
        time: mean.time,
        frames: mean.frames,
    };
    flags.save_raw(path, still, &origin, existing)
}

/// Refuses a file that could not be written, before minutes go into taking frames for it.
pub(super) fn claim(path: &Path, force: bool) -> Result<Existing> {
    let directory = path.parent().filter(|directory| !directory.as_os_str().is_empty());
    access(directory.unwrap_or(Path::new(".")), AccessFlags::W_OK)
        .map_err(|errno| Error::io("write", path, errno))?;
    files::check_replaceable(path)?;
    match (force, path.exists()) {
        (true, _) => Ok(Existing::Replace),
        (false, true) => Err(files::exists(path)),
        (false, false) => Ok(Existing::Keep),
    }
}

/// The camera, with the chosen controls in force for as long as this lasts.
struct Session<'a> {
    rig: Box<dyn Rig>,
    board: &'a Board,
    chosen: &'a [(Id, i32)],
    buttons: Batch,
    /// Nothing else moves the automatic controls.
    steer: bool,
}

impl<'a> Session<'a> {
    fn open(board: &'a Board, chosen: &'a [(Id, i32)]) -> Result<Self> {
        // A daemon's automatic controls work on, until something is set.
        let steer = !daemon::is_running(board) || !chosen.is_empty();
        let mut rig = daemon::attach(board)?;
        let (values, buttons) = controls::without_buttons(chosen, &board.controls);
        rig.apply(&values)?;
        Ok(Self { rig, board, chosen, buttons, steer })
    }

    fn expose(&mut self, processor: &mut Processor, count: u16) -> Result<(Mean, Values)> {
        let rig = self.rig.as_mut();
        automatic::settle_light(rig, self.board, processor, self.chosen, self.steer)?;
        let mean = average(rig, self.board, count, &self.buttons)?;
        // Averaging sets the gain, to hold it still.
        self.steer |= count > 1;
        Ok((mean, automatic::values(rig, self.chosen)?))
    }
}
