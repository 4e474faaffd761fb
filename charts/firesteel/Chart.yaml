apiVersion: v2
name: firesteel
description: Runs PySpark and Spark SQL applications on Kubernetes without a JVM
type: application
version: 0.1.0
appVersion: 0.1.0
# Scheduling gates are stable from 1.30.
kubeVersion: ">=1.30.0-0"
