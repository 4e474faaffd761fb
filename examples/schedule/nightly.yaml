# Runs a query every night, unless last night's is still running.
# kubectl apply -f examples/schedule/nightly.yaml; kubectl get scheduledsparkapp
apiVersion: sparkoperator.k8s.io/v1beta2
kind: ScheduledSparkApplication
metadata:
  name: nightly
spec:
  schedule: "15 4 * * *"
  timeZone: Europe/Paris
  concurrencyPolicy: Forbid
  successfulRunHistoryLimit: 1
  failedRunHistoryLimit: 3
  template:
    type: SQL
    mainApplicationSource: SELECT sum(id) AS total FROM range(1001)
    driver:
      coreRequest: 100m
    executor:
      instances: 1
      coreRequest: 100m
