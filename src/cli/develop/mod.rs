//! `vspcam develop`.

mod frames;
mod input;
mod job;
mod values;

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use memmap2::{Advice, MmapMut};

use self::input::Input;
use self::job::Job;
use super::common::SetFlags;
use super::picture::{Depth, PictureFlags};
use super::run::ENCODED;
use crate::board::Board;
use crate::capture::Container;
use crate::error::{Error, Result};
use crate::files::{self, Existing};
use crate::format::{Format, Mode};
use crate::frame::{Cfa, Layout, Size};
use crate::pipeline::{Demosaic, MAX_THREADS};
use crate::still::{self, Kind};

const ENDINGS: &str = "end it in .png, .tif, .jpg, .ppm, .pgm or .fits";

#[derive(Debug, clap::Args)]
pub struct Args {
    /// A PGM, FITS or TIFF still, or a recording of SER or bare frames; - is standard input,
    /// and NAME[2] one of a file's images
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// A PNG, TIFF, JPEG, PPM or PGM picture, or a FITS file of calibrated codes; with --format,
    /// any file of bare frames, or - for standard output
    #[arg(value_name = "OUT")]
    output: PathBuf,
    /// The size of a recording's frames [default: the board's active area]
    #[arg(long, value_name = "WxH", value_parser = values::size)]
    size: Option<Size>,
    /// How a recording holds its samples: 16 for little-endian words, 8, mipi10 or mipi12
    /// [default: 16]
    #[arg(long, value_name = "KIND", value_parser = values::packing)]
    packing: Option<Container>,
    /// The bytes from the start of one of a recording's rows to the next [default: no padding]
    #[arg(long, value_name = "BYTES", value_parser = clap::value_parser!(u32).range(1..=1 << 20))]
    stride: Option<u32>,
    /// The converter's bits [default: the board's, the still's or the packing's, and otherwise 12]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(8..=16))]
    bits: Option<u32>,
    /// The colour filter: rggb, bggr, grbg, gbrg, mono, or rgb for a three-colour line
    /// [default: the board's or the still's, and otherwise mono]
    #[arg(long, value_name = "ORDER", value_parser = values::cfa)]
    cfa: Option<Cfa>,
    /// The code of black [default: the masked pixels', the still's or the board's, and otherwise 0]
    #[arg(long, value_name = "N")]
    black: Option<u16>,
    /// The code at which the sensor clips [default: the board's or the still's, and otherwise
    /// full scale]
    #[arg(long, value_name = "N")]
    white: Option<u16>,
    /// From white-balanced camera RGB to linear sRGB: nine numbers, by rows
    #[arg(long, value_name = "A,B,…,I", value_parser = values::matrix, allow_hyphen_values = true)]
    matrix: Option<[[f32; 3]; 3]>,
    /// Leave out the gamma curve
    #[arg(long)]
    linear: bool,
    /// How to find each pixel's two missing colours [default: the board's, and otherwise fast]
    #[arg(long, value_name = "METHOD", ignore_case = true)]
    demosaic: Option<Demosaic>,
    /// Halve the size by binning
    #[arg(long, conflicts_with = "bin")]
    half: bool,
    /// Crop and scale to one of the sizes that a V4L2 output would offer, such as 640x480
    #[arg(long, value_name = "WxH", value_parser = values::size, conflicts_with = "half")]
    scale: Option<Size>,
    /// Write bare frames in this format; a picture takes rgb24, grey, or y16 for 16 bits
    #[arg(long, short, value_name = "F", ignore_case = true, conflicts_with = "depth")]
    format: Option<Format>,
    /// Share each frame among this many threads [default: 1]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=MAX_THREADS as i64))]
    threads: Option<u16>,
    /// Take the sensor, the picture settings and the calibration from this board
    #[arg(long, short)]
    board: Option<PathBuf>,
    /// Replace OUT even if it is a raw still or a calibration file
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    picture: PictureFlags,
    #[command(flatten)]
    set: SetFlags,
}

impl Args {
    fn is_calibrating(&self) -> bool {
        Kind::of(&self.output) == Some(Kind::Fits)
    }
}

pub fn run(args: Args) -> Result<()> {
    let is_still = Kind::of(&args.output).is_some();
    check_output(&args)?;
    check_flags(&args, is_still)?;
    let board = args.board.as_deref().map(Board::load).transpose()?;
    let mut input = Input::open(&args, board.as_ref())?;
    let mut flags = args.picture;
    let depth_of = |format| if format == Format::Y16 { Depth::Sixteen } else { Depth::Eight };
    flags.depth = flags.depth.or(args.format.filter(|_| is_still).map(depth_of));
    let layout = flags.check(&args.output, !args.is_calibrating(), &input.still.layout)?;
    let mode = mode(&args, &layout, is_still)?;
    let mut job = Job::new(&args, board.as_ref(), &input.still, mode)?;
    if is_still {
        // A length that is not whole frames may mean that even the first is misread.
        input.check_length()?;
    }
    input.read_first()?;
    if args.is_calibrating() {
        let about = input.still.with(input.still.layout, Vec::new());
        flags.save_calibrated(&args.output, job.shot(&mut input), &about)?;
    } else if is_still {
        flags.save_picture(&args.output, job.shot(&mut input), mode, Existing::Replace)?;
    } else {
        return write_frames(&args.output, &mut job, &mut input);
    }
    if let Some(frames @ 2..) = input.frames() {
        log::info!("developed the first of {frames} frames; name a file of frames for all");
    }
    Ok(())
}

/// Room for a frame. Some processors take four times as long to fill it if it is off a cache line.
fn whole_pages(bytes: usize) -> Result<MmapMut> {
    let pages = MmapMut::map_anon(bytes).map_err(|error| {
        Error::new(
            format!("there is no room for a frame of {bytes} bytes: {error}"),
            "free some memory",
        )
    })?;
    // Not every kernel has them, and small pages are only slower.
    _ = pages.advise(Advice::HugePage);
    Ok(pages)
}

fn write_frames(path: &Path, job: &mut Job, input: &mut Input) -> Result<()> {
    let mut room = whole_pages(size_of_val(&input.still.samples[..]))?;
    let samples = bytemuck::cast_slice_mut(&mut room);
    samples.copy_from_slice(&std::mem::take(&mut input.still.samples));
    let mut picture = whole_pages(job.mode.bytes())?;
    // The frames before a fault in the input are worth keeping.
    let mut fault = Ok(());
    files::write_through(path, |out| {
        let progress = input.progress();
        loop {
            job.develop(samples, &mut picture);
            out.write_all(&picture)?;
            progress.inc(1);
            match input.read_next(samples) {
                Ok(true) => continue,
                ended => fault = ended.map(drop),
            }
            progress.finish_and_clear();
            return Ok(());
        }
    })?;
    fault.map_err(|error| {
        let remedy = format!("the output has only whole frames; {}", error.remedy());
        error.with_remedy(remedy)
    })
}

fn check_output(args: &Args) -> Result<()> {
    if args.output == Path::new("-") && io::stdout().is_terminal() {
        let cause = "standard output is a terminal, no place for video";
        return Err(Error::new(cause, "pipe it to a program, or name a file"));
    }
    let ending = args.output.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    if ENCODED.split(' ').any(|encoded| encoded == ending) {
        let refusal = Error::new(
            format!("vspcam does not encode video, as {} needs", args.output.display()),
            "write rgb24 to -, and pipe it to `ffmpeg -f rawvideo -pix_fmt rgb24 -s WxH -i - FILE`",
        );
        match args.format {
            Some(_) => log::warn!("it gets bare frames, which no player opens: {refusal}"),
            None => return Err(refusal),
        }
    }
    if ["y4m", "ser"].contains(&ending.as_str()) || Kind::of(&args.output) == Some(Kind::Dng) {
        let cause = format!("{} is not a kind that develop writes", args.output.display());
        return Err(Error::new(cause, format!("{ENDINGS}, or in .raw for bare frames")));
    }
    let (input, _) = still::split_name(&args.input);
    let input = if input == Path::new("-") { Path::new("/dev/stdin") } else { input };
    for input in args.board.as_deref().into_iter().chain([input]).filter(|path| path.is_file()) {
        files::check_is_not(&args.output, input)?;
    }
    if args.force {
        return Ok(());
    }
    still::check_is_no_original(&args.output)
        .map_err(|error| error.with_remedy("choose another name, or add --force to replace it"))
}

/// Refuses the flags that this kind of output would ignore.
fn check_flags(args: &Args, is_still: bool) -> Result<()> {
    let name = args.output.display();
    if !is_still && (args.picture.reshape() || args.picture.depth.is_some()) {
        let cause = format!("--crop, --bin, --stretch and --depth are for stills, not for {name}");
        return Err(Error::new(cause, ENDINGS));
    }
    let for_pictures = [
        ("--format", args.format.is_some()),
        ("--half", args.half),
        ("--scale", args.scale.is_some()),
        ("--matrix", args.matrix.is_some()),
        ("--demosaic", args.demosaic.is_some()),
    ];
    match for_pictures.into_iter().find(|&(_, is_given)| is_given && args.is_calibrating()) {
        Some((flag, _)) => Err(Error::new(
            format!("{name} is to hold calibrated codes, not a picture"),
            format!("leave out {flag}, or name a .png"),
        )),
        None => Ok(()),
    }
}

fn mode(args: &Args, layout: &Layout, is_picture: bool) -> Result<Mode> {
    let name = args.output.display();
    let format = match (args.format, is_picture) {
        (None, true) if layout.cfa == Cfa::Mono => Format::Grey,
        (None, true) if Kind::of(&args.output) == Some(Kind::Pgm) => Format::Grey,
        (None, true) => Format::Rgb24,
        (None, false) => {
            let remedy = format!("{ENDINGS}, or add --format for bare frames");
            return Err(Error::new(format!("{name} is not the name of a picture"), remedy));
        }
        (Some(format), true) if !matches!(format, Format::Rgb24 | Format::Grey | Format::Y16) => {
            let remedy = "use rgb24, grey or y16, or another name for bare frames";
            return Err(Error::new(format!("the picture {name} cannot hold {format}"), remedy));
        }
        (Some(format), _) => format,
    };
    if args.half && format == Format::Raw {
        return Err(Error::new("raw codes are never binned", "leave out --half"));
    }
    if let Some(size) = args.scale {
        let modes = Mode::webcam(layout, format);
        return modes.iter().copied().find(|mode| mode.size == size).ok_or_else(|| {
            let cause = format!("{} gives no {format} at {size}", layout.active.size());
            let sizes = modes.iter().map(|mode| format!("{}, ", mode.size));
            Error::new(cause, format!("use {}or no --scale", String::from_iter(sizes)))
        });
    }
    let mode =
        if args.half { Mode::half(layout, format) } else { Some(Mode::full(layout, format)) };
    mode.filter(|mode| mode.size.pixels() > 0).ok_or_else(|| {
        let cause = format!("{} is too small to give any {format}", layout.active.size());
        Error::new(cause, "use rgb24 or grey, at full size")
    })
}
