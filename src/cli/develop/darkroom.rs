//! The live pipeline, set up as the flags, the board and the still say.

use super::Args;
use crate::auto::{self, Automatics};
use crate::board::Board;
use crate::calibrate::Corrections;
use crate::controls::{Id, Target};
use crate::daemon;
use crate::error::{Error, Result};
use crate::format::{Format, Mode};
use crate::frame::Cfa;
use crate::pipeline::{self, Config, LINEAR_GAMMA, Pipeline, Settings, UNIT_BALANCE};
use crate::still::{self, Still};

const BALANCES: [Id; 2] = [Id::RedBalance, Id::BlueBalance];

pub struct Darkroom {
    pipeline: Pipeline,
    settings: Settings,
    /// Each control's value is the last that it has here.
    values: Vec<(Id, i32)>,
    corrections: Corrections,
    automatics: Automatics,
    first_frame: bool,
    mode: Mode,
    picture: Vec<u8>,
}

impl Darkroom {
    pub fn new(args: &Args, board: Option<&Board>, still: &Still, mode: Mode) -> Result<Self> {
        let layout = still.layout;
        let config = config(args, board, still)?;
        let own_black = args.black.map(i32::from);
        let black =
            own_black.or(board.map(Board::default_black)).or(still.black_level).unwrap_or(0);
        if let Some(white) = config.white.filter(|&white| black >= i32::from(white)) {
            let cause = format!("black, at {black}, is not below white, at {white}");
            return Err(Error::new(cause, "check --black, --white and --bits"));
        }
        let mut values = inherited(board, still);
        values.extend(own_black.map(|black| (Id::BlackLevel, black)));
        values.extend(args.linear.then_some((Id::Gamma, LINEAR_GAMMA)));
        let asked = asked(args, board, still)?;
        // As on the camera, an automatic control would override what was asked for by hand.
        if asked.iter().any(|(id, _)| BALANCES.contains(id)) {
            values.push((Id::AutoWhiteBalance, 0));
        }
        values.extend(asked);
        if board.is_none() {
            mention_unused_balance(still, &values);
        }
        let mut settings = Settings::new(black);
        values.iter().for_each(|&(id, value)| settings.set(id, value));
        let corrections = match board {
            Some(board) if board.layout.cfa == layout.cfa && mode.format != Format::Raw => {
                still::load_corrections(&daemon::state_directory(board), &board.layout)?
            }
            _ => Corrections::default(),
        };
        Ok(Self {
            pipeline: Pipeline::new(layout, &config, None),
            settings,
            values,
            corrections,
            automatics: Automatics::new(&pipeline::controls(&layout), 0),
            first_frame: true,
            mode,
            picture: vec![0; mode.bytes()],
        })
    }

    pub fn develop(&mut self, samples: &mut [u16]) -> &[u8] {
        let setting = |id| last(&self.values, id).unwrap_or(0);
        let gain_db = f64::from(setting(Id::Gain)) / 10.0;
        self.corrections.apply_to_recording(samples, gain_db, setting(Id::BlackLevel));
        if setting(Id::AutoWhiteBalance) != 0 {
            self.balance(samples);
        }
        self.pipeline.develop(samples, &self.settings, self.mode, &mut self.picture);
        &self.picture
    }

    /// The first frame gets the whole correction, and later ones follow as a camera's would.
    fn balance(&mut self, samples: &[u16]) {
        let statistics = self.pipeline.statistics(samples, &self.settings);
        let mut changes = Vec::new();
        if !std::mem::take(&mut self.first_frame) {
            self.automatics.update(&statistics, &|id| last(&self.values, id), &mut changes);
        } else if let Some([red, blue]) = auto::estimate_balance(&statistics) {
            log::info!("white balance: red_balance={red}, blue_balance={blue}");
            changes.extend(BALANCES.into_iter().zip([red, blue]));
        } else {
            log::warn!("too dark or too clipped to find the white balance; set it by hand");
        }
        for (id, value) in changes {
            self.values.retain(|(other, _)| *other != id);
            self.values.push((id, value));
            self.settings.set(id, value);
        }
    }
}

fn last(values: &[(Id, i32)], id: Id) -> Option<i32> {
    values.iter().rev().find(|(other, _)| *other == id).map(|&(_, value)| value)
}

fn config(args: &Args, board: Option<&Board>, still: &Still) -> Result<Config> {
    if args.matrix.is_some() && still.layout.cfa == Cfa::Mono {
        return Err(Error::new(
            "a mono picture has no use for --matrix",
            "add --cfa, as in --cfa rggb",
        ));
    }
    let config = board.map(|board| board.picture.clone()).unwrap_or_default();
    let white = args.white.or(config.white.filter(|_| args.bits.is_none()));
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
fn inherited(board: Option<&Board>, still: &Still) -> Vec<(Id, i32)> {
    let Some(board) = board else { return Vec::new() };
    let mut values: Vec<_> = board.controls.iter().map(|c| (c.id, c.default)).collect();
    values.extend(still.black_level.map(|level| (Id::BlackLevel, level)));
    values.extend(still.gain_db.map(|gain| (Id::Gain, (gain * 10.0).round() as i32)));
    values
        .extend(recorded_balance(still).iter().flat_map(|&gains| BALANCES.into_iter().zip(gains)));
    values
}

fn asked(args: &Args, board: Option<&Board>, still: &Still) -> Result<Vec<(Id, i32)>> {
    let mut offered = [pipeline::controls(&still.layout), auto::controls(&still.layout)].concat();
    let of_board = board.iter().flat_map(|board| &board.controls);
    offered.extend(of_board.filter(|control| control.id.target() == Target::Chip));
    let asked = args.set.resolve(&offered)?;
    for &(id, value) in &asked {
        // The black level tells where the recording has its black.
        let of_chip = id.target() == Target::Chip && id != Id::BlackLevel;
        if of_chip || (id, value) == (Id::AutoGain, 1) {
            let cause = format!("{id} acts on the chip, so it cannot change what was recorded");
            return Err(Error::new(cause, "use brightness, contrast or gamma"));
        }
        if id == Id::Gamma && args.linear {
            return Err(Error::new("--linear leaves no curve for gamma to shape", "leave one out"));
        }
    }
    Ok(asked)
}

fn mention_unused_balance(still: &Still, values: &[(Id, i32)]) {
    let recorded = recorded_balance(still).filter(|gains| *gains != [UNIT_BALANCE; 2]);
    if let (Some([red, blue]), None) = (recorded, last(values, Id::AutoWhiteBalance)) {
        log::info!(
            "with no board there is no white balance; for the one that this still was taken \
             with, add --set red_balance={red} --set blue_balance={blue}"
        );
    }
}
