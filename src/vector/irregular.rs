//! Loops that no formula can express, as they move values between lanes or need more than 16 bits.
//!
//! Each is defined here in ordinary Rust. NEON first takes as many whole vectors of the row as it
//! can, by the loops in `build/irregular.c`.

use super::Instructions;

/// Gives how many values a loop of `build/irregular.c` has made, which is none without NEON.
macro_rules! neon_part {
    ($instructions:expr, $function:ident($from:expr, $to:expr $(, $more:expr)*)) => {
        match $instructions.set {
            #[cfg(neon)]
            // SAFETY: the processor has NEON. The loop makes no more values than it is asked for,
            // and reads only the part of the input that they come from, which the caller has cut.
            super::Set::Neon => unsafe {
                super::neon::$function($from.as_ptr(), $to.as_mut_ptr(), $to.len() $(, $more)*)
            },
            _ => 0,
        }
    };
}

/// A straight line from codes to light, with white at 65535.
#[derive(Debug, Clone, Copy)]
#[repr(C)]
pub struct ExactLine {
    /// The light of one code, with `shift` + 15 bits of fraction.
    slope: i32,
    /// The light of the middle code and a half to round it, with `shift` bits of fraction.
    middle: i32,
    shift: i32,
    white: u16,
}

impl ExactLine {
    /// The line is 0 at the code `black`. In a binned pixel, no code counts for more than `white`.
    pub fn new(black: f64, gain: f64, white: u16) -> Self {
        let shift = ((gain as u16).leading_zeros() as i32 - 1).max(0);
        let one = f64::from(1 << shift);
        let slope = (gain * one * 32768.0 + 0.5) as i32;
        let middle = ((32768.0 - black) * f64::from(slope) / 32768.0 + 0.5 * one + 0.5) as i32;
        Self { slope, middle, shift, white }
    }

    /// `code` has 16 bits of fraction.
    #[inline(always)]
    fn at(&self, code: u32) -> [u8; 2] {
        let from_middle = i64::from((code ^ (1 << 31)) as i32) * i64::from(self.slope);
        let light = ((from_middle >> 31) as i32).saturating_add(self.middle) >> self.shift;
        (light.clamp(0, 65535) as u16).to_le_bytes()
    }
}

impl Instructions {
    /// Four samples' high bytes are followed by a byte of their low bits.
    pub fn unpack_mipi10(self, bytes: &[u8], codes: &mut [u16]) {
        let unpack = |&[a, b, c, d, low]: &[u8; 5]| {
            let code = |high: u8, at: u32| (u16::from(high) << 2) | ((u16::from(low) >> at) & 3);
            [code(a, 0), code(b, 2), code(c, 4), code(d, 6)]
        };
        let groups: &[[u8; 5]] = bytemuck::cast_slice(&bytes[..codes.len().div_ceil(4) * 5]);
        let done = neon_part!(self, vspcam_neon_mipi10(groups, codes));
        let (whole, rest) = codes.split_at_mut(codes.len() / 4 * 4);
        for (codes, group) in
            bytemuck::cast_slice_mut(&mut whole[done..]).iter_mut().zip(&groups[done / 4..])
        {
            *codes = unpack(group);
        }
        if let Some(last) = groups.last() {
            rest.copy_from_slice(&unpack(last)[..rest.len()]);
        }
    }

    /// Copies codes in the opposite order.
    pub fn mirror(self, codes: &[u16], out: &mut [u16]) {
        let codes = &codes[..out.len()];
        let done = neon_part!(self, vspcam_neon_mirror(codes, out));
        let rest = out[done..].iter_mut().zip(codes[..codes.len() - done].iter().rev());
        self.widen(
            #[inline(always)]
            || rest.for_each(|(out, &code)| *out = code),
        );
    }

    /// Makes little-endian light of codes.
    pub fn level_exactly(self, codes: &[u16], line: ExactLine, out: &mut [[u8; 2]]) {
        let codes = &codes[..out.len()];
        let done = neon_part!(self, vspcam_neon_level(codes, out, &line));
        let rest = out[done..].iter_mut().zip(&codes[done..]);
        self.widen(
            #[inline(always)]
            move || rest.for_each(|(out, &code)| *out = line.at(u32::from(code) << 16)),
        );
    }

    /// The same for the mean of each two by two.
    pub fn bin_exactly(self, rows: [&[u16]; 2], line: ExactLine, out: &mut [[u8; 2]]) {
        let [top, bottom]: [&[[u16; 2]]; 2] =
            rows.map(|row| bytemuck::cast_slice(&row[..2 * out.len()]));
        let done = neon_part!(self, vspcam_neon_bin(top, out, bottom.as_ptr(), &line));
        let rest = out[done..].iter_mut().zip(top[done..].iter().zip(&bottom[done..]));
        let sum =
            move |&[a, b]: &[u16; 2]| u32::from(a.min(line.white)) + u32::from(b.min(line.white));
        self.widen(
            #[inline(always)]
            move || rest.for_each(|(out, (a, b))| *out = line.at((sum(a) + sum(b)) << 14)),
        );
    }
}
