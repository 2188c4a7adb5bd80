//! The stream stays alive through faults.
