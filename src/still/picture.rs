//! Developed pictures: PNG, PPM and PGM.

use std::borrow::Cow;
use std::io::{self, Write};
use std::path::Path;

use png::{BitDepth, ColorType};

use super::Kind;
use crate::error::{Error, Result};
use crate::files::{self, Existing};
use crate::frame::Size;

/// A developed picture's pixels.
#[derive(Debug, Clone, Copy)]
pub enum Pixels<'a> {
    Rgb8(&'a [u8]),
    Grey8(&'a [u8]),
    Grey16(&'a [u16]),
}

impl<'a> Pixels<'a> {
    /// Most significant byte first, as all three kinds of file have it.
    fn bytes(self) -> Cow<'a, [u8]> {
        match self {
            Self::Rgb8(bytes) | Self::Grey8(bytes) => bytes.into(),
            Self::Grey16(values) => values.iter().flat_map(|value| value.to_be_bytes()).collect(),
        }
    }
}

/// Writes a PNG, PPM or PGM, as the name says.
pub fn write_picture(
    path: &Path,
    size: Size,
    pixels: Pixels<'_>,
    existing: Existing,
) -> Result<()> {
    match (Kind::of(path), pixels) {
        (Some(Kind::Png), _) => files::write_whole(path, existing, |out| png(out, size, pixels)),
        (Some(Kind::Pgm), Pixels::Rgb8(_)) => Err(Error::new(
            format!("{} cannot hold a colour picture", path.display()),
            "end the name in .png or .ppm",
        )),
        (Some(kind @ (Kind::Ppm | Kind::Pgm)), _) => {
            files::write_whole(path, existing, |out| netpbm(out, kind, size, pixels))
        }
        _ => Err(Error::new(
            format!("{} is not the name of a picture", path.display()),
            "end it in .png, .ppm or .pgm",
        )),
    }
}

fn png(out: impl Write, size: Size, pixels: Pixels<'_>) -> io::Result<()> {
    let (colour, depth) = match pixels {
        Pixels::Rgb8(_) => (ColorType::Rgb, BitDepth::Eight),
        Pixels::Grey8(_) => (ColorType::Grayscale, BitDepth::Eight),
        Pixels::Grey16(_) => (ColorType::Grayscale, BitDepth::Sixteen),
    };
    let mut encoder = png::Encoder::new(out, size.width as u32, size.height as u32);
    encoder.set_color(colour);
    encoder.set_depth(depth);
    // Sensor noise leaves little for a slower search to find.
    encoder.set_compression(png::Compression::Fast);
    let written = encoder.write_header().and_then(|mut writer| {
        writer.write_image_data(&pixels.bytes())?;
        writer.finish()
    });
    written.map_err(|error| match error {
        png::EncodingError::IoError(error) => error,
        error => io::Error::other(error),
    })
}

fn netpbm(mut out: impl Write, kind: Kind, size: Size, pixels: Pixels<'_>) -> io::Result<()> {
    let magic = if kind == Kind::Ppm { "P6" } else { "P5" };
    let (maxval, width) = if matches!(pixels, Pixels::Grey16(_)) { (65535, 2) } else { (255, 1) };
    writeln!(out, "{magic}\n{} {}\n{maxval}", size.width, size.height)?;
    let bytes = pixels.bytes();
    if kind == Kind::Pgm || matches!(pixels, Pixels::Rgb8(_)) {
        return out.write_all(&bytes);
    }
    bytes.chunks_exact(width).flat_map(|grey| [grey; 3]).try_for_each(|grey| out.write_all(grey))
}
