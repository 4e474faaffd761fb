CREATE TEMP VIEW t AS SELECT * FROM VALUES ('a', 1, 10), ('a', 2, 20), ('b', 1, 30), (NULL, 1, 40) AS t(k, n, v);

SELECT k, n, sum(v), grouping(k), grouping_id() FROM t GROUP BY ROLLUP (k, n);
--> k: string | n: int | sum(v): bigint | grouping(k): tinyint | grouping_id(): bigint
--> "a" | 1 | 10 | 0 | 0
--> "a" | 2 | 20 | 0 | 0
--> "a" | NULL | 30 | 0 | 1
--> "b" | 1 | 30 | 0 | 0
--> "b" | NULL | 30 | 0 | 1
--> NULL | 1 | 40 | 0 | 0
--> NULL | NULL | 100 | 1 | 3
--> NULL | NULL | 40 | 0 | 1

SELECT k, n + 1, count(DISTINCT v), max(n), grouping_id(k, n + 1) FROM t GROUP BY CUBE (k, n + 1);
--> k: string | (n + 1): int | count(DISTINCT v): bigint | max(n): int | grouping_id(k, (n + 1)): bigint
--> "a" | 2 | 1 | 1 | 0
--> "a" | 3 | 1 | 2 | 0
--> "a" | NULL | 2 | 2 | 1
--> "b" | 2 | 1 | 1 | 0
--> "b" | NULL | 1 | 1 | 1
--> NULL | 2 | 1 | 1 | 0
--> NULL | 2 | 3 | 1 | 2
--> NULL | 3 | 1 | 2 | 2
--> NULL | NULL | 1 | 1 | 1
--> NULL | NULL | 4 | 2 | 3

SELECT k, n, sum(v) FROM t GROUP BY GROUPING SETS ((k), (n), (k), ());
--> k: string | n: int | sum(v): bigint
--> "a" | NULL | 30
--> "a" | NULL | 30
--> "b" | NULL | 30
--> "b" | NULL | 30
--> NULL | 1 | 80
--> NULL | 2 | 20
--> NULL | NULL | 100
--> NULL | NULL | 40
--> NULL | NULL | 40

SELECT k, n, sum(v) FROM t GROUP BY k, n WITH ROLLUP HAVING grouping(n) = 1 ORDER BY grouping(k), k;
--> k: string | n: int | sum(v): bigint
--> NULL | NULL | 40
--> "a" | NULL | 30
--> "b" | NULL | 30
--> NULL | NULL | 100

SELECT k, n, grouping_id(), count(*) FROM t GROUP BY n, k GROUPING SETS ((k), (n, k));
--> k: string | n: int | grouping_id(): bigint | count(1): bigint
--> "a" | 1 | 0 | 1
--> "a" | 2 | 0 | 1
--> "a" | NULL | 2 | 2
--> "b" | 1 | 0 | 1
--> "b" | NULL | 2 | 1
--> NULL | 1 | 0 | 1
--> NULL | NULL | 2 | 1

SELECT k, n, v, count(*) FROM t GROUP BY k, ROLLUP ((n, v));
--> k: string | n: int | v: int | count(1): bigint
--> "a" | 1 | 10 | 1
--> "a" | 2 | 20 | 1
--> "a" | NULL | NULL | 2
--> "b" | 1 | 30 | 1
--> "b" | NULL | NULL | 1
--> NULL | 1 | 40 | 1
--> NULL | NULL | NULL | 1

SELECT upper(k) AS big, sum(v), rank() OVER (PARTITION BY grouping(upper(k)) ORDER BY sum(v)) AS place FROM t GROUP BY ROLLUP (upper(k));
--> big: string | sum(v): bigint | place: int
--> "A" | 30 | 1
--> "B" | 30 | 1
--> NULL | 100 | 1
--> NULL | 40 | 3

SELECT k, count(*) FROM t WHERE false GROUP BY ROLLUP (k);
--> k: string | count(1): bigint

SELECT grouping(k) FROM t GROUP BY k;
--> error UNSUPPORTED_GROUPING_EXPRESSION

SELECT grouping(v) FROM t GROUP BY CUBE (k);
--> error GROUPING_COLUMN_MISMATCH

SELECT v FROM t GROUP BY CUBE (k);
--> error MISSING_AGGREGATION

SELECT * FROM t PIVOT (sum(v) FOR k IN ('a', 'b' AS bee, 'z'));
--> n: int | a: bigint | bee: bigint | z: bigint
--> 1 | 10 | 30 | NULL
--> 2 | 20 | NULL | NULL

SELECT * FROM t PIVOT (count(v) AS rows, max(v + 1) AS top FOR n IN (1, 2));
--> k: string | 1_rows: bigint | 1_top: int | 2_rows: bigint | 2_top: int
--> "a" | 1 | 11 | 1 | 21
--> "b" | 1 | 31 | NULL | NULL
--> NULL | 1 | 41 | NULL | NULL

SELECT * FROM (SELECT n, k FROM t) PIVOT (max(k) AS last, count(*) AS rows FOR n IN (1, 3));
--> 1_last: string | 1_rows: bigint | 3_last: string | 3_rows: bigint
--> "b" | 3 | NULL | 0

SELECT * FROM t PIVOT (v FOR k IN ('a'));
--> error

SELECT * FROM (SELECT k, nullif(n, 2) AS n, v + 0.5 AS v FROM t) UNPIVOT (amount FOR name IN (n, v AS value));
--> k: string | name: string | amount: decimal(12,1)
--> "a" | "n" | 1.0
--> "a" | "value" | 10.5
--> "a" | "value" | 20.5
--> "b" | "n" | 1.0
--> "b" | "value" | 30.5
--> NULL | "n" | 1.0
--> NULL | "value" | 40.5

SELECT * FROM (SELECT k, nullif(n, 2) AS n FROM t) UNPIVOT INCLUDE NULLS (amount FOR name IN (n));
--> k: string | name: string | amount: int
--> "a" | "n" | 1
--> "a" | "n" | NULL
--> "b" | "n" | 1
--> NULL | "n" | 1

SELECT * FROM t UNPIVOT (amount FOR name IN (k, v));
--> error UNPIVOT_VALUE_DATA_TYPE_MISMATCH

SELECT * EXCEPT (n) FROM t ORDER BY ALL DESC;
--> k: string | v: int
--> "b" | 30
--> "a" | 20
--> "a" | 10
--> NULL | 40

SELECT v, last(k) IGNORE NULLS OVER w AS known, lag(k) IGNORE NULLS OVER w AS before FROM t WINDOW w AS (ORDER BY v);
--> v: int | known: string | before: string
--> 10 | "a" | NULL
--> 20 | "a" | "a"
--> 30 | "b" | "a"
--> 40 | "b" | "b"

SELECT sum(v) OVER w FROM t;
--> error MISSING_WINDOW_SPECIFICATION

SELECT k, v FROM t CLUSTER BY k;
--> k: string | v: int
--> "a" | 10
--> "a" | 20
--> "b" | 30
--> NULL | 40

SELECT map(1, v) AS m FROM t ORDER BY m;
--> error DATATYPE_MISMATCH
