//! A still or a recording, and what its frames hold. Flags come first, then the board, then
//! what a still says of itself.

use std::fs::File;
use std::io::{self, BufReader, Cursor, ErrorKind, Read};
use std::path::Path;

use indicatif::{ProgressBar, ProgressStyle};

use super::Args;
use crate::board::Board;
use crate::cli::common;
use crate::error::{Error, Result};
use crate::format::Format;
use crate::frame::{Cfa, Layout, MAX_SAMPLES, Rect, Size};
use crate::still::{self, Kind, Still};

/// Three of the five chips have this many.
const USUAL_BITS: u32 = 12;

pub struct Input {
    /// The present frame.
    pub still: Still,
    name: String,
    recording: Option<Box<dyn Read>>,
    /// Of a recording in a regular file.
    length: Option<u64>,
    frames_read: u64,
}

impl Input {
    pub fn open(args: &Args, board: Option<&Board>) -> Result<Self> {
        let path = &args.input;
        let (name, mut source, length): (_, Box<dyn Read>, _) = if path == Path::new("-") {
            ("standard input".to_owned(), Box::new(io::stdin().lock()), None)
        } else {
            let file = File::open(path).map_err(|error| Error::io("read", path, error))?;
            let length = file.metadata().ok().filter(|file| file.is_file()).map(|file| file.len());
            (path.display().to_string(), Box::new(file), length)
        };
        // A pipe cannot be rewound, so what is looked at is put back in front of it.
        let mut start = Vec::new();
        let peeked = source.by_ref().take(still::MARK_BYTES).read_to_end(&mut start);
        peeked.map_err(|error| Error::io("read", &name, error))?;
        let is_still = still::is_still(path, &start);
        let source = Box::new(Cursor::new(start).chain(source));
        if is_still {
            let still = still::read(&mut BufReader::new(source))
                .and_then(|still| still_as_told(still, args, board))
                .map_err(|error| error.within(&name))?;
            return Ok(Self { still, name, recording: None, length: None, frames_read: 0 });
        }
        if Kind::of(path).is_some() {
            let remedy = "give a PGM, a FITS file or a recording of bare frames";
            return Err(Error::new(format!("{name} is not a kind that develop reads"), remedy));
        }
        let layout = recording_layout(args, board, length).map_err(|error| error.within(&name))?;
        let still = Still::new(layout, Vec::new());
        let input = Self { still, name, recording: Some(source), length, frames_read: 0 };
        if input.frames() == Some(0) {
            return Err(input.truncated(0, length.unwrap_or(0)));
        }
        Ok(input)
    }

    /// How many whole frames a recording has, if that is known.
    pub fn frames(&self) -> Option<u64> {
        self.length.map(|length| length / self.frame_bytes())
    }

    /// Refuses a file that ends inside a frame.
    pub fn check_length(&self) -> Result<()> {
        match self.length.map(|length| length % self.frame_bytes()).zip(self.frames()) {
            Some((extra @ 1.., frames)) => Err(self.truncated(frames, extra)),
            _ => Ok(()),
        }
    }

    pub fn progress(&self) -> ProgressBar {
        match (self.frames(), ProgressStyle::with_template("developing {pos} frames")) {
            (Some(frames), _) => common::progress("developing", frames),
            (None, Ok(style)) if self.recording.is_some() => {
                ProgressBar::no_length().with_style(style)
            }
            _ => ProgressBar::hidden(),
        }
    }

    pub fn read_first(&mut self) -> Result<()> {
        if self.recording.is_none() {
            return self.check_codes();
        }
        self.still.samples = vec![0; self.still.layout.samples()];
        if self.read_next()? { Ok(()) } else { Err(self.truncated(0, 0)) }
    }

    /// False at the end.
    pub fn read_next(&mut self) -> Result<bool> {
        let Some(recording) = &mut self.recording else { return Ok(false) };
        let bytes = bytemuck::cast_slice_mut(&mut self.still.samples);
        let mut filled = 0;
        while filled < bytes.len() {
            match recording.read(&mut bytes[filled..]) {
                Ok(0) if filled == 0 => return Ok(false),
                Ok(0) => return Err(self.truncated(self.frames_read, filled as u64)),
                Ok(count) => filled += count,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(Error::io("read", &self.name, error)),
            }
        }
        self.still.samples.iter_mut().for_each(|code| *code = u16::from_le(*code));
        self.frames_read += 1;
        self.check_codes().map(|()| true)
    }

    fn frame_bytes(&self) -> u64 {
        2 * self.still.layout.samples() as u64
    }

    fn check_codes(&self) -> Result<()> {
        let Still { layout, samples, .. } = &self.still;
        if samples.iter().fold(0, |bits, code| bits | code) <= layout.full_scale() {
            return Ok(());
        }
        let highest = samples.iter().copied().max().unwrap_or(0);
        let (place, or_else) = match self.frames_read {
            0 => (self.name.clone(), ""),
            n => (format!("frame {n} of {}", self.name), ", or check that it is little-endian"),
        };
        Err(Error::new(
            format!(
                "{place} has codes up to {highest}, which exceed the {} that {} bits hold",
                layout.full_scale(),
                layout.bits
            ),
            format!("use --bits {}{or_else}", u16::BITS - highest.leading_zeros()),
        ))
    }

    fn truncated(&self, frames: u64, extra: u64) -> Error {
        let (name, size, bytes) = (&self.name, self.still.layout.size, self.frame_bytes());
        let cause = match (frames, extra) {
            (0, 0) => format!("{name} is empty"),
            _ => format!(
                "{name} is truncated: frame {} has {extra} of the {bytes} bytes that {size} takes",
                frames + 1
            ),
        };
        let kept = if frames > 0 { "the output has only whole frames; " } else { "" };
        Error::new(cause, format!("{kept}check --size, or record it again"))
    }
}

fn still_as_told(mut still: Still, args: &Args, board: Option<&Board>) -> Result<Still> {
    let own = still.layout;
    if let Some(size) = args.size.filter(|&size| size != own.size) {
        return Err(Error::new(format!("it is {}, not {size}", own.size), "leave out --size"));
    }
    still.layout = with_flags(board.map_or(Ok(own), |board| of_board(board, own.size))?, args)?;
    if still.layout.samples() != still.samples.len() {
        let (has, wanted) = (own.cfa.samples_per_pixel(), still.layout.cfa);
        let cause = format!("it has {has} samples a pixel, which does not suit {}", wanted.name());
        return Err(Error::new(cause, "check --cfa and --board"));
    }
    if args.bits.is_some() || board.is_some() {
        still.white_level = still.layout.full_scale();
    }
    if args.bits.is_none() && ![still.layout.bits, u16::BITS].contains(&own.bits) {
        log::warn!(
            "the still has {} bits and the board {}; see --bits",
            own.bits,
            still.layout.bits
        );
    }
    // The pipeline cannot amplify so few levels all the way to white.
    let are_codes_named = args.black.or(args.white).is_some() || args.format == Some(Format::Raw);
    if still.white_level < 64 && !are_codes_named {
        let factor = 255 / still.white_level;
        still.samples.iter_mut().chain([&mut still.white_level]).for_each(|code| *code *= factor);
    }
    Ok(still)
}

fn recording_layout(args: &Args, board: Option<&Board>, length: Option<u64>) -> Result<Layout> {
    let layout = match (board, args.size) {
        (Some(board), Some(size)) => of_board(board, size)?,
        // `run` records the active area, and capture hardware the whole frame.
        (Some(board), None) => {
            let active = of_board(board, board.layout.active.size())?;
            let fits =
                |layout: &Layout| length.is_some_and(|n| n % (2 * layout.samples() as u64) == 0);
            if fits(&board.layout) && fits(&active) && board.layout.size != active.size {
                let (whole, active) = (board.layout.size, active.size);
                log::warn!("taking the frames to be {active}; if they are {whole}, give --size");
            }
            if fits(&board.layout) && !fits(&active) { board.layout } else { active }
        }
        (None, Some(size)) => all_active(size, Cfa::Mono, USUAL_BITS),
        (None, None) => {
            let remedy = "add --size WxH or --board, or give a PGM or FITS still";
            return Err(Error::new("a recording does not say how large its frames are", remedy));
        }
    };
    with_flags(layout, args)
}

fn all_active(size: Size, cfa: Cfa, bits: u32) -> Layout {
    Layout { size, active: Rect::whole(size), black: None, cfa, bits }
}

fn of_board(board: &Board, size: Size) -> Result<Layout> {
    let (whole, active) = (board.layout, board.layout.active.size());
    if size == whole.size {
        Ok(whole)
    } else if size == active {
        Ok(all_active(size, whole.cfa, whole.bits))
    } else {
        let cause = format!("{size} is neither the board's {} nor its active {active}", whole.size);
        Err(Error::new(cause, "use the board that it came from, or leave out --board"))
    }
}

fn with_flags(mut layout: Layout, args: &Args) -> Result<Layout> {
    layout.cfa = args.cfa.unwrap_or(layout.cfa);
    layout.bits = args.bits.unwrap_or(layout.bits);
    if args.black.is_some() {
        layout.black = None;
    }
    let size = layout.active.size();
    if layout.samples() > MAX_SAMPLES {
        let cause = format!("{size} in three colours is over the limit of {MAX_SAMPLES} samples");
        return Err(Error::new(cause, "check --size"));
    }
    if layout.cfa.bayer().is_some() && size.width.min(size.height) < 2 {
        return Err(Error::new(
            format!("{size} is too small to have three colours"),
            "use --cfa mono",
        ));
    }
    Ok(layout)
}
