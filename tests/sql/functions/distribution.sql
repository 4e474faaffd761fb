CREATE TEMP VIEW t AS SELECT * FROM VALUES (1, 'a', 10, 2, DATE'2020-01-01'), (1, NULL, 50, 1, DATE'2020-01-09'), (1, 'c', 20, 0, DATE'2020-01-02'),
  (1, 'd', NULL, 3, NULL), (1, 'e', 30, NULL, DATE'2021-01-01'), (2, 'f', NULL, 1, NULL) AS t(g, s, n, f, d);

SELECT g, max_by(s, n, 2), min_by(s, n, 10), max_by(struct(s, array(f)), d, 1) AS nested, min_by(map('k', f), -n, 1) AS maps FROM t GROUP BY g;
--> g: int | max_by(s, n, 2): array<string> | min_by(s, n, 10): array<string> | nested: array<struct<s:string,col2:array<int>>> | maps: array<map<string,int>>
--> 1 | [NULL, "e"] | ["a", "c", "e", NULL] | [("e", [NULL])] | [{"k": 1}]
--> 2 | NULL | NULL | NULL | NULL

SELECT id % 2 AS g, max_by(id, id % 1000 * 10000 + id, 3) AS top FROM range(0, 5000, 1, 3) GROUP BY 1;
--> g: bigint | top: array<bigint>
--> 0 | [4998, 3998, 2998]
--> 1 | [4999, 3999, 2999]

SELECT max_by(s, n, 0) FROM t;
--> error DATATYPE_MISMATCH

SELECT max_by(s, n, f) FROM t;
--> error DATATYPE_MISMATCH

SELECT g, percentile(n, 0.5, f), percentile(n, array(0, 0.6, 1), f), percentile(n, 0.3, 2) FROM t GROUP BY g;
--> g: int | percentile(n, 0.5, f): double | percentile(n, array(0, 0.6, 1), f): array<double> | percentile(n, 0.3, 2): double
--> 1 | 10.0 | [10.0, 18.0, 50.0] | 20.0
--> 2 | NULL | NULL | NULL

SELECT percentile(n, 0.5, -f) FROM t;
--> error NEGATIVE_VALUES_IN_FREQUENCY_EXPRESSION

SELECT g, percentile_approx(d, 0.5), percentile_approx(timestamp(d), array(0, 1)) AS ends FROM t GROUP BY g;
--> g: int | percentile_approx(d, 0.5, 10000): date | ends: array<timestamp>
--> 1 | 2020-01-02 | [2020-01-01 00:00:00, 2021-01-01 00:00:00]
--> 2 | NULL | NULL

SELECT median(make_dt_interval(n)) AS days, string(percentile(make_ym_interval(0, n), 0.3)) AS months FROM t;
--> days: interval day to second | months: string
--> 25 days, 0:00:00 | "INTERVAL '1-7' YEAR TO MONTH"

SELECT g, histogram_numeric(n, 3), histogram_numeric(n / 8, 2), histogram_numeric(d, 2), histogram_numeric(CAST(n AS DECIMAL(3, 1)), 2) FROM t GROUP BY g;
--> g: int | histogram_numeric(n, 3): array<struct<x:int,y:double>> | histogram_numeric((n / 8), 2): array<struct<x:double,y:double>> | histogram_numeric(d, 2): array<struct<x:date,y:double>> | histogram_numeric(CAST(n AS DECIMAL(3,1)), 2): array<struct<x:decimal(3,1),y:double>>
--> 1 | [(10, 1.0), (25, 2.0), (50, 1.0)] | [(2.5, 3.0), (6.25, 1.0)] | [(2020-01-04, 3.0), (2021-01-01, 1.0)] | [(20.0, 3.0), (50.0, 1.0)]
--> 2 | NULL | NULL | NULL | NULL

-- Equal gaps are chosen among at random, with a fixed seed.
SELECT histogram_numeric(id, 5) FROM range(0, 100, 1, 1);
--> histogram_numeric(id, 5): array<struct<x:bigint,y:double>>
--> [(11, 25.0), (36, 24.0), (59, 23.0), (84, 25.0), (98, 3.0)]

SELECT histogram_numeric(n, 1) FROM t;
--> error DATATYPE_MISMATCH

SELECT n, counter_diff(c) OVER (ORDER BY n) AS a, counter_diff(c, timestamp(s)) OVER (ORDER BY n) AS b, counter_diff(c * 0.5) OVER (ORDER BY n)
FROM VALUES (1, 1, 0), (2, 2, NULL), (3, 3, 5), (4, NULL, 6), (5, 5, 6), (6, 9, 6), (7, 2, 6), (8, 2, 6) AS t(n, c, s);
--> n: int | a: int | b: int | counter_diff((c * 0.5)) OVER (ORDER BY n ASC NULLS FIRST ROWS BETWEEN UNBOUNDED PRECEDING AND CURRENT ROW): decimal(12,1)
--> 1 | NULL | NULL | NULL
--> 2 | 1 | 1 | 0.5
--> 3 | 1 | 1 | 0.5
--> 4 | NULL | NULL | NULL
--> 5 | 2 | NULL | 1.0
--> 6 | 4 | 4 | 2.0
--> 7 | NULL | NULL | NULL
--> 8 | 0 | 0 | 0.0

SELECT counter_diff(-id) OVER (ORDER BY id) FROM range(2);
--> error COUNTER_DIFF_NEGATIVE_COUNTER_VALUE

SELECT counter_diff(id, timestamp(-id)) OVER (ORDER BY id) FROM range(2);
--> error COUNTER_DIFF_START_TIME_DECREASED

SELECT g, percentile_cont(0.25) WITHIN GROUP (ORDER BY n DESC) AS a, percentile_disc(0.5) WITHIN GROUP (ORDER BY n DESC) AS b, percentile_disc(0) WITHIN GROUP (ORDER BY n) AS c,
  mode() WITHIN GROUP (ORDER BY n DESC) AS d, listagg(s, '-') WITHIN GROUP (ORDER BY n DESC NULLS FIRST, s) AS e FROM t GROUP BY g;
--> g: int | a: double | b: double | c: double | d: int | e: string
--> 1 | 35.0 | 30.0 | 10.0 | 50 | "d-e-c-a"
--> 2 | NULL | NULL | NULL | NULL | "f"

SELECT string(sum(i)) AS sum, string(percentile_approx(i, 0.5)) AS approximate, string(median(i)) AS median, min(sign(i)) AS sign,
  max(width_bucket(i, INTERVAL 0 DAYS, INTERVAL 1 DAY, 4)) AS bucket FROM VALUES (INTERVAL -1 HOUR), (INTERVAL 7 HOURS), (NULL) AS t(i);
--> sum: string | approximate: string | median: string | sign: double | bucket: bigint
--> "INTERVAL '06' HOUR" | "INTERVAL '-01' HOUR" | "INTERVAL '0 03:00:00' DAY TO SECOND" | -1.0 | 2

-- The negative zero ranks before the other.
SELECT percentile(c, array(0, 0.25, 0.5)) AS p, percentile_disc(0) WITHIN GROUP (ORDER BY c) AS least
FROM VALUES (0D), (double('-0.0')), (0.1D), (0.1D), (1D) AS t(c);
--> p: array<double> | least: double
--> [-0.0, 0.0, 0.1] | -0.0

SELECT percentile_disc(1) WITHIN GROUP (ORDER BY c DESC) AS p FROM VALUES (0D), (double('-0.0')), (1D) AS t(c);
--> p: double
--> 0.0
