//! Eight lanes of NEON: the loops that `build/` has made of the formulas, and the irregular ones.

use super::ExactLine;
use super::call::Loop;
use super::formulas::{COUNT, Listed};

#[expect(improper_ctypes, reason = "C reads only the `Pieces` that a `Curve` begins with")]
unsafe extern "C" {
    safe static vspcam_neon_loops: [Loop; COUNT];
}

unsafe extern "C" {
    pub fn vspcam_neon_mipi10(from: *const [u8; 5], to: *mut u16, count: usize) -> usize;
    pub fn vspcam_neon_mirror(from: *const u16, to: *mut u16, count: usize) -> usize;
    pub fn vspcam_neon_level(
        from: *const u16,
        to: *mut [u8; 2],
        count: usize,
        line: &ExactLine,
    ) -> usize;
    pub fn vspcam_neon_bin(
        top: *const [u16; 2],
        to: *mut [u8; 2],
        count: usize,
        bottom: *const [u16; 2],
        line: &ExactLine,
    ) -> usize;
}

/// Every 64-bit ARM has NEON, but some ARMv7 processors lack it, as do all older ones.
pub fn is_present() -> bool {
    /// From Linux's `arch/arm/include/uapi/asm/hwcap.h`.
    const HWCAP_NEON: nix::libc::c_ulong = 1 << 12;
    // SAFETY: `getauxval` only looks a number up.
    let features = unsafe { nix::libc::getauxval(nix::libc::AT_HWCAP) };
    cfg!(target_arch = "aarch64") || features & HWCAP_NEON != 0
}

pub fn compiled<F: Listed>() -> Loop {
    vspcam_neon_loops[F::INDEX]
}
