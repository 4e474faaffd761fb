# A driver that waits for a client, and has executors only while there is work.
#   kubectl apply -f examples/client/notebook.yaml
#   python -c 'import firesteel; firesteel.attach("notebook").range(3).show()'
apiVersion: sparkoperator.k8s.io/v1beta2
kind: SparkApplication
metadata:
  name: notebook
spec:
  type: Python
  mode: client
  dynamicAllocation:
    enabled: true
    maxExecutors: 4
