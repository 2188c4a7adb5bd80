//! Drawn pictures: the test patterns and the "no signal" card.

use super::row::Row;
use super::settings::Pattern;
use crate::frame::Size;

/// 75% bars: white, yellow, cyan, green, magenta, red, blue, black.
const BARS: [[u8; 3]; 8] = [
    [191, 191, 191],
    [191, 191, 0],
    [0, 191, 191],
    [0, 191, 0],
    [191, 0, 191],
    [191, 0, 0],
    [0, 0, 191],
    [0, 0, 0],
];
const SQUARE: usize = 16;

const WORDS: [&[u8; 47]; 7] = [
    b"#   #  ###     #### ###  ###  #   #  ###  #    ",
    b"##  # #   #   #      #  #   # ##  # #   # #    ",
    b"##  # #   #   #      #  #     ##  # #   # #    ",
    b"# # # #   #    ###   #  # ### # # # ##### #    ",
    b"#  ## #   #       #  #  #   # #  ## #   # #    ",
    b"#  ## #   #       #  #  #   # #  ## #   # #    ",
    b"#   #  ###    ####  ###  ###  #   # #   # #####",
];
const INK: [u8; 3] = [240, 240, 240];
const PAPER: [u8; 3] = [16, 32, 96];

#[derive(Debug, Clone, Copy)]
pub enum Card {
    Pattern(Pattern),
    NoSignal,
}

impl Card {
    /// Draws row `y` in working values, 32 to a code.
    pub fn draw(self, size: Size, y: usize, out: &mut [Row; 3]) {
        match self {
            Self::Pattern(Pattern::Bars) => fill(out, |x| BARS[x * BARS.len() / size.width]),
            Self::Pattern(Pattern::Ramp) => {
                fill(out, |x| [(x * 255 / (size.width - 1).max(1)) as u8; 3]);
            }
            Self::Pattern(Pattern::Checkerboard) => {
                fill(out, |x| [if (x / SQUARE + y / SQUARE) % 2 == 0 { 255 } else { 0 }; 3]);
            }
            Self::NoSignal => {
                let text = Size::new(WORDS[0].len(), WORDS.len());
                let dot = (size.width * 2 / 3 / text.width).min(size.height / 2 / text.height);
                let dot = dot.max(1);
                // Which of `dots`, centred in `room`, a place lies in.
                let within = |place: usize, room: usize, dots: usize| {
                    place.checked_sub(room.saturating_sub(dots * dot) / 2).map(|at| at / dot)
                };
                let line = within(y, size.height, text.height).and_then(|line| WORDS.get(line));
                fill(out, |x| {
                    let mark = line.and_then(|line| line.get(within(x, size.width, text.width)?));
                    if mark == Some(&b'#') { INK } else { PAPER }
                });
            }
        }
    }
}

fn fill(out: &mut [Row; 3], colour: impl Fn(usize) -> [u8; 3]) {
    for x in 0..out[0].width() {
        for (row, code) in out.iter_mut().zip(colour(x)) {
            row.set(x as isize, i16::from(code) * 32);
        }
    }
}
