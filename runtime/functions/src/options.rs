//! The options of a reader or a function. Each part takes those it knows, so that none is ignored silently.
