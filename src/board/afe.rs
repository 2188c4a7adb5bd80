//! The `[afe]` table.

use super::fields::Section;
use super::sensor::Sensor;
use crate::afe::{Config, Model};

/// `sensor` is `None` if its table had mistakes. Unless `wired`, the board is simulated or
/// plays a file, and need name no port.
pub fn read(section: &Section<'_>, _sensor: Option<&Sensor>, _wired: bool) -> Option<Config> {
    section.skip_rest();
    Some(Config { model: section.field("chip").required("\"vsp2262\"").choice(&Model::NAMES)? })
}
