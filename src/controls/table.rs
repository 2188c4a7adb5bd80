//! Every control's name, V4L2 id, unit, and where its value goes.

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Unit {
    Plain,
    /// Tenths of a decibel; `6 dB` is 60.
    TenthDb,
}

/// Who acts on a control.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Target {
    Chip,
    Picture,
    /// It turns on an algorithm that moves other controls.
    Automatic,
}

const USER: u32 = 0x0098_0900;
const CAMERA: u32 = 0x009a_0900;
const IMAGE_PROCESSING: u32 = 0x009f_0900;
/// Controls with no standard id: the user class's driver range, above those that Linux has given out.
const PRIVATE: u32 = USER + 0x1f00;

macro_rules! controls {
    ($($id:ident: $name:literal, $label:literal, $v4l2:expr, $unit:ident, $target:ident;)*) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
        #[derive(Serialize, Deserialize)]
        pub enum Id {
            $(#[serde(rename = $name)] $id,)*
        }

        impl Id {
            pub const ALL: &[Self] = &[$(Self::$id),*];

            /// What v4l2-ctl makes of the label.
            pub fn name(self) -> &'static str {
                match self { $(Self::$id => $name),* }
            }

            pub fn label(self) -> &'static str {
                match self { $(Self::$id => $label),* }
            }

            pub fn v4l2(self) -> u32 {
                match self { $(Self::$id => $v4l2),* }
            }

            pub fn unit(self) -> Unit {
                match self { $(Self::$id => Unit::$unit),* }
            }

            pub fn target(self) -> Target {
                match self { $(Self::$id => Target::$target),* }
            }
        }
    };
}

controls! {
    Gain: "gain", "Gain", USER + 19, TenthDb, Chip;
    BlackLevel: "black_level", "Black Level", USER + 11, Plain, Chip;
    Iris: "iris_absolute", "Iris, Absolute", CAMERA + 17, Plain, Chip;

    HotPixelRejection: "hot_pixel_rejection", "Hot Pixel Rejection", PRIVATE, Plain, Chip;
    HotPixelThreshold: "hot_pixel_threshold", "Hot Pixel Threshold", PRIVATE + 1, Plain, Chip;
    OutputEnable: "output_enable", "Output Enable", PRIVATE + 2, Plain, Chip;

    RedGain: "red_gain", "Red Gain", PRIVATE + 0x10, TenthDb, Chip;
    GreenGain: "green_gain", "Green Gain", PRIVATE + 0x11, TenthDb, Chip;
    BlueGain: "blue_gain", "Blue Gain", PRIVATE + 0x12, TenthDb, Chip;
    RedOffset: "red_offset", "Red Offset", PRIVATE + 0x13, Plain, Chip;
    GreenOffset: "green_offset", "Green Offset", PRIVATE + 0x14, Plain, Chip;
    BlueOffset: "blue_offset", "Blue Offset", PRIVATE + 0x15, Plain, Chip;

    Exposure: "exposure", "Exposure", USER + 17, Plain, Chip;
    ExposureFine: "exposure_fine", "Exposure, Fine", PRIVATE + 0x20, Plain, Chip;
    LongIntegration: "long_integration", "Long Integration", PRIVATE + 0x21, Plain, Chip;
    Zoom: "zoom_absolute", "Zoom, Absolute", CAMERA + 13, Plain, Chip;
    StrobeStart: "strobe_start", "Strobe, Start", PRIVATE + 0x22, Plain, Chip;
    StrobeWidth: "strobe_width", "Strobe, Width", PRIVATE + 0x23, Plain, Chip;
    StrobeEnable: "strobe_enable", "Strobe, Enable", PRIVATE + 0x24, Plain, Chip;
    StillTrigger: "still_trigger", "Still, Trigger", PRIVATE + 0x25, Plain, Chip;
    StillSub: "still_sub", "Still, SUB", PRIVATE + 0x26, Plain, Chip;
    StillDelay: "still_delay", "Still, Delay", PRIVATE + 0x27, Plain, Chip;
    StillExposure: "still_exposure", "Still, Exposure", PRIVATE + 0x28, Plain, Chip;
    StillCapture: "still_capture", "Still, Capture", PRIVATE + 0x29, Plain, Chip;

    AutoGain: "gain_automatic", "Gain, Automatic", USER + 18, Plain, Automatic;
    AutoWhiteBalance: "white_balance_automatic", "White Balance, Automatic", USER + 12, Plain, Automatic;

    RedBalance: "red_balance", "Red Balance", USER + 14, Plain, Picture;
    BlueBalance: "blue_balance", "Blue Balance", USER + 15, Plain, Picture;
    Brightness: "brightness", "Brightness", USER, Plain, Picture;
    Contrast: "contrast", "Contrast", USER + 1, Plain, Picture;
    Saturation: "saturation", "Saturation", USER + 2, Plain, Picture;
    Gamma: "gamma", "Gamma", USER + 16, Plain, Picture;
    HorizontalFlip: "horizontal_flip", "Horizontal Flip", USER + 20, Plain, Picture;
    VerticalFlip: "vertical_flip", "Vertical Flip", USER + 21, Plain, Picture;
    TestPattern: "test_pattern", "Test Pattern", IMAGE_PROCESSING + 3, Plain, Picture;
}

impl std::fmt::Display for Id {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.name())
    }
}
