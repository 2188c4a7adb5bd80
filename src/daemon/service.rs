//! The daemon's loop: one thread that sleeps until a frame, a reader or a request wakes it.

mod requests;

use std::collections::BTreeSet;
use std::time::Instant;

use self::requests::Sessions;
use super::camera::{Camera, Capture, Taken};
use super::darkroom::Darkroom;
use super::hold_record::HoldRecord;
use super::outputs::Outputs;
use super::saved::SavedControls;
use super::server::Server;
use super::signals::StopRequest;
use super::status::{RateMeter, State};
use super::systemd::{self, Watchdog};
use super::waiting::Wait;
use crate::auto::{self, Automatics};
use crate::controls::{Control, Id, Kind, Target};
use crate::error::Result;
use crate::frame::RawFrame;

/// Frames that may be on their way when a register is written: one in the sensor, one in DMA.
const FRAMES_IN_FLIGHT: u32 = 2;

pub struct Service {
    camera: Camera,
    controls: Vec<Control>,
    darkroom: Darkroom,
    outputs: Outputs,
    automatics: Automatics,
    saved: SavedControls,
    server: Option<Server>,
    sessions: Sessions,
    hold_record: Option<HoldRecord>,
    frame: RawFrame,
    /// Controls that a user has set, to be saved once the chip has taken them.
    chosen: BTreeSet<Id>,
    frames: u64,
    rate: RateMeter,
    measured_black: Option<f32>,
    announced: Option<State>,
}

impl Service {
    pub fn new(
        camera: Camera,
        outputs: Outputs,
        saved: SavedControls,
        server: Option<Server>,
    ) -> Self {
        let board = camera.board();
        Self {
            controls: board.controls.clone(),
            darkroom: Darkroom::new(board, camera.is_live()),
            automatics: Automatics::new(&board.controls, FRAMES_IN_FLIGHT),
            frame: RawFrame::new(&board.layout),
            hold_record: server.as_ref().map(|server| HoldRecord::open(server.path(), board)),
            camera,
            outputs,
            saved,
            server,
            sessions: Sessions::default(),
            chosen: BTreeSet::new(),
            frames: 0,
            rate: RateMeter::default(),
            measured_black: None,
            announced: None,
        }
    }

    /// Runs until it is told to stop or has nothing left to do, and leaves the chip in standby.
    pub fn run(mut self, stop: &StopRequest) -> Result<()> {
        let outcome = self.start().and_then(|()| self.serve(stop));
        self.camera.write_pending();
        self.remember_chosen();
        self.camera.want_frames(false);
        if let Err(error) = self.saved.flush() {
            log::warn!("the controls were not saved: {error}");
        }
        outcome.and(self.show_lasting_values()).and(self.outputs.finish())
    }

    /// The next daemon takes its controls from a device that outlives this one, so no value that
    /// was meant for this run alone may stay there.
    fn show_lasting_values(&mut self) -> Result<()> {
        for control in self.controls.iter().filter(|control| control.kind != Kind::Button) {
            self.outputs.show_control(control.id, self.saved.lasting_value(control), false)?;
        }
        self.sessions = Sessions::default();
        self.record_hold();
        Ok(())
    }

    fn start(&mut self) -> Result<()> {
        // A device that outlived the last daemon has the controls' latest values.
        for (id, shown) in self.outputs.take_events()? {
            let original = self.hold_record.as_ref().and_then(|record| record.original(id));
            let value = original.unwrap_or(shown);
            let lasting = self.camera.board().control(id).map(|of| self.saved.lasting_value(of));
            if ![lasting, self.camera.value(id)].contains(&Some(value)) {
                self.choose(id, value);
            }
        }
        self.show_controls()?;
        systemd::ready();
        Ok(())
    }

    fn serve(&mut self, stop: &StopRequest) -> Result<()> {
        let mut watchdog = Watchdog::new();
        while !stop.has_come() {
            for (id, value) in self.outputs.take_events()? {
                self.choose(id, value);
            }
            self.take_requests();
            self.camera
                .want_frames(self.outputs.modes().next().is_some() || self.sessions.want_frames());
            match self.camera.read(&mut self.frame)? {
                Capture::Frame(taken) => self.handle_frame(taken)?,
                Capture::Nothing => {}
                Capture::End => break,
            }
            if self.outputs.are_finished() {
                break;
            }
            let now = Instant::now();
            self.announce_state()?;
            self.darkroom.cover_fault(&mut self.camera, &mut self.outputs, now)?;
            self.answer_waiting_requests();
            self.show_controls()?;
            self.remember_chosen();
            self.saved.save_if_due(now);
            watchdog.feed_if_due(now);

            let mut wait = Wait::default();
            wait.readable([stop.fd()]);
            wait.source(self.camera.wakeup());
            self.outputs.add_to(&mut wait);
            self.server.iter().for_each(|server| server.add_to(&mut wait));
            for due in [watchdog.due(), self.saved.due(), self.darkroom.card_due()] {
                wait.until(due);
            }
            wait.sleep()?;
        }
        Ok(())
    }

    /// A user's own choice, which is saved and outlasts any tool's temporary one.
    fn choose(&mut self, id: Id, value: i32) {
        self.camera.set(id, value);
        self.sessions.forget(id);
        self.chosen.insert(id);
        // Turning an automatic control off leaves the manual ones where it had them.
        self.chosen.extend(auto::governed_by(id));
    }

    fn switched_on(&self) -> impl Iterator<Item = Id> {
        let ids = self.controls.iter().map(|control| control.id);
        ids.filter(|&id| id.target() == Target::Automatic && self.camera.value(id) != Some(0))
    }

    fn is_inactive(&self, id: Id) -> bool {
        self.switched_on().any(|switch| auto::governed_by(switch).contains(&id))
    }

    fn handle_frame(&mut self, taken: Taken) -> Result<()> {
        // Before the picture is made, so that the writes still fall between frames.
        if self.switched_on().next().is_some() && !self.sessions.hold_controls() {
            let (statistics, mut changes) = (self.darkroom.statistics(&self.frame), Vec::new());
            self.automatics.update(&statistics, &|id| self.camera.value(id), &mut changes);
            changes.into_iter().for_each(|(id, value)| self.camera.set(id, value));
        }
        let settled = taken.settled && !self.camera.has_pending();
        self.camera.write_pending();
        self.answer_grabs(Taken { settled, ..taken });
        self.show_controls()?;
        self.darkroom.publish(&mut self.frame, taken, &mut self.outputs)?;
        self.frames += 1;
        if self.rate.count(self.frame.stamp.time) {
            self.measured_black = self.darkroom.statistics(&self.frame).black;
        }
        Ok(())
    }

    /// The hold's record covers every temporary value for as long as a device shows it.
    fn show_controls(&mut self) -> Result<()> {
        if self.sessions.hold_controls() {
            self.record_hold();
        }
        for control in self.controls.iter().filter(|control| control.kind != Kind::Button) {
            let value = self.camera.value(control.id).unwrap_or(control.default);
            self.darkroom.set(control.id, value);
            self.outputs.show_control(control.id, value, self.is_inactive(control.id))?;
        }
        self.record_hold();
        Ok(())
    }

    fn record_hold(&mut self) {
        if let Some(record) = &mut self.hold_record {
            record.update(self.sessions.originals());
        }
    }

    fn remember_chosen(&mut self) {
        while let Some(id) = self.chosen.first().copied().filter(|_| !self.camera.has_pending()) {
            self.chosen.remove(&id);
            // A tool may have taken hold of it while the write was waiting.
            if let Some(value) =
                self.sessions.originals().get(&id).copied().or(self.camera.value(id))
            {
                self.saved.remember(id, value);
            }
        }
    }

    /// Says once that a fault has begun, and once that it is over.
    fn announce_state(&mut self) -> Result<()> {
        let state = self.camera.state();
        let before = self.announced.replace(state);
        if before == Some(state) {
            return Ok(());
        }
        if state != State::Streaming {
            self.rate = RateMeter::default();
        }
        match self.camera.recovery().trouble() {
            // A job that must lose nothing cannot go on with a hole in it.
            Some(error) if !self.camera.is_live() => return Err(error.clone()),
            Some(error) => {
                log::error!("{error}. Retrying until it works");
                systemd::status(&format!("fault: {}", error.cause()));
            }
            None => {
                if before == Some(State::Fault) && state == State::Streaming {
                    log::info!("recovered: every register is rewritten, and frames are coming");
                }
                systemd::status(state.name());
            }
        }
        Ok(())
    }
}
