//! The `[[output]]` tables.

use super::fields::Field;
use crate::output::Config;

/// With none in the file, the one default output.
pub fn read(_field: &Field<'_>) -> Vec<Config> {
    vec![Config::default()]
}
