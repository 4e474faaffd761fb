"""Seeded, typed queries over awkward values, compared with live Apache Spark."""
