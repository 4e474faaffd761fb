"""A program whose demand for executors a test turns on and off. Its arguments are a folder and a query.

The query runs while the folder holds `work`. Once it holds `resume`, the program prints a sum and ends.
"""

SOURCE = """
import pathlib, sys, threading, time
from pyspark.errors import PySparkException
from pyspark.sql import SparkSession

spark = SparkSession.builder.getOrCreate()
folder, query = pathlib.Path(sys.argv[1]), sys.argv[2]

def work():
    try:
        spark.sql(query).collect()
    except PySparkException as error:
        print("stopped:", error.getCondition() or error, flush=True)

print("ready", flush=True)
while not (folder / "resume").exists():
    if (folder / "work").exists():
        job = threading.Thread(target=work)
        job.start()
        while (folder / "work").exists():
            time.sleep(0.05)
        while job.is_alive():
            spark.interruptAll()
            job.join(0.2)
    time.sleep(0.05)
print("sum", spark.range(0, 1000, 1, 4).selectExpr("sum(id)").first()[0])
"""
ANSWER = "sum 499500"

# Each of its eight tasks would take days.
ENDLESS = "SELECT sum(id % 7) FROM range(0, 1000000000000000, 1, 8)"
# The first task takes days. The second is quick, and its output is needed until the first ends.
LOPSIDED = """
    SELECT id % 7, count(*)
    FROM (SELECT id FROM range(0, 1000000000000000, 1, 1) UNION ALL SELECT id FROM range(0, 10, 1, 1))
    GROUP BY 1
"""

RUNNING = 'firesteel_executors{state="running"}'
IDLE_TIMEOUT = "spark.dynamicAllocation.executorIdleTimeout"
