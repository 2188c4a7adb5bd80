//! Rows of the active area as working values: flipped, black subtracted, white balanced.

use super::black::Tracker;
use super::lanes::{Instructions, Kernel, Lanes, MOST};
use super::row::{Row, WHITE, mirrored};
use super::settings::Settings;
use crate::frame::{Cfa, Layout, Size};

/// Noise below black is kept this far down. Cut off at zero, it would average above black,
/// and more so in the colours with more gain.
const BELOW_BLACK: f32 = 512.0;

pub struct Source<'a> {
    pub instructions: Instructions,
    layout: &'a Layout,
    samples: &'a [u16],
    black: &'a Tracker,
    settings: &'a Settings,
    /// Working units for one code, in red, green and blue.
    gains: [f32; 3],
    /// The working value of black, which `black_level` moves.
    lift: f32,
}

impl<'a> Source<'a> {
    /// `white` is the code at which the sensor or the converter clips.
    pub fn new(
        instructions: Instructions,
        layout: &'a Layout,
        samples: &'a [u16],
        black: &'a Tracker,
        settings: &'a Settings,
        white: u16,
    ) -> Self {
        let lift = settings.black_level as f32 - settings.black as f32;
        // Scaled by the highest black, a clipped pixel reaches white in every row.
        let gain = f32::from(WHITE) / (f32::from(white) - black.highest() + lift).max(1.0);
        let balance = if layout.cfa == Cfa::Mono { [1.0; 3] } else { settings.gains() };
        let gains = balance.map(|balance| balance * gain);
        Self { instructions, layout, samples, black, settings, gains, lift: lift * gain }
    }

    pub fn size(&self) -> Size {
        self.layout.active.size()
    }

    pub fn cfa(&self) -> Cfa {
        self.layout.cfa
    }

    /// The colours of row `y`'s even and odd columns: 0 is red, 1 green and 2 blue.
    pub fn colours(&self, y: isize) -> [usize; 2] {
        let Some(pattern) = self.layout.cfa.bayer() else { return [1, 1] };
        let [even, odd] = pattern[self.sensor_row(y) & 1];
        let swapped = self.settings.horizontal_flip && self.size().width % 2 == 0;
        if swapped { [odd, even] } else { [even, odd] }
    }

    /// Reads row `y` of a sensor with one sample a pixel. Rows outside the picture are mirrored.
    pub fn read(&self, y: isize, spare: &mut Vec<u16>, out: &mut Row) {
        self.level(y, 0, self.colours(y), spare, out);
    }

    /// Reads one colour of a three-colour line.
    pub fn read_colour(&self, y: isize, colour: usize, spare: &mut Vec<u16>, out: &mut Row) {
        self.level(y, colour, [colour; 2], spare, out);
    }

    /// Row `y` of a mono sensor at the codes' own precision, with white at 1.
    pub fn exact(&self, y: usize) -> impl Fn(usize) -> f32 {
        let y = self.sensor_row(y as isize);
        let (codes, black) = (self.codes(y), self.black.level(y, 0));
        let [gain, lift] = [self.gains[1], self.lift].map(|value| value / f32::from(WHITE));
        let flip = self.settings.horizontal_flip;
        move |x| {
            let code = codes[if flip { codes.len() - 1 - x } else { x }];
            ((f32::from(code) - black) * gain + lift).min(1.0)
        }
    }

    fn sensor_row(&self, y: isize) -> usize {
        let height = self.size().height;
        let y = mirrored(y, height);
        if self.settings.vertical_flip { height - 1 - y } else { y }
    }

    fn codes(&self, y: usize) -> &'a [u16] {
        let (active, each) = (self.layout.active, self.layout.cfa.samples_per_pixel());
        let start = (active.y + y) * self.layout.samples_per_row() + active.x * each;
        &self.samples[start..][..active.width * each]
    }

    fn level(
        &self,
        y: isize,
        sample: usize,
        colours: [usize; 2],
        spare: &mut Vec<u16>,
        out: &mut Row,
    ) {
        let y = self.sensor_row(y);
        let mut codes = self.codes(y);
        if self.layout.cfa == Cfa::Rgb || self.settings.horizontal_flip {
            spare.clear();
            match self.layout.cfa {
                Cfa::Rgb => spare.extend(codes.chunks_exact(3).map(|pixel| pixel[sample])),
                _ => spare.extend_from_slice(codes),
            }
            if self.settings.horizontal_flip {
                spare.reverse();
            }
            codes = spare;
        }
        let black = self.black.level(y, sample);
        let bits = self.layout.bits;
        let lines = colours.map(|colour| Line::new(bits, black, self.gains[colour], self.lift));
        self.instructions.run(Level { codes, bits, lines, out });
    }
}

/// `(code - floor) * gain`, no higher than `ceiling`, less `offset`; codes fill 16 bits here.
#[derive(Clone, Copy)]
struct Line {
    floor: u16,
    gain: u16,
    ceiling: u16,
    offset: i16,
}

impl Line {
    fn new(bits: u32, black: f32, gain: f32, lift: f32) -> Self {
        let widening = (1 << (16 - bits)) as f32;
        // Rounded up, so that a clipped code reaches the ceiling.
        let whole_gain = (gain / widening * 65536.0 + 0.999) as u16;
        let gain = f32::from(whole_gain.max(1)) / 65536.0;
        let zero = black * widening - lift / gain;
        let floor = (zero - BELOW_BLACK / gain) as u16;
        let offset = (((zero - f32::from(floor)) * gain) as i16).clamp(-WHITE, WHITE);
        Self { floor, gain: whole_gain, ceiling: (WHITE + offset) as u16, offset }
    }

    #[inline(always)]
    fn apply<V: Lanes>(self, codes: V) -> V {
        let above_floor = codes.unsigned_saturating_sub(V::splat(self.floor as i16));
        let scaled = above_floor.unsigned_scale(V::splat(self.gain as i16));
        scaled.unsigned_min(V::splat(self.ceiling as i16)) - V::splat(self.offset)
    }
}

struct Level<'a> {
    codes: &'a [u16],
    bits: u32,
    /// For the even and the odd columns.
    lines: [Line; 2],
    out: &'a mut Row,
}

impl Kernel for Level<'_> {
    #[inline(always)]
    fn run<V: Lanes>(self) {
        let Self { codes, bits, lines, out } = self;
        let count = codes.len() / (2 * V::COUNT);
        let (whole, rest) = codes.split_at(count * 2 * V::COUNT);
        let runs = &bytemuck::cast_slice::<_, [V; 2]>(whole)[..count];
        let [even, odd] = out.halves_mut::<V>(count);
        for i in 0..count {
            [even[i], odd[i]] = level(runs[i], bits, lines);
        }
        if !rest.is_empty() {
            let mut last = [0; 2 * MOST];
            last[..rest.len()].copy_from_slice(rest);
            let [even, odd] = out.halves_mut::<V>(count + 1);
            [even[count], odd[count]] = level(bytemuck::cast_slice(&last)[0], bits, lines);
        }
    }
}

#[inline(always)]
fn level<V: Lanes>(run: [V; 2], bits: u32, lines: [Line; 2]) -> [V; 2] {
    // A faulty board can send codes over full scale.
    let (full_scale, widening) = (V::splat(((1u32 << bits) - 1) as i16), 16 - bits as i16);
    let [even, odd] = V::split(run);
    [
        lines[0].apply(even.unsigned_min(full_scale).shift_left(widening)),
        lines[1].apply(odd.unsigned_min(full_scale).shift_left(widening)),
    ]
}
