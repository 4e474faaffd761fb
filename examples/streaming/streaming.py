"""Totals orders by the minute, as files of them arrive in FOLDER/orders. Takes FOLDER, and never ends."""

import sys
from pathlib import Path

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

folder = Path(sys.argv[1])
(folder / "orders").mkdir(exist_ok=True)

spark = SparkSession.builder.getOrCreate()
orders = spark.readStream.json(str(folder / "orders"), schema="time timestamp, amount long")

# A minute is written once an order comes that is 30 seconds past its end. Later orders for it are dropped.
totals = (
    orders.withWatermark("time", "30 seconds")
    .groupBy(F.window("time", "1 minute"))
    .agg(F.count("*").alias("orders"), F.sum("amount").alias("amount"))
    .select(F.col("window.start").alias("minute"), "orders", "amount")
)

# The checkpoint holds the files read, the watermark and the open minutes, so a new driver carries on from it.
totals.writeStream.trigger(processingTime="1 second").start(
    str(folder / "totals"), format="json", checkpointLocation=str(folder / "checkpoint")
).awaitTermination()
