//! SSE4.1, AVX2 and AVX-512: the same instructions at three widths.

use super::call::Loop;
use super::lanes::Formula;

/// Made only by [`Set::available`], so holding one shows that the processor has it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Set(Width);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Width {
    Sse,
    Avx2,
    Avx512,
}

impl Set {
    pub fn available() -> impl Iterator<Item = Self> {
        let found = [
            (Width::Sse, is_x86_feature_detected!("sse4.1")),
            (Width::Avx2, is_x86_feature_detected!("avx2")),
            (Width::Avx512, rustversion::cfg!(since(1.89)) && is_x86_feature_detected!("avx512bw")),
        ];
        found.into_iter().filter(|(_, found)| *found).map(|(width, _)| Self(width))
    }

    pub fn name(self) -> &'static str {
        match self.0 {
            Width::Sse => "sse4.1",
            Width::Avx2 => "avx2",
            Width::Avx512 => "avx512",
        }
    }

    pub fn lanes(self) -> usize {
        8 << self.0 as usize
    }

    #[inline]
    pub fn compiled<F: Formula>(self) -> Loop {
        match self.0 {
            Width::Sse => sse::run::<F>,
            Width::Avx2 => avx2::run::<F>,
            Width::Avx512 => avx512::run::<F>,
        }
    }

    pub fn widen(self, work: impl FnOnce()) {
        // SAFETY: `available` found these instructions on this processor.
        unsafe {
            match self.0 {
                Width::Sse => sse::widen(work),
                Width::Avx2 => avx2::widen(work),
                Width::Avx512 => avx512::widen(work),
            }
        }
    }
}

macro_rules! x86 {
    ($instructions:expr) => {
        // SAFETY: each vector type is private to a module whose only entry is `run`, which
        // demands its instructions. None of them touches memory.
        unsafe { $instructions }
    };
}

macro_rules! binary {
    ($($method:ident: $instruction:ident),*) => {$(
        #[inline(always)]
        fn $method(self, other: Self) -> Self {
            Self(x86!($instruction(self.0, other.0)))
        }
    )*};
}

/// The module that uses it supplies `split`, `weave` and `pieces`.
macro_rules! lanes {
    (
        $feature:literal, $vector:ty,
        $splat:ident $add:ident $sub:ident $and:ident $adds:ident $min:ident $max:ident $abs:ident
        $sll:ident $sra:ident $mullo:ident $mulhrs:ident $min_u:ident $subs_u:ident
        $unpack_lo:ident $unpack_hi:ident $madd:ident $splat32:ident $add32:ident $sra32:ident
        $pack32:ident
        $(, thirds: $reordered:ident)?
    ) => {
        use std::arch::x86_64::*;

        use crate::vector::call::Given;
        use crate::vector::curve::{Curve, Pieces};
        use crate::vector::lanes::{Formula, Lanes};
        use crate::vector::native;

        /// # Safety
        /// As for a [`Loop`](crate::vector::call::Loop).
        #[target_feature(enable = $feature)]
        pub unsafe extern "C" fn run<F: Formula>(
            steps: usize,
            reads: *const *const u8,
            writes: *const *mut u8,
            given: &Given<'_>,
        ) {
            // SAFETY: the caller's promises are passed on.
            unsafe { native::run::<F, Vector, u8, u8>(steps, reads, writes, given) }
        }

        /// # Safety
        /// The processor must have the instructions.
        #[target_feature(enable = $feature)]
        pub unsafe fn widen(work: impl FnOnce()) {
            work();
        }

        #[derive(Clone, Copy)]
        #[repr(C, packed)]
        struct Vector($vector);

        // SAFETY: a packed vector of integers has no padding, and every bit pattern is valid.
        unsafe impl bytemuck::Zeroable for Vector {}
        // SAFETY: as above.
        unsafe impl bytemuck::Pod for Vector {}

        impl std::ops::Add for Vector {
            type Output = Self;
            binary!(add: $add);
        }

        impl std::ops::Sub for Vector {
            type Output = Self;
            binary!(sub: $sub);
        }

        impl std::ops::BitAnd for Vector {
            type Output = Self;
            binary!(bitand: $and);
        }

        impl Lanes for Vector {
            binary!(saturating_add: $adds, min: $min, max: $max, times: $mullo, scale: $mulhrs);
            binary!(unsigned_min: $min_u, unsigned_saturating_sub: $subs_u);

            #[inline(always)]
            fn splat(value: i16) -> Self {
                Self(x86!($splat(value)))
            }

            #[inline(always)]
            fn distance(self, other: Self) -> Self {
                Self(x86!($abs((self - other).0)))
            }

            #[inline(always)]
            fn shift_left(self, bits: i16) -> Self {
                Self(x86!($sll(self.0, _mm_cvtsi32_si128(bits.into()))))
            }

            #[inline(always)]
            fn shift_right(self, bits: i16) -> Self {
                Self(x86!($sra(self.0, _mm_cvtsi32_si128(bits.into()))))
            }

            #[inline(always)]
            fn scale_two([a, b]: [Self; 2], [c, d]: [Self; 2]) -> Self {
                Self(x86!({
                    let (half, bits) = ($splat32(0x4000), _mm_cvtsi32_si128(15));
                    let low = $madd($unpack_lo(a.0, b.0), $unpack_lo(c.0, d.0));
                    let high = $madd($unpack_hi(a.0, b.0), $unpack_hi(c.0, d.0));
                    $pack32($sra32($add32(low, half), bits), $sra32($add32(high, half), bits))
                }))
            }

            #[inline(always)]
            fn split(run: [Self; 2]) -> [Self; 2] {
                split(run)
            }

            #[inline(always)]
            fn weave(halves: [Self; 2]) -> [Self; 2] {
                weave(halves)
            }
        }

        impl native::Vector for Vector {
            type Tables<'a> = Pieces;

            #[inline(always)]
            fn tables(curve: &Curve) -> Pieces {
                curve.pieces
            }

            #[inline(always)]
            fn bend([a, b]: [Self; 2], tables: &Pieces) -> [Self; 2] {
                let [slopes, offsets] = pieces([a, b], tables);
                [
                    a.shift_left(3).scale(slopes[0]) + offsets[0],
                    b.shift_left(3).scale(slopes[1]) + offsets[1],
                ]
            }

            #[inline(always)]
            fn prefetch(place: *const u16) {
                // SAFETY: a prefetch reads nothing, and cannot fault.
                unsafe { _mm_prefetch::<_MM_HINT_T1>(place.cast()) }
            }
            $(
                #[inline(always)]
                fn reordered<const SPLIT: bool>(vectors: [Self; 3]) -> [Self; 3] {
                    $reordered::<SPLIT>(vectors)
                }
            )?
        }
    };
}

/// Before AVX-512, shuffles work on bytes and within each 128 bits. `across` swaps the middle
/// 64-bit parts, so that packing and unpacking keep a whole vector's order.
macro_rules! byte_shuffles {
    (
        $vector:ty, repeat: $repeat:expr, across: $across:expr,
        $shuffle:ident $max_u8:ident $pack:ident
        $unpack_lo8:ident $unpack_hi8:ident $unpack_lo16:ident $unpack_hi16:ident
        $unpack_lo64:ident $unpack_hi64:ident
    ) => {
        #[inline(always)]
        fn split([a, b]: [Vector; 2]) -> [Vector; 2] {
            // SAFETY: any bytes are a vector.
            static ORDER: $vector = unsafe {
                let order = [0u8, 1, 4, 5, 8, 9, 12, 13, 2, 3, 6, 7, 10, 11, 14, 15];
                std::mem::transmute([order; size_of::<$vector>() / 16])
            };
            // Knowing the order, LLVM would make these four shuffles into eight.
            // SAFETY: the static is valid and aligned.
            let evens_first = unsafe { std::ptr::read_volatile(&ORDER) };
            let [a, b] = x86!([$shuffle(a.0, evens_first), $shuffle(b.0, evens_first)]);
            x86!([Vector($across($unpack_lo64(a, b))), Vector($across($unpack_hi64(a, b)))])
        }

        #[inline(always)]
        fn weave([a, b]: [Vector; 2]) -> [Vector; 2] {
            x86!({
                let [a, b] = [$across(a.0), $across(b.0)];
                [Vector($unpack_lo16(a, b)), Vector($unpack_hi16(a, b))]
            })
        }

        #[inline(always)]
        fn pieces([a, b]: [Vector; 2], pieces: &Pieces) -> [[Vector; 2]; 2] {
            let steps = Vector(x86!($pack(a.shift_right(5).0, b.shift_right(5).0)));
            let sixteens = (steps.shift_right(4) & Vector::splat(0x0f0f)).0;
            let indices = x86!($max_u8(
                $shuffle(table(pieces.fine), steps.0),
                $shuffle(table(pieces.coarse), sixteens),
            ));
            [words(pieces.slopes, indices), words(pieces.offsets, indices)]
        }

        #[inline(always)]
        fn table(bytes: [u8; 16]) -> $vector {
            x86!($repeat(std::mem::transmute::<[u8; 16], __m128i>(bytes)))
        }

        #[inline(always)]
        fn words([low, high]: [[u8; 16]; 2], indices: $vector) -> [Vector; 2] {
            let [low, high] = x86!([$shuffle(table(low), indices), $shuffle(table(high), indices)]);
            x86!([Vector($unpack_lo8(low, high)), Vector($unpack_hi8(low, high))])
        }
    };
}

mod sse {
    use std::convert::identity;

    lanes! {
        "sse4.1", __m128i,
        _mm_set1_epi16 _mm_add_epi16 _mm_sub_epi16 _mm_and_si128 _mm_adds_epi16 _mm_min_epi16
        _mm_max_epi16 _mm_abs_epi16 _mm_sll_epi16 _mm_sra_epi16 _mm_mullo_epi16 _mm_mulhrs_epi16
        _mm_min_epu16 _mm_subs_epu16 _mm_unpacklo_epi16 _mm_unpackhi_epi16 _mm_madd_epi16
        _mm_set1_epi32 _mm_add_epi32 _mm_sra_epi32 _mm_packs_epi32
    }
    byte_shuffles! {
        __m128i, repeat: identity, across: identity,
        _mm_shuffle_epi8 _mm_max_epu8 _mm_packus_epi16
        _mm_unpacklo_epi8 _mm_unpackhi_epi8 _mm_unpacklo_epi16 _mm_unpackhi_epi16
        _mm_unpacklo_epi64 _mm_unpackhi_epi64
    }
}

mod avx2 {
    lanes! {
        "avx2", __m256i,
        _mm256_set1_epi16 _mm256_add_epi16 _mm256_sub_epi16 _mm256_and_si256 _mm256_adds_epi16
        _mm256_min_epi16 _mm256_max_epi16 _mm256_abs_epi16 _mm256_sll_epi16 _mm256_sra_epi16
        _mm256_mullo_epi16 _mm256_mulhrs_epi16 _mm256_min_epu16 _mm256_subs_epu16
        _mm256_unpacklo_epi16 _mm256_unpackhi_epi16 _mm256_madd_epi16 _mm256_set1_epi32
        _mm256_add_epi32 _mm256_sra_epi32 _mm256_packs_epi32
    }
    byte_shuffles! {
        __m256i, repeat: _mm256_broadcastsi128_si256,
        across: _mm256_permute4x64_epi64::<0b11_01_10_00>,
        _mm256_shuffle_epi8 _mm256_max_epu8 _mm256_packus_epi16
        _mm256_unpacklo_epi8 _mm256_unpackhi_epi8 _mm256_unpacklo_epi16 _mm256_unpackhi_epi16
        _mm256_unpacklo_epi64 _mm256_unpackhi_epi64
    }
}

#[rustversion::since(1.89)]
#[clippy::msrv = "1.89"]
mod avx512 {
    lanes! {
        "avx512bw", __m512i,
        _mm512_set1_epi16 _mm512_add_epi16 _mm512_sub_epi16 _mm512_and_si512 _mm512_adds_epi16
        _mm512_min_epi16 _mm512_max_epi16 _mm512_abs_epi16 _mm512_sll_epi16 _mm512_sra_epi16
        _mm512_mullo_epi16 _mm512_mulhrs_epi16 _mm512_min_epu16 _mm512_subs_epu16
        _mm512_unpacklo_epi16 _mm512_unpackhi_epi16 _mm512_madd_epi16 _mm512_set1_epi32
        _mm512_add_epi32 _mm512_sra_epi32 _mm512_packs_epi32,
        thirds: thirds
    }

    /// Takes pairs of words from a run of 64. A pair is `APART`, and `STEP` on from the last.
    #[inline(always)]
    fn pick<const FIRST: i16, const APART: i16, const STEP: i16>([a, b]: [Vector; 2]) -> Vector {
        let order = const {
            let (mut order, mut i) = ([0; 32], 0);
            while i < 32 {
                order[i as usize] = FIRST + i % 2 * APART + i / 2 * STEP;
                i += 1;
            }
            order
        };
        Vector(x86!(_mm512_permutex2var_epi16(a.0, bytemuck::cast::<_, Vector>(order).0, b.0)))
    }

    #[inline(always)]
    fn split(run: [Vector; 2]) -> [Vector; 2] {
        [pick::<0, 2, 4>(run), pick::<1, 2, 4>(run)]
    }

    #[inline(always)]
    fn weave(halves: [Vector; 2]) -> [Vector; 2] {
        [pick::<0, 32, 1>(halves), pick::<16, 32, 1>(halves)]
    }

    /// At this width, the compiler would move the words one at a time.
    #[inline(always)]
    fn thirds<const SPLIT: bool>([a, b, c]: [Vector; 3]) -> [Vector; 3] {
        let order = const {
            let (mut order, mut i) = ([0; 96], 0);
            while i < 96 {
                order[i as usize] = if SPLIT { i % 32 * 3 + i / 32 } else { i % 3 * 32 + i / 3 };
                i += 1;
            }
            order
        };
        let mut found = bytemuck::cast::<[i16; 96], [Vector; 3]>(order);
        for places in &mut found {
            *places = Vector(x86!({
                let is_in_c = _mm512_cmpgt_epi16_mask(places.0, Vector::splat(63).0);
                let of_a_and_b = _mm512_permutex2var_epi16(a.0, places.0, b.0);
                _mm512_mask_permutexvar_epi16(of_a_and_b, is_in_c, places.0, c.0)
            }));
        }
        found
    }

    #[inline(always)]
    fn pieces([a, b]: [Vector; 2], pieces: &Pieces) -> [[Vector; 2]; 2] {
        let ([a, b], [slopes, offsets]) = ([place(a), place(b)], pieces.words);
        [[look_up(slopes, a), look_up(slopes, b)], [look_up(offsets, a), look_up(offsets, b)]]
    }

    /// Coarse steps 1 to 15 are places 0 to 14. The fine ones are -16 to -1, which wrap to 16 on.
    #[inline(always)]
    fn place(value: Vector) -> Vector {
        let over_fine = value.clamp(0, 8191) - Vector::splat(512);
        over_fine.shift_right(5).min(over_fine.shift_right(9))
    }

    #[inline(always)]
    fn look_up(table: [i16; 32], places: Vector) -> Vector {
        Vector(x86!(_mm512_permutexvar_epi16(places.0, bytemuck::cast::<_, Vector>(table).0)))
    }
}

/// Older compilers have no AVX-512, and `available` then never offers it.
#[rustversion::before(1.89)]
use avx2 as avx512;
