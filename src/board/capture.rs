//! The `[capture]` table.

use super::fields::Section;
use super::sensor::Sensor;
use crate::capture::Config;

/// Whether the kind is one that needs a chip on this machine's wires. Notes nothing.
pub fn is_wired(_section: &Section<'_>) -> bool {
    false
}

/// `sensor` and `afe` are `None` if their tables had mistakes.
pub fn read(
    section: &Section<'_>,
    _sensor: Option<&Sensor>,
    _afe: Option<&crate::afe::Config>,
) -> Option<Config> {
    section.skip_rest();
    Some(Config {})
}
