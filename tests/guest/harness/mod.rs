//! What the guest's tests work with. Each starts by making a [`Bench`].

mod bench;
mod board;
mod kernel_log;
mod reader;
mod shell;

pub use bench::{BOARD, Bench, DEVICE, UNIT};
pub use board::{frame_number, simboard, spi_pulses};
pub use kernel_log::is_emulation_noise;
pub use reader::{Reader, codes, ffmpeg_frames};
pub use shell::{Background, assert_has, sh, sh_bytes, sh_fails, try_sh, wait_until};
