//! What the unit tests share.

use proptest::test_runner::{Config, RngSeed};

/// The same cases on every run, and no files left behind.
pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(2262), failure_persistence: None, ..Config::default() }
}

/// A small simulated VSP2262 board. It ends in `[sim]`, so more of that table can follow.
pub const SMALL_BOARD: &str = include_str!("../tests/cli/small.toml");
