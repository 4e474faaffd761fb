"""Metrics, alerts, dashboards, the UI and Spark's own tools."""
