//! The colour matrix, with saturation folded in.

use super::lanes::{Kernel, Lanes};
use super::row::{Row, WHITE};

/// The largest magnitude of a matrix's entries.
pub const MATRIX_LIMIT: f32 = 8.0;

const IDENTITY: [[f32; 3]; 3] = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
/// The luminance of linear sRGB's red, green and blue.
const LUMINANCE: [f32; 3] = [0.2126, 0.7152, 0.0722];
/// A weight of 1, for values that have been multiplied by four.
const ONE: f32 = 8192.0;

/// Each output is green plus weights of red less green, green, and blue less green. Where a row
/// of the matrix sums to 1 its weight of green is 0, so greys stay exactly grey.
#[derive(Debug, Clone, Copy)]
pub struct Matrix {
    weights: [[i16; 3]; 3],
    /// How often the weights were halved to fit.
    halvings: u32,
}

impl Matrix {
    /// `saturation` is in per cent.
    pub fn new(matrix: Option<[[f32; 3]; 3]>, saturation: i32) -> Self {
        let matrix = matrix.unwrap_or(IDENTITY);
        let saturation = saturation as f32 / 100.0;
        let grey = |column: usize| (0..3).map(|i| LUMINANCE[i] * matrix[i][column]).sum::<f32>();
        let weights = matrix.map(|row| {
            let [r, g, b] = [0, 1, 2].map(|i| row[i] * saturation + grey(i) * (1.0 - saturation));
            [r, r + g + b - 1.0, b]
        });
        let largest = weights.as_flattened().iter().fold(0.0, |most, w| w.abs().max(most));
        let halvings = (0..8).find(|n| largest * ONE < 32767.0 * (1 << n) as f32).unwrap_or(8);
        let unit = ONE / (1 << halvings) as f32;
        let weights = weights.map(|row| row.map(|w| ((w * unit).round() as i16).max(-i16::MAX)));
        Self { weights, halvings }
    }
}

/// Turns red less green, green, and blue less green into red, green and blue from 0 to white.
pub struct Mix<'a>(pub Matrix, pub &'a mut [Row; 3]);

impl Kernel for Mix<'_> {
    #[inline(always)]
    fn run<V: Lanes>(self) {
        let Matrix { weights: [r, g, b], halvings } = self.0;
        if halvings == 0 && [r[1], g[1], b[1]] == [0; 3] {
            self.mix::<V, false>();
        } else {
            self.mix::<V, true>();
        }
    }
}

impl Mix<'_> {
    #[inline(always)]
    fn mix<V: Lanes, const UNUSUAL: bool>(self) {
        let Self(Matrix { weights, halvings }, [red, green, blue]) = self;
        let n = green.count::<V>();
        let halves = red.halves_mut::<V>(n).into_iter().zip(green.halves_mut(n));
        for ((red, green), blue) in halves.zip(blue.halves_mut(n)) {
            let (red, green, blue) = (&mut red[..n], &mut green[..n], &mut blue[..n]);
            for i in 0..n {
                let inputs = [quadruple(red[i]), quadruple(green[i]), quadruple(blue[i])];
                [red[i], green[i], blue[i]] = [
                    output::<V, UNUSUAL>(green[i], inputs, weights[0], halvings),
                    output::<V, UNUSUAL>(green[i], inputs, weights[1], halvings),
                    output::<V, UNUSUAL>(green[i], inputs, weights[2], halvings),
                ];
            }
        }
    }
}

#[inline(always)]
fn quadruple<V: Lanes>(value: V) -> V {
    let double = value.saturating_add(value);
    double.saturating_add(double)
}

#[inline(always)]
fn output<V: Lanes, const UNUSUAL: bool>(
    green: V,
    inputs: [V; 3],
    weights: [i16; 3],
    halvings: u32,
) -> V {
    let of_red = inputs[0].scale(V::splat(weights[0]));
    let mut change = of_red.saturating_add(inputs[2].scale(V::splat(weights[2])));
    if UNUSUAL {
        change = change.saturating_add(inputs[1].scale(V::splat(weights[1])));
        for _ in 0..halvings {
            change = change.saturating_add(change);
        }
    }
    green.saturating_add(change).clamp(0, WHITE)
}
