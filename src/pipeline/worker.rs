//! Takes a band of rows through every step, one row at a time, so that it stays in the cache.

use super::Demosaic;
use super::best::Best;
use super::direct::Direct;
use super::encode::{Destination, Encoder};
use super::fast::Fast;
use super::levelled::LevelledRows;
use super::matrix::Matrix;
use super::patterns::Pattern;
use super::row::{Row, half_length};
use super::scale::{Plan, Scaler};
use super::tone::Tone;
use crate::format::{Fit, Format, Mode};
use crate::frame::Cfa;
use crate::vector::Instructions;
use crate::vector::formulas::Planes;

pub enum Subject<'a> {
    Frame { source: LevelledRows<'a>, demosaic: Demosaic, matrix: Matrix },
    Scaled { source: LevelledRows<'a>, plan: &'a Plan, matrix: Matrix },
    Pattern(Pattern),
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
    /// The second and third planes. Those that the format lacks are empty.
    chroma: [&'a mut [u8]; 2],
}

impl<'a> Band<'a> {
    pub fn whole(mode: Mode, out: &'a mut [u8]) -> Self {
        let (pixels, chroma) = out.split_at_mut(mode.bytes_per_line() * mode.size.height);
        let planes = if mode.format == Format::Yu12 { 2 } else { 1 };
        Self { first: 0, mode, pixels, chroma: chroma.split_at_mut(chroma.len() / planes).into() }
    }

    /// Splits off about `share` in `of` of the rows.
    pub fn split(self, share: usize, of: usize) -> [Self; 2] {
        let Self { first, mode, pixels, chroma } = self;
        let line = mode.bytes_per_line();
        let height = pixels.len() / line;
        let rows = (height * share / of) & !1;
        let pixels = pixels.split_at_mut(rows * line);
        let [second, third] =
            chroma.map(|plane| plane.split_at_mut(plane.len() / (height / 2).max(1) * (rows / 2)));
        [
            Self { first, mode, pixels: pixels.0, chroma: [second.0, third.0] },
            Self { first: first + rows, mode, pixels: pixels.1, chroma: [second.1, third.1] },
        ]
    }
}

/// One thread's rows. They grow to fit on first use.
#[derive(Default)]
pub struct Worker {
    fast: Fast,
    best: Best,
    direct: Direct,
    scaler: Scaler,
    encoder: Encoder,
    colours: [Row; 3],
    /// What the matrix gives: three values for each pixel.
    light: Row,
    /// Which of a pattern's lines `colours` holds.
    drawn: Option<usize>,
}

impl Worker {
    pub fn develop(&mut self, job: &Job<'_>, band: Band<'_>) {
        self.start(job, band.first);
        let Job { instructions, tone, mode, .. } = *job;
        let line = mode.bytes_per_line();
        let chroma_line = if mode.format == Format::Yu12 { line / 2 } else { line };
        let [mut second, mut third] = band.chroma.map(|plane| plane.chunks_mut(chroma_line));
        for (y, pixels) in (band.first..).zip(band.pixels.chunks_exact_mut(line)) {
            let chroma = if y % 2 == 1 { second.next() } else { None };
            let chroma = chroma.map(|row| [row, third.next().unwrap_or_default()]);
            // Unless the row knows better, it prefetches what is in the cache already.
            let upcoming = self.light.values(0).as_ptr().cast();
            self.row(job, y, Destination { instructions, tone, mode, pixels, chroma, upcoming });
        }
    }

    fn start(&mut self, job: &Job<'_>, first: usize) {
        let binned = job.mode.fit == Fit::Binned;
        let width = match &job.subject {
            Subject::Frame { source, .. } if !binned => source.size().width,
            _ => job.mode.size.width,
        };
        self.colours.iter_mut().for_each(|row| row.set_width(width));
        self.light.set_width(6 * half_length(width));
        self.encoder.start(width);
        match &job.subject {
            Subject::Frame { source, .. } if binned || source.cfa().bayer().is_none() => {
                self.direct.start(source);
            }
            Subject::Frame { source, demosaic: Demosaic::Best, .. } => self.best.start(source),
            Subject::Frame { source, .. } => self.fast.start(source, first as isize),
            Subject::Scaled { source, plan, .. } => self.scaler.start(source, plan, first),
            Subject::Pattern(_) => self.drawn = None,
        }
    }

    fn row(&mut self, job: &Job<'_>, y: usize, mut out: Destination<'_>) {
        let Self { fast, best, direct, scaler, encoder, colours, light, drawn } = self;
        let Mode { format, size, fit } = job.mode;
        let binned = fit == Fit::Binned;
        let mix = |planes: &[Row; 3], matrix: &Matrix, light: &mut Row| {
            let [[a, b], [c, d], [e, f]] = planes.each_ref().map(Row::halves);
            let pairs = size.width.div_ceil(2);
            matrix.mix(job.instructions, Planes, pairs, [a, b, c, d, e, f], light.halves_mut());
        };
        match &job.subject {
            Subject::Pattern(pattern) => {
                let line = pattern.line(size, y);
                if drawn.replace(line) != Some(line) {
                    pattern.draw(size, line, colours);
                }
                let matrix = Matrix::UNCHANGED;
                mix(
                    colours,
                    &if format == Format::Bgr24 { matrix.reversed() } else { matrix },
                    light,
                );
            }
            Subject::Frame { source, demosaic, matrix } => match (source.cfa(), demosaic) {
                (Cfa::Mono, _) if format == Format::Y16 => {
                    return direct.mono_y16(source, y, binned, job.tone, out.pixels);
                }
                (Cfa::Mono, _) => {
                    direct.mono(source, y as isize, binned, &mut colours[0]);
                    out.upcoming = source.place((y as isize + 1) << u8::from(binned));
                    return encoder.mono(&mut colours[0], out);
                }
                (cfa, _) if binned || cfa == Cfa::Rgb => {
                    direct.colour(source, y as isize, binned, colours);
                    mix(colours, matrix, light);
                }
                (_, Demosaic::Fast) => {
                    fast.row(source, y as isize, matrix, light);
                    out.upcoming = source.place(y as isize + 5);
                }
                (_, Demosaic::Best) => mix(best.row(source, y), matrix, light),
            },
            Subject::Scaled { source, plan, matrix } => match source.cfa() {
                Cfa::Mono => {
                    scaler.plane(source, plan, y, 0, &mut colours[0]);
                    return encoder.mono(&mut colours[0], out);
                }
                Cfa::Rgb => {
                    for (colour, row) in colours.iter_mut().enumerate() {
                        scaler.plane(source, plan, y, colour, row);
                    }
                    mix(colours, matrix, light);
                }
                _ => {
                    scaler.plane(source, plan, y, 0, &mut colours[1]);
                    scaler.mix(source, plan, y, &colours[1], matrix, light);
                }
            },
        }
        encoder.colour(light, out);
    }
}
