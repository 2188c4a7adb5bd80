//! `develop`.
