//! The test board's side of things.

use std::io::Write;
use std::net::Shutdown;
use std::os::unix::net::UnixStream;

/// Gives the board one of the commands listed in tests/board/simboard.rs, and returns its output.
#[track_caller]
pub fn simboard(command: &str) -> String {
    let mut socket = UnixStream::connect("/run/testboard/socket").expect("simboard is not running");
    socket.write_all(command.as_bytes()).unwrap();
    socket.shutdown(Shutdown::Write).unwrap();
    let answer = std::io::read_to_string(socket).unwrap();
    let Some(output) = answer.strip_prefix("ok\n") else { panic!("simboard {command}: {answer}") };
    output.trim_end().to_owned()
}

/// The bytes of each chip-select pulse since the wires were last asked about, as in `"12 20"`.
pub fn spi_pulses() -> Vec<String> {
    simboard("wires").lines().filter_map(|line| line.strip_prefix("spi ")).map(Into::into).collect()
}

/// The ring's count, modulo 2^18, in a raw frame made under `numbered on`.
/// `None` if the samples do not all agree: the frame is torn, or is a picture.
pub fn frame_number(codes: &[u16]) -> Option<u32> {
    const HIGH_HALF: u16 = 1 << 9;
    let (low, high) = (codes[0].min(codes[1]), codes[0].max(codes[1]));
    let whole = low < HIGH_HALF
        && (HIGH_HALF..2 * HIGH_HALF).contains(&high)
        && codes.iter().all(|&code| code == low || code == high);
    whole.then(|| u32::from(high - HIGH_HALF) << 9 | u32::from(low))
}
