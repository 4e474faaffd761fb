CREATE TEMP VIEW v AS SELECT g, CAST(a AS ARRAY<FLOAT>) AS a, CAST(b AS ARRAY<FLOAT>) AS b FROM VALUES (1, array(3, -4), array(1, 2)), (1, array(0, 0), array(0.5, 8)),
  (1, array(1, NULL), array(1, 2)), (2, array(), array()), (3, NULL, array(1)), (4, array(3e30, 4e30), array(3e30, 4e30)) AS t(g, a, b);

SELECT vector_inner_product(a, b), vector_l2_distance(a, b), vector_cosine_similarity(a, b), vector_norm(a), vector_norm(a, 1F),
  vector_norm(a, float('inf')), vector_normalize(a), vector_normalize(b, 1F) FROM v;
--> vector_inner_product(a, b): float | vector_l2_distance(a, b): float | vector_cosine_similarity(a, b): float | vector_norm(a, 2.0): float | vector_norm(a, 1.0): float | vector_norm(a, inf): float | vector_normalize(a, 2.0): array<float> | vector_normalize(b, 1.0): array<float>
--> -5.0 | 6.32455539703 | -0.447213590145 | 5.0 | 7.0 | 4.0 | [0.600000023842, -0.800000011921] | [0.333333343267, 0.666666686535]
--> 0.0 | 0.0 | NULL | 0.0 | 0.0 | 0.0 | [] | []
--> 0.0 | 8.01560974121 | NULL | 0.0 | 0.0 | 0.0 | NULL | [0.0588235296309, 0.941176474094]
--> NULL | NULL | NULL | NULL | NULL | NULL | NULL | [0.333333343267, 0.666666686535]
--> NULL | NULL | NULL | NULL | NULL | NULL | NULL | [1.0]
--> inf | 0.0 | 1.0 | 4.99999992412e+30 | 6.99999965199e+30 | 4.00000006019e+30 | [0.599999964237, 0.800000011921] | [0.428571403027, 0.571428596973]

SELECT g, vector_sum(a), vector_avg(a) FROM v GROUP BY g;
--> g: int | vector_sum(a): array<float> | vector_avg(a): array<float>
--> 1 | [3.0, -4.0] | [1.5, -2.0]
--> 2 | [] | []
--> 3 | NULL | NULL
--> 4 | [2.99999989403e+30, 4.00000006019e+30] | [2.99999989403e+30, 4.00000006019e+30]

SELECT vector_sum(a) FROM v;
--> error VECTOR_DIMENSION_MISMATCH

SELECT vector_inner_product(array(1F), array(1F, 2F));
--> error VECTOR_DIMENSION_MISMATCH

SELECT vector_norm(array(1F), 3F);
--> error INVALID_VECTOR_NORM_DEGREE

SELECT vector_norm(array(1D));
--> error DATATYPE_MISMATCH
