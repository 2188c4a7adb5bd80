//! The board file, checked once into types that cannot be wrong.

mod afe;
mod capture;
mod document;
mod fields;
mod name;
mod output;
mod picture;
mod sensor;
mod sim;

use std::path::Path;

pub use name::Name;

use self::fields::{Findings, Section};
use crate::controls::{Control, Id};
use crate::error::{Error, Result};
use crate::frame::Layout;

#[derive(Debug, Clone)]
pub struct Board {
    pub name: Name,
    pub layout: Layout,
    /// Whole frames a second.
    pub fps: f64,
    pub afe: crate::afe::Config,
    pub capture: crate::capture::Config,
    pub picture: crate::pipeline::Config,
    pub outputs: Vec<crate::output::Config>,
    pub sim: crate::sim::Config,
    /// All that the board offers; the defaults are the file's where it gives them.
    pub controls: Vec<Control>,
    /// The `[controls]` table.
    pub presets: Vec<(Id, i32)>,
}

impl Board {
    /// Loads a path, a name under `/etc/vspcam`, or a built-in simulated board.
    pub fn load(board: &Path) -> Result<Self> {
        match crate::sim::BOARDS.iter().find(|(name, _)| board == Path::new(name)) {
            Some((name, text)) => Self::parse(text.as_bytes(), name),
            None => {
                Self::parse(&crate::files::read_bounded(board, 1 << 20)?, &board.to_string_lossy())
            }
        }
    }

    /// `origin` names the file in messages.
    pub fn parse(bytes: &[u8], origin: &str) -> Result<Self> {
        let refusal = |mistakes: Vec<(usize, String)>| {
            Error::new(format!("{origin}: {mistakes:?}"), "mend it")
        };
        let entries = document::parse(&document::decode(bytes)).map_err(refusal)?;
        let findings = Findings::default();
        let board = Self::read(&Section::new(&findings, String::new(), 1, &entries));
        let mistakes = findings.mistakes.take();
        board.filter(|_| mistakes.is_empty()).ok_or_else(|| refusal(mistakes))
    }

    fn read(top: &Section<'_>) -> Option<Self> {
        top.field("version");
        let name = top.field("name").required("\"bench\"").text();
        let sensor = sensor::read(&top.field("sensor").section());
        let capture = top.field("capture").section();
        let afe =
            afe::read(&top.field("afe").section(), sensor.as_ref(), capture::is_wired(&capture));
        let capture = capture::read(&capture, sensor.as_ref(), afe.as_ref());
        let picture = picture::read(&top.field("picture").section());
        let outputs = output::read(&top.field("output"));
        let sim = sim::read(&top.field("sim").section());
        top.field("controls");
        let (sensor, afe) = (sensor?, afe?);
        Some(Self {
            name: Name::new(&name?),
            layout: sensor.layout(afe.model.bits()),
            fps: sensor.fps,
            afe,
            capture: capture?,
            picture,
            outputs,
            sim,
            controls: Vec::new(),
            presets: Vec::new(),
        })
    }

    pub fn control(&self, id: Id) -> Option<&Control> {
        self.controls.iter().find(|control| control.id == id)
    }

    /// The code that pictures take as black.
    pub fn default_black(&self) -> i32 {
        self.control(Id::BlackLevel).map_or(0, |control| control.default)
    }
}
