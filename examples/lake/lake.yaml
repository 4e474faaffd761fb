# Turns the CSV files that have landed in S3 into Parquet, with a folder for each day, every hour.
# A run replaces only the days that it has rows for, so running it again does no harm.
#
#   kubectl create secret generic lake --from-literal=AWS_ACCESS_KEY_ID=… --from-literal=AWS_SECRET_ACCESS_KEY=…
#   kubectl apply -f examples/lake/lake.yaml
apiVersion: sparkoperator.k8s.io/v1beta2
kind: ScheduledSparkApplication
metadata:
  name: lake
spec:
  schedule: "@hourly"
  concurrencyPolicy: Forbid
  template:
    type: Python
    arguments: [s3a://lake/landing, s3a://lake/orders]
    hadoopConf:
      # For Amazon's own S3, give fs.s3a.endpoint.region instead.
      fs.s3a.endpoint: http://s3:9000
    sparkConf:
      spark.sql.sources.partitionOverwriteMode: dynamic
    mainApplicationSource: |
      import sys

      from pyspark.sql import SparkSession
      from pyspark.sql import functions as F

      landing, table = sys.argv[1:]
      spark = SparkSession.builder.getOrCreate()

      schema = "id long, placed timestamp, amount decimal(9, 2)"
      orders = spark.read.csv(landing, schema, header=True, mode="FAILFAST")
      orders.withColumn("day", F.to_date("placed")).write.partitionBy("day").parquet(table, mode="overwrite")

      spark.read.parquet(table).groupBy("day").agg(F.count("*"), F.sum("amount")).orderBy("day").show()
    driver:
      coreRequest: 100m
      envFrom:
        - secretRef: { name: lake }
    executor:
      instances: 2
      coreRequest: 100m
      envFrom:
        - secretRef: { name: lake }
