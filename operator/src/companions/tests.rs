//! What each field adds to a run.
