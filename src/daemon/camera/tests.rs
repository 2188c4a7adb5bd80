//! The camera on the simulator.
