//! Steps that hand a row's pixels on in registers.
//!
//! A stage wraps the one before it, and an encoder's loop pulls blocks through them all. From the
//! demosaic to the output's bytes, nothing is then stored.

use super::lanes::Lanes;
use super::row::Row;

/// Three values for each of a vector of even pixels, then for the odd pixels between them.
pub type Block<V> = [[V; 3]; 2];

pub trait Stage {
    /// A function that gives the row's first `count` blocks. It is asked for each in turn.
    fn open<V: Lanes>(self, count: usize) -> impl FnMut(usize) -> Block<V>;
}

/// Keeps a stage one block ahead of the next. A block's whole way is a longer chain of results
/// than a processor can look past, and this gives it independent work meanwhile.
pub struct Ahead<S>(pub S);

impl<S: Stage> Stage for Ahead<S> {
    #[inline(always)]
    fn open<V: Lanes>(self, count: usize) -> impl FnMut(usize) -> Block<V> {
        let mut input = self.0.open::<V>(count);
        let mut next = input(0);
        #[inline(always)]
        move |i| if i + 1 < count { std::mem::replace(&mut next, input(i + 1)) } else { next }
    }
}

/// Rows of red, green and blue. It gives them as [`Mix`](super::matrix::Mix) takes them.
pub struct Planes<'a>(pub &'a [Row; 3]);

impl Stage for Planes<'_> {
    #[inline(always)]
    fn open<V: Lanes>(self, count: usize) -> impl FnMut(usize) -> Block<V> {
        let [r, g, b] = self.0;
        let (r, g, b) = (r.halves::<V>(count), g.halves(count), b.halves(count));
        #[inline(always)]
        move |i| [differences(r[0][i], g[0][i], b[0][i]), differences(r[1][i], g[1][i], b[1][i])]
    }
}

#[inline(always)]
fn differences<V: Lanes>(red: V, green: V, blue: V) -> [V; 3] {
    [(red - green).doubled().doubled(), green, (blue - green).doubled().doubled()]
}
