//! Rows of the active area as working values: flipped, black subtracted, white balanced.

use std::ops::Range;

use super::black::Tracker;
use super::row::{Line, Row, mirrored};
use super::settings::Settings;
use crate::frame::{Cfa, Layout, Rect, Size};
use crate::vector::formulas::{BELOW_BLACK, LINE, Level, LevelThree, WHITE};
use crate::vector::{ExactLine, Given, Instructions};

pub struct LevelledRows<'a> {
    pub instructions: Instructions,
    layout: &'a Layout,
    /// The part of the active area that is read.
    window: Rect,
    samples: &'a [u16],
    black: &'a Tracker,
    settings: &'a Settings,
    /// Where the window's part of the active area's first row lies in `samples`.
    first_row: Range<usize>,
    stride: usize,
    /// Of red, green and blue.
    gains: [Gain; 3],
    /// The working value of black, which `black_level` moves.
    lift: f32,
    white: u16,
}

impl<'a> LevelledRows<'a> {
    /// `white` is the code at which the sensor or the converter clips.
    pub fn new(
        instructions: Instructions,
        layout: &'a Layout,
        window: Rect,
        samples: &'a [u16],
        black: &'a Tracker,
        settings: &'a Settings,
        white: u16,
    ) -> Self {
        let lift = settings.black_level as f32 - settings.black as f32;
        // Scaled by the highest black, a clipped pixel reaches white in every row.
        let gain = f32::from(WHITE) / (f32::from(white) - black.highest() + lift).max(1.0);
        let balance = if layout.cfa == Cfa::Mono { [1.0; 3] } else { settings.gains() };
        let gains = balance.map(|balance| Gain::new(balance * gain));
        let (stride, each) = (layout.samples_per_row(), layout.cfa.samples_per_pixel());
        let start = layout.active.y * stride + (layout.active.x + window.x) * each;
        let (first_row, lift) = (start..start + window.width * each, lift * gain);
        Self {
            instructions,
            layout,
            window,
            samples,
            black,
            settings,
            first_row,
            stride,
            gains,
            lift,
            white,
        }
    }

    pub fn size(&self) -> Size {
        self.window.size()
    }

    /// How many pairs of columns there are, counting a last odd one.
    #[inline]
    pub fn pairs(&self) -> usize {
        self.window.width.div_ceil(2)
    }

    pub fn cfa(&self) -> Cfa {
        self.layout.cfa
    }

    /// The colours of row `y`'s even and odd columns: 0 is red, 1 green and 2 blue.
    pub fn colours(&self, y: isize) -> [usize; 2] {
        self.colours_of(self.sensor_row(y))
    }

    /// Reads row `y` of a sensor with one sample a pixel. Rows outside the picture are mirrored.
    pub fn read(&self, y: isize, spare: &mut Vec<u16>, out: &mut Row) {
        let y = self.sensor_row(y);
        let (black, [even, odd]) = (self.black.level(y, 0), self.colours_of(y));
        let first = self.gains[even].line(black, self.lift);
        let second = if odd == even { first } else { self.gains[odd].line(black, self.lift) };
        let given = Given::values::<{ 2 * LINE }>(bytemuck::cast([first, second]));
        let codes = self.flipped(y, spare);
        self.instructions.run(Level::<true>, self.pairs(), [codes], out.halves_mut(), given);
    }

    /// Reads a three-colour line.
    pub fn read_colours(&self, y: isize, spare: &mut Vec<u16>, out: &mut [Row; 3]) {
        let y = self.sensor_row(y);
        let [[a, b], [c, d], [e, f]] = self.in_turn(out.each_mut()).map(Row::halves_mut);
        let (codes, out) = (self.flipped(y, spare), [a, b, c, d, e, f]);
        self.instructions.run(LevelThree::<true>, self.pairs(), [codes], out, self.three_lines(y));
    }

    /// Reads a mono row or a three-colour line, with its columns in their natural order.
    pub fn read_lines(&self, y: isize, spare: &mut Vec<u16>, out: &mut [Line; 3]) {
        let (upcoming, y) = (self.place(y + 1), self.sensor_row(y));
        if self.layout.cfa == Cfa::Rgb {
            let (codes, given) = (self.flipped(y, spare), self.three_lines(y));
            let out = self.in_turn(out.each_mut()).map(|line| &mut **line);
            self.instructions.run(LevelThree::<false>, self.pairs(), [codes], out, given);
        } else {
            let line = self.gains[1].line(self.black.level(y, 0), self.lift);
            let (codes, given) = (self.flipped(y, spare), Given::values(line).upcoming(upcoming));
            self.instructions.run(Level::<false>, self.pairs(), [codes], [&mut *out[0]], given);
        }
    }

    /// Writes row `y` of a mono picture as little-endian light at the codes' own precision, with
    /// white at 65535.
    pub fn read_exactly(
        &self,
        y: usize,
        binned: bool,
        spare: &mut [Vec<u16>; 2],
        out: &mut [[u8; 2]],
    ) {
        let rows = if binned { [2 * y, 2 * y + 1] } else { [y; 2] };
        let ([top, bottom], [first, second]) = (rows.map(|y| self.sensor_row(y as isize)), spare);
        let [above, below, gain, lift] = [
            self.black.level(top, 0),
            self.black.level(bottom, 0),
            self.gains[1].per_code,
            self.lift,
        ]
        .map(f64::from);
        let black = (above + below) / 2.0 - lift / gain;
        let line = ExactLine::new(black, gain * 65535.0 / f64::from(WHITE), self.white);
        let top = self.flipped(top, first);
        if binned {
            self.instructions.bin_exactly([top, self.flipped(bottom, second)], line, out);
        } else {
            self.instructions.level_exactly(top, line, out);
        }
    }

    /// Where [`LevelledRows::read`] will find row `y`.
    #[inline]
    pub fn place(&self, y: isize) -> *const u16 {
        self.samples.as_ptr().wrapping_add(self.sensor_row(y) * self.stride + self.first_row.start)
    }

    /// Counted from the top of the active area.
    #[inline]
    fn sensor_row(&self, y: isize) -> usize {
        let height = self.window.height;
        let y = mirrored(y, height);
        self.window.y + if self.settings.vertical_flip { height - 1 - y } else { y }
    }

    #[inline]
    fn colours_of(&self, sensor_row: usize) -> [usize; 2] {
        let Some(pattern) = self.layout.cfa.bayer() else { return [1, 1] };
        let [even, odd] = pattern[sensor_row & 1];
        let Rect { x, width, .. } = self.window;
        let first = if self.settings.horizontal_flip { x + width - 1 } else { x };
        if first % 2 == 1 { [odd, even] } else { [even, odd] }
    }

    /// A row's codes from left to right in the picture.
    #[inline]
    fn flipped<'s>(&'s self, y: usize, spare: &'s mut Vec<u16>) -> &'s [u16] {
        let codes = &self.samples[y * self.stride..][self.first_row.clone()];
        if !self.settings.horizontal_flip {
            return codes;
        }
        spare.resize(codes.len(), 0);
        self.instructions.mirror(codes, spare);
        spare
    }

    /// A flipped three-colour line has each pixel's blue first.
    #[inline]
    fn in_turn<T>(&self, [red, green, blue]: [T; 3]) -> [T; 3] {
        if self.settings.horizontal_flip { [blue, green, red] } else { [red, green, blue] }
    }

    fn three_lines(&self, y: usize) -> Given<'static> {
        let line = |colour: usize| self.gains[colour].line(self.black.level(y, colour), self.lift);
        Given::values::<{ 3 * LINE }>(bytemuck::cast(self.in_turn([line(0), line(1), line(2)])))
    }
}

/// A multiplication in 16 bits, at full precision however large or small it is.
#[derive(Clone, Copy)]
struct Gain {
    /// Working units for one code, and its inverse.
    per_code: f32,
    per_unit: f32,
    /// This many codes span any row's range. Times `widening`, it fills 16 bits.
    reach: u16,
    widening: u16,
    /// In 32768ths, for widened codes.
    factor: i16,
    /// What the last two make of one code.
    rounded: f32,
}

impl Gain {
    fn new(per_code: f32) -> Self {
        let per_code = per_code.min(WHITE.into());
        // Both are rounded up, so that a clipped code reaches white.
        let reach = (f32::from(WHITE + BELOW_BLACK) / per_code + 2.0) as u16;
        let widening = 1 << reach.leading_zeros();
        let factor = (per_code * 32768.0 / f32::from(widening)).ceil() as i16;
        let rounded = f32::from(factor) * f32::from(widening) / 32768.0;
        Self { per_code, per_unit: 1.0 / per_code, reach, widening, factor, rounded }
    }

    /// What [`Level`] needs to give `black` the working value `lift`.
    #[inline]
    fn line(&self, black: f32, lift: f32) -> [i16; LINE] {
        let floor = (black - (lift + f32::from(BELOW_BLACK)) * self.per_unit + 0.999) as u16;
        let below = (black - f32::from(floor)) * self.rounded - lift;
        let below = (below + f32::from(WHITE) + 0.5) as u16;
        let below = below.min((WHITE + BELOW_BLACK) as u16) as i16 - WHITE;
        [floor as i16, self.reach as i16, self.widening as i16, self.factor, self.factor - below]
    }
}
