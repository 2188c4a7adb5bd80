//! Y4M and bare frames, to a file or a pipe.
