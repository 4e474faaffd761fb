CREATE TEMP VIEW t AS SELECT * FROM VALUES (1, 'a', 10, 1.25, 1D), (2, 'a', 10, NULL, double('inf')), (3, 'a', NULL, NULL, 2D), (4, 'a', NULL, 0.01, 3D),
  (5, 'a', 30, 2.00, 4D), (6, 'b', 5, 9.99, NULL) AS t(id, g, v, m, d);
SELECT id, row_number() OVER (ORDER BY id), rank() OVER (PARTITION BY g ORDER BY v), dense_rank() OVER (ORDER BY v DESC) FROM t;
--> id: int | row_number() OVER (ORDER BY id ASC NULLS FIRST ROWS BETWEEN UNBOUNDED PRECEDING AND CURRENT ROW): int | RANK() OVER (PARTITION BY g ORDER BY v ASC NULLS FIRST ROWS BETWEEN UNBOUNDED PRECEDING AND CURRENT ROW): int | DENSE_RANK() OVER (ORDER BY v DESC NULLS LAST ROWS BETWEEN UNBOUNDED PRECEDING AND CURRENT ROW): int
--> 1 | 1 | 3 | 2
--> 2 | 2 | 3 | 2
--> 3 | 3 | 1 | 4
--> 4 | 4 | 1 | 4
--> 5 | 5 | 5 | 1
--> 6 | 6 | 1 | 3
SELECT id, percent_rank() OVER (PARTITION BY g ORDER BY v) a,
  cume_dist() OVER (PARTITION BY g ORDER BY v) b,
  ntile(2) OVER (PARTITION BY g ORDER BY id) c FROM t;
--> id: int | a: double | b: double | c: int
--> 1 | 0.5 | 0.8 | 1
--> 2 | 0.5 | 0.8 | 1
--> 3 | 0.0 | 0.4 | 1
--> 4 | 0.0 | 0.4 | 2
--> 5 | 1.0 | 1.0 | 2
--> 6 | 0.0 | 1.0 | 1
SELECT id, lag(v) OVER (PARTITION BY g ORDER BY id) a,
  lead(v, 2) OVER (PARTITION BY g ORDER BY id) b,
  lag(v, 1, -1) OVER (PARTITION BY g ORDER BY id) c,
  lead(v, 1, id) OVER (PARTITION BY g ORDER BY id) d,
  lag(v, -1) OVER (PARTITION BY g ORDER BY id) e,
  lag(g, 0) OVER (PARTITION BY g ORDER BY id) f,
  nth_value(v, 2) OVER (PARTITION BY g ORDER BY id) h,
  lag(m, 1, 0) OVER (PARTITION BY g ORDER BY id) i
  FROM t;
--> id: int | a: int | b: int | c: int | d: int | e: int | f: string | h: int | i: decimal(3,2)
--> 1 | NULL | NULL | -1 | 10 | 10 | "a" | NULL | 0.00
--> 2 | 10 | NULL | 10 | NULL | NULL | "a" | 10 | 1.25
--> 3 | 10 | 30 | 10 | NULL | NULL | "a" | 10 | NULL
--> 4 | NULL | NULL | NULL | 30 | 30 | "a" | 10 | NULL
--> 5 | NULL | NULL | NULL | 5 | NULL | "a" | 10 | 0.01
--> 6 | NULL | NULL | -1 | 6 | NULL | "b" | NULL | 0.00
SELECT id, sum(v) OVER (PARTITION BY g ORDER BY id) a,
  avg(m) OVER (PARTITION BY g ORDER BY id) b,
  count(v) OVER (PARTITION BY g ORDER BY id) c,
  max(d) OVER (PARTITION BY g ORDER BY id) d,
  min(v) OVER (PARTITION BY g ORDER BY id) e,
  collect_list(v) OVER (PARTITION BY g ORDER BY id) f,
  last(v, true) OVER (PARTITION BY g ORDER BY id) h,
  stddev(v) OVER (PARTITION BY g ORDER BY id) i
  FROM t;
--> id: int | a: bigint | b: decimal(7,6) | c: bigint | d: double | e: int | f: array<int> | h: int | i: double
--> 1 | 10 | 1.250000 | 1 | 1.0 | 10 | [10] | 10 | NULL
--> 2 | 20 | 1.250000 | 2 | inf | 10 | [10, 10] | 10 | 0.0
--> 3 | 20 | 1.250000 | 2 | inf | 10 | [10, 10] | 10 | 0.0
--> 4 | 20 | 0.630000 | 2 | inf | 10 | [10, 10] | 10 | 0.0
--> 5 | 50 | 1.086667 | 3 | inf | 10 | [10, 10, 30] | 30 | 11.5470053838
--> 6 | 5 | 9.990000 | 1 | NULL | 5 | [5] | 5 | NULL
SELECT id, sum(v) OVER (ORDER BY id ROWS BETWEEN 1 PRECEDING AND CURRENT ROW) a,
  avg(m) OVER (ORDER BY id ROWS BETWEEN 1 PRECEDING AND CURRENT ROW) b,
  count(v) OVER (ORDER BY id ROWS BETWEEN 1 PRECEDING AND CURRENT ROW) c,
  sum(d) OVER (ORDER BY id ROWS BETWEEN 1 PRECEDING AND CURRENT ROW) d,
  min(v) OVER (ORDER BY id ROWS BETWEEN 1 PRECEDING AND CURRENT ROW) e,
  max(m) OVER (ORDER BY id ROWS BETWEEN 1 PRECEDING AND CURRENT ROW) f,
  collect_list(g) OVER (ORDER BY id ROWS BETWEEN 1 PRECEDING AND CURRENT ROW) h,
  first(v) OVER (ORDER BY id ROWS BETWEEN 1 PRECEDING AND CURRENT ROW) i,
  last(v, true) OVER (ORDER BY id ROWS BETWEEN 1 PRECEDING AND CURRENT ROW) j,
  var_pop(v) OVER (ORDER BY id ROWS BETWEEN 1 PRECEDING AND CURRENT ROW) k,
  bool_and(v > 10) OVER (ORDER BY id ROWS BETWEEN 1 PRECEDING AND CURRENT ROW) l,
  max(g) OVER (ORDER BY id ROWS BETWEEN 1 PRECEDING AND CURRENT ROW) n FROM t;
--> id: int | a: bigint | b: decimal(7,6) | c: bigint | d: double | e: int | f: decimal(3,2) | h: array<string> | i: int | j: int | k: double | l: boolean | n: string
--> 1 | 10 | 1.250000 | 1 | 1.0 | 10 | 1.25 | ["a"] | 10 | 10 | 0.0 | false | "a"
--> 2 | 20 | 1.250000 | 2 | inf | 10 | 1.25 | ["a", "a"] | 10 | 10 | 0.0 | false | "a"
--> 3 | 10 | NULL | 1 | inf | 10 | NULL | ["a", "a"] | 10 | 10 | 0.0 | false | "a"
--> 4 | NULL | 0.010000 | 0 | 5.0 | NULL | 0.01 | ["a", "a"] | NULL | NULL | NULL | NULL | "a"
--> 5 | 30 | 1.005000 | 1 | 7.0 | 30 | 2.00 | ["a", "a"] | NULL | 30 | 0.0 | true | "a"
--> 6 | 35 | 5.995000 | 2 | 4.0 | 5 | 9.99 | ["a", "b"] | 30 | 5 | 156.25 | false | "b"
SELECT id, sum(v) OVER (PARTITION BY g ORDER BY id ROWS BETWEEN 2 FOLLOWING AND UNBOUNDED FOLLOWING) a,
  count(*) OVER (PARTITION BY g ORDER BY id ROWS BETWEEN 2 FOLLOWING AND UNBOUNDED FOLLOWING) b,
  collect_list(id) OVER (PARTITION BY g ORDER BY id ROWS BETWEEN 2 FOLLOWING AND UNBOUNDED FOLLOWING) c,
  max(v) OVER (PARTITION BY g ORDER BY id ROWS BETWEEN 2 FOLLOWING AND UNBOUNDED FOLLOWING) d FROM t;
--> id: int | a: bigint | b: bigint | c: array<int> | d: int
--> 1 | 30 | 3 | [3, 4, 5] | 30
--> 2 | 30 | 2 | [4, 5] | 30
--> 3 | 30 | 1 | [5] | 30
--> 4 | NULL | 0 | [] | NULL
--> 5 | NULL | 0 | [] | NULL
--> 6 | NULL | 0 | [] | NULL
SELECT id, sum(m) OVER (PARTITION BY g) a,
  sort_array(collect_set(v) OVER (PARTITION BY g)) b,
  count_if(v > 5) OVER (PARTITION BY g) c FROM t;
--> id: int | a: decimal(13,2) | b: array<int> | c: bigint
--> 1 | 3.26 | [10, 30] | 3
--> 2 | 3.26 | [10, 30] | 3
--> 3 | 3.26 | [10, 30] | 3
--> 4 | 3.26 | [10, 30] | 3
--> 5 | 3.26 | [10, 30] | 3
--> 6 | 9.99 | [5] | 0
SELECT id, sum(id) OVER (ORDER BY v RANGE BETWEEN 5 PRECEDING AND CURRENT ROW) a FROM t;
--> id: int | a: bigint
--> 1 | 9
--> 2 | 9
--> 3 | 7
--> 4 | 7
--> 5 | 5
--> 6 | 6
SELECT ntile(0) OVER (ORDER BY id) FROM t;
--> error DATATYPE_MISMATCH
SELECT lag(v, id) OVER (ORDER BY id) FROM t;
--> error DATATYPE_MISMATCH

-- The flag must survive the way to an executor.
SELECT id, lag(v) IGNORE NULLS OVER w AS before, lead(v, 2, -1) IGNORE NULLS OVER w AS after, nth_value(v, 2) IGNORE NULLS OVER w AS second, lag(v) OVER w AS plain
FROM (SELECT id, if(id % 3 = 1, id, NULL) AS v FROM range(0, 9, 1, 2)) WINDOW w AS (ORDER BY id);
--> id: bigint | before: bigint | after: bigint | second: bigint | plain: bigint
--> 0 | NULL | 4 | NULL | NULL
--> 1 | NULL | 7 | NULL | NULL
--> 2 | 1 | 7 | NULL | 1
--> 3 | 1 | 7 | NULL | NULL
--> 4 | 1 | -1 | 4 | NULL
--> 5 | 4 | -1 | 4 | 4
--> 6 | 4 | -1 | 4 | NULL
--> 7 | 4 | -1 | 4 | NULL
--> 8 | 7 | -1 | 4 | 7
