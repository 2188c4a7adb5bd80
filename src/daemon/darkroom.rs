//! A raw frame's way to the outputs: corrections, the pipeline, and the card shown in a fault.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use super::camera::{Camera, Taken};
use super::outputs::Outputs;
use super::paths;
use crate::board::Board;
use crate::calibrate::Corrections;
use crate::controls::Id;
use crate::error::Result;
use crate::format::{Format, Mode};
use crate::frame::{Layout, RawFrame};
use crate::pipeline::{self, Pipeline, Settings, Statistics};
use crate::still;

pub struct Darkroom {
    layout: Layout,
    period: Duration,
    state_directory: PathBuf,
    pipeline: Pipeline,
    settings: Settings,
    corrections: Corrections,
    /// When the next "no signal" frame is due, while one is wanted.
    next_card: Option<Instant>,
}

fn is_picture(mode: Mode) -> bool {
    mode.format != Format::Raw
}

impl Darkroom {
    /// With `live`, the pipeline may take more cores to keep up with the board's rate.
    pub fn new(board: &Board, live: bool) -> Self {
        let mut darkroom = Self {
            layout: board.layout,
            period: board.period(),
            state_directory: paths::state_directory(board),
            pipeline: Pipeline::new(board.layout, &board.picture, live.then_some(board.fps)),
            settings: Settings::new(board.default_black()),
            corrections: Corrections::default(),
            next_card: None,
        };
        if let Err(error) = darkroom.reload_calibration() {
            log::warn!("pictures go uncorrected: {error}");
        }
        darkroom
    }

    pub fn reload_calibration(&mut self) -> Result<()> {
        self.corrections = still::load_corrections(&self.state_directory, &self.layout)?;
        Ok(())
    }

    pub fn corrections(&self) -> &Corrections {
        &self.corrections
    }

    pub fn set(&mut self, id: Id, value: i32) {
        self.settings.set(id, value);
    }

    pub fn statistics(&mut self, frame: &RawFrame) -> Statistics {
        self.pipeline.statistics(&frame.samples, &self.settings)
    }

    /// Raw goes out first, so that the corrections can then be made in place.
    pub fn publish(
        &mut self,
        frame: &mut RawFrame,
        taken: Taken,
        outputs: &mut Outputs,
    ) -> Result<()> {
        let Self { pipeline, settings, corrections, .. } = self;
        // The control may already hold the next frame's level.
        settings.set(Id::BlackLevel, taken.black_level);
        outputs.publish(
            frame.stamp,
            |mode| !is_picture(mode),
            |mode, out| pipeline.develop(&frame.samples, settings, mode, out),
        )?;
        if !corrections.is_empty() && outputs.modes().any(is_picture) {
            corrections.apply(&mut frame.samples, taken.gain_db, taken.black_level);
        }
        outputs.publish(frame.stamp, is_picture, |mode, out| {
            pipeline.develop(&frame.samples, settings, mode, out);
        })
    }

    pub fn card_due(&self) -> Option<Instant> {
        self.next_card
    }

    /// In a fault, keeps the picture formats going at the board's rate. Raw gets nothing invented.
    pub fn cover_fault(
        &mut self,
        camera: &mut Camera,
        outputs: &mut Outputs,
        now: Instant,
    ) -> Result<()> {
        if camera.recovery().trouble().is_none() || !outputs.modes().any(is_picture) {
            self.next_card = None;
            return Ok(());
        }
        let due = self.next_card.unwrap_or(now);
        if due <= now {
            // After a hold-up, carry on from now rather than catch up in a burst.
            self.next_card = Some((due + self.period).max(now));
            outputs.publish(camera.spare_stamp(), is_picture, pipeline::no_signal)?;
        }
        Ok(())
    }
}
