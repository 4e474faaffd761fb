# For `promtool test rules`. Time starts at the epoch.
rule_files: [../../charts/firesteel/alerts.yaml]
tests:
  - name: a failure is told for a quarter of an hour
    interval: 1m
    input_series:
      - {series: 'firesteel_operator_failure_timestamp_seconds{namespace="etl",application="daily"}', values: _x10 600x30}
    alert_rule_test:
      - {eval_time: 5m, alertname: FiresteelApplicationFailed}
      - eval_time: 12m
        alertname: FiresteelApplicationFailed
        exp_alerts:
          - exp_labels: {severity: warning, namespace: etl, application: daily}
            exp_annotations: {summary: etl/daily has failed. Its status says why.}
      - {eval_time: 26m, alertname: FiresteelApplicationFailed}

  - name: a loop of restarts is told, and a rare failure is not
    interval: 1m
    input_series:
      - {series: 'firesteel_operator_transitions_total{namespace="etl",state="FAILING"}', values: 0+1x30}
      - {series: 'firesteel_operator_transitions_total{namespace="lab",state="FAILING"}', values: 0x10 1x20}
      - {series: 'firesteel_operator_transitions_total{namespace="lab",state="COMPLETED"}', values: 0+9x30}
    alert_rule_test:
      - eval_time: 30m
        alertname: FiresteelApplicationsKeepFailing
        exp_alerts:
          - exp_labels: {severity: warning, namespace: etl}
            exp_annotations: {summary: Runs in etl have failed five times or more in half an hour.}

  - name: executors that stay pending are told, and a ramp is not
    interval: 1m
    input_series:
      - {series: 'firesteel_executors{state="pending",namespace="etl",sparkoperator_k8s_io_app_name="stuck"}', values: 3x20}
      - {series: 'firesteel_executors{state="pending",namespace="etl",sparkoperator_k8s_io_app_name="busy"}', values: 3x4 0 3x14}
    alert_rule_test:
      - {eval_time: 9m, alertname: FiresteelExecutorsPending}
      - eval_time: 11m
        alertname: FiresteelExecutorsPending
        exp_alerts:
          - exp_labels: {severity: warning, namespace: etl, sparkoperator_k8s_io_app_name: stuck}
            exp_annotations: {summary: etl/stuck has lacked executors for ten minutes. Its status says why.}

  - name: a kill for memory is told, and a restart of the operator is not
    interval: 1m
    input_series:
      - {series: 'firesteel_operator_memory_kills_total{namespace="etl"}', values: 0x5 1x25 0x10}
    alert_rule_test:
      - eval_time: 8m
        alertname: FiresteelExecutorsKilledForMemory
        exp_alerts:
          - exp_labels: {severity: warning, namespace: etl}
            exp_annotations: {summary: Executors in etl were killed for memory. The applications' summaries suggest a size.}
      - {eval_time: 35m, alertname: FiresteelExecutorsKilledForMemory}

  - name: a tick that stays due is told
    interval: 1m
    input_series:
      - {series: 'firesteel_operator_next_run_timestamp_seconds{namespace="etl",schedule="refused"}', values: 120x20}
      - {series: 'firesteel_operator_next_run_timestamp_seconds{namespace="etl",schedule="minutely"}', values: 60+60x20}
    alert_rule_test:
      - {eval_time: 6m, alertname: FiresteelScheduleMissed}
      - eval_time: 8m
        alertname: FiresteelScheduleMissed
        exp_alerts:
          - exp_labels: {severity: warning, namespace: etl, schedule: refused}
            exp_annotations: {summary: The run of etl/refused is over five minutes late. Its status says why.}

  - name: a hand-over is not told, but standing by for ever is, and so is having no replica
    interval: 1m
    input_series:
      - {series: 'firesteel_operator_leader{pod="a"}', values: 1x4 0x15 stale}
      - {series: 'firesteel_operator_leader{pod="b"}', values: 0x5 1x4 0x9 stale}
    alert_rule_test:
      - {eval_time: 8m, alertname: FiresteelOperatorHasNoLeader}
      - eval_time: 15m
        alertname: FiresteelOperatorHasNoLeader
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "No replica of the operator leads, so no application starts or changes state."}
      - eval_time: 40m
        alertname: FiresteelOperatorHasNoLeader
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "No replica of the operator leads, so no application starts or changes state."}
