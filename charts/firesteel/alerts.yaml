# A rule file that Prometheus can load as it is. tests/monitoring/alerts.yaml tests it.
groups:
  - name: firesteel
    rules:
      - alert: FiresteelApplicationFailed
        expr: time() - max by (namespace, application) (firesteel_operator_failure_timestamp_seconds) < 900
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.namespace }}/{{ $labels.application }} has failed. Its status says why."

      # It also sees applications that are restarted, or deleted as soon as they fail.
      - alert: FiresteelApplicationsKeepFailing
        expr: sum by (namespace) (increase(firesteel_operator_transitions_total{state=~"FAILING|SUBMISSION_FAILED"}[30m])) >= 5
        labels: {severity: warning}
        annotations:
          summary: "Runs in {{ $labels.namespace }} have failed five times or more in half an hour."

      - alert: FiresteelExecutorsPending
        expr: max by (namespace, sparkoperator_k8s_io_app_name) (firesteel_executors{state="pending"}) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.namespace }}/{{ $labels.sparkoperator_k8s_io_app_name }} has lacked executors for ten minutes. Its status says why."

      - alert: FiresteelExecutorsKilledForMemory
        expr: sum by (namespace) (increase(firesteel_operator_memory_kills_total[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: "Executors in {{ $labels.namespace }} were killed for memory. The applications' summaries suggest a size."

      - alert: FiresteelScheduleMissed
        expr: time() - max by (namespace, schedule) (firesteel_operator_next_run_timestamp_seconds) > 300
        labels: {severity: warning}
        annotations:
          summary: "The run of {{ $labels.namespace }}/{{ $labels.schedule }} is over five minutes late. Its status says why."

      - alert: FiresteelOperatorHasNoLeader
        expr: absent(firesteel_operator_leader == 1)
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: No replica of the operator leads, so no application starts or changes state.
