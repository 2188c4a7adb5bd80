//! How a running camera is doing, as `vspcam status --json` gives it.

use std::time::Duration;

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum State {
    Standby,
    Waking,
    Streaming,
    Fault,
}

impl State {
    pub fn name(self) -> &'static str {
        match self {
            Self::Standby => "standby",
            Self::Waking => "waking",
            Self::Streaming => "streaming",
            Self::Fault => "fault",
        }
    }
}

/// Frames that the sensor sent and that no output was offered.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Dropped {
    pub missed: u64,
    pub overwritten: u64,
    pub damaged: u64,
    /// Spoilt in mid-stream by a change of mode.
    pub settling: u64,
    /// The frame periods that faults have lasted.
    pub in_faults: u64,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct LastFault {
    pub cause: String,
    pub remedy: String,
    /// RFC 3339, in UTC.
    pub began: String,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct OutputStatus {
    pub place: String,
    /// `None` while nobody reads it.
    pub mode: Option<String>,
    pub delivered: u64,
    /// The reader had no room for these.
    pub dropped: u64,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Status {
    pub name: String,
    pub board_file: String,
    pub chip: String,
    pub simulated: bool,
    pub state: State,
    /// As measured; 0 unless streaming.
    pub fps: f64,
    pub frames: u64,
    pub dropped: Dropped,
    /// The data sheet's gain for the codes that the chip holds.
    pub gain_db: f64,
    /// The masked pixels' level in a recent frame.
    pub measured_black: Option<f32>,
    pub faults: u64,
    pub last_fault: Option<LastFault>,
    pub outputs: Vec<OutputStatus>,
    pub corrections: Vec<String>,
}

/// Measures the rate of published frames, over about a second at a time.
#[derive(Debug, Default)]
pub struct RateMeter {
    /// When the span began, and the frames since.
    span: Option<(Duration, u32)>,
    fps: f64,
}

impl RateMeter {
    /// Returns true for the first frame and at the end of each span.
    pub fn count(&mut self, time: Duration) -> bool {
        let Some((began, frames)) = &mut self.span else {
            self.span = Some((time, 0));
            return true;
        };
        *frames += 1;
        let seconds = time.saturating_sub(*began).as_secs_f64();
        if seconds >= 1.0 {
            self.fps = f64::from(*frames) / seconds;
            self.span = Some((time, 0));
        }
        seconds >= 1.0
    }

    pub fn fps(&self) -> f64 {
        self.fps
    }
}
