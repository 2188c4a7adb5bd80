//! `stills`.
