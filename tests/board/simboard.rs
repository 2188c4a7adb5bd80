//! The simulator behind the test board.

fn main() {}
