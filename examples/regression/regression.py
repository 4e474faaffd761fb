"""Fits the prices of houses with an MLlib pipeline. Takes the path of a CSV file."""

import sys

from pyspark.ml import Pipeline
from pyspark.ml.feature import StandardScaler, VectorAssembler
from pyspark.ml.regression import LinearRegression, LinearRegressionModel
from pyspark.sql import SparkSession

FEATURES = ["area", "rooms", "age"]

spark = SparkSession.builder.getOrCreate()
houses = spark.read.csv(sys.argv[1], header=True, schema="area double, rooms int, age int, price double")

pipeline = Pipeline(
    stages=[
        VectorAssembler(inputCols=FEATURES, outputCol="measures"),
        StandardScaler(inputCol="measures", outputCol="features", withMean=True),
        LinearRegression(labelCol="price"),
    ]
)
fit = pipeline.fit(houses).stages[-1]
assert isinstance(fit, LinearRegressionModel)

# The features are scaled, so each weight is what one standard deviation adds to the price.
for feature, weight in zip(FEATURES, fit.coefficients.toArray(), strict=True):
    print(f"weight of {feature}: {weight:.4f}")
print(f"intercept: {fit.intercept:.4f}")
print(f"root mean squared error: {fit.summary.rootMeanSquaredError:.4f}")

spark.stop()
