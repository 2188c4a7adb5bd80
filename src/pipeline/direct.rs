//! Pictures that need no demosaic: mono, three-colour lines, and anything binned.

use super::levelled::LevelledRows;
use super::row::Row;
use super::tone::Tone;
use crate::frame::Cfa;
use crate::vector::Given;
use crate::vector::formulas::Bin;

#[derive(Default)]
pub struct Direct {
    /// The two sensor rows of a binned one, with a row for each sample of a pixel.
    pair: [[Row; 3]; 2],
    spare: [Vec<u16>; 2],
}

impl Direct {
    pub fn start(&mut self, source: &LevelledRows<'_>) {
        self.pair.as_flattened_mut().iter_mut().for_each(|row| row.set_width(source.size().width));
    }

    /// Gives row `y` of a mono picture.
    pub fn mono(&mut self, source: &LevelledRows<'_>, y: isize, binned: bool, out: &mut Row) {
        if binned {
            bin(source, self.cell(source, y), out);
        } else {
            source.read(y, &mut self.spare[0], out);
        }
    }

    /// Gives row `y` as red, green and blue.
    pub fn colour(
        &mut self,
        source: &LevelledRows<'_>,
        y: isize,
        binned: bool,
        out: &mut [Row; 3],
    ) {
        if source.cfa() != Cfa::Rgb {
            return self.bayer_cells(source, y, out);
        }
        if !binned {
            return source.read_colours(y, &mut self.spare[0], out);
        }
        let [top, bottom] = &mut self.pair;
        source.read_colours(2 * y, &mut self.spare[0], top);
        source.read_colours(2 * y + 1, &mut self.spare[0], bottom);
        for ((top, bottom), out) in top.iter().zip(bottom).zip(out) {
            bin(source, sites(top, bottom), out);
        }
    }

    /// Each cell of two by two gives its red, the mean of its greens, and its blue.
    fn bayer_cells(&mut self, source: &LevelledRows<'_>, y: isize, out: &mut [Row; 3]) {
        let cell = self.cell(source, y);
        let colours = [source.colours(2 * y), source.colours(2 * y + 1)];
        for (colour, out) in out.iter_mut().enumerate() {
            let sites = cell.iter().zip(colours.as_flattened()).filter(|(_, c)| **c == colour);
            let mut sources = cell;
            sources.iter_mut().zip(sites.cycle()).for_each(|(slot, (site, _))| *slot = *site);
            bin(source, sources, out);
        }
    }

    fn cell(&mut self, source: &LevelledRows<'_>, y: isize) -> [&[i16]; 4] {
        let [[top, ..], [bottom, ..]] = &mut self.pair;
        source.read(2 * y, &mut self.spare[0], top);
        source.read(2 * y + 1, &mut self.spare[0], bottom);
        sites(top, bottom)
    }

    /// Writes row `y` of a mono picture as Y16, keeping all the bits of even a 16-bit sensor.
    pub fn mono_y16(
        &mut self,
        source: &LevelledRows<'_>,
        y: usize,
        binned: bool,
        tone: &Tone,
        out: &mut [u8],
    ) {
        let pixels = bytemuck::cast_slice_mut(out);
        source.read_exactly(y, binned, &mut self.spare, pixels);
        if let Some(curve) = tone.of_codes() {
            let bend = |pixel: &mut [u8; 2]| {
                *pixel = curve[usize::from(u16::from_le_bytes(*pixel))].to_le_bytes()
            };
            // Unrolled, it takes half the instructions on ARM.
            let mut runs = pixels.chunks_exact_mut(8);
            runs.by_ref().for_each(|run| run.iter_mut().for_each(bend));
            runs.into_remainder().iter_mut().for_each(bend);
        }
    }
}

/// The four places in a cell of two by two, in reading order.
fn sites<'a>(top: &'a Row, bottom: &'a Row) -> [&'a [i16]; 4] {
    [top.values(0), top.values(1), bottom.values(0), bottom.values(1)]
}

fn bin(source: &LevelledRows<'_>, sites: [&[i16]; 4], out: &mut Row) {
    source.instructions.run(
        Bin,
        out.width().div_ceil(2),
        sites,
        out.halves_mut(),
        Given::nothing(),
    );
}
