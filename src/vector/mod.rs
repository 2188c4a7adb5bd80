//! The arithmetic of each pixel, on whatever vector instructions the processor has.
//!
//! Each loop's body is written once, in `formulas/`, in the language of `lanes.rs`. `native.rs`
//! makes a Rust loop of it for x86, for ARM without NEON, and for processors with no vectors. Stable
//! Rust has no NEON for 32-bit ARM, so `build/` writes the same formulas out as C for both kinds.
//! The few loops that the language cannot express are in `irregular.rs`.

#[cfg(all(neon, target_arch = "arm"))]
mod armv6;
mod call;
mod curve;
pub mod formulas;
mod irregular;
mod lanes;
mod native;
#[cfg(neon)]
mod neon;
mod plain;
#[cfg(test)]
mod tests;
#[cfg(target_arch = "x86_64")]
mod x86;

use std::sync::LazyLock;

pub use call::{Given, Starts};
pub use curve::Curve;
pub use irregular::ExactLine;
pub use lanes::STEP;

use self::call::Loop;
use self::formulas::Listed;

/// The most lanes that any instruction set has.
pub const MOST: usize = 32;

/// An instruction set that this processor has.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Instructions {
    set: Set,
    lanes: usize,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Set {
    Plain,
    #[cfg(target_arch = "x86_64")]
    X86(x86::Set),
    #[cfg(all(neon, target_arch = "arm"))]
    Armv6,
    #[cfg(neon)]
    Neon,
}

impl Instructions {
    const PLAIN: Self = Self { set: Set::Plain, lanes: 1 };

    /// The plain reference first, and the fastest last.
    pub fn available() -> Vec<Self> {
        let sets = [Self::PLAIN].into_iter();
        #[cfg(target_arch = "x86_64")]
        let sets = sets.chain(
            x86::Set::available().map(|set| Self { set: Set::X86(set), lanes: set.lanes() }),
        );
        #[cfg(all(neon, target_arch = "arm"))]
        let sets = sets.chain([Self { set: Set::Armv6, lanes: 2 }]);
        #[cfg(neon)]
        let sets = sets.chain(neon::is_present().then_some(Self { set: Set::Neon, lanes: 8 }));
        sets.collect()
    }

    #[inline]
    pub fn fastest() -> Self {
        static FASTEST: LazyLock<Instructions> =
            LazyLock::new(|| Instructions::available().pop().unwrap_or(Instructions::PLAIN));
        *FASTEST
    }

    pub fn name(self) -> &'static str {
        match self.set {
            Set::Plain => "plain",
            #[cfg(target_arch = "x86_64")]
            Set::X86(set) => set.name(),
            #[cfg(all(neon, target_arch = "arm"))]
            Set::Armv6 => "armv6",
            #[cfg(neon)]
            Set::Neon => "neon",
        }
    }

    /// How many values a vector holds. It is a power of two.
    #[inline]
    pub fn lanes(self) -> usize {
        self.lanes
    }

    /// Lets the compiler vectorise an ordinary loop with these instructions, where it can. `work`
    /// and all that it calls must be `#[inline(always)]`.
    pub fn widen(self, work: impl FnOnce()) {
        #[cfg(target_arch = "x86_64")]
        if let Set::X86(set) = self.set {
            return set.widen(work);
        }
        work();
    }

    #[inline]
    fn compiled<F: Listed, A, B>(self) -> Loop {
        match self.set {
            Set::Plain => plain::run::<F, A, B>,
            #[cfg(target_arch = "x86_64")]
            Set::X86(set) => set.compiled::<F>(),
            #[cfg(all(neon, target_arch = "arm"))]
            Set::Armv6 => native::run::<F, armv6::Two, u8, u8>,
            #[cfg(neon)]
            Set::Neon => neon::compiled::<F>(),
        }
    }
}
