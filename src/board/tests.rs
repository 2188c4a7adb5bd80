//! Board files as people write them.
