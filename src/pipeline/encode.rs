//! From a row of light to the bytes of each format.

use super::row::{Line, Row, half_length};
use super::tone::Tone;
use crate::format::{Format, Mode};
use crate::vector::formulas::{
    BLUE, Clip, Colour, Grey, Listed, Mono, Nv12, PartChroma, RED, Rgb24, Shown, Stretch, Yuyv,
};
use crate::vector::{Given, Instructions};

/// Where one row of the picture goes.
pub struct Destination<'a> {
    pub instructions: Instructions,
    pub tone: &'a Tone,
    pub mode: Mode,
    pub pixels: &'a mut [u8],
    /// For an odd row of a planar format, its row of the second plane and of any third.
    pub chroma: Option<[&'a mut [u8]; 2]>,
    /// The codes that a later row will read, to be fetched from memory during this one.
    pub upcoming: *const u16,
}

/// One thread's rows.
#[derive(Default)]
pub struct Encoder {
    /// An even row's chroma, until the row below it is known.
    carry: Line,
    /// A row of YU12's chroma, while it is still in NV12's order.
    pairs: Line,
    clipped: [Line; 3],
}

impl Encoder {
    pub fn start(&mut self, width: usize) {
        let lines = self.clipped.iter_mut().chain([&mut self.carry, &mut self.pairs]);
        lines.for_each(|line| line.set_length(width));
    }

    /// Takes what the matrix gives.
    pub fn colour(&mut self, light: &mut Row, out: Destination<'_>) {
        if out.mode.format == Format::Y16 {
            let [red, green, blue] = &mut self.clipped;
            out.run(Clip(Colour::<true>), light, [&mut **red, green, blue]);
            luma_y16([red, green, blue], out.tone, out.pixels);
        } else if out.stretch::<Colour<true>>(light) {
            self.bytes(Colour::<false>, light, out);
        } else {
            self.bytes(Colour::<true>, light, out);
        }
    }

    /// Takes working values.
    pub fn mono(&mut self, row: &mut Row, out: Destination<'_>) {
        if out.mode.format == Format::Y16 {
            let (grey, curve) = (&mut self.clipped[0], out.tone.of_working_values());
            out.run(Clip(Mono::<true>), row, [&mut **grey]);
            for (pixel, &value) in out.pixels.chunks_exact_mut(2).zip(grey.iter()) {
                pixel.copy_from_slice(&curve[usize::from(value as u16)].to_le_bytes());
            }
        } else if out.stretch::<Mono<true>>(row) {
            self.bytes(Mono::<false>, row, out);
        } else {
            self.bytes(Mono::<true>, row, out);
        }
    }

    fn bytes<S: Shown>(&mut self, shown: S, row: &Row, mut out: Destination<'_>)
    where
        Yuyv<S>: Listed,
        Grey<S>: Listed,
        Rgb24<S>: Listed,
        Nv12<S, false>: Listed,
        Nv12<S, true>: Listed,
    {
        let (pixels, chroma) = (std::mem::take(&mut out.pixels), out.chroma.take());
        let carry = bytemuck::cast_slice_mut(&mut self.carry);
        match (out.mode.format, chroma) {
            (Format::Yuyv, _) => out.run(Yuyv(shown), row, [pixels]),
            (Format::Rgb24 | Format::Bgr24, _) => out.run(Rgb24(shown), row, [pixels]),
            (Format::Nv12 | Format::Yu12, None) => {
                out.run(Nv12::<S, false>(shown), row, [pixels, carry]);
            }
            (Format::Nv12, Some([pairs, _])) => {
                out.run(Nv12::<S, true>(shown), row, [pixels, carry, pairs]);
            }
            (Format::Yu12, Some(planes)) => {
                let pairs = bytemuck::cast_slice_mut(&mut self.pairs);
                out.run(Nv12::<S, true>(shown), row, [pixels, carry, &mut *pairs]);
                let count = out.mode.size.width.div_ceil(4);
                out.instructions.run(PartChroma, count, [pairs], planes, Given::nothing());
            }
            (Format::Grey, _) => out.run(Grey(shown), row, [pixels]),
            (Format::Y16 | Format::Linear | Format::Raw, _) => unreachable!("it has 16 bits"),
        }
    }
}

impl Destination<'_> {
    #[inline(always)]
    fn run<T: bytemuck::Pod, const N: usize>(
        &self,
        to: impl Listed,
        row: &Row,
        out: [&mut [T]; N],
    ) {
        let given = Given::nothing().curve(&self.tone.curve).upcoming(self.upcoming);
        self.instructions.run(to, self.mode.size.width.div_ceil(2), row.halves(), out, given);
    }

    /// If brightness or contrast is set, applies the curve and then those, and says so.
    #[inline(always)]
    fn stretch<S: Shown>(&self, row: &mut Row) -> bool {
        let Some([contrast, middle]) = self.tone.stretch() else { return false };
        let given = Given::values([S::RAISE, contrast, middle]).curve(&self.tone.curve);
        let count = S::READS[0] * half_length(self.mode.size.width);
        self.instructions.update(Stretch, count, row.halves_mut(), given);
        true
    }
}

fn luma_y16([red, green, blue]: [&[i16]; 3], tone: &Tone, out: &mut [u8]) {
    const SHARES: [u32; 3] = {
        let (red, blue) = ((RED * 65536.0) as u32, (BLUE * 65536.0) as u32);
        [red, 65536 - red - blue, blue]
    };
    let curve = tone.of_working_values();
    let shown = |value: &i16| u32::from(curve[usize::from(*value as u16)]);
    for (pixel, ((red, green), blue)) in
        out.chunks_exact_mut(2).zip(red.iter().zip(green).zip(blue))
    {
        let luma = SHARES[0] * shown(red) + SHARES[1] * shown(green) + SHARES[2] * shown(blue);
        pixel.copy_from_slice(&(((luma + (1 << 15)) >> 16) as u16).to_le_bytes());
    }
}
