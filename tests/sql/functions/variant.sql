CREATE TEMP VIEW t AS SELECT id, parse_json(j) AS v FROM VALUES
  (1, '{"b": 1, "a": {"x": [1, "2", null], "y z": 1.50}}'), (2, '[1, 2.5, [true], {"k": null}]'), (3, '"text é"'), (4, 'null'), (5, NULL), (6, '300') AS t(id, j);

SELECT id, v, to_json(v), string(v), is_variant_null(v), is_valid_variant(v), schema_of_variant(v), typeof(v) FROM t;
--> id: int | v: variant | to_json(v): string | v: string | is_variant_null(v): boolean | is_valid_variant(v): boolean | schema_of_variant(v): string | typeof(v): string
--> 1 | {"a":{"x":[1,"2",null],"y z":1.50},"b":1} | "{\"a\":{\"x\":[1,\"2\",null],\"y z\":1.5},\"b\":1}" | "{\"a\":{\"x\":[1,\"2\",null],\"y z\":1.5},\"b\":1}" | false | true | "OBJECT<a: OBJECT<x: ARRAY<VARIANT>, `y z`: DECIMAL(2,1)>, b: BIGINT>" | "variant"
--> 2 | [1,2.5,[true],{"k":null}] | "[1,2.5,[true],{\"k\":null}]" | "[1,2.5,[true],{\"k\":null}]" | false | true | "ARRAY<VARIANT>" | "variant"
--> 3 | "text \u00e9" | "\"text \u00e9\"" | "text é" | false | true | "STRING" | "variant"
--> 4 | null | "null" | NULL | true | true | "VOID" | "variant"
--> 5 | NULL | NULL | NULL | false | NULL | NULL | "variant"
--> 6 | 300 | "300" | "300" | false | true | "BIGINT" | "variant"

SELECT j, to_json(try_parse_json(j)) AS json, schema_of_variant(try_parse_json(j)) AS type
FROM VALUES ('1e2'), ('100.00'), ('0.01'), ('-0.0'), ('12345678901234567890'), ('0.000000000000000000000000000000000000001'), ('1e999'), ('1 2'), ("'a'"), ('NaN'), ('01'), (''), ('{a: 1}'), ('{"a": 1, "a": 2}'), ('[]'), ('{}'), ('{"": 1, "1": 2}'), ('[1, 2.55]'), ('[1.5, 1e0]'), ('[1, "x"]'), ('[{"a": 1}, {"b": null}, null]') AS t(j);
--> j: string | json: string | type: string
--> "" | NULL | NULL
--> "'a'" | NULL | NULL
--> "-0.0" | "0" | "DECIMAL(1,0)"
--> "0.000000000000000000000000000000000000001" | "1.0E-39" | "DOUBLE"
--> "0.01" | "0.01" | "DECIMAL(2,2)"
--> "01" | NULL | NULL
--> "1 2" | "1" | "BIGINT"
--> "100.00" | "100" | "DECIMAL(3,0)"
--> "12345678901234567890" | "12345678901234567890" | "DECIMAL(20,0)"
--> "1e2" | "100.0" | "DOUBLE"
--> "1e999" | "\"Infinity\"" | "DOUBLE"
--> "NaN" | NULL | NULL
--> "[1, 2.55]" | "[1,2.55]" | "ARRAY<DECIMAL(22,2)>"
--> "[1, \"x\"]" | "[1,\"x\"]" | "ARRAY<VARIANT>"
--> "[1.5, 1e0]" | "[1.5,1.0]" | "ARRAY<DOUBLE>"
--> "[]" | "[]" | "ARRAY<VOID>"
--> "[{\"a\": 1}, {\"b\": null}, null]" | "[{\"a\":1},{\"b\":null},null]" | "ARRAY<OBJECT<a: BIGINT, b: VOID>>"
--> "{\"\": 1, \"1\": 2}" | "{\"\":1,\"1\":2}" | "OBJECT<``: BIGINT, `1`: BIGINT>"
--> "{\"a\": 1, \"a\": 2}" | NULL | NULL
--> "{a: 1}" | NULL | NULL
--> "{}" | "{}" | "OBJECT<>"

SELECT parse_json('{');
--> error MALFORMED_RECORD_IN_PARSING

SELECT to_json(parse_json('{"b": {"": 1, "a": 2}}')) AS json;
--> json: string
--> "{\"b\":{\"\":1,\"a\":2}}"

SELECT parse_json(1);
--> error DATATYPE_MISMATCH

-- A variant goes wherever a value can, but has no order.
SELECT id, array(v), named_struct('v', v), string(array(v)), coalesce(v, parse_json('0')), lag(v) OVER (ORDER BY id) AS before, to_json(struct(v)) FROM t;
--> id: int | array(v): array<variant> | named_struct(v, v): struct<v:variant> | array(v): string | coalesce(v, parse_json(0)): variant | before: variant | to_json(struct(v)): string
--> 1 | [{"a":{"x":[1,"2",null],"y z":1.50},"b":1}] | ({"a":{"x":[1,"2",null],"y z":1.50},"b":1}) | "[{\"a\":{\"x\":[1,\"2\",null],\"y z\":1.5},\"b\":1}]" | {"a":{"x":[1,"2",null],"y z":1.50},"b":1} | NULL | "{\"v\":{\"a\":{\"x\":[1,\"2\",null],\"y z\":1.5},\"b\":1}}"
--> 2 | [[1,2.5,[true],{"k":null}]] | ([1,2.5,[true],{"k":null}]) | "[[1,2.5,[true],{\"k\":null}]]" | [1,2.5,[true],{"k":null}] | {"a":{"x":[1,"2",null],"y z":1.50},"b":1} | "{\"v\":[1,2.5,[true],{\"k\":null}]}"
--> 3 | ["text \u00e9"] | ("text \u00e9") | "[\"text \u00e9\"]" | "text \u00e9" | [1,2.5,[true],{"k":null}] | "{\"v\":\"text \u00e9\"}"
--> 4 | [null] | (null) | "[null]" | null | "text \u00e9" | "{\"v\":null}"
--> 5 | [NULL] | (NULL) | "[null]" | 0 | null | "{}"
--> 6 | [300] | (300) | "[300]" | 300 | NULL | "{\"v\":300}"

SELECT a.id, b.v FROM t a LEFT JOIN t b ON a.id = b.id * 2;
--> id: int | v: variant
--> 1 | NULL
--> 2 | {"a":{"x":[1,"2",null],"y z":1.50},"b":1}
--> 3 | NULL
--> 4 | [1,2.5,[true],{"k":null}]
--> 5 | NULL
--> 6 | "text \u00e9"

SELECT string(if(id > 1, NULL, struct(v))) AS text, to_json(if(id > 1, NULL, struct(v))) AS json FROM t;
--> text: string | json: string
--> "{{\"a\":{\"x\":[1,\"2\",null],\"y z\":1.5},\"b\":1}}" | "{\"v\":{\"a\":{\"x\":[1,\"2\",null],\"y z\":1.5},\"b\":1}}"
--> NULL | NULL
--> NULL | NULL
--> NULL | NULL
--> NULL | NULL
--> NULL | NULL

SELECT v = v FROM t;
--> error DATATYPE_MISMATCH

SELECT v.value FROM t;
--> error INVALID_EXTRACT_BASE_FIELD_TYPE

SELECT id, v:a.x[1]::INT, v:b FROM t;
--> id: int | x: int | b: variant
--> 1 | 2 | 1
--> 2 | NULL | NULL
--> 3 | NULL | NULL
--> 4 | NULL | NULL
--> 5 | NULL | NULL
--> 6 | NULL | NULL

SELECT hash(v) FROM t;
--> error DATATYPE_MISMATCH

-- Reading.
SELECT id, variant_get(v, '$.a'), variant_get(v, '$.a.x[1]', 'int'), variant_get(v, '$.a["y z"]', 'decimal(4,1)'), variant_get(v, "$['b']", 'string'), variant_get(v, '$[2][0]', 'boolean'), variant_get(v, '$.B', 'int'), variant_get(v, concat('$[', id - 1, ']'), 'double') FROM t;
--> id: int | variant_get(v, $.a): variant | variant_get(v, $.a.x[1]): int | variant_get(v, $.a["y z"]): decimal(4,1) | variant_get(v, $['b']): string | variant_get(v, $[2][0]): boolean | variant_get(v, $.B): int | variant_get(v, concat($[, (id - 1), ])): double
--> 1 | {"x":[1,"2",null],"y z":1.50} | 2 | 1.5 | "1" | NULL | NULL | NULL
--> 2 | NULL | NULL | NULL | NULL | true | NULL | 2.5
--> 3 | NULL | NULL | NULL | NULL | NULL | NULL | NULL
--> 4 | NULL | NULL | NULL | NULL | NULL | NULL | NULL
--> 5 | NULL | NULL | NULL | NULL | NULL | NULL | NULL
--> 6 | NULL | NULL | NULL | NULL | NULL | NULL | NULL

SELECT id, try_variant_get(v, '$', 'tinyint') AS a, try_variant_get(v, '$', 'array<int>') AS b, try_variant_get(v, '$', 'struct<b: date, a: struct<x: array<string>>, c: variant>') AS c, try_variant_get(v, '$', 'map<string, string>') AS d, try_variant_get(v, '$', 'timestamp') AS e, try_variant_get(v, '$', 'binary') AS f, try_cast(v AS ARRAY<VARIANT>) AS g FROM t;
--> id: int | a: tinyint | b: array<int> | c: struct<b:date,a:struct<x:array<string>>,c:variant> | d: map<string,string> | e: timestamp | f: binary | g: array<variant>
--> 1 | NULL | NULL | (NULL, (["1", "2", NULL]), NULL) | {"a": "{\"x\":[1,\"2\",null],\"y z\":1.5}", "b": "1"} | NULL | NULL | NULL
--> 2 | NULL | [1, 2, NULL, NULL] | NULL | NULL | NULL | NULL | [1, 2.5, [true], {"k":null}]
--> 3 | NULL | NULL | NULL | NULL | NULL | X'7465787420C3A9' | NULL
--> 4 | NULL | NULL | NULL | NULL | NULL | NULL | NULL
--> 5 | NULL | NULL | NULL | NULL | NULL | NULL | NULL
--> 6 | NULL | NULL | NULL | NULL | 1970-01-01 00:05:00 | NULL | NULL

SELECT variant_get(v, '$', 'int') FROM t;
--> error INVALID_VARIANT_CAST

SELECT variant_get(v, '$', 'array<int>') FROM t WHERE id = 2;
--> error INVALID_VARIANT_CAST

SELECT try_variant_get(v, 'a', 'int') FROM t;
--> error INVALID_VARIANT_GET_PATH

SELECT variant_get(v, '$', 'map<int, int>') FROM t;
--> error DATATYPE_MISMATCH

SELECT variant_get('1', '$', 'int');
--> error DATATYPE_MISMATCH

-- Making.
SELECT to_json(CAST(x AS VARIANT)) AS json, schema_of_variant(CAST(x AS VARIANT)) AS type, CAST(CAST(x AS VARIANT) AS STRING) AS text FROM VALUES (1.50), (100), (NULL) AS t(x);
--> json: string | type: string | text: string
--> "1.5" | "DECIMAL(2,1)" | "1.5"
--> "100" | "DECIMAL(3,0)" | "100"
--> NULL | NULL | NULL

SELECT to_json(v) AS json, schema_of_variant(v) AS type, string(v) AS text
FROM VALUES (CAST(1Y AS VARIANT)), (CAST(9223372036854775807 AS VARIANT)), (CAST(1.5F AS VARIANT)), (CAST(double('nan') AS VARIANT)), (CAST('{' AS VARIANT)), (CAST(X'61' AS VARIANT)), (CAST(false AS VARIANT)), (CAST(DATE '2020-01-01' AS VARIANT)), (CAST(TIMESTAMP_NTZ '2020-01-01 01:02:03.4' AS VARIANT)), (CAST(array(1, NULL) AS VARIANT)) AS t(v);
--> json: string | type: string | text: string
--> "1" | "BIGINT" | "1"
--> "1.5" | "FLOAT" | "1.5"
--> "9223372036854775807" | "BIGINT" | "9223372036854775807"
--> "[1,null]" | "ARRAY<BIGINT>" | "[1,null]"
--> "\"2020-01-01 01:02:03.4\"" | "TIMESTAMP_NTZ" | "2020-01-01 01:02:03.4"
--> "\"2020-01-01\"" | "DATE" | "2020-01-01"
--> "\"NaN\"" | "DOUBLE" | "NaN"
--> "\"YQ==\"" | "BINARY" | "a"
--> "\"{\"" | "STRING" | "{"
--> "false" | "BOOLEAN" | "false"

SELECT to_variant_object(named_struct('b', id, 'a', map('k', array(v)))), to_variant_object(if(id > 1, array(id), NULL)) FROM t;
--> to_variant_object(named_struct(b, id, a, map(k, array(v)))): variant | to_variant_object((IF((id > 1), array(id), NULL))): variant
--> {"a":{"k":["text \u00e9"]},"b":3} | [3]
--> {"a":{"k":[300]},"b":6} | [6]
--> {"a":{"k":[[1,2.5,[true],{"k":null}]]},"b":2} | [2]
--> {"a":{"k":[null]},"b":4} | [4]
--> {"a":{"k":[null]},"b":5} | [5]
--> {"a":{"k":[{"a":{"x":[1,"2",null],"y z":1.50},"b":1}]},"b":1} | NULL

SELECT CAST(named_struct('a', 1) AS VARIANT);
--> error DATATYPE_MISMATCH

SELECT to_variant_object(map(1, 1));
--> error DATATYPE_MISMATCH

SELECT to_variant_object(named_struct('a', 1, 'a', 2));
--> error VARIANT_DUPLICATE_KEY

SELECT from_json(j, 'a VARIANT, b ARRAY<VARIANT>') AS row, from_json(j, 'VARIANT') AS whole FROM VALUES ('{"a": {"x": 1}, "b": [1, null]}'), ('{"a": null}'), ('x'), (NULL) AS t(j);
--> row: struct<a:variant,b:array<variant>> | whole: variant
--> (NULL, NULL) | NULL
--> (null, NULL) | {"a":null}
--> ({"x":1}, [1, null]) | {"a":{"x":1},"b":[1,null]}
--> NULL | NULL

-- Schemas and members.
SELECT id % 2 AS odd, schema_of_variant_agg(v), schema_of_variant_agg(variant_get(v, '$.a')), schema_of_variant_agg(CAST(id * 10.5 AS VARIANT)) FROM t GROUP BY 1;
--> odd: int | schema_of_variant_agg(v): string | schema_of_variant_agg(variant_get(v, $.a)): string | schema_of_variant_agg(CAST((id * 10.5) AS VARIANT)): string
--> 0 | "VARIANT" | "VOID" | "DECIMAL(2,0)"
--> 1 | "VARIANT" | "OBJECT<x: ARRAY<VARIANT>, `y z`: DECIMAL(2,1)>" | "DECIMAL(3,1)"

SELECT schema_of_variant_agg(v) FROM t WHERE id > 9;
--> schema_of_variant_agg(v): string
--> "VOID"

SELECT * FROM variant_explode(parse_json('{"b": 1, "a": null}'));
--> pos: int | key: string | value: variant
--> 0 | "a" | null
--> 1 | "b" | 1

SELECT id, e.* FROM t, LATERAL variant_explode(v) AS e;
--> id: int | pos: int | key: string | value: variant
--> 1 | 0 | "a" | {"x":[1,"2",null],"y z":1.50}
--> 1 | 1 | "b" | 1
--> 2 | 0 | NULL | 1
--> 2 | 1 | NULL | 2.5
--> 2 | 2 | NULL | [true]
--> 2 | 3 | NULL | {"k":null}

SELECT id, e.* FROM t, LATERAL variant_explode_outer(v) AS e;
--> id: int | pos: int | key: string | value: variant
--> 1 | 0 | "a" | {"x":[1,"2",null],"y z":1.50}
--> 1 | 1 | "b" | 1
--> 2 | 0 | NULL | 1
--> 2 | 1 | NULL | 2.5
--> 2 | 2 | NULL | [true]
--> 2 | 3 | NULL | {"k":null}
--> 3 | NULL | NULL | NULL
--> 4 | NULL | NULL | NULL
--> 5 | NULL | NULL | NULL
--> 6 | NULL | NULL | NULL

-- Editing.
SELECT id, try_variant_insert(v, '$.c[1].d', id), try_variant_insert(v, '$[1]', 'x'), try_variant_insert(v, '$.b', 1), try_variant_set(v, '$.b', array(1)), try_variant_set(v, '$[5]', 1), try_variant_set(v, '$.c', 1, false), try_variant_set(v, '$.b', NULL) FROM t;
--> id: int | try_variant_insert(v, $.c[1].d, id): variant | try_variant_insert(v, $[1], x): variant | try_variant_insert(v, $.b, 1): variant | try_variant_set(v, $.b, array(1), true): variant | try_variant_set(v, $[5], 1, true): variant | try_variant_set(v, $.c, 1, false): variant | try_variant_set(v, $.b, NULL, true): variant
--> 1 | {"a":{"x":[1,"2",null],"y z":1.50},"b":1,"c":[null,{"d":1}]} | NULL | NULL | {"a":{"x":[1,"2",null],"y z":1.50},"b":[1]} | NULL | {"a":{"x":[1,"2",null],"y z":1.50},"b":1} | NULL
--> 2 | NULL | [1,"x",2.5,[true],{"k":null}] | NULL | NULL | [1,2.5,[true],{"k":null},null,1] | NULL | NULL
--> 3 | NULL | NULL | NULL | NULL | NULL | NULL | NULL
--> 4 | NULL | NULL | NULL | NULL | NULL | NULL | NULL
--> 5 | NULL | NULL | NULL | NULL | NULL | NULL | NULL
--> 6 | NULL | NULL | NULL | NULL | NULL | NULL | NULL

SELECT id, try_variant_array_append(v, '$', v), try_variant_array_append(v, '$.a.x', 1), try_variant_array_append(v, '$.c', 1), variant_delete(v, '$.a.x[0]', NULL, '$[0]', '$[0]'), variant_strip_nulls(v), variant_strip_nulls(v, false) FROM t;
--> id: int | try_variant_array_append(v, $, v): variant | try_variant_array_append(v, $.a.x, 1): variant | try_variant_array_append(v, $.c, 1): variant | variant_delete(v, $.a.x[0], NULL, $[0], $[0]): variant | variant_strip_nulls(v, true): variant | variant_strip_nulls(v, false): variant
--> 1 | NULL | {"a":{"x":[1,"2",null,1],"y z":1.50},"b":1} | {"a":{"x":[1,"2",null],"y z":1.50},"b":1} | {"a":{"x":["2",null],"y z":1.50},"b":1} | {"a":{"x":[1,"2"],"y z":1.50},"b":1} | {"a":{"x":[1,"2",null],"y z":1.50},"b":1}
--> 2 | [1,2.5,[true],{"k":null},[1,2.5,[true],{"k":null}]] | NULL | NULL | [[true],{"k":null}] | [1,2.5,[true],{}] | [1,2.5,[true],{}]
--> 3 | NULL | NULL | NULL | "text \u00e9" | "text \u00e9" | "text \u00e9"
--> 4 | NULL | NULL | NULL | null | null | null
--> 5 | NULL | NULL | NULL | NULL | NULL | NULL
--> 6 | NULL | NULL | NULL | 300 | 300 | 300

SELECT variant_insert(v, '$.b', 1) FROM t WHERE id = 1;
--> error VARIANT_DUPLICATE_KEY

SELECT variant_set(v, '$.b.c', 1) FROM t WHERE id = 1;
--> error VARIANT_PATH_TYPE_MISMATCH

SELECT try_variant_set(v, '$', 1) FROM t;
--> error INVALID_VARIANT_PATH

SELECT variant_insert(v, '$[2000000000]', 1) FROM t WHERE id = 2;
--> error

SET TIME ZONE 'Asia/Kolkata';

SELECT to_json(v), string(v), CAST(v AS DATE), CAST(v AS BIGINT) FROM VALUES (CAST(TIMESTAMP '2020-01-01 01:02:03.4' AS VARIANT)) AS t(v);
--> to_json(v): string | v: string | v: date | v: bigint
--> "\"2020-01-01 01:02:03.4+05:30\"" | "2020-01-01 01:02:03.4" | 2020-01-01 | 1577820723

SET spark.sql.ansi.enabled = false;

SELECT CAST(v AS INT) FROM t;
--> error INVALID_VARIANT_CAST
