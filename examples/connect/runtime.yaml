# A shared Spark Connect server on Firesteel's runtime. It has executors only while there is work.
#   kubectl apply -f examples/connect/runtime.yaml
#   python -c 'import firesteel; firesteel.attach("sparkconn/team").range(3).show()'
apiVersion: sparkoperator.k8s.io/v1alpha1
kind: SparkConnect
metadata:
  name: team
spec:
  sparkVersion: 4.3.0
  sparkConf:
    spark.dynamicAllocation.maxExecutors: "2"
  server: {}
  executor: {}
