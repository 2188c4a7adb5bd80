//! The `fast` demosaic.
//!
//! At each red or blue pixel, the colour's difference from green is estimated along the row and
//! along the column, as Hamilton and Adams do, and the smoother direction is favoured. Those
//! differences vary slowly, so the other pixels take the mean of the nearest ones.

use super::lanes::{Kernel, Lanes};
use super::row::Row;
use super::source::Source;

/// Rows kept, by their number modulo the count.
#[derive(Default)]
pub struct Fast {
    mosaic: [Row; 5],
    /// Red or blue less green, in the half where the row has that colour.
    differences: [Row; 3],
    spare: Vec<u16>,
}

fn slot<const N: usize>(rows: &[Row; N], y: isize) -> &Row {
    &rows[y.rem_euclid(N as isize) as usize]
}

impl Fast {
    /// Gets ready to give rows from `first` on.
    pub fn start(&mut self, source: &Source<'_>, first: isize) {
        for row in self.mosaic.iter_mut().chain(&mut self.differences) {
            row.set_width(source.size().width);
        }
        for y in first - 3..=first {
            self.read(source, y);
        }
        self.estimate(source, first - 1);
        self.estimate(source, first);
    }

    /// Gives the next row, `y`, as red less green, green, and blue less green.
    pub fn row(&mut self, source: &Source<'_>, y: isize, out: &mut [Row; 3]) {
        self.estimate(source, y + 1);
        let (parity, colour) = coloured(source, y);
        let [red, green, blue] = out;
        let (own, other) = if colour == 0 { (red, blue) } else { (blue, red) };
        source.instructions.run(Spread {
            mosaic: slot(&self.mosaic, y),
            differences: [y - 1, y, y + 1].map(|y| slot(&self.differences, y)),
            parity,
            out: [own, green, other],
        });
    }

    fn read(&mut self, source: &Source<'_>, y: isize) {
        let row = &mut self.mosaic[y.rem_euclid(5) as usize];
        source.read(y, &mut self.spare, row);
        row.mirror_edges();
    }

    fn estimate(&mut self, source: &Source<'_>, y: isize) {
        self.read(source, y + 2);
        let out = &mut self.differences[y.rem_euclid(3) as usize];
        let mosaic = [y - 2, y - 1, y, y + 1, y + 2].map(|y| slot(&self.mosaic, y));
        source.instructions.run(Estimate { mosaic, parity: coloured(source, y).0, out });
        out.mirror_edges();
    }
}

/// Which half of row `y` is not green, and its colour.
fn coloured(source: &Source<'_>, y: isize) -> (isize, usize) {
    match source.colours(y) {
        [1, colour] => (1, colour),
        [colour, _] => (0, colour),
    }
}

struct Estimate<'a> {
    mosaic: [&'a Row; 5],
    parity: isize,
    out: &'a mut Row,
}

impl Kernel for Estimate<'_> {
    #[inline(always)]
    fn run<V: Lanes>(self) {
        let Self { mosaic: [up2, up1, row, down1, down2], parity: x, out } = self;
        let n = out.count::<V>();
        let centre = row.from::<V>(x, n);
        let across =
            [row.from(x - 2, n), row.from(x - 1, n), row.from(x + 1, n), row.from(x + 2, n)];
        let along = [up2.from(x, n), up1.from(x, n), down1.from(x, n), down2.from(x, n)];
        let [even, odd] = out.halves_mut::<V>(n);
        let out = &mut (if x == 0 { even } else { odd })[..n];
        for i in 0..n {
            let (horizontal, rough_h) = direction(centre[i], across, i);
            let (vertical, rough_v) = direction(centre[i], along, i);
            let towards_horizontal = (rough_v - rough_h).clamp(-511, 511).shift_left(6);
            let (half_h, half_v) = (horizontal.shift_right(1), vertical.shift_right(1));
            out[i] = (half_h + half_v + (half_h - half_v).scale(towards_horizontal)).shift_right(1);
        }
    }
}

/// Twice the colour difference as seen along a line of five pixels, and how rough the line is.
#[inline(always)]
fn direction<V: Lanes>(centre: V, line: [&[V]; 4], i: usize) -> (V, V) {
    let [far, near, next, beyond] = [line[0][i], line[1][i], line[2][i], line[3][i]];
    let same = far.mean(beyond);
    let curvature = (centre - same).abs();
    (centre + same - near - next, (near - next).abs() + curvature + curvature)
}

struct Spread<'a> {
    mosaic: &'a Row,
    differences: [&'a Row; 3],
    parity: isize,
    /// The difference of this row's colour, green, and that of the rows either side.
    out: [&'a mut Row; 3],
}

impl Kernel for Spread<'_> {
    #[inline(always)]
    fn run<V: Lanes>(self) {
        let Self { mosaic, differences: [up, row, down], parity: x, out } = self;
        let (n, g) = (mosaic.count::<V>(), 1 - x);
        let [own, green, other] = out;
        let [own, green, other] = [sites::<V>(own, x, n), sites(green, x, n), sites(other, x, n)];

        let (measured, here) = (mosaic.from::<V>(x, n), row.from::<V>(x, n));
        let corners: [&[V]; 4] =
            [up.from(x - 1, n), up.from(x + 1, n), down.from(x - 1, n), down.from(x + 1, n)];
        for i in 0..n {
            own[0][i] = here[i];
            green[0][i] = measured[i] - here[i];
            other[0][i] = corners[0][i].mean(corners[2][i]).mean(corners[1][i].mean(corners[3][i]));
        }

        let measured = mosaic.from::<V>(g, n);
        let sides: [&[V]; 4] =
            [row.from(g - 1, n), row.from(g + 1, n), up.from(g, n), down.from(g, n)];
        for i in 0..n {
            own[1][i] = sides[0][i].mean(sides[1][i]);
            green[1][i] = measured[i];
            other[1][i] = sides[2][i].mean(sides[3][i]);
        }
    }
}

/// A row's coloured half, then its green one.
#[inline(always)]
fn sites<V: Lanes>(row: &mut Row, parity: isize, count: usize) -> [&mut [V]; 2] {
    let [even, odd] = row.halves_mut(count);
    let (coloured, green) = if parity == 0 { (even, odd) } else { (odd, even) };
    [&mut coloured[..count], &mut green[..count]]
}
