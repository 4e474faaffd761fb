//! The unresolved plan, the SQL front end and the resolver.
