# A Spark Connect server on Apache Spark, with one executor.
#   kubectl apply -f examples/connect/server.yaml
#   kubectl wait sparkconn/shared --for=condition=ServerPodReady --timeout=5m
#   kubectl port-forward service/shared-server 15002 &
#   pyspark --remote sc://localhost
apiVersion: sparkoperator.k8s.io/v1alpha1
kind: SparkConnect
metadata:
  name: shared
spec:
  sparkVersion: 4.3.0
  image: localhost/spark:4.3.0
  sparkConf:
    spark.kubernetes.driver.request.cores: 200m
    spark.kubernetes.executor.request.cores: 200m
  server:
    cores: 1
    memory: 768m
  executor:
    instances: 1
    cores: 1
    memory: 512m
