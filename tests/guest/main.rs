//! Tests that run inside the QEMU guest.
