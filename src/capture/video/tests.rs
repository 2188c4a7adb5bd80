//! What can be checked without a V4L2 driver; the guest's tests use vivid.

use proptest::prelude::*;
use v4l::v4l_sys::{timeval, v4l2_plane};
use v4l::v4l2::vidioc::*;

use super::{Container, VideoFormat, step};
use crate::testing::seeded;

fn format(text: &str) -> VideoFormat {
    VideoFormat::parse(text).unwrap()
}

#[test]
fn codes_are_read_as_v4l2_ctl_shows_them() {
    assert_eq!(format("Y12").0, 0x2032_3159);
    assert_eq!(format("y12"), format("Y12"));
    assert_eq!(format("Y16 -BE").0, 0xa036_3159);
    assert_ne!(format("pgAA"), format("pGAA"));
    assert_eq!(format("pRAA").samples(), Some((10, Container::Mipi10)));
    assert_eq!(format("Y12P").samples(), Some((12, Container::Mipi12)));
    assert_eq!(format("YUYV").samples(), None);
    assert_eq!(["", "SRGGB12", "Y1é"].map(VideoFormat::parse), [None; 3]);
}

#[test]
fn the_chosen_format_loses_the_fewest_bits() {
    let best = |offered: &str, current, bits| {
        let offered: Vec<_> = offered.split(' ').map(format).collect();
        VideoFormat::best(&offered, format(current), bits).map(|best| best.to_string())
    };
    assert_eq!(best("GREY Y16 pRCC RG12 Y10", "GREY", 12).unwrap(), "RG12");
    assert_eq!(best("GREY Y16 Y10", "YUYV", 12).unwrap(), "Y16");
    assert_eq!(best("GREY Y10", "GREY", 12).unwrap(), "Y10");
    assert_eq!(best("Y12 pBCC", "pBCC", 12).unwrap(), "pBCC");
    assert_eq!(best("YUYV MJPG", "YUYV", 12), None);
}

#[test]
fn a_drivers_count_may_wrap_stand_still_or_begin_again() {
    assert_eq!([step(4, 7, false), step(u32::MAX, 1, false)], [3, 2]);
    assert_eq!([step(0, 0, false), step(900, 0, false)], [1, 1]);
    assert_eq!([step(0, 1, true), step(1, 0, true), step(1, 1, true)], [1, 1, 2]);
}

/// Each request's number holds its structure's size, and the kernel takes no other.
#[test]
fn the_ioctls_have_the_kernels_layout() {
    let wide = cfg!(target_pointer_width = "64");
    let (format, plane) = if wide { (0xc0d0_5600, 64) } else { (0xc0cc_5600, 60) };
    let buffer = match (wide, size_of::<timeval>()) {
        (true, _) => 0xc058_5600,
        (false, 16) => 0xc050_5600,
        (false, _) => 0xc044_5600,
    };
    for (request, kernels) in [
        (VIDIOC_QUERYCAP, 0x8068_5600),
        (VIDIOC_ENUM_FMT, 0xc040_5602),
        (VIDIOC_G_FMT, format | 4),
        (VIDIOC_S_FMT, format | 5),
        (VIDIOC_REQBUFS, 0xc014_5608),
        (VIDIOC_QUERYBUF, buffer | 9),
        (VIDIOC_QBUF, buffer | 15),
        (VIDIOC_DQBUF, buffer | 17),
        (VIDIOC_STREAMON, 0x4004_5612),
        (VIDIOC_STREAMOFF, 0x4004_5613),
        (VIDIOC_S_INPUT, 0xc004_5627),
    ] {
        assert_eq!(request, kernels);
    }
    assert_eq!(size_of::<v4l2_plane>(), plane);
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn any_text_is_refused_or_shown_as_it_would_be_written(text in "[A-Za-z0-9é ]{0,5}(-BE)?") {
        if let Some(format) = VideoFormat::parse(&text) {
            prop_assert_eq!(VideoFormat::parse(&format.to_string()), Some(format));
        }
    }
}
