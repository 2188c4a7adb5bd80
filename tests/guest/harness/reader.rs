//! Reading a camera, directly or through ffmpeg.

use std::io;
use std::time::Duration;

use v4l::buffer::Type;
use v4l::io::mmap::Stream;
use v4l::io::traits::CaptureStream;
use v4l::video::Capture;
use v4l::{Device, FourCC};

use super::shell::{PATIENCE, sh_bytes};

/// A program that streams from a V4L2 node through four mapped buffers.
pub struct Reader {
    stream: Stream<'static>,
}

/// The mapped buffer itself, which is the reader's until it asks for another frame.
pub struct Frame<'a> {
    pub bytes: &'a [u8],
    pub sequence: u32,
    pub time: Duration,
}

impl Reader {
    /// `fourcc` is as V4L2 spells it: `YUYV`, `RGB3`, `RG12`, `Y12 `. Streaming starts with the
    /// first frame asked for.
    #[track_caller]
    pub fn open(node: &str, fourcc: &[u8; 4]) -> Self {
        let device = Device::with_path(node).unwrap();
        let wanted = v4l::Format { fourcc: FourCC::new(fourcc), ..device.format().unwrap() };
        let format = device.set_format(&wanted).unwrap();
        assert_eq!(format.fourcc, wanted.fourcc, "{node} does not offer that format");
        let mut stream = Stream::with_buffers(&device, Type::VideoCapture, 4).unwrap();
        stream.set_timeout(PATIENCE);
        Self { stream }
    }

    pub fn try_frame(&mut self) -> io::Result<Frame<'_>> {
        let (buffer, about) = self.stream.next()?;
        let bytes = &buffer[..about.bytesused as usize];
        Ok(Frame { bytes, sequence: about.sequence, time: about.timestamp.into() })
    }

    #[track_caller]
    pub fn frame(&mut self) -> Frame<'_> {
        self.try_frame().expect("no frame came")
    }
}

impl Frame<'_> {
    pub fn codes(&self) -> Vec<u16> {
        codes(self.bytes)
    }
}

/// Little-endian 16-bit samples.
pub fn codes(bytes: &[u8]) -> Vec<u16> {
    bytes.chunks_exact(2).map(|pair| u16::from_le_bytes([pair[0], pair[1]])).collect()
}

/// `count` frames that ffmpeg reads as `input_format` and converts to `pixel_format`, end to end.
#[track_caller]
pub fn ffmpeg_frames(node: &str, input_format: &str, pixel_format: &str, count: usize) -> Vec<u8> {
    sh_bytes(&format!(
        "ffmpeg -nostdin -v error -f v4l2 -input_format {input_format} -i {node} \
         -frames:v {count} -fps_mode passthrough -pix_fmt {pixel_format} -f rawvideo -"
    ))
}
