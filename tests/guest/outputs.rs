//! V4L2 outputs.
