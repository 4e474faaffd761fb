//! What surrounds a run: its Services and Ingresses, disruption budget, monitoring and gang.
