//! Agrees a format with a capture node. Drivers adjust what they are asked for without failing.

use std::path::Path;

use v4l::format::FieldOrder;

use super::node::{Node, Shape};
use super::{VideoConfig, VideoFormat};
use crate::afe::Readout;
use crate::capture::{Config, Container, Packing};
use crate::error::{Error, Result};

pub struct Agreement {
    pub packing: Packing,
    /// The driver says which field each buffer holds.
    pub labels_fields: bool,
}

pub fn negotiate(
    node: &Node,
    path: &Path,
    config: &Config,
    video: &VideoConfig,
) -> Result<Agreement> {
    let failed = |error| Error::io("set the format of", path, error);
    let wanted = config.packing;
    let offered = node.formats();
    let current = node.shape().map_err(failed)?.format;
    let format = video.format.or_else(|| VideoFormat::best(&offered, current, wanted.bits));
    let unusable = |cause: String| {
        let names: Vec<String> = offered.iter().map(ToString::to_string).collect();
        Error::new(
            format!("{} {cause}", path.display()),
            format!(
                "set capture.format to one of {}, with capture.packing if it is not a raw format",
                names.join(", ")
            ),
        )
    };
    let format = format.ok_or_else(|| unusable("offers no raw format".to_owned()))?;
    let (depth, container) = match (format.samples(), video.container) {
        (Some((depth, own)), given) if given.is_none_or(|given| given == own) => (depth, own),
        (_, given) => given.map_or((16, Container::Word), |given| (given.bits(), given)),
    };
    let row_bytes = container.bytes(wanted.samples_per_row);
    let woven = config.readout == Readout::Fields;
    let mut asked = Shape {
        format,
        width: wanted.samples_per_row,
        height: wanted.rows,
        stride: video.stride.unwrap_or(0),
        field: (if woven { FieldOrder::Alternate } else { FieldOrder::Progressive }) as u32,
    };
    let mut got = node.set_shape(asked).map_err(failed)?;
    if got.stride < row_bytes && format.samples() == Some((8, Container::Byte)) {
        // The port is a byte wide, and each sample takes more than one of its pixels.
        asked.width = row_bytes;
        got = node.set_shape(asked).map_err(failed)?;
    }
    if got.format != format {
        return Err(unusable(format!("does not offer the format {format}")));
    }
    let packing = Packing {
        stride: got.stride,
        container,
        depth,
        big_endian: wanted.big_endian != format.is_big_endian(),
        ..wanted
    };
    check(asked, got, &packing).map_err(|error| error.within(path.display()))?;
    log::debug!("{} gives {format} in lines of {} bytes", path.display(), got.stride);
    Ok(Agreement { packing, labels_fields: woven && got.field == FieldOrder::Alternate as u32 })
}

fn check(asked: Shape, got: Shape, packing: &Packing) -> Result<()> {
    let (cause, remedy) = if (got.width, got.height) != (asked.width, asked.height) {
        (
            format!(
                "asked for {}x{}, it gives {}x{}",
                asked.width, asked.height, got.width, got.height
            ),
            "set the port's sub-devices to that size with media-ctl, or correct the sensor's size",
        )
    } else if got.stride < packing.row_bytes() {
        (
            format!(
                "its lines have {} bytes, and the samples need {}",
                got.stride,
                packing.row_bytes()
            ),
            "check capture.format and capture.packing",
        )
    } else if packing.shift > packing.depth.saturating_sub(packing.bits) {
        (
            format!("{} has no room for codes {} bits up", got.format, packing.shift),
            "lower capture.shift, or set capture.format to a deeper one",
        )
    } else {
        return Ok(());
    };
    Err(Error::new(cause, remedy))
}
