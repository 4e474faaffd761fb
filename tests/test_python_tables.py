"""Python table functions give Apache Spark's answers."""

import sys
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc
import pytest
from pyspark import cloudpickle
from pyspark.errors import AnalysisException, PythonException
from pyspark.sql import functions as F
from pyspark.sql.types import StructType
from pyspark.sql.udtf import (
    AnalyzeResult,
    OrderingColumn,
    PartitioningColumn,
    SelectedColumn,
    SkipRestOfInputTableException,
)

from tests.support.answers import assert_same
from tests.support.servers import activate

# Workers cannot import this module.
cloudpickle.register_pickle_by_value(sys.modules[__name__])


class Words:
    def eval(self, text, separator=" "):
        if text:
            yield from enumerate(text.split(separator))


class Listing:
    """Shows which rows one instance saw, and in which order."""

    def __init__(self):
        self.seen = []

    def eval(self, row, stop_at=99):
        if len(self.seen) == stop_at:
            raise SkipRestOfInputTableException
        self.seen.append(repr(row))

    def terminate(self):
        yield (" ".join(self.seen),)


@dataclass
class Prefixed(AnalyzeResult):
    prefix: str = ""


class Analyzed:
    def __init__(self, analysis):
        self.prefix = analysis.prefix

    @staticmethod
    def analyze(table, prefix):
        return Prefixed(
            StructType()
            .add(f"{prefix.value}_{table.isTable}", "string")
            .add("n", table.dataType["n"].dataType),
            partitionBy=[PartitioningColumn("upper(shop)")],
            orderBy=[OrderingColumn("n", ascending=False)],
            select=[SelectedColumn("shop"), SelectedColumn("n"), SelectedColumn("n * 2", "twice")],
            prefix=prefix.value,
        )

    def eval(self, row, prefix):
        self.prefix += str(row.twice)
        yield self.prefix, row.n


class Totals:
    def __init__(self):
        self.total = 0

    def eval(self, batch):
        self.total += pc.sum(batch.column("n")).as_py()
        yield from ()

    def terminate(self):
        yield pa.table({"total": [self.total]})


def prepare(s):
    rows = [("a", 1, "x y"), ("a", 2, None), ("b", 3, "é"), (None, 4, "p,q r"), ("a", 5, "")]
    activate(s).createDataFrame(rows, "shop string, n int, note string").createOrReplaceTempView("sales")
    s.udtf.register("words", words())
    s.udtf.register("listing", F.udtf(Listing, returnType="seen string"))
    s.udtf.register("analyzed", F.udtf(Analyzed))
    return s


def words(**options):
    return F.udtf(Words, returnType="at int, word string", **options)


def sql(text):
    return lambda s: s.sql(text)


QUERIES = {
    "constants": lambda s: words(useArrow=False)(F.lit("a b c")),
    "with Arrow": lambda s: words(useArrow=True)(F.lit("a,b"), separator=F.lit(",")),
    "no rows": sql("select * from words('')"),
    "lateral": sql("select n, w.* from sales, lateral words(note) w"),
    "left lateral": sql(
        "select n, word from sales left join lateral words(note, separator => ',') on at > 0"
    ),
    "lateralJoin": lambda s: s.table("sales").lateralJoin(words()(F.col("note").outer())),
    "one after another": sql("select b.word from words('a,b c') a, lateral words(a.word, ',') b"),
    "partitions": sql("select * from listing(table(sales) partition by shop order by n desc)"),
    "one partition": sql(
        "select * from listing(table(select n from sales) with single partition order by n)"
    ),
    "skipping": sql("select * from listing(table(sales) partition by n % 2 order by n, stop_at => 1)"),
    "many batches": sql(
        "select hash(seen) from listing(table(select id from range(0, 30000, 1, 3)) "
        "partition by id % 2 order by id, stop_at => -1)"
    ),
    "analyze": sql("select * from analyzed(table(sales), 'p')"),
    "batches": lambda s: F.arrow_udtf(Totals, returnType="total long")(
        s.table("sales").asTable().partitionBy("shop")
    ),
}


@pytest.mark.parametrize("name", QUERIES)
def test_answer(name, server, oracle, request):
    spark = request.getfixturevalue(f"{request.node.callspec.params['server']}_spark")
    assert_same(QUERIES[name](prepare(spark)), QUERIES[name](prepare(oracle)))


def test_a_row_of_the_wrong_length_is_an_error(local_spark):
    activate(local_spark)
    with pytest.raises(PythonException, match="UDTF_RETURN_SCHEMA_MISMATCH"):
        F.udtf(Words, returnType="word string")(F.lit("a")).collect()


def test_a_failure_of_analyze_arrives_with_its_traceback(local_spark):
    with pytest.raises(AnalysisException, match=r"(?s)FAILED_TO_ANALYZE_IN_PYTHON.*in analyze.*KeyError"):
        prepare(local_spark).sql("select * from analyzed(table(select 1), 'p')")
