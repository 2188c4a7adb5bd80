//! Picture files: PGM, PNG, FITS, DNG, and stored calibration.

use std::path::Path;

use crate::calibrate::Corrections;
use crate::error::Result;
use crate::files::Existing;
use crate::frame::{Layout, Size};

/// A raw picture from a file, with what the file says of it.
#[derive(Debug, Clone)]
pub struct Still {
    /// What the file leaves unsaid is: all active, no masked pixels, mono, the bits of its type.
    pub layout: Layout,
    pub samples: Vec<u16>,
    pub black_level: Option<i32>,
}

/// Whether the name is a PGM's or a FITS file's.
pub fn is_still(_path: &Path) -> bool {
    unimplemented!()
}

pub fn read(_path: &Path) -> Result<Still> {
    unimplemented!()
}

/// A developed picture's pixels.
#[derive(Debug, Clone, Copy)]
pub enum Pixels<'a> {
    Rgb8(&'a [u8]),
    Grey8(&'a [u8]),
    Grey16(&'a [u16]),
}

/// Writes a PNG, PPM or PGM, as the name says.
pub fn write_picture(
    _path: &Path,
    _size: Size,
    _pixels: Pixels<'_>,
    _existing: Existing,
) -> Result<()> {
    unimplemented!()
}

/// Reads the calibration in a board's state directory. None there is no error; a misfit is.
pub fn load_corrections(_directory: &Path, _layout: &Layout) -> Result<Corrections> {
    Ok(Corrections::default())
}
