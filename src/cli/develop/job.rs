//! A processor and its controls, set up as the flags, the board and the still say.

use std::time::Duration;

use super::Args;
use super::input::Input;
use crate::auto::Automatics;
use crate::board::Board;
use crate::cli::picture::Shot;
use crate::controls::{Batch, Id, Values};
use crate::error::{Error, Result};
use crate::format::{Format, Mode};
use crate::frame::{Cfa, TakenAt};
use crate::pipeline::{self, Config, LINEAR_GAMMA, UNIT_BALANCE};
use crate::processor::{self, BALANCES, Processor};
use crate::state_directory::StateDirectory;
use crate::still::Still;

pub struct Job {
    processor: Processor,
    values: Values,
    taken_at: TakenAt,
    automatics: Automatics,
    first_frame: bool,
    pub mode: Mode,
}

impl Job {
    pub fn new(args: &Args, board: Option<&Board>, still: &Still, mode: Mode) -> Result<Self> {
        let layout = still.layout;
        let config = config(args, board, still)?;
        let own_black = still.black_level.filter(|_| args.black.is_some() || still.calibrated);
        let black =
            own_black.or(board.map(Board::default_black)).or(still.black_level).unwrap_or(0);
        if let Some(white) = config.white.filter(|&white| black >= i32::from(white)) {
            let cause = format!("black, at {black}, is not below white, at {white}");
            return Err(Error::new(cause, "check --black, --white and --bits"));
        }
        let clips_at =
            still.clips_at.filter(|&level| args.white.is_none() && i32::from(level) > black);
        let mut values = inherited(board, still);
        values.extend(own_black.map(|black| (Id::BlackLevel, black)));
        values.extend(args.linear.then_some((Id::Gamma, LINEAR_GAMMA)));
        let asked = asked(args, board, still)?;
        // As on the camera, an automatic control would override what was asked for by hand.
        if asked.iter().any(|(id, _)| BALANCES.contains(id)) {
            values.extend([(Id::AutoWhiteBalance, 0)]);
        }
        values.extend(asked);
        if board.is_none() && !args.is_calibrating() {
            mention_unused_balance(still, &values);
        }
        let mut processor = Processor::new(layout, &config, black, None);
        let fits = |board: &&Board| {
            board.layout.cfa == layout.cfa && mode.format != Format::Raw && !still.calibrated
        };
        if let Some(board) = board.filter(fits) {
            processor.corrections = StateDirectory::of(board).corrections(&board.layout)?;
        }
        Ok(Self {
            processor,
            taken_at: TakenAt {
                gain_db: f64::from(values.get(Id::Gain).unwrap_or(0)) / 10.0,
                black_level: values.get(Id::BlackLevel).unwrap_or(black),
                white_level: clips_at.unwrap_or(u16::MAX),
                exposure: still.exposure.or_else(|| usual_exposure(board?)),
            },
            values,
            automatics: Automatics::new(&pipeline::controls(&layout), None, 0),
            first_frame: true,
            mode,
        })
    }

    pub fn develop(&mut self, samples: &mut [u16], picture: &mut [u8]) {
        self.balance(samples);
        self.processor.develop(samples, self.taken_at, &self.values)(self.mode, picture);
    }

    /// The input's present frame, for a still.
    pub fn shot<'a>(&'a mut self, input: &'a mut Input) -> Shot<'a> {
        self.balance(&input.still.samples);
        Shot {
            processor: &mut self.processor,
            codes: &mut input.still.samples,
            exact: input.exact.take(),
            taken_at: self.taken_at,
            values: &self.values,
            are_bits_assumed: input.are_bits_assumed,
        }
    }

    /// The first frame gets the whole correction, and later ones follow as a camera's would.
    fn balance(&mut self, samples: &[u16]) {
        let Self { processor, values, taken_at, automatics, .. } = self;
        if !values.is_on(Id::AutoWhiteBalance) {
            return;
        }
        if !std::mem::take(&mut self.first_frame) {
            values.extend(processor.steer(automatics, samples, *taken_at, values));
        } else if let Some([red, blue]) = processor.balance(samples, *taken_at, values) {
            log::info!("white balance: red_balance={red}, blue_balance={blue}");
        } else {
            log::warn!("too dark or too clipped to find the white balance; set it by hand");
        }
    }
}

fn config(args: &Args, board: Option<&Board>, still: &Still) -> Result<Config> {
    if args.matrix.is_some() && still.layout.cfa == Cfa::Mono {
        return Err(Error::new(
            "a mono picture has no use for --matrix",
            "add --cfa, as in --cfa rggb",
        ));
    }
    let config = board.map(|board| board.picture.clone()).unwrap_or_default();
    let white =
        config.white.filter(|_| args.white.is_none() && args.bits.is_none() && !still.calibrated);
    Ok(Config {
        matrix: args.matrix.or(config.matrix).or(still.matrix),
        demosaic: args.demosaic.unwrap_or(config.demosaic),
        threads: args.threads.map(usize::from).or(config.threads),
        white: Some(white.unwrap_or(still.white_level).min(still.layout.full_scale())),
        ..config
    })
}

fn recorded_balance(still: &Still) -> Option<[i32; 2]> {
    Some(still.balance?.map(|gain| (gain * UNIT_BALANCE as f32).round() as i32))
}

/// The board's controls, and then what the still says that it was taken at.
fn inherited(board: Option<&Board>, still: &Still) -> Values {
    let Some(board) = board else { return Values::default() };
    let mut values = Values::defaults(&board.controls);
    values.extend(still.black_level.map(|level| (Id::BlackLevel, level)));
    values.extend(still.gain_db.map(|gain| (Id::Gain, (gain * 10.0).round() as i32)));
    values
        .extend(recorded_balance(still).iter().flat_map(|&gains| BALANCES.into_iter().zip(gains)));
    values
}

fn asked(args: &Args, board: Option<&Board>, still: &Still) -> Result<Batch> {
    let of_hardware = board.map(Board::hardware_controls).unwrap_or_default();
    let asked =
        args.set.resolve(&[processor::controls(&still.layout), of_hardware.clone()].concat())?;
    for &(id, value) in &asked {
        // The black level tells where the recording has its black.
        let of_chip = of_hardware.iter().any(|control| control.id == id) && id != Id::BlackLevel;
        if of_chip || (id, value) == (Id::AutoGain, 1) {
            let cause = format!("{id} acts on the chip, so it cannot change what was recorded");
            return Err(Error::new(cause, "use brightness, contrast or gamma"));
        }
        if args.is_calibrating() && id != Id::BlackLevel {
            let cause = format!("{id} acts on a picture, and FITS is to hold calibrated codes");
            return Err(Error::new(cause, "leave it out, or name a .png"));
        }
        if id == Id::Gamma && args.linear {
            return Err(Error::new("--linear leaves no curve for gamma to shape", "leave one out"));
        }
    }
    Ok(asked)
}

/// What a recording is taken to have had, like its gain.
fn usual_exposure(board: &Board) -> Option<Duration> {
    let config = &board.exposure;
    let preset = config.asked_by(|id| Some(board.control(id)?.default));
    config.is_known().then(|| preset.unwrap_or(config.usual()))
}

fn mention_unused_balance(still: &Still, values: &Values) {
    let recorded = recorded_balance(still).filter(|gains| *gains != [UNIT_BALANCE; 2]);
    if let (Some([red, blue]), None) = (recorded, values.get(Id::AutoWhiteBalance)) {
        log::info!(
            "with no board there is no white balance; for the one that this still was taken \
             with, add --set red_balance={red} --set blue_balance={blue}"
        );
    }
}
