-- GROUP BY, HAVING and DISTINCT.
CREATE TEMP VIEW t AS SELECT * FROM VALUES (1, 10, 'a'), (2, 20, 'b'), (2, NULL, 'c'), (NULL, 40, 'a'), (5, 20, NULL) AS t(k, v, s);

CREATE TEMP VIEW u AS SELECT * FROM VALUES (1, 'x'), (2, 'y'), (2, 'z'), (7, 'w'), (NULL, 'n') AS u(k, w);

SELECT k, count(*), count(v), sum(v), count(DISTINCT s) FROM t GROUP BY k;
--> k: int | count(1): bigint | count(v): bigint | sum(v): bigint | count(DISTINCT s): bigint
--> 1 | 1 | 1 | 10 | 1
--> 2 | 2 | 1 | 20 | 2
--> 5 | 1 | 1 | 20 | 0
--> NULL | 1 | 1 | 40 | 1

SELECT count(*), sum(v), max(s) FROM t WHERE false;
--> count(1): bigint | sum(v): bigint | max(s): string
--> 0 | NULL | NULL

SELECT k, count(*) FROM t WHERE false GROUP BY k;
--> k: int | count(1): bigint

SELECT k % 2, (k % 2) + sum(v) FROM t GROUP BY k % 2;
--> (k % 2): int | ((k % 2) + sum(v)): bigint
--> 0 | 20
--> 1 | 31
--> NULL | NULL

SELECT k % 2 AS odd, count(*) FROM t GROUP BY odd;
--> odd: int | count(1): bigint
--> 0 | 2
--> 1 | 2
--> NULL | 1

SELECT s, k, min(v) FROM t GROUP BY 2, 1, k;
--> s: string | k: int | min(v): int
--> "a" | 1 | 10
--> "a" | NULL | 40
--> "b" | 2 | 20
--> "c" | 2 | NULL
--> NULL | 5 | 20

SELECT s, k + 1, min(v) FROM t GROUP BY ALL;
--> s: string | (k + 1): int | min(v): int
--> "a" | 2 | 10
--> "a" | NULL | 40
--> "b" | 3 | 20
--> "c" | 3 | NULL
--> NULL | 6 | 20

SELECT 'x', count(*) FROM t GROUP BY 1;
--> x: string | count(1): bigint
--> "x" | 5

SELECT sum(v), sum(CAST(v AS DOUBLE)), sum(v + 1), sum(v) + 1 FROM t;
--> sum(v): bigint | sum(CAST(v AS DOUBLE)): double | sum((v + 1)): bigint | (sum(v) + 1): bigint
--> 90 | 90.0 | 94 | 91

SELECT count(*) FILTER (WHERE v > 10), sum(v) FILTER (WHERE k = 2) FROM t;
--> count(1) FILTER (WHERE (v > 10)): bigint | sum(v) FILTER (WHERE (k = 2)): bigint
--> 3 | 20

SELECT count(DISTINCT k), count(DISTINCT v), sum(v) FROM t;
--> count(DISTINCT k): bigint | count(DISTINCT v): bigint | sum(v): bigint
--> 3 | 3 | 90

SELECT x, count(*) FROM VALUES (0.0D), (-0.0D), (double('NaN')), (double('NaN')) AS t(x) GROUP BY x;
--> x: double | count(1): bigint
--> 0.0 | 2
--> nan | 2

SELECT k FROM t GROUP BY k HAVING count(*) > 1;
--> k: int
--> 2

SELECT k, sum(v) AS total FROM t GROUP BY k HAVING total > 10 AND k IS NOT NULL;
--> k: int | total: bigint
--> 2 | 20
--> 5 | 20

SELECT sum(v) AS k FROM t GROUP BY k HAVING k = 2;
--> k: bigint
--> 20

SELECT k, sum(v) AS v FROM t GROUP BY k HAVING sum(v) > 10;
--> k: int | v: bigint
--> 2 | 20
--> 5 | 20
--> NULL | 40

SELECT 1 FROM t HAVING true;
--> 1: int
--> 1

SELECT DISTINCT v, v FROM t;
--> v: int | v: int
--> 10 | 10
--> 20 | 20
--> 40 | 40
--> NULL | NULL

SELECT k, v FROM t GROUP BY k;
--> error MISSING_AGGREGATION

SELECT k, count(*) FROM t;
--> error MISSING_GROUP_BY

SELECT k FROM t GROUP BY k HAVING v > 1;
--> error UNRESOLVED_COLUMN

SELECT sum(count(*)) FROM t;
--> error NESTED_AGGREGATE_FUNCTION

SELECT k FROM t WHERE sum(v) > 1;
--> error INVALID_WHERE_CONDITION

SELECT count(*) FROM t GROUP BY 1;
--> error GROUP_BY_POS_AGGREGATE

SELECT k FROM t GROUP BY 2;
--> error GROUP_BY_POS_OUT_OF_RANGE

SELECT k FROM t WHERE v;
--> error DATATYPE_MISMATCH

SELECT count(*) FROM t WHERE false GROUP BY ();
--> error PARSE_SYNTAX_ERROR

SELECT k, s, count(*) FROM t GROUP BY (k, s);
--> error MISSING_AGGREGATION

SELECT count(*) FROM t GROUP BY struct();
--! NOT_IMPLEMENTED
--> count(1): bigint
--> 5
