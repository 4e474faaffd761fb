"""Injects seeded faults into running queries, and checks that they cost nothing but time."""
