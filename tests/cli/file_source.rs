//! `file_source`.
