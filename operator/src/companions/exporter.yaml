# Spark names a metric <namespace>.<application>.<executor, or "driver">.<source>.<name>. The first rule that fits wins.
lowercaseOutputName: true
rules:
  - pattern: 'metrics<name=([^.]+)\.(.+?)\.driver\.spark\.streaming\.([^.]+)\.(.+), type=gauges><>Value'
    name: spark_structured_streaming_driver_$4
    type: GAUGE
    labels: {app_namespace: $1, app_id: $2, query_name: $3}
  - pattern: 'metrics<name=([^.]+)\.(.+?)\.driver\..+\.StreamingMetrics\.streaming\.(.+), type=gauges><>Value'
    name: spark_streaming_driver_$3
    type: GAUGE
    labels: {app_namespace: $1, app_id: $2}
  - pattern: 'metrics<name=([^.]+)\.(.+?)\.driver\.(.+), type=gauges><>Value'
    name: spark_driver_$3
    type: GAUGE
    labels: {app_namespace: $1, app_id: $2}
  - pattern: 'metrics<name=([^.]+)\.(.+?)\.driver\.(.+), type=\w+><>Count'
    name: spark_driver_$3_count
    labels: {app_namespace: $1, app_id: $2}
  - pattern: 'metrics<name=([^.]+)\.(.+?)\.(\d+)\.(?:executor\.)?(\D.*), type=gauges><>Value'
    name: spark_executor_$4
    type: GAUGE
    labels: {app_namespace: $1, app_id: $2, executor_id: $3}
  - pattern: 'metrics<name=([^.]+)\.(.+?)\.(\d+)\.(?:executor\.)?(\D.*), type=\w+><>Count'
    name: spark_executor_$4_count
    labels: {app_namespace: $1, app_id: $2, executor_id: $3}
