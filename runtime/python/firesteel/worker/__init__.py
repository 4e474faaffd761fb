"""The process that runs users' Python functions, for a driver or an executor."""
