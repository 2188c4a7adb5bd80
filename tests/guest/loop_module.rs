//! The vspcam-loop module on its own.
