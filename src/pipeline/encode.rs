//! From rows of shown red, green and blue to the bytes of each format.

use bytemuck::Pod;

use super::lanes::{Kernel, Lanes, MOST};
use super::row::{Row, WHITE};
use super::tone::Tone;

/// BT.601's shares of red and blue in luma.
const RED: f32 = 0.299;
const BLUE: f32 = 0.114;

/// Red, green and blue. A mono picture gives one row three times.
pub type Colours<'a> = [&'a Row; 3];

/// A factor for [`Lanes::scale`].
#[inline(always)]
fn factor<V: Lanes>(value: f32) -> V {
    V::splat((value * 32768.0 + 0.5) as i16)
}

/// A vector of pixels, in eighths of a code.
#[derive(Clone, Copy)]
struct Pixels<V> {
    luma: V,
    blue_excess: V,
    red_excess: V,
}

impl<V: Lanes> Pixels<V> {
    #[inline(always)]
    fn new(red: V, green: V, blue: V) -> Self {
        let luma = green + (red - green).scale(factor(RED)) + (blue - green).scale(factor(BLUE));
        Self { luma, blue_excess: blue - luma, red_excess: red - luma }
    }

    #[inline(always)]
    fn limited_luma(self) -> V {
        self.luma.scale(factor(219.0 / 255.0 / 8.0)) + V::splat(16)
    }
}

/// Cb and Cr from the excesses of `count` pixels, summed.
#[inline(always)]
fn chroma<V: Lanes>(blue_excess: V, red_excess: V, count: f32) -> [V; 2] {
    let range = 112.0 / 255.0 / 8.0 / count;
    [
        blue_excess.scale(factor(range / (1.0 - BLUE))) + V::splat(128),
        red_excess.scale(factor(range / (1.0 - RED))) + V::splat(128),
    ]
}

#[inline(always)]
fn whole_codes<V: Lanes>(eighths: V) -> V {
    eighths.scale(factor(1.0 / 8.0))
}

/// Words that hold `first` and then `second` in memory.
#[inline(always)]
fn bytes<V: Lanes>(first: V, second: V) -> V {
    let (low, high) =
        if cfg!(target_endian = "little") { (first, second) } else { (second, first) };
    low + high.shift_left(8)
}

/// The halves of three rows.
struct Reader<'a, V>([[&'a [V]; 2]; 3]);

impl<'a, V: Lanes> Reader<'a, V> {
    #[inline(always)]
    fn new([red, green, blue]: Colours<'a>, count: usize) -> Self {
        Self([red.halves(count), green.halves(count), blue.halves(count)])
    }

    /// The even pixels and the odd ones.
    #[inline(always)]
    fn pixels(&self, i: usize) -> [Pixels<V>; 2] {
        let [r, g, b] = self.0;
        [Pixels::new(r[0][i], g[0][i], b[0][i]), Pixels::new(r[1][i], g[1][i], b[1][i])]
    }
}

/// Stores the `i`th block of a row, or as much of it as the row has room for.
#[inline(always)]
fn store<B: Pod>(out: &mut [u8], i: usize, block: B) {
    let rest = &mut out[i * size_of::<B>()..];
    if let Some(whole) = rest.get_mut(..size_of::<B>()) {
        *bytemuck::from_bytes_mut(whole) = block;
    } else {
        let last = [block];
        rest.copy_from_slice(&bytemuck::bytes_of(&last)[..rest.len()]);
    }
}

pub struct Yuyv<'a>(pub Colours<'a>, pub &'a mut [u8]);

impl Kernel for Yuyv<'_> {
    #[inline(always)]
    fn run<V: Lanes>(self) {
        let count = self.1.len().div_ceil(4 * V::COUNT);
        let reader = Reader::<V>::new(self.0, count);
        for i in 0..count {
            let [a, b] = reader.pixels(i);
            let [cb, cr] = chroma(a.blue_excess + b.blue_excess, a.red_excess + b.red_excess, 2.0);
            store(self.1, i, V::weave([bytes(a.limited_luma(), cb), bytes(b.limited_luma(), cr)]));
        }
    }
}

/// One row of luma. An even row leaves its chroma in `carry`, and the odd row below it, which is
/// given `chroma`, writes that of both.
pub struct Nv12<'a> {
    pub colours: Colours<'a>,
    pub carry: &'a mut Row,
    pub luma: &'a mut [u8],
    pub chroma: Option<&'a mut [u8]>,
}

impl Kernel for Nv12<'_> {
    #[inline(always)]
    fn run<V: Lanes>(mut self) {
        let count = self.luma.len().div_ceil(2 * V::COUNT);
        let reader = Reader::<V>::new(self.colours, count);
        let [blue_above, red_above] = self.carry.halves_mut::<V>(count);
        for i in 0..count {
            let [a, b] = reader.pixels(i);
            store(self.luma, i, bytes(a.limited_luma(), b.limited_luma()));
            let (blue, red) = (a.blue_excess + b.blue_excess, a.red_excess + b.red_excess);
            if let Some(out) = &mut self.chroma {
                let [cb, cr] = chroma(blue + blue_above[i], red + red_above[i], 4.0);
                store(out, i, bytes(cb, cr));
            } else {
                (blue_above[i], red_above[i]) = (blue, red);
            }
        }
    }
}

pub struct Grey<'a>(pub Colours<'a>, pub &'a mut [u8]);

impl Kernel for Grey<'_> {
    #[inline(always)]
    fn run<V: Lanes>(self) {
        let count = self.1.len().div_ceil(2 * V::COUNT);
        let reader = Reader::<V>::new(self.0, count);
        for i in 0..count {
            let [a, b] = reader.pixels(i);
            store(self.1, i, bytes(whole_codes(a.luma), whole_codes(b.luma)));
        }
    }
}

pub struct Rgb24<'a>(pub Colours<'a>, pub &'a mut [u8]);

impl Kernel for Rgb24<'_> {
    #[inline(always)]
    fn run<V: Lanes>(self) {
        let count = self.0[1].count::<V>();
        let Reader([r, g, b]) = Reader::<V>::new(self.0, count);
        let per_block = MOST / V::COUNT;
        for block in 0..count / per_block {
            // Two pixels are three words.
            let mut words = [[0u16; MOST]; 3];
            for at in 0..per_block {
                let i = block * per_block + at;
                let pairs = [[r[0][i], g[0][i]], [b[0][i], r[1][i]], [g[1][i], b[1][i]]];
                for (words, [first, second]) in words.iter_mut().zip(pairs) {
                    bytemuck::cast_slice_mut(words)[at] =
                        bytes(whole_codes(first), whole_codes(second));
                }
            }
            let mut woven = [[[0u8; 2]; 3]; MOST];
            for (at, pair) in woven.iter_mut().enumerate() {
                *pair = bytemuck::cast([words[0][at], words[1][at], words[2][at]]);
            }
            if block * size_of_val(&woven) < self.1.len() {
                store(self.1, block, woven);
            }
        }
    }
}

/// Takes working values, and applies the exact curve to them.
pub fn y16(colours: Colours<'_>, tone: &Tone, out: &mut [u8]) {
    for parity in 0..2 {
        let [red, green, blue] = colours.map(|row| row.values(parity as isize));
        let pixels = out.chunks_exact_mut(2).skip(parity).step_by(2);
        for (pixel, ((&red, &green), &blue)) in pixels.zip(red.iter().zip(green).zip(blue)) {
            let shown = |light| f32::from(tone.exact(f32::from(light) * (1.0 / f32::from(WHITE))));
            let (red, green, blue) = (shown(red), shown(green), shown(blue));
            let luma = green + (red - green) * RED + (blue - green) * BLUE;
            pixel.copy_from_slice(&((luma + 0.5) as u16).to_le_bytes());
        }
    }
}
