-- Sketches. A literal sketch was made by Apache Spark.
CREATE TEMP VIEW t AS SELECT * FROM VALUES (1, 1, 'a', 1.5D), (1, 2, '', -0.0D), (1, 2, 'é', 0D), (2, 2, 'a', double('NaN')), (2, 3, NULL, 4D), (3, NULL, NULL, NULL) AS t(g, n, s, d);

SELECT g, hll_sketch_estimate(hll_sketch_agg(n)), hll_sketch_estimate(hll_sketch_agg(s, 4)) FROM t GROUP BY g;
--> g: int | hll_sketch_estimate(hll_sketch_agg(n, 12)): bigint | hll_sketch_estimate(hll_sketch_agg(s, 4)): bigint
--> 1 | 2 | 2
--> 2 | 2 | 1
--> 3 | 0 | 0

SELECT hll_sketch_estimate(hll_union_agg(h)), hll_sketch_estimate(hll_union(max(h), min(h))) > 0 AS some FROM (SELECT hll_sketch_agg(n) AS h FROM t GROUP BY g);
--> hll_sketch_estimate(hll_union_agg(h, false)): bigint | some: boolean
--> 3 | true

SELECT hll_sketch_estimate(hll_sketch_agg(id, 6)) AS estimate FROM range(0, 5000, 1, 1);
--> estimate: bigint
--> 5826

SELECT hll_sketch_estimate(hll_union(X'0201070C030002082BF2FB06862FF90D000000000000000000000000000000000000000000000000', hll_sketch_agg(n, 5), true)) AS n FROM t;
--> n: bigint
--> 3

SELECT hll_sketch_estimate(hll_sketch_agg(id)), theta_sketch_estimate(theta_intersection_agg(NULL)), kll_sketch_agg_bigint(id, 9) FROM range(0);
--> hll_sketch_estimate(hll_sketch_agg(id, 12)): bigint | theta_sketch_estimate(theta_intersection_agg(NULL)): bigint | kll_sketch_agg_bigint(id, 9): binary
--> 0 | 0 | X'02010F0109000800'

SELECT hll_union(hll_sketch_agg(1, 4), hll_sketch_agg(1, 5));
--> error HLL_UNION_DIFFERENT_LG_K

SELECT hll_sketch_agg(1, 3);
--> error HLL_INVALID_LG_K

SELECT hll_sketch_agg(1.5D);
--> error DATATYPE_MISMATCH

SELECT hll_sketch_estimate(X'01');
--> error HLL_INVALID_INPUT_SKETCH_BUFFER

SELECT theta_sketch_agg(n), theta_sketch_agg(s), theta_sketch_agg(d), theta_sketch_agg(array(n, g)), theta_sketch_agg(DISTINCT float(d)) FROM t;
--> theta_sketch_agg(n, 12): binary | theta_sketch_agg(s, 12): binary | theta_sketch_agg(d, 12): binary | theta_sketch_agg(array(n, g), 12): binary | theta_sketch_agg(DISTINCT d, 12): binary
--> X'0104033E011ACC930316861AF72DF7E4558FBE9C3477E9EAEFB2E5966BADAA3DC0' | X'0104033E011ACC9302FC04CD6D9BC1FB1BBFFD429EB2D42510' | X'0104033F011ACC930415108889ACBD31EA13C47D257EDAA0708658E9D5C26156A4C4BAD4D21F919BA0' | X'0104033F011ACC93059E073592D9EC875A14734CD9375388D43B489C31FA9F570997BEC7F23A6839D0CC0E3A5E8697F800' | X'0104033F011ACC930415108889ACBD31EA13C47D257EDAA0708658E9D5C26156A4C4BAD4D21F919BA0'

SELECT theta_sketch_estimate(theta_union(a, b, 5)), theta_sketch_estimate(theta_intersection(a, b)), theta_sketch_estimate(theta_difference(a, b))
FROM (SELECT theta_sketch_agg(id, 6) AS a, theta_sketch_agg(id + 500, 7) AS b FROM range(0, 1000, 1, 3));
--> theta_sketch_estimate(theta_union(a, b, 5)): bigint | theta_sketch_estimate(theta_intersection(a, b)): bigint | theta_sketch_estimate(theta_difference(a, b)): bigint
--> 1891 | 491 | 491

SELECT theta_union_agg(h), theta_intersection_agg(h) FILTER (WHERE g < 3) AS shared FROM (SELECT g, theta_sketch_agg(n) AS h FROM t GROUP BY g);
--> theta_union_agg(h, 12): binary | shared: binary
--> X'0104033E011ACC930316861AF72DF7E4558FBE9C3477E9EAEFB2E5966BADAA3DC0' | X'01030300003ACC93C397FC1281709D1E'

SELECT theta_sketch_estimate(X'0104033D011ACC93022D0C35EE5BEFC8AE3EFA70D1DFA7AB80') AS two, theta_sketch_estimate(X'01030300001E0000') AS none, theta_sketch_estimate(NULL);
--> two: bigint | none: bigint | theta_sketch_estimate(NULL): bigint
--> 2 | 0 | NULL

SELECT theta_sketch_agg(1, 27);
--> error SKETCH_INVALID_LG_NOM_ENTRIES

SELECT tuple_sketch_summary_double(tuple_sketch_agg_double(n, g)) AS sum, tuple_sketch_summary_integer(tuple_sketch_agg_integer(s, g, 5, 'MAX')) AS max,
  tuple_sketch_summary_double(tuple_sketch_agg_double(n, g, 12, 'alwaysone')) AS ones FROM t;
--> sum: double | max: bigint | ones: double
--> 7.0 | 3 | 3.0

-- A key of another type is converted.
SELECT tuple_sketch_estimate_double(tuple_intersection_theta_double(tuple_sketch_agg_double(tinyint(n), 1), theta_sketch_agg(double(n)))) AS numbers,
  tuple_sketch_estimate_double(tuple_intersection_theta_double(tuple_sketch_agg_double(n > 1, 1), theta_sketch_agg(string(n > 1)))) AS texts FROM t;
--> numbers: double | texts: double
--> 3.0 | 2.0

CREATE TEMP VIEW tuples AS SELECT tuple_sketch_agg_integer(id, id % 7, 5) AS a, tuple_sketch_agg_integer(id + 30, 2) AS b, theta_sketch_agg(id * 2) AS c FROM range(0, 100, 1, 3);

SELECT tuple_sketch_estimate_integer(a), tuple_sketch_theta_integer(a), tuple_sketch_summary_integer(a), tuple_sketch_summary_integer(a, 'max'),
  tuple_sketch_summary_integer(tuple_union_integer(a, b, 5, 'min')) AS u, tuple_sketch_summary_integer(tuple_intersection_integer(a, b)) AS i,
  tuple_sketch_estimate_integer(tuple_difference_integer(a, b)) AS d, tuple_sketch_summary_integer(tuple_union_theta_integer(b, c, 12, 'min'), 'max') AS ut,
  tuple_sketch_summary_integer(tuple_intersection_theta_integer(b, c)) AS it, tuple_sketch_estimate_integer(tuple_difference_theta_integer(b, c)) AS dt FROM tuples;
--> tuple_sketch_estimate_integer(a): double | tuple_sketch_theta_integer(a): double | tuple_sketch_summary_integer(a, sum): bigint | tuple_sketch_summary_integer(a, max): bigint | u: bigint | i: bigint | d: double | ut: bigint | it: bigint | dt: double
--> 130.209545983 | 0.245757711222 | 81 | 6 | 62 | 89 | 48.8285797435 | 2147483647 | 100 | 50.0

SELECT tuple_sketch_summary_double(tuple_union_agg_double(h)) AS u, tuple_sketch_summary_double(tuple_intersection_agg_double(h, 'max')) AS i
FROM (SELECT tuple_sketch_agg_double(n, g) AS h FROM t WHERE g < 3 GROUP BY g);
--> u: double | i: double
--> 7.0 | 2.0

SELECT tuple_sketch_summary_double(X'02030901000ACC93020000000000000015F97DCBBD86A105000000000000004002C397FC1281709D1E000000000000004002') AS four,
  tuple_sketch_estimate_double(X'01030901000ECC93') AS none;
--> four: double | none: double
--> 4.0 | 0.0

SELECT tuple_sketch_agg_double(1, 1, 12, 'mean');
--> error DATATYPE_MISMATCH

SELECT kll_sketch_get_n_double(k), kll_sketch_get_quantile_double(k, 0.9), kll_sketch_get_quantile_double(k, array(0.6, 1)), kll_sketch_get_rank_double(k, 1),
  kll_sketch_get_rank_double(k, array(-1, 9)), kll_sketch_get_quantile_double(k, NULL), kll_sketch_get_n_double(kll_sketch_merge_double(k, k))
FROM (SELECT kll_sketch_agg_double(d) AS k FROM t);
--> kll_sketch_get_n_double(k): bigint | kll_sketch_get_quantile_double(k, 0.9): double | kll_sketch_get_quantile_double(k, array(0.6, 1)): array<double> | kll_sketch_get_rank_double(k, 1): double | kll_sketch_get_rank_double(k, array(-1, 9)): array<double> | kll_sketch_get_quantile_double(k, NULL): double | kll_sketch_get_n_double(kll_sketch_merge_double(k, k)): bigint
--> 4 | 4.0 | [1.5, 4.0] | 0.5 | [0.0, 1.0] | NULL | 8

SELECT kll_sketch_to_string_bigint(kll_merge_agg_bigint(k)) AS summary FROM (SELECT kll_sketch_agg_bigint(n, 10) AS k FROM t GROUP BY g);
--> summary: string
--> "\n### KllKllLongsSketch Summary:\n   K                      : 10\n   Dynamic min K          : 10\n   M                      : 8\n   N                      : 5\n   Epsilon                : 24.472%\n   Epsilon PMF            : 27.871%\n   Empty                  : false\n   Estimation Mode        : false\n   Levels                 : 1\n   Level 0 Sorted         : false\n   Capacity Items         : 10\n   Retained Items         : 5\n   Free Space             : 5\n   ReadOnly               : false\n   Updatable Storage Bytes: 124\n   Compact Storage Bytes  : 80\n   Min Item               : 1\n   Max Item               : 3\n### End sketch summary\n"

SELECT kll_sketch_to_string_float(kll_sketch_agg_float(float(id), 8)) AS summary FROM range(0, 50, 1, 1);
--> summary: string
--> "\n### KllKllFloatsSketch Summary:\n   K                      : 8\n   Dynamic min K          : 8\n   M                      : 8\n   N                      : 50\n   Epsilon                : 30.402%\n   Epsilon PMF            : 34.401%\n   Empty                  : false\n   Estimation Mode        : true\n   Levels                 : 3\n   Level 0 Sorted         : false\n   Capacity Items         : 24\n   Retained Items         : 21\n   Free Space             : 3\n   ReadOnly               : false\n   Updatable Storage Bytes: 140\n   Compact Storage Bytes  : 124\n   Min Item               : 0.0\n   Max Item               : 49.0\n### End sketch summary\n"

SELECT kll_sketch_get_quantile_bigint(X'05010F00C80008000200000000000000C8000100C60000000100000000000000020000000000000002000000000000000100000000000000', 1) AS two;
--> two: bigint
--> 2

SELECT kll_sketch_get_quantile_bigint(kll_sketch_agg_bigint(1), 1.5);
--> error KLL_SKETCH_INVALID_QUANTILE_RANGE

SELECT kll_sketch_get_rank_bigint(kll_sketch_agg_bigint(id), 1) FROM range(0);
--> error KLL_INVALID_INPUT_SKETCH_BUFFER

SELECT kll_sketch_agg_float(1D);
--> error DATATYPE_MISMATCH

SELECT count_min_sketch(n, 0.5D, 0.9D, 1), count_min_sketch(s, 0.7D, 0.8D, -5L), count_min_sketch(n, 1D, 0.5D, 2) FILTER (WHERE g > 5) AS none FROM t;
--> count_min_sketch(n, 0.5, 0.9, 1): binary | count_min_sketch(s, 0.7, 0.8, -5): binary | none: binary
--> X'0000000100000000000000050000000400000004000000005D8D6AB9000000000CDC4E6C00000000347D8737000000003426FCC90000000000000001000000000000000100000000000000030000000000000000000000000000000500000000000000000000000000000000000000000000000000000000000000000000000000000001000000000000000300000000000000010000000000000000000000000000000100000000000000030000000000000001' | X'00000001000000000000000400000003000000030000000022787433000000002E84FA21000000002AC38A21000000000000000300000000000000000000000000000001000000000000000300000000000000010000000000000000000000000000000100000000000000030000000000000000' | X'0000000100000000000000000000000100000002000000005D96391C00000000000000000000000000000000'

SELECT count_min_sketch(1, 0D, 0.5D, 1);
--> error DATATYPE_MISMATCH

SELECT approx_top_k(v), approx_top_k(string(v), 1, 5) FROM VALUES (1), (NULL), (NULL), (2), (2), (2) AS t(v);
--> approx_top_k(v, 5, 10000): array<struct<item:int,count:bigint>> | approx_top_k(v, 1, 5): array<struct<item:string,count:bigint>>
--> [(2, 3), (NULL, 2), (1, 1)] | [("2", 3)]

SELECT approx_top_k(id) FROM range(0);
--> approx_top_k(id, 5, 10000): array<struct<item:bigint,count:bigint>>
--> []

SELECT approx_top_k(1, 5, 2);
--> error APPROX_TOP_K_MAX_ITEMS_TRACKED_LESS_THAN_K
