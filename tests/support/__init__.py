"""Helpers that the black-box tests and the benchmarks share."""
