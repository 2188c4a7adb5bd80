//! The `[sim]` table.

use super::fields::Section;
use crate::sim::Config;

pub fn read(_section: &Section<'_>) -> Config {
    Config::default()
}
