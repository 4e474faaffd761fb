apiVersion: v2
name: spark-operator
description: Stands in for Kubeflow's chart, with the objects and values that a migration meets, and no controller
version: 2.5.0
