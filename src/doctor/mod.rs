//! Tells what is wrong with a board, from the system around it and from its pixels.
