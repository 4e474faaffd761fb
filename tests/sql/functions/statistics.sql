CREATE TEMP VIEW t AS SELECT * FROM VALUES ('a', 1, 2.5), ('a', 2, 1.0), ('a', 2, 7.5), ('a', 9, NULL), ('a', NULL, 3.0), ('b', 4, 4.0), ('c', NULL, NULL), ('d', -3, 1.0), ('d', -3, 2.0) AS t(k, x, y);

SELECT k, covar_pop(x, y), covar_samp(x, y), skewness(x), kurtosis(x) FROM t GROUP BY k;
--> k: string | covar_pop(x, y): double | covar_samp(x, y): double | skewness(x): double | kurtosis(x): double
--> "a" | 0.388888888889 | 0.583333333333 | 1.09702544936 | -0.705532421178
--> "b" | 0.0 | NULL | NULL | NULL
--> "c" | NULL | NULL | NULL | NULL
--> "d" | 0.0 | 0.0 | NULL | NULL

SELECT k, corr(x, y) FROM t WHERE k < 'd' GROUP BY k;
--> k: string | corr(x, y): double
--> "a" | 0.296866125388
--> "b" | NULL
--> "c" | NULL

SELECT corr(x, y) FROM t WHERE k = 'd';
--> corr(x, y): double
--> NULL

SELECT k, regr_count(y, x), regr_avgx(y, x), regr_avgy(double(y), x) AS avgy, regr_sxx(y, x), regr_syy(y, x), regr_sxy(y, x), regr_slope(y, x), regr_intercept(y, x), regr_r2(y, x) FROM t GROUP BY k;
--> k: string | regr_count(y, x): bigint | regr_avgx(y, x): double | avgy: double | regr_sxx(y, x): double | regr_syy(y, x): double | regr_sxy(y, x): double | regr_slope(y, x): double | regr_intercept(y, x): double | regr_r2(y, x): double
--> "a" | 3 | 1.66666666667 | 3.66666666667 | 0.666666666667 | 23.1666666667 | 1.16666666667 | 1.75 | 0.75 | 0.0881294964029
--> "b" | 1 | 4.0 | 4.0 | 0.0 | 0.0 | 0.0 | NULL | NULL | NULL
--> "c" | 0 | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL
--> "d" | 2 | -3.0 | 1.5 | 0.0 | 0.5 | 0.0 | NULL | NULL | NULL

SELECT regr_avgy(y, x) FROM t;
--> regr_avgy(y, x): decimal(6,5)
--> 3.00000

SELECT k, bit_and(x), bit_or(x), bit_xor(x), bit_xor(DISTINCT x), mode(x), median(x), percentile(y, 0.3), percentile(x, array(0, 0.5, 1)) FROM t GROUP BY k;
--> k: string | bit_and(x): int | bit_or(x): int | bit_xor(x): int | bit_xor(DISTINCT x): int | mode(x): int | median(x): double | percentile(y, 0.3, 1): double | percentile(x, array(0, 0.5, 1), 1): array<double>
--> "a" | 0 | 11 | 8 | 10 | 2 | 2.0 | 2.35 | [1.0, 2.0, 9.0]
--> "b" | 4 | 4 | 4 | 4 | 4 | 4.0 | 4.0 | [4.0, 4.0, 4.0]
--> "c" | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL
--> "d" | -3 | -3 | 0 | -3 | -3 | -3.0 | 1.3 | [-3.0, -3.0, -3.0]

SELECT k, percentile_approx(x, 0.5), approx_percentile(y, array(0.1, 0.9), 100), approx_count_distinct(x), approx_count_distinct(y, 0.01) FROM t GROUP BY k;
--> k: string | percentile_approx(x, 0.5, 10000): int | approx_percentile(y, array(0.1, 0.9), 100): array<decimal(2,1)> | approx_count_distinct(x): bigint | approx_count_distinct(y): bigint
--> "a" | 2 | [1.0, 7.5] | 3 | 4
--> "b" | 4 | [4.0, 4.0] | 1 | 1
--> "c" | NULL | NULL | 0 | 0
--> "d" | -3 | [1.0, 2.0] | 1 | 2

SELECT mode(y, true), percentile(DISTINCT x, 0.5), median(x) FILTER (WHERE k = 'a') AS of_a FROM t;
--> mode() WITHIN GROUP (ORDER BY y DESC): decimal(2,1) | percentile(DISTINCT x, 0.5, 1): double | of_a: double
--> 1.0 | 2.0 | 2.0

SELECT percentile(x, 0.5), percentile_approx(x, 0.5), approx_count_distinct(x), mode(x), listagg(k), skewness(x), regr_count(x, y) FROM t WHERE false;
--> percentile(x, 0.5, 1): double | percentile_approx(x, 0.5, 10000): int | approx_count_distinct(x): bigint | mode(x): int | listagg(k, NULL): string | skewness(x): double | regr_count(x, y): bigint
--> NULL | NULL | 0 | NULL | NULL | NULL | 0

SELECT percentile(x, 1.5) FROM t;
--> error DATATYPE_MISMATCH

SELECT percentile_approx(id * 7919 % 100003, array(0.01, 0.5, 0.99), 100) AS rough, skewness(id * id), corr(id, id * id) FROM range(0, 120000, 1, 1);
--> rough: array<bigint> | skewness((id * id)): double | corr(id, (id * id)): double
--> [0, 49874, 100002] | 0.638881056979 | 0.96824533226

SELECT approx_count_distinct(id % 300) AS few, approx_count_distinct(string(id)) AS many FROM range(0, 20000, 1, 3);
--> few: bigint | many: bigint
--> 296 | 18604

SELECT listagg(k), string_agg(k, ', '), listagg(binary(k), X'00') AS bytes, length(listagg(DISTINCT k)) AS letters FROM t WHERE k > 'c';
--> listagg(k, NULL): string | string_agg(k, , ): string | bytes: binary | letters: int
--> "dd" | "d, d" | X'640064' | 1

SELECT sort_array(collect_union(array(x, 0))) AS every FROM t;
--> every: array<int>
--> [-3, 0, 1, 2, 4, 9]

SELECT id, skewness(id * id) OVER w AS skew, covar_pop(id, id * id) OVER w AS covariance FROM range(4) WINDOW w AS (ORDER BY id ROWS 2 PRECEDING);
--> id: bigint | skew: double | covariance: double
--> 0 | NULL | 0.0
--> 1 | 0.0 | 0.25
--> 2 | 0.528004979218 | 1.33333333333
--> 3 | 0.294799620145 | 2.66666666667

SELECT string(percentile(d, 0)) AS least FROM VALUES (2D), (-0.0D) AS v(d);
--> least: string
--> "-0.0"
