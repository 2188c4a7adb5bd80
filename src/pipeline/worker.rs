//! Takes a band of rows through every step, one row at a time, so that it stays in the cache.

use super::Demosaic;
use super::best::Best;
use super::cards::Card;
use super::direct::{self, Direct};
use super::encode::{self, Grey, Nv12, Rgb24, Yuyv};
use super::fast::Fast;
use super::lanes::Instructions;
use super::matrix::{Matrix, Mix};
use super::row::Row;
use super::source::Source;
use super::tone::{Clip, Tone};
use crate::format::{Format, Mode};
use crate::frame::Cfa;

pub enum Subject<'a> {
    Frame { source: Source<'a>, demosaic: Demosaic, matrix: Matrix },
    Card(Card),
}

/// One picture to make.
pub struct Job<'a> {
    pub instructions: Instructions,
    pub subject: Subject<'a>,
    pub tone: &'a Tone,
    pub mode: Mode,
}

/// Some rows of the output, from an even one.
pub struct Band<'a> {
    first: usize,
    mode: Mode,
    pixels: &'a mut [u8],
    /// NV12's second plane, and otherwise empty.
    chroma: &'a mut [u8],
}

impl<'a> Band<'a> {
    pub fn whole(mode: Mode, out: &'a mut [u8]) -> Self {
        let (pixels, chroma) = out.split_at_mut(mode.bytes_per_line() * mode.size.height);
        Self { first: 0, mode, pixels, chroma }
    }

    /// Splits off about `share` in `of` of the rows.
    pub fn split(self, share: usize, of: usize) -> [Self; 2] {
        let Self { first, mode, pixels, chroma } = self;
        let line = mode.bytes_per_line();
        let rows = (pixels.len() / line * share / of) & !1;
        let pixels = pixels.split_at_mut(rows * line);
        let chroma = chroma.split_at_mut(chroma.len().min(rows / 2 * line));
        [
            Self { first, mode, pixels: pixels.0, chroma: chroma.0 },
            Self { first: first + rows, mode, pixels: pixels.1, chroma: chroma.1 },
        ]
    }
}

/// One thread's rows. They grow to fit on first use.
#[derive(Default)]
pub struct Worker {
    fast: Fast,
    best: Best,
    direct: Direct,
    colours: [Row; 3],
    carry: Row,
}

impl Worker {
    pub fn develop(&mut self, job: &Job<'_>, band: Band<'_>) {
        let Job { instructions, tone, mode, .. } = *job;
        self.start(job, band.first);
        let mut chroma_rows = band.chroma.chunks_exact_mut(mode.bytes_per_line());
        for (y, out) in (band.first..).zip(band.pixels.chunks_exact_mut(mode.bytes_per_line())) {
            let mono = match &job.subject {
                Subject::Frame { source, .. } if source.cfa() == Cfa::Mono => Some(source),
                _ => None,
            };
            if let (Some(source), Format::Y16) = (mono, mode.format) {
                direct::mono_y16(source, tone, mode, y, out);
                continue;
            }
            self.light(job, y);
            if mode.format != Format::Y16 {
                let used = if mono.is_some() { 1 } else { 3 };
                self.colours[..used].iter_mut().for_each(|row| tone.apply(instructions, row));
            }
            let colours =
                if mono.is_some() { [&self.colours[0]; 3] } else { self.colours.each_ref() };
            match mode.format {
                Format::Yuyv => instructions.run(Yuyv(colours, out)),
                Format::Nv12 => {
                    let chroma = if y % 2 == 1 { chroma_rows.next() } else { None };
                    instructions.run(Nv12 { colours, carry: &mut self.carry, luma: out, chroma });
                }
                Format::Rgb24 => instructions.run(Rgb24(colours, out)),
                Format::Grey => instructions.run(Grey(colours, out)),
                Format::Y16 | Format::Raw => encode::y16(colours, tone, out),
            }
        }
    }

    fn start(&mut self, job: &Job<'_>, first: usize) {
        let width = match &job.subject {
            Subject::Frame { source, .. } if !job.mode.binned => source.size().width,
            _ => job.mode.size.width,
        };
        self.colours.iter_mut().chain([&mut self.carry]).for_each(|row| row.set_width(width));
        match &job.subject {
            Subject::Frame { source, .. } if job.mode.binned || source.cfa().bayer().is_none() => {
                self.direct.start(source);
            }
            Subject::Frame { source, demosaic: Demosaic::Best, .. } => self.best.start(source),
            Subject::Frame { source, .. } => self.fast.start(source, first as isize),
            Subject::Card(_) => {}
        }
    }

    /// Puts row `y`, between 0 and white, in `colours`: in the first alone if it is mono.
    fn light(&mut self, job: &Job<'_>, y: usize) {
        let (binned, out) = (job.mode.binned, &mut self.colours);
        match &job.subject {
            Subject::Card(card) => card.draw(job.mode.size, y, out),
            Subject::Frame { source, .. } if source.cfa() == Cfa::Mono => {
                self.direct.mono(source, y as isize, binned, &mut out[0]);
                job.instructions.run(Clip(&mut out[0]));
            }
            Subject::Frame { source, demosaic, matrix } => {
                match demosaic {
                    _ if binned || source.cfa() == Cfa::Rgb => {
                        self.direct.colour(source, y as isize, binned, out);
                    }
                    Demosaic::Fast => self.fast.row(source, y as isize, out),
                    Demosaic::Best => self.best.row(source, y, out),
                }
                job.instructions.run(Mix(*matrix, out));
            }
        }
    }
}
