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
