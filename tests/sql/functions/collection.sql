CREATE TEMP VIEW t AS SELECT * FROM VALUES (1, array(3, 1, 2), map('k', 1), named_struct('x', 1, 'Y', 'a')),
  (2, array(NULL, 5), map('j', 2, 'k', NULL), named_struct('x', NULL, 'Y', 'b')), (NULL, NULL, NULL, NULL) AS t(i, a, m, s);
SELECT array(i, 2L), array(), array(NULL), array(a, array(i)), map('k', i), named_struct('n', i, 'a', a), struct(i, 1, i + 1, s.x) FROM t;
--> array(i, 2): array<bigint> | array(): array<void> | array(NULL): array<void> | array(a, array(i)): array<array<int>> | map(k, i): map<string,int> | named_struct(n, i, a, a): struct<n:int,a:array<int>> | struct(i, 1, (i + 1), s.x): struct<i:int,col2:int,col3:int,x:int>
--> [1, 2] | [] | [NULL] | [[3, 1, 2], [1]] | {"k": 1} | (1, [3, 1, 2]) | (1, 1, 2, 1)
--> [2, 2] | [] | [NULL] | [[NULL, 5], [2]] | {"k": 2} | (2, [NULL, 5]) | (2, 1, 3, NULL)
--> [NULL, 2] | [] | [NULL] | [NULL, [NULL]] | {"k": NULL} | (NULL, NULL) | (NULL, 1, NULL, NULL)
SELECT struct(i + 1 AS next, 'a' AS letter) AS s FROM t;
--> s: struct<next:int,letter:string>
--> (2, "a")
--> (3, "a")
--> (NULL, "a")
SELECT size(a), cardinality(m), array_size(a), a[0], a[i - 1], element_at(a, -1), try_element_at(a, 3), get(a, 2), get(a, -1) FROM t;
--> size(a): int | cardinality(m): int | array_size(a): int | a[0]: int | a[(i - 1)]: int | element_at(a, -1): int | try_element_at(a, 3): int | get(a, 2): int | get(a, -1): int
--> 2 | 2 | 2 | NULL | 5 | 5 | NULL | NULL | NULL
--> 3 | 1 | 3 | 3 | 3 | 2 | 2 | 2 | NULL
--> NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL
SELECT m['k'], m['z'], element_at(m, 'j'), map_keys(m), map_values(m), s.x, s.y, array(s, s).x FROM t;
--> m[k]: int | m[z]: int | element_at(m, j): int | map_keys(m): array<string> | map_values(m): array<int> | x: int | y: string | array(s, s).x: array<int>
--> 1 | NULL | NULL | ["k"] | [1] | 1 | "a" | [1, 1]
--> NULL | NULL | 2 | ["j", "k"] | [2, NULL] | NULL | "b" | [NULL, NULL]
--> NULL | NULL | NULL | NULL | NULL | NULL | NULL | [NULL, NULL]
SELECT array_contains(a, 1), array_contains(a, 5L), array_contains(a, i), sort_array(a), sort_array(a, false), reverse(a), concat(a, array(1.5)) FROM t;
--> array_contains(a, 1): boolean | array_contains(a, 5): boolean | array_contains(a, i): boolean | sort_array(a, true): array<int> | sort_array(a, false): array<int> | reverse(a): array<int> | concat(a, array(1.5)): array<decimal(11,1)>
--> NULL | NULL | NULL | NULL | NULL | NULL | NULL
--> NULL | true | NULL | [NULL, 5] | [5, NULL] | [5, NULL] | [NULL, 5.0, 1.5]
--> true | false | true | [1, 2, 3] | [3, 2, 1] | [2, 1, 3] | [3.0, 1.0, 2.0, 1.5]
SELECT typeof(a), typeof(m), typeof(s), typeof(NULL), typeof(1.50), typeof(array()) FROM t WHERE i = 1;
--> typeof(a): string | typeof(m): string | typeof(s): string | typeof(NULL): string | typeof(1.50): string | typeof(array()): string
--> "array<int>" | "map<string,int>" | "struct<x:int,Y:string>" | "void" | "decimal(3,2)" | "array<void>"
SELECT a[2] FROM t;
--> error INVALID_ARRAY_INDEX
SELECT element_at(a, 3) FROM t;
--> error INVALID_ARRAY_INDEX_IN_ELEMENT_AT
SELECT element_at(a, 0) FROM t;
--> error INVALID_INDEX_OF_ZERO
SELECT s.z FROM t;
--> error FIELD_NOT_FOUND
SELECT i[0] FROM t;
--> error INVALID_EXTRACT_BASE_FIELD_TYPE
SELECT array_contains(a, '1') FROM t;
--> error DATATYPE_MISMATCH
SELECT array(1, date'2020-01-01');
--> error DATATYPE_MISMATCH
SELECT size(i) FROM t;
--> error DATATYPE_MISMATCH
SELECT map(1, 1, 1, 2);
--> error DUPLICATED_MAP_KEY
SELECT map(i, 1) FROM t;
--> error NULL_MAP_KEY
SELECT named_struct('a');
--> error WRONG_NUM_ARGS
SELECT named_struct(1, 1);
--> error DATATYPE_MISMATCH
SET spark.sql.ansi.enabled = false;
SELECT size(a), array_size(a), a[2], a[-1], element_at(a, 3), array(i, 'x') FROM t;
--> size(a): int | array_size(a): int | a[2]: int | a[-1]: int | element_at(a, 3): int | array(i, x): array<string>
--> -1 | NULL | NULL | NULL | NULL | [NULL, "x"]
--> 2 | 2 | NULL | NULL | NULL | ["2", "x"]
--> 3 | 3 | 2 | NULL | 2 | ["1", "x"]
