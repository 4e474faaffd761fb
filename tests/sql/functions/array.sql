CREATE TEMP VIEW t AS SELECT * FROM VALUES (1, array(3, NULL, 1, 3), array(1, 7), 2), (2, array(), array(NULL), -1), (3, NULL, array(2), 1), (4, array(5), NULL, NULL), (5, array(4, 2), array(9), -4) AS t(id, a, b, n);

SELECT id, slice(a, n, 2), slice(a, 2, 0), slice(a, -2, 5), array_repeat(id, n), array_repeat(a, 2) FROM t;
--> id: int | slice(a, n, 2): array<int> | slice(a, 2, 0): array<int> | slice(a, -2, 5): array<int> | array_repeat(id, n): array<int> | array_repeat(a, 2): array<array<int>>
--> 1 | [NULL, 1] | [] | [1, 3] | [1, 1] | [[3, NULL, 1, 3], [3, NULL, 1, 3]]
--> 2 | [] | [] | [] | [] | [[], []]
--> 3 | NULL | NULL | NULL | [3] | [NULL, NULL]
--> 4 | NULL | [] | [] | NULL | [[5], [5]]
--> 5 | [] | [] | [4, 2] | [] | [[4, 2], [4, 2]]

SELECT slice(a, 0, 1) FROM t;
--> error INVALID_PARAMETER_VALUE

SELECT slice(a, 1, -1) FROM t;
--> error INVALID_PARAMETER_VALUE

SELECT id, array_insert(a, n, 0), array_insert(a, 4, n), array_prepend(a, n), array_append(a, 1L), array_compact(a) FROM t;
--> id: int | array_insert(a, n, 0): array<int> | array_insert(a, 4, n): array<int> | array_prepend(a, n): array<int> | array_append(a, 1): array<bigint> | array_compact(a): array<int>
--> 1 | [3, 0, NULL, 1, 3] | [3, NULL, 1, 2, 3] | [2, 3, NULL, 1, 3] | [3, NULL, 1, 3, 1] | [3, 1, 3]
--> 2 | [0] | [NULL, NULL, NULL, -1] | [-1] | [1] | []
--> 3 | NULL | NULL | NULL | NULL | NULL
--> 4 | NULL | [5, NULL, NULL, NULL] | [NULL, 5] | [5, 1] | [5]
--> 5 | [0, NULL, 4, 2] | [4, 2, NULL, -4] | [-4, 4, 2] | [4, 2, 1] | [4, 2]

SELECT array_insert(a, 0, 1) FROM t;
--> error INVALID_INDEX_OF_ZERO

SELECT array_append(a, 'x') FROM t;
--> error DATATYPE_MISMATCH

SELECT id, array_position(a, 3), array_position(a, n), array_remove(a, 3), array_remove(a, n), array_distinct(a) FROM t;
--> id: int | array_position(a, 3): bigint | array_position(a, n): bigint | array_remove(a, 3): array<int> | array_remove(a, n): array<int> | array_distinct(a): array<int>
--> 1 | 1 | 0 | [NULL, 1] | [3, NULL, 1, 3] | [3, NULL, 1]
--> 2 | 0 | 0 | [] | [] | []
--> 3 | NULL | NULL | NULL | NULL | NULL
--> 4 | 0 | NULL | [5] | NULL | [5]
--> 5 | 0 | 0 | [4, 2] | [4, 2] | [4, 2]

SELECT id, array_union(a, b), array_intersect(a, b), array_except(a, b), arrays_overlap(a, b), arrays_overlap(b, array(8)) FROM t;
--> id: int | array_union(a, b): array<int> | array_intersect(a, b): array<int> | array_except(a, b): array<int> | arrays_overlap(a, b): boolean | arrays_overlap(b, array(8)): boolean
--> 1 | [3, NULL, 1, 7] | [1] | [3, NULL] | true | false
--> 2 | [NULL] | [] | [] | false | NULL
--> 3 | NULL | NULL | NULL | NULL | false
--> 4 | NULL | NULL | NULL | NULL | NULL
--> 5 | [4, 2, 9] | [] | [4, 2] | false | false

SELECT array_union(a, array('x')) FROM t;
--> error DATATYPE_MISMATCH

SELECT id, array_min(a), array_max(a), array_sort(a) AS sorted, sort_array(a, false), reverse(a) FROM t;
--> id: int | array_min(a): int | array_max(a): int | sorted: array<int> | sort_array(a, false): array<int> | reverse(a): array<int>
--> 1 | 1 | 3 | [1, 3, 3, NULL] | [3, 3, 1, NULL] | [3, 1, NULL, 3]
--> 2 | NULL | NULL | [] | [] | []
--> 3 | NULL | NULL | NULL | NULL | NULL
--> 4 | 5 | 5 | [5] | [5] | [5]
--> 5 | 2 | 4 | [2, 4] | [4, 2] | [2, 4]

SELECT array_sort(array('b', NULL, 'a'));
--> array_sort(array(b, NULL, a), lambdafunction((IF(((namedlambdavariable() IS NULL) AND (namedlambdavariable() IS NULL)), 0, (IF((namedlambdavariable() IS NULL), 1, (IF((namedlambdavariable() IS NULL), -1, (IF((namedlambdavariable() < namedlambdavariable()), -1, (IF((namedlambdavariable() > namedlambdavariable()), 1, 0)))))))))), namedlambdavariable(), namedlambdavariable())): array<string>
--> ["a", "b", NULL]

SELECT id, flatten(array(a, b)), arrays_zip(a, b), arrays_zip(a, array('x')), array_join(a, '-'), array_join(a, '', '?') FROM t;
--> id: int | flatten(array(a, b)): array<int> | arrays_zip(a, b): array<struct<a:int,b:int>> | arrays_zip(a, array(x)): array<struct<a:int,1:string>> | array_join(a, -): string | array_join(a, , ?): string
--> 1 | [3, NULL, 1, 3, 1, 7] | [(3, 1), (NULL, 7), (1, NULL), (3, NULL)] | [(3, "x"), (NULL, NULL), (1, NULL), (3, NULL)] | "3-1-3" | "3?13"
--> 2 | [NULL] | [(NULL, NULL)] | [(NULL, "x")] | "" | ""
--> 3 | NULL | NULL | NULL | NULL | NULL
--> 4 | NULL | NULL | [(5, "x")] | "5" | "5"
--> 5 | [4, 2, 9] | [(4, 9), (2, NULL)] | [(4, "x"), (2, NULL)] | "4-2" | "42"

SELECT flatten(a) FROM t;
--> error DATATYPE_MISMATCH

CREATE TEMP VIEW odd AS SELECT array(double('NaN'), -0.0D, 0.0D, double('NaN'), NULL, 1D) AS a;

SELECT string(array_max(a)), string(array_sort(a)) AS sorted, size(array_distinct(a)), array_position(a, double('NaN')), string(array_remove(a, 0D)) FROM odd;
--> array_max(a): string | sorted: string | size(array_distinct(a)): int | array_position(a, NaN): bigint | array_remove(a, 0.0): string
--> "NaN" | "[-0.0, 0.0, 1.0, NaN, NaN, null]" | 4 | 1 | "[NaN, NaN, null, 1.0]"

SELECT array_distinct(array(struct(1, 'é'), struct(1, 'é'), NULL, struct(1, NULL))), array_max(array(array(1, NULL), array(1, 0)));
--> array_distinct(array(struct(1, é), struct(1, é), NULL, struct(1, NULL))): array<struct<col1:int,col2:string>> | array_max(array(array(1, NULL), array(1, 0))): array<int>
--> [(1, "é"), NULL, (1, NULL)] | [1, 0]

SELECT sequence(1, 4), sequence(3Y, -1Y), sequence(1, 10L, 4), sequence(2, 2, 0), sequence(1, NULL), sequence(9223372036854775806, 9223372036854775807);
--> sequence(1, 4): array<int> | sequence(3, -1): array<tinyint> | sequence(1, 10, 4): array<bigint> | sequence(2, 2, 0): array<int> | sequence(1, NULL): array<int> | sequence(9223372036854775806, 9223372036854775807): array<bigint>
--> [1, 2, 3, 4] | [3, 2, 1, 0, -1] | [1, 5, 9] | [2] | NULL | [9223372036854775806, 9223372036854775807]

SELECT id, sequence(id, n) FROM t;
--> id: int | sequence(id, n): array<int>
--> 1 | [1, 2]
--> 2 | [2, 1, 0, -1]
--> 3 | [3, 2, 1]
--> 4 | NULL
--> 5 | [5, 4, 3, 2, 1, 0, -1, -2, -3, -4]

SELECT sequence(1, 5, -1);
--> error

SELECT sequence(1.5, 3);
--> error DATATYPE_MISMATCH

SELECT sequence(DATE '2024-01-31', DATE '2024-04-30', INTERVAL 1 MONTH), sequence(DATE '2024-03-02', DATE '2024-02-28'), sequence(DATE '2024-01-01', DATE '2024-01-15', INTERVAL 7 DAYS);
--> sequence(DATE '2024-01-31', DATE '2024-04-30', INTERVAL '1' MONTH): array<date> | sequence(DATE '2024-03-02', DATE '2024-02-28'): array<date> | sequence(DATE '2024-01-01', DATE '2024-01-15', INTERVAL '7' DAY): array<date>
--> [2024-01-31, 2024-02-29, 2024-03-31, 2024-04-30] | [2024-03-02, 2024-03-01, 2024-02-29, 2024-02-28] | [2024-01-01, 2024-01-08, 2024-01-15]

SET TIME ZONE 'America/Denver';

SELECT sequence(TIMESTAMP '2024-03-09 12:00:00', TIMESTAMP '2024-03-11 12:00:00') AS days, sequence(TIMESTAMP '2024-03-10 00:00:00', TIMESTAMP '2024-03-10 04:00:00', INTERVAL 90 MINUTES) AS hours;
--> days: array<timestamp> | hours: array<timestamp>
--> [2024-03-09 19:00:00, 2024-03-10 18:00:00, 2024-03-11 18:00:00] | [2024-03-10 07:00:00, 2024-03-10 08:30:00, 2024-03-10 10:00:00]
