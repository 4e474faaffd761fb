//! The executor allocation policy and its backends.
