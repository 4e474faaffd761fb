-- Windows' partitions, orders and frames.
CREATE TEMP VIEW t AS SELECT * FROM VALUES (1, 10, 'a'), (2, 20, 'b'), (2, NULL, 'c'), (NULL, 40, 'a'), (5, 20, NULL) AS t(k, v, s);

CREATE TEMP VIEW u AS SELECT * FROM VALUES (1, 'x'), (2, 'y'), (2, 'z'), (7, 'w'), (NULL, 'n') AS u(k, w);

SELECT k, v, row_number() OVER (PARTITION BY k ORDER BY v DESC) FROM t;
--> k: int | v: int | row_number() OVER (PARTITION BY k ORDER BY v DESC NULLS LAST ROWS BETWEEN UNBOUNDED PRECEDING AND CURRENT ROW): int
--> 1 | 10 | 1
--> 2 | 20 | 1
--> 2 | NULL | 2
--> 5 | 20 | 1
--> NULL | 40 | 1

SELECT k, rank() OVER (ORDER BY k), dense_rank() OVER (ORDER BY k) FROM t;
--> k: int | RANK() OVER (ORDER BY k ASC NULLS FIRST ROWS BETWEEN UNBOUNDED PRECEDING AND CURRENT ROW): int | DENSE_RANK() OVER (ORDER BY k ASC NULLS FIRST ROWS BETWEEN UNBOUNDED PRECEDING AND CURRENT ROW): int
--> 1 | 2 | 2
--> 2 | 3 | 3
--> 2 | 3 | 3
--> 5 | 5 | 4
--> NULL | 1 | 1

SELECT k, v, sum(v) OVER (ORDER BY k), count(*) OVER (), max(v) OVER (PARTITION BY s) FROM t;
--> k: int | v: int | sum(v) OVER (ORDER BY k ASC NULLS FIRST RANGE BETWEEN UNBOUNDED PRECEDING AND CURRENT ROW): bigint | count(1) OVER (ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING): bigint | max(v) OVER (PARTITION BY s ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING): int
--> 1 | 10 | 50 | 5 | 40
--> 2 | 20 | 70 | 5 | 20
--> 2 | NULL | 70 | 5 | NULL
--> 5 | 20 | 90 | 5 | 20
--> NULL | 40 | 40 | 5 | 40

SELECT k, v, sum(v) OVER (ORDER BY k, v ROWS BETWEEN 1 PRECEDING AND 1 FOLLOWING) AS near FROM t;
--> k: int | v: int | near: bigint
--> 1 | 10 | 50
--> 2 | 20 | 40
--> 2 | NULL | 30
--> 5 | 20 | 40
--> NULL | 40 | 50

SELECT k, v, avg(v) OVER (ORDER BY k, v ROWS 2 PRECEDING) AS trailing FROM t;
--> k: int | v: int | trailing: double
--> 1 | 10 | 25.0
--> 2 | 20 | 15.0
--> 2 | NULL | 25.0
--> 5 | 20 | 20.0
--> NULL | 40 | 40.0

SELECT k, count(*) OVER (ORDER BY k RANGE BETWEEN 1 PRECEDING AND CURRENT ROW) AS n FROM t;
--> k: int | n: bigint
--> 1 | 1
--> 2 | 3
--> 2 | 3
--> 5 | 1
--> NULL | 1

SELECT k, v, lag(v) OVER (ORDER BY k, v), lead(v, 2, -1) OVER (ORDER BY k, v) FROM t;
--> k: int | v: int | lag(v, 1, NULL) OVER (ORDER BY k ASC NULLS FIRST, v ASC NULLS FIRST ROWS BETWEEN -1 FOLLOWING AND -1 FOLLOWING): int | lead(v, 2, -1) OVER (ORDER BY k ASC NULLS FIRST, v ASC NULLS FIRST ROWS BETWEEN 2 FOLLOWING AND 2 FOLLOWING): int
--> 1 | 10 | 40 | 20
--> 2 | 20 | NULL | -1
--> 2 | NULL | 10 | 20
--> 5 | 20 | 20 | -1
--> NULL | 40 | NULL | NULL

SELECT s, sum(v), sum(sum(v)) OVER (ORDER BY s) AS running FROM t GROUP BY s HAVING count(*) > 0;
--> s: string | sum(v): bigint | running: bigint
--> "a" | 50 | 70
--> "b" | 20 | 90
--> "c" | NULL | 90
--> NULL | 20 | 20

SELECT k, v, v - min(v + 1) OVER (PARTITION BY k % 2) AS d FROM t;
--> k: int | v: int | d: int
--> 1 | 10 | -1
--> 2 | 20 | -1
--> 2 | NULL | NULL
--> 5 | 20 | 9
--> NULL | 40 | -1

SELECT * FROM (SELECT k, v, row_number() OVER (PARTITION BY k ORDER BY v) AS n FROM t) WHERE n = 1;
--> k: int | v: int | n: int
--> 1 | 10 | 1
--> 2 | NULL | 1
--> 5 | 20 | 1
--> NULL | 40 | 1

SELECT row_number() FROM t;
--> error WINDOW_FUNCTION_WITHOUT_OVER_CLAUSE

SELECT row_number() OVER () FROM t;
--> error WINDOW_FUNCTION_FRAME_NOT_ORDERED

SELECT abs(k) OVER () FROM t;
--> error UNSUPPORTED_EXPR_FOR_WINDOW

SELECT b, count(*) OVER (ORDER BY b DESC) AS n FROM VALUES (X'61'), (X''), (X'C3A9'), (X'61'), (NULL) AS v(b);
--> b: binary | n: bigint
--> NULL | 5
--> X'' | 4
--> X'61' | 3
--> X'61' | 3
--> X'C3A9' | 1

SELECT s, count(*) OVER (ORDER BY s NULLS LAST) AS n, count(*) OVER (ORDER BY array(s.i) DESC NULLS FIRST) AS m
FROM (SELECT explode(array(named_struct('i', 2), NULL, named_struct('i', int(NULL)), named_struct('i', 2))) AS s);
--> s: struct<i:int> | n: bigint | m: bigint
--> (2) | 3 | 2
--> (2) | 3 | 2
--> (NULL) | 1 | 4
--> NULL | 4 | 4

SELECT count(*) OVER (ORDER BY d) AS n FROM VALUES (INTERVAL 1 DAY), (INTERVAL 1 HOUR), (INTERVAL 1 DAY) AS v(d);
--> n: bigint
--> 1
--> 3
--> 3
