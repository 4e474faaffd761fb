CREATE TEMP VIEW t AS SELECT * FROM VALUES (1, '{"a": 1, "b": {"c": [1, 2.50, {"d": "é"}], "e": null}, "f": [{"g": 1}, {"g": "x"}], "h i": true}'), (2, '[1, [2, 3]]'), (3, '{"a": "text", "f": [{"g": 1}]}'), (4, '{"a": 1'), (5, ''), (6, NULL), (7, 'null') AS t(id, j);

SELECT id, get_json_object(j, '$'), get_json_object(j, '$.a'), get_json_object(j, '$.b.c[2].d'), get_json_object(j, '$.b.e'), get_json_object(j, '$.f[*].g'), get_json_object(j, '$[1]'), get_json_object(j, "$['h i']"), get_json_object(j, 'a'), get_json_object(j, '$[*][*]') FROM t;
--> id: int | get_json_object(j, $): string | get_json_object(j, $.a): string | get_json_object(j, $.b.c[2].d): string | get_json_object(j, $.b.e): string | get_json_object(j, $.f[*].g): string | get_json_object(j, $[1]): string | get_json_object(j, $['h i']): string | get_json_object(j, a): string | get_json_object(j, $[*][*]): string
--> 1 | "{\"a\":1,\"b\":{\"c\":[1,2.5,{\"d\":\"\u00e9\"}],\"e\":null},\"f\":[{\"g\":1},{\"g\":\"x\"}],\"h i\":true}" | "1" | "é" | NULL | "[1,\"x\"]" | NULL | "true" | NULL | NULL
--> 2 | "[1,[2,3]]" | NULL | NULL | NULL | NULL | "[2,3]" | NULL | NULL | "[1,2,3]"
--> 3 | "{\"a\":\"text\",\"f\":[{\"g\":1}]}" | "text" | NULL | NULL | "1" | NULL | NULL | NULL | NULL
--> 4 | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL
--> 5 | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL
--> 6 | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL
--> 7 | "null" | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL

SELECT id, json_array_length(j), json_object_keys(j), json_tuple(j, 'a', 'b', 'zz') FROM t;
--> id: int | json_array_length(j): int | json_object_keys(j): array<string> | c0: string | c1: string | c2: string
--> 1 | NULL | ["a", "b", "f", "h i"] | "1" | "{\"c\":[1,2.5,{\"d\":\"\u00e9\"}],\"e\":null}" | NULL
--> 2 | 2 | NULL | NULL | NULL | NULL
--> 3 | NULL | ["a", "f"] | "text" | NULL | NULL
--> 4 | NULL | NULL | NULL | NULL | NULL
--> 5 | NULL | NULL | NULL | NULL | NULL
--> 6 | NULL | NULL | NULL | NULL | NULL
--> 7 | NULL | NULL | NULL | NULL | NULL

SELECT id, from_json(j, 'a INT, b STRUCT<c: ARRAY<STRING>>'), from_json(j, 'MAP<STRING, STRING>'), from_json(j, 'ARRAY<STRUCT<a: STRING>>') AS listed, from_json(j, 'a DOUBLE').a AS a FROM t;
--> id: int | from_json(j): struct<a:int,b:struct<c:array<string>>> | entries: map<string,string> | listed: array<struct<a:string>> | a: double
--> 1 | (1, (["1", "2.5", "{\"d\":\"\u00e9\"}"])) | {"a": "1", "b": "{\"c\":[1,2.5,{\"d\":\"\u00e9\"}],\"e\":null}", "f": "[{\"g\":1},{\"g\":\"x\"}]", "h i": "true"} | [("1")] | 1.0
--> 2 | (NULL, NULL) | NULL | NULL | NULL
--> 3 | (NULL, NULL) | {"a": "text", "f": "[{\"g\":1}]"} | [("text")] | NULL
--> 4 | (NULL, NULL) | NULL | NULL | NULL
--> 5 | NULL | NULL | NULL | NULL
--> 6 | NULL | NULL | NULL | NULL
--> 7 | (NULL, NULL) | NULL | NULL | NULL

SELECT from_json(j, 'a INT', map('mode', 'FAILFAST')) FROM t;
--> error MALFORMED_RECORD_IN_PARSING

SELECT from_json('{"d": "31/01/2024", "t": "2024-01-31T01:02:03+02:00"}', 'd DATE, t TIMESTAMP', map('dateFormat', 'dd/MM/yyyy')) AS parsed;
--> parsed: struct<d:date,t:timestamp>
--> (2024-01-31, 2024-01-30 23:02:03)

SELECT from_json(j, 'INT') FROM t;
--> error DATATYPE_MISMATCH

SELECT from_json(j, j) FROM t;
--> error INVALID_SCHEMA

SELECT schema_of_json('{"b": [1, 2.5], "a": {"x y": null}}') AS object, schema_of_json('[]') AS nothing, schema_of_json('1') AS number;
--> object: string | nothing: string | number: string
--> "STRUCT<a: STRUCT<`x y`: STRING>, b: ARRAY<DOUBLE>>" | "ARRAY<STRING>" | "BIGINT"

SELECT to_json(named_struct('s', 'a"\n\u001fé', 'n', NULL, 'd', 1.50, 'f', double('NaN'), 'e', 1e10, 'b', X'0102', 'a', array(1, NULL), 'm', map(1, NULL, 2, struct(true)))) AS all_kinds;
--> all_kinds: string
--> "{\"s\":\"a\\\"\\n\\u001F\u00e9\",\"d\":1.50,\"f\":\"NaN\",\"e\":1.0E10,\"b\":\"AQI=\",\"a\":[1,null],\"m\":{\"1\":null,\"2\":{\"col1\":true}}}"

SELECT to_json(array(named_struct('n', int(NULL))), map('ignoreNullFields', 'false')) AS kept, to_json(from_json(j, 'a STRING')) AS back FROM t;
--> kept: string | back: string
--> "[{\"n\":null}]" | "{\"a\":\"1\"}"
--> "[{\"n\":null}]" | "{\"a\":\"text\"}"
--> "[{\"n\":null}]" | "{}"
--> "[{\"n\":null}]" | "{}"
--> "[{\"n\":null}]" | "{}"
--> "[{\"n\":null}]" | NULL
--> "[{\"n\":null}]" | NULL

SELECT to_json(1);
--> error DATATYPE_MISMATCH

SET TIME ZONE 'Asia/Kolkata';

SELECT to_json(struct(DATE '2024-01-31', TIMESTAMP '2024-01-31 01:02:03.456789', TIMESTAMP_NTZ '2024-01-31 01:02:03')) AS plain, to_json(struct(TIMESTAMP '2024-01-31 01:02:03'), map('timestampFormat', 'dd/MM HH', 'timeZone', 'UTC')) AS own;
--> plain: string | own: string
--> "{\"col1\":\"2024-01-31\",\"col2\":\"2024-01-31T01:02:03.456+05:30\",\"col3\":\"2024-01-31T01:02:03.000\"}" | "{\"col1\":\"30/01 19\"}"

SELECT from_json('{"a": 1}', 'a INT', map()) AS no_options;
--> error INVALID_OPTIONS

SELECT get_json_object('["😀"]', '$') AS whole, get_json_object('["😀"]', '$[0]') AS part, json_tuple('{"a": ["😀"]}', 'a');
--> whole: string | part: string | c0: string
--> "[\"\\uD83D\\uDE00\"]" | "😀" | "[\"\\uD83D\\uDE00\"]"
