//! Each front end over its real ports.
