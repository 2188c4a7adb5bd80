//! The `[picture]` table.

use super::fields::Section;
use crate::pipeline::Config;

pub fn read(_section: &Section<'_>) -> Config {
    Config::default()
}
