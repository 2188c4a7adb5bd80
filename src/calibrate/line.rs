//! The VSP3010 data sheet's dark and white procedure.
