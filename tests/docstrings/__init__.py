"""PySpark's own docstring examples, run on Firesteel."""
