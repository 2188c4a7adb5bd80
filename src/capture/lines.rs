//! Turns a line sensor's endless run of lines into rows of a picture.

use super::Config;

pub struct Lines {
    width: usize,
    latency: usize,
    /// The last line as captured; its end comes with the next.
    unfinished: Vec<u16>,
    /// The latest whole lines, as a ring.
    history: Vec<u16>,
    newest: usize,
    /// Where red, green and blue come from, if there are three channels.
    taps: Option<[Tap; 3]>,
}

#[derive(Clone, Copy)]
struct Tap {
    lines_back: usize,
    channel: usize,
}

impl Lines {
    pub fn new(config: &Config, colour: bool, reversed: bool) -> Self {
        let width = config.packing.samples_per_row;
        let distance = config.line_distance.unsigned_abs() as usize;
        // The colour that sees a line of the scene first waits longest for the others.
        let tap = |colour: usize| Tap {
            lines_back: distance * if config.line_distance > 0 { 2 - colour } else { colour },
            channel: if reversed { 2 - colour } else { colour },
        };
        Self {
            width,
            latency: config.packing.latency,
            unfinished: vec![0; width],
            history: vec![0; width * (2 * distance + 1)],
            newest: 0,
            taps: colour.then(|| [0, 1, 2].map(tap)),
        }
    }

    /// Takes the next line as captured, and fills `row` with the latest row that is complete.
    pub fn push(&mut self, captured: &[u16], row: &mut [u16]) {
        let depth = self.history.len() / self.width;
        self.newest = (self.newest + 1) % depth;
        let whole = &mut self.history[self.newest * self.width..][..self.width];
        if self.latency == 0 {
            whole.copy_from_slice(captured);
        } else {
            let (start, end) = whole.split_at_mut(self.width - self.latency);
            start.copy_from_slice(&self.unfinished[self.latency..]);
            end.copy_from_slice(&captured[..self.latency]);
            self.unfinished.copy_from_slice(captured);
        }
        let Some(taps) = self.taps else { return row.copy_from_slice(whole) };
        for (colour, tap) in taps.into_iter().enumerate() {
            let line = (self.newest + depth - tap.lines_back) % depth;
            let line = &self.history[line * self.width..][..self.width];
            for (to, from) in row.chunks_exact_mut(3).zip(line.chunks_exact(3)) {
                to[colour] = from[tap.channel];
            }
        }
    }
}
