//! The formats that frames leave in.

use std::fmt;

use crate::frame::{Cfa, Layout, Size};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, clap::ValueEnum)]
pub enum Format {
    /// Packed 4:2:2, limited-range BT.601
    Yuyv,
    /// Planar 4:2:0, limited-range BT.601
    Nv12,
    /// Three bytes a pixel
    Rgb24,
    /// Full-range luma in 8 bits
    #[value(alias = "gray")]
    Grey,
    /// Full-range luma in 16 bits, little-endian
    Y16,
    /// The active area's untouched codes in 16 bits, little-endian
    Raw,
}

impl Format {
    pub const NAMES: [(&str, Self); 6] = [
        ("yuyv", Self::Yuyv),
        ("nv12", Self::Nv12),
        ("rgb24", Self::Rgb24),
        ("grey", Self::Grey),
        ("y16", Self::Y16),
        ("raw", Self::Raw),
    ];
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(Self::NAMES[*self as usize].0)
    }
}

/// A format at one of its sizes. Rows have no padding.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Mode {
    pub format: Format,
    pub size: Size,
    /// Each pixel is made of two by two of the sensor's.
    pub binned: bool,
}

impl Mode {
    /// The active area in `format`, less a last odd column or row where chroma is shared.
    /// A three-colour line's raw samples count as pixels, as V4L2 has no code for them.
    pub fn full(layout: &Layout, format: Format) -> Self {
        let mut size = layout.active.size();
        if format == Format::Raw && layout.cfa == Cfa::Rgb {
            size.width *= 3;
        }
        Self::trimmed(format, size, false)
    }

    /// Half the size each way. Raw codes are never binned.
    pub fn half(layout: &Layout, format: Format) -> Option<Self> {
        let size = Size::new(layout.active.width / 2, layout.active.height / 2);
        let mode = Self::trimmed(format, size, true);
        (format != Format::Raw && mode.size.pixels() > 0).then_some(mode)
    }

    fn trimmed(format: Format, mut size: Size, binned: bool) -> Self {
        if matches!(format, Format::Yuyv | Format::Nv12) {
            size.width &= !1;
        }
        if format == Format::Nv12 {
            size.height &= !1;
        }
        Self { format, size, binned }
    }

    /// Of the first plane.
    pub fn bytes_per_line(&self) -> usize {
        self.size.width
            * match self.format {
                Format::Nv12 | Format::Grey => 1,
                Format::Yuyv | Format::Y16 | Format::Raw => 2,
                Format::Rgb24 => 3,
            }
    }

    pub fn bytes(&self) -> usize {
        let first_plane = self.bytes_per_line() * self.size.height;
        if self.format == Format::Nv12 { first_plane + first_plane / 2 } else { first_plane }
    }
}

impl fmt::Display for Mode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.format, self.size)
    }
}
