//! Capture hardware.
