//! File formats and object stores.
