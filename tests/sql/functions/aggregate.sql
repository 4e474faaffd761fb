CREATE TEMP VIEW t AS SELECT * FROM VALUES ('a', 1, 1.25, 1.5D, 'x', true), ('a', 1, 1.25, double('-inf'), 'y', false), ('a', 4, 0.01, 2D, NULL, NULL),
  ('b', -3, -9.99, double('nan'), 'a long string that is not inline', true), ('b', NULL, NULL, 0D, 'x', true), ('c', NULL, NULL, NULL, NULL, NULL) AS t(g, i, m, d, s, b);
CREATE TEMP VIEW huge AS SELECT * FROM VALUES (9223372036854775807L, 99999999999999999999999999999999999999), (1L, 99999999999999999999999999999999999999) AS t(l, m);
SELECT g, count(*), count(i), count(i, s), count(DISTINCT i), count(DISTINCT i, s), count(NULL), count_if(b) FROM t GROUP BY g;
--> g: string | count(1): bigint | count(i): bigint | count(i, s): bigint | count(DISTINCT i): bigint | count(DISTINCT i, s): bigint | count(NULL): bigint | count_if(b): bigint
--> "a" | 3 | 3 | 2 | 2 | 2 | 0 | 1
--> "b" | 2 | 1 | 1 | 1 | 1 | 0 | 2
--> "c" | 1 | 0 | 0 | 0 | 0 | 0 | 0
SELECT g, sum(i), sum(m), sum(d), sum(float(i)), sum(string(i)), sum(NULL), avg(i), mean(m), avg(d) FROM t GROUP BY g;
--> g: string | sum(i): bigint | sum(m): decimal(13,2) | sum(d): double | sum(i): double | sum(i): double | sum(NULL): double | avg(i): double | mean(m): decimal(7,6) | avg(d): double
--> "a" | 6 | 2.51 | -inf | 6.0 | 6.0 | NULL | 2.0 | 0.836667 | -inf
--> "b" | -3 | -9.99 | nan | -3.0 | -3.0 | NULL | -3.0 | -9.990000 | nan
--> "c" | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL
SELECT g, sum(DISTINCT i), sum(DISTINCT m), avg(DISTINCT m), stddev(DISTINCT i), count(*) FROM t GROUP BY g;
--> g: string | sum(DISTINCT i): bigint | sum(DISTINCT m): decimal(13,2) | avg(DISTINCT m): decimal(7,6) | stddev(DISTINCT i): double | count(1): bigint
--> "a" | 5 | 1.26 | 0.630000 | 2.12132034356 | 3
--> "b" | -3 | -9.99 | -9.990000 | NULL | 2
--> "c" | NULL | NULL | NULL | NULL | 1
SELECT sum(DISTINCT m), min(i), max(s) FROM t;
--> sum(DISTINCT m): decimal(13,2) | min(i): int | max(s): string
--> -8.73 | -3 | "y"
SELECT g, min(i), max(m), min(d), max(d), max(float(d)), min(s), max(s), max(b), min(array(i, 1)), max(struct(i, s)), max(NULL) FROM t GROUP BY g;
--> g: string | min(i): int | max(m): decimal(3,2) | min(d): double | max(d): double | max(d): float | min(s): string | max(s): string | max(b): boolean | min(array(i, 1)): array<int> | max(struct(i, s)): struct<i:int,s:string> | max(NULL): void
--> "a" | 1 | 1.25 | -inf | 2.0 | 2.0 | "x" | "y" | true | [1, 1] | (4, NULL) | NULL
--> "b" | -3 | -9.99 | 0.0 | nan | nan | "a long string that is not inline" | "x" | true | [NULL, 1] | (-3, "a long string that is not inline") | NULL
--> "c" | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | [NULL, 1] | (NULL, NULL) | NULL
SELECT g, bool_and(b), every(b), bool_or(b), some(b), max_by(m, i), min_by(s, d) FROM t GROUP BY g;
--> g: string | bool_and(b): boolean | every(b): boolean | bool_or(b): boolean | some(b): boolean | max_by(m, i): decimal(3,2) | min_by(s, d): string
--> "a" | false | false | true | true | 0.01 | "y"
--> "b" | true | true | true | true | -9.99 | "x"
--> "c" | NULL | NULL | NULL | NULL | NULL | NULL
SELECT g, stddev(i), std(i), stddev_samp(m), stddev_pop(i), variance(i), var_samp(d), var_pop(i) FROM t GROUP BY g;
--> g: string | stddev(i): double | std(i): double | stddev_samp(m): double | stddev_pop(i): double | variance(i): double | var_samp(d): double | var_pop(i): double
--> "a" | 1.73205080757 | 1.73205080757 | 0.715914333795 | 1.41421356237 | 3.0 | nan | 2.0
--> "b" | NULL | NULL | NULL | 0.0 | NULL | nan | 0.0
--> "c" | NULL | NULL | NULL | NULL | NULL | NULL | NULL
SELECT g, sort_array(collect_list(i)), sort_array(collect_set(i)), sort_array(array_agg(s)), sort_array(collect_list(DISTINCT m)) FROM t GROUP BY g;
--> g: string | sort_array(collect_list(i), true): array<int> | sort_array(collect_set(i), true): array<int> | sort_array(collect_list(s), true): array<string> | sort_array(collect_list(DISTINCT m), true): array<decimal(3,2)>
--> "a" | [1, 1, 4] | [1, 4] | ["x", "y"] | [0.01, 1.25]
--> "b" | [-3] | [-3] | ["a long string that is not inline", "x"] | [-9.99]
--> "c" | [] | [] | [] | []
SELECT first(g), last(g), first_value(i, true), last_value(i, true), any_value(i, true) FROM t WHERE g = 'b';
--> first(g): string | last(g): string | first_value(i): int | last_value(i): int | any_value(i): int
--> "b" | "b" | -3 | -3 | -3
SELECT g, sum(i) FILTER (WHERE b) a, avg(m) FILTER (WHERE NOT b) b, collect_list(s) FILTER (WHERE i = -3) c, first(i) FILTER (WHERE d = 2) d FROM t GROUP BY g;
--> g: string | a: bigint | b: decimal(7,6) | c: array<string> | d: int
--> "a" | 1 | 1.250000 | [] | 4
--> "b" | -3 | NULL | ["a long string that is not inline"] | NULL
--> "c" | NULL | NULL | [] | NULL
SELECT count(*), sum(i), avg(m), min(d), max(s), first(i), stddev(i), collect_list(i), collect_set(s), bool_and(b), count_if(b) FROM t WHERE g = 'none';
--> count(1): bigint | sum(i): bigint | avg(m): decimal(7,6) | min(d): double | max(s): string | first(i): int | stddev(i): double | collect_list(i): array<int> | collect_set(s): array<string> | bool_and(b): boolean | count_if(b): bigint
--> 0 | NULL | NULL | NULL | NULL | NULL | NULL | [] | [] | NULL | 0
SELECT count(DISTINCT d), size(collect_set(d)) FROM VALUES (0D), (double('-0.0')), (double('nan')), (sqrt(-1)) AS t(d);
--> count(DISTINCT d): bigint | size(collect_set(d)): int
--> 2 | 2
SELECT sum(ts - timestamp'2020-01-01') a, avg(ts - timestamp'2020-01-01') b, avg(ts), min(ts), max(date(ts)) FROM VALUES (timestamp'2020-01-02'), (timestamp'2020-01-03') AS t(ts);
--> a: interval day to second | b: interval day to second | avg(ts): double | min(ts): timestamp | max(ts): date
--> 3 days, 0:00:00 | 1 day, 12:00:00 | 1577966400.0 | 2020-01-02 00:00:00 | 2020-01-03
-- Enough rows and groups for several batches, and for partial results to be merged.
SELECT count(*), sum(s), sum(a), sum(f), sum(m), sum(c), sum(u) FROM (
  SELECT sum(id) s, avg(CAST(id AS DECIMAL(10,2))) a, first(id % 9000) f, max_by(id, id * 1D) m, size(collect_list(string(id))) c, sum(DISTINCT id % 7) u
  FROM range(0, 40000, 1, 3) GROUP BY id % 9000);
--> count(1): bigint | sum(s): bigint | sum(a): decimal(24,6) | sum(f): bigint | sum(m): bigint | sum(c): bigint | sum(u): bigint
--> 9000 | 799980000 | 179995500.000000 | 40495500 | 319495500 | 40000 | 119995
SELECT sum(l) FROM huge;
--> error ARITHMETIC_OVERFLOW
SELECT sum(m) FROM huge;
--> error ARITHMETIC_OVERFLOW
SELECT avg(m) FROM huge;
--> error ARITHMETIC_OVERFLOW
SELECT try_sum(l), try_sum(m), try_avg(m), avg(l) FROM huge;
--> try_sum(l): bigint | try_sum(m): decimal(38,0) | try_avg(m): decimal(38,4) | avg(l): double
--> NULL | NULL | NULL | 4.61168601843e+18
SELECT sum(b) FROM t;
--> error DATATYPE_MISMATCH
SELECT min(map(1, 1));
--> error DATATYPE_MISMATCH
SET spark.sql.ansi.enabled = false;
SELECT sum(l), sum(m), avg(m), sum('x') FROM huge;
--> sum(l): bigint | sum(m): decimal(38,0) | avg(m): decimal(38,4) | sum(x): double
--> -9223372036854775808 | NULL | NULL | NULL
