//! Saved controls.
