"""The Python side of Firesteel, which runs PySpark programs without a JVM."""
