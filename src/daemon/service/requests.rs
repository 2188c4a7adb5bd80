//! What the daemon does for its socket's clients.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use super::{FRAMES_IN_FLIGHT, Service};
use crate::controls::Id;
use crate::daemon::camera::Taken;
use crate::daemon::protocol::{ControlState, Reply, Request};
use crate::daemon::server::{Client, Message};
use crate::daemon::settling;
use crate::daemon::status::{LastFault, Status};
use crate::error::{Error, Result};

/// With frames further apart than this, `set` does not keep its user waiting for the next.
const LONGEST_PERIOD_TO_WAIT: Duration = Duration::from_secs(5);

/// A `set` whose reply waits for the gap between frames.
struct Setting {
    client: Client,
    ids: Vec<Id>,
    notes: Vec<String>,
}

/// A `grab` that waits for a frame.
struct Grab {
    client: Client,
    /// The camera's count of failures when it asked.
    failures: u64,
    /// Unsettled frames to let by before one will do: a slider may never come to rest.
    patience: u32,
}

#[derive(Default)]
pub struct Sessions {
    settings: Vec<Setting>,
    grabs: Vec<Grab>,
    /// Clients that have grabbed: the chip stays awake for their next.
    grabbers: BTreeSet<Client>,
    /// The one client that has made temporary changes, and the values to put back.
    hold: Option<(Client, BTreeMap<Id, i32>)>,
}

impl Sessions {
    pub fn want_frames(&self) -> bool {
        !self.grabbers.is_empty()
    }

    pub fn hold_controls(&self) -> bool {
        self.hold.is_some()
    }

    /// The values to put back when the hold ends.
    pub fn originals(&self) -> &BTreeMap<Id, i32> {
        static NONE: BTreeMap<Id, i32> = BTreeMap::new();
        self.hold.as_ref().map_or(&NONE, |(_, originals)| originals)
    }

    /// Leaves this control as it is when the hold ends.
    pub fn forget(&mut self, id: Id) {
        if let Some((_, originals)) = &mut self.hold {
            originals.remove(&id);
        }
    }

    fn end_hold(&mut self, client: Client) -> BTreeMap<Id, i32> {
        let hold = self.hold.take_if(|(holder, _)| *holder == client);
        hold.map(|(_, originals)| originals).unwrap_or_default()
    }
}

impl Service {
    pub(super) fn take_requests(&mut self) {
        for message in self.server.as_mut().map(|server| server.exchange()).unwrap_or_default() {
            match message {
                Message::Request(client, request) => match self.answer(client, request) {
                    Ok(None) => {}
                    Ok(Some(reply)) => self.reply(client, &reply),
                    Err(error) => self.reply(client, &error.into()),
                },
                Message::Gone(client) => {
                    self.sessions.grabbers.remove(&client);
                    self.sessions.grabs.retain(|grab| grab.client != client);
                    for (id, original) in self.sessions.end_hold(client) {
                        self.camera.set(id, original);
                    }
                }
            }
        }
    }

    /// `None` if the reply comes later.
    fn answer(&mut self, client: Client, request: Request) -> Result<Option<Reply>> {
        Ok(Some(match request {
            Request::Status => Reply::Status(Box::new(self.status())),
            Request::Get { names } if names.is_empty() => {
                let all: Vec<Id> = self.controls.iter().map(|control| control.id).collect();
                self.controls_reply(&all, Vec::new())
            }
            Request::Get { names } => {
                let ids = names.iter().map(|name| Ok(self.camera.board().find_control(name)?.id));
                self.controls_reply(&ids.collect::<Result<Vec<Id>>>()?, Vec::new())
            }
            Request::Set { assignments, temporary } => {
                return self.set(client, &assignments, temporary);
            }
            Request::Keep => {
                self.chosen.extend(self.sessions.end_hold(client).into_keys());
                self.camera.write_pending();
                self.remember_chosen();
                self.saved.flush()?;
                Reply::Done {}
            }
            Request::Grab => {
                self.sessions.grabbers.insert(client);
                let failures = self.camera.recovery().failures();
                let lines = self.camera.board().layout.size.height;
                let patience = settling::clamp_frames(lines) + FRAMES_IN_FLIGHT + 1;
                self.sessions.grabs.push(Grab { client, failures, patience });
                return Ok(None);
            }
            Request::ReloadCalibration => {
                self.darkroom.reload_calibration()?;
                Reply::Done {}
            }
        }))
    }

    /// Sets nothing unless every assignment can be read.
    fn set(
        &mut self,
        client: Client,
        assignments: &[String],
        temporary: bool,
    ) -> Result<Option<Reply>> {
        let readings = assignments.iter().map(|text| self.camera.board().read_assignment(text));
        let readings = readings.collect::<Result<Vec<_>>>()?;
        if temporary && self.sessions.hold.get_or_insert((client, BTreeMap::new())).0 != client {
            return Err(Error::new(
                "another program is calibrating or measuring this camera",
                "wait until it has finished",
            ));
        }
        let mut setting = Setting { client, ids: Vec::new(), notes: Vec::new() };
        for reading in readings {
            let id = reading.id;
            match self.sessions.hold.as_mut().filter(|_| temporary) {
                Some((_, originals)) => {
                    if let Some(original) = self.camera.value(id) {
                        originals.entry(id).or_insert(original);
                    }
                    self.camera.set(id, reading.value);
                }
                None => self.choose(id, reading.value),
            }
            setting.ids.push(id);
            setting.notes.extend(reading.landing);
        }
        if !temporary {
            let overruled = setting.ids.iter().filter(|&&id| self.is_inactive(id));
            setting.notes.extend(overruled.map(|id| {
                format!("{id} is under automatic control, and will not stay; turn that off first")
            }));
            if self.camera.board().period() > LONGEST_PERIOD_TO_WAIT && self.camera.writes_wait() {
                setting.notes.push("the chip gets it when the present frame ends".to_owned());
                return Ok(Some(self.controls_reply(&setting.ids, setting.notes)));
            }
        }
        self.sessions.settings.push(setting);
        Ok(None)
    }

    /// Answers each `set` whose writes have been made, and each `grab` that a fault has foiled.
    pub(super) fn answer_waiting_requests(&mut self) {
        let refusals = self.camera.take_refusals();
        for (id, error) in &refusals {
            // A failed write has been logged as a fault, once.
            if self.camera.recovery().trouble() != Some(error) {
                log::warn!("{id} is unchanged: {error}");
            }
        }
        if !self.camera.has_pending() {
            for Setting { client, ids, notes } in std::mem::take(&mut self.sessions.settings) {
                let reply = match refusals.iter().find(|(id, _)| ids.contains(id)) {
                    Some((id, error)) => {
                        error.clone().within(format_args!("{id} is unchanged")).into()
                    }
                    None => self.controls_reply(&ids, notes),
                };
                self.reply(client, &reply);
            }
        }
        if let Some(error) = self.camera.recovery().trouble().cloned() {
            let failures = self.camera.recovery().failures();
            let grabs = std::mem::take(&mut self.sessions.grabs).into_iter();
            let (foiled, waiting): (Vec<_>, _) = grabs.partition(|grab| grab.failures < failures);
            self.sessions.grabs = waiting;
            for grab in foiled {
                self.reply(grab.client, &error.clone().into());
            }
        }
    }

    pub(super) fn answer_grabs(&mut self, taken: Taken) {
        let Some(server) = &mut self.server else { return };
        let is_measuring = self.sessions.hold_controls();
        self.sessions.grabs.retain_mut(|grab| {
            let waits = !taken.settled && (is_measuring || grab.patience > 0);
            grab.patience = grab.patience.saturating_sub(1);
            if !waits {
                let (layout, exposure) = (self.camera.board().layout, taken.exposure(Vec::new()));
                server.reply(grab.client, &Reply::Frame { layout, exposure }, &self.frame.samples);
            }
            waits
        });
    }

    fn reply(&mut self, client: Client, reply: &Reply) {
        if let Some(server) = &mut self.server {
            server.reply(client, reply, &[]);
        }
    }

    fn controls_reply(&self, ids: &[Id], notes: Vec<String>) -> Reply {
        let controls = ids.iter().filter_map(|&id| self.camera.board().control(id));
        let values = controls.map(|control| {
            let value = self.camera.value(control.id).unwrap_or(control.default);
            ControlState {
                name: control.id.to_string(),
                value,
                meaning: control.meaning(value),
                min: control.min,
                max: control.max,
                step: control.step,
                default: control.default,
                inactive: self.is_inactive(control.id),
            }
        });
        Reply::Controls { values: values.collect(), notes }
    }

    fn status(&self) -> Status {
        let (board, recovery) = (self.camera.board(), self.camera.recovery());
        Status {
            name: board.name.to_string(),
            board_file: board.origin.to_string_lossy().into_owned(),
            chip: board.afe.model.name().to_owned(),
            simulated: board.capture.is_simulated(),
            state: self.camera.state(),
            fps: self.rate.fps(),
            frames: self.frames,
            dropped: self.camera.dropped(),
            gain_db: self.camera.gain_db(),
            measured_black: self.measured_black,
            faults: recovery.faults(),
            last_fault: recovery.last_fault().map(|fault| LastFault {
                cause: fault.error.cause().to_owned(),
                remedy: fault.error.remedy().to_owned(),
                began: humantime::format_rfc3339_seconds(fault.began).to_string(),
            }),
            outputs: self.outputs.status(),
            corrections: self.darkroom.corrections().describe(self.camera.gain_db()),
        }
    }
}
