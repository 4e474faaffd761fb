# The program is in the manifest, so there is no image to build.
# On a laptop:    firesteel run examples/inline/inline.yaml
# On Kubernetes:  kubectl apply -f examples/inline/inline.yaml
apiVersion: sparkoperator.k8s.io/v1beta2
kind: SparkApplication
metadata:
  name: inline
spec:
  type: Python
  mode: cluster
  sparkVersion: 4.3.0
  mainApplicationSource: |
    from pyspark.sql import SparkSession
    from pyspark.sql import functions as F

    spark = SparkSession.builder.getOrCreate()

    # Which digits do the first million squares end in?
    squares = spark.range(1, 1_000_001, numPartitions=8).select((F.col("id") * F.col("id")).alias("square"))
    squares.groupBy((F.col("square") % 10).alias("last_digit")).count().orderBy("last_digit").show()
  driver:
    cores: 1
    memory: 1g
  executor:
    instances: 2
    cores: 1
    memory: 1g
