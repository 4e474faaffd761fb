//! What the engine and the allocator report.
