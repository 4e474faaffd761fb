-- Each liberty is taken only when its option allows it.
CREATE TEMP VIEW t AS SELECT * FROM VALUES ('{a: "1", b_$1: 2}'), ('{/* x */ "a": // y\n 1}'), ("{'a': 'it\\'s'}"), ('{"a": 1, "n": -007}'), ('{"a": 1, "n": NaN}'), ('{"a": "\\q"}'), ('{"a": "\t"}'), ('{"a": 1 /* open}') AS t(j);

SELECT j, from_json(j, 'a STRING, n DOUBLE') AS usual,
  from_json(j, 'a STRING, n DOUBLE', map('allowSingleQuotes', 'false', 'allowNonNumericNumbers', 'false')) AS strict,
  from_json(j, 'a STRING, n DOUBLE', map('allowUnquotedFieldNames', 'true', 'allowComments', 'true', 'allowNumericLeadingZeros', 'true', 'allowBackslashEscapingAnyCharacter', 'true', 'allowUnquotedControlChars', 'TRUE')) AS lax,
  get_json_object(j, '$.a') AS by_path
FROM t;
--> j: string | usual: struct<a:string,n:double> | strict: struct<a:string,n:double> | lax: struct<a:string,n:double> | by_path: string
--> "{'a': 'it\\'s'}" | ("it's", NULL) | (NULL, NULL) | ("it's", NULL) | "it's"
--> "{/* x */ \"a\": // y\n 1}" | (NULL, NULL) | (NULL, NULL) | ("1", NULL) | NULL
--> "{\"a\": 1 /* open}" | (NULL, NULL) | (NULL, NULL) | (NULL, NULL) | NULL
--> "{\"a\": 1, \"n\": -007}" | (NULL, NULL) | (NULL, NULL) | ("1", -7.0) | NULL
--> "{\"a\": 1, \"n\": NaN}" | ("1", nan) | (NULL, NULL) | ("1", nan) | NULL
--> "{\"a\": \"\\q\"}" | (NULL, NULL) | (NULL, NULL) | ("q", NULL) | NULL
--> "{\"a\": \"\t\"}" | (NULL, NULL) | (NULL, NULL) | ("\t", NULL) | "\t"
--> "{a: \"1\", b_$1: 2}" | (NULL, NULL) | (NULL, NULL) | ("1", NULL) | NULL

SELECT schema_of_json('{a: 1, b: null, c: []}', map('allowUnquotedFieldNames', 'true', 'dropFieldIfAllNull', 'true'));
--> schema_of_json({a: 1, b: null, c: []}): string
--> "STRUCT<a: BIGINT>"

SELECT from_json('{}', 'a INT', map('allowComments', 'x'));
--> error

SELECT from_json('{"a": 1}', 'a INT', map('multiLine', 'true', 'mode', 'other'));
--> from_json({"a": 1}): struct<a:int>
--> (1)

SELECT from_json('{}', 'a INT', map('locale', 'de-DE'));
--! NOT_IMPLEMENTED
--> from_json({}): struct<a:int>
--> (NULL)

-- Text that does not fit is kept.
SELECT from_json(j, 'a INT, _corrupt_record STRING, b INT') AS usual, from_json(j, 'a INT, bad STRING', map('columnNameOfCorruptRecord', 'bad')) AS named
FROM VALUES ('{"a": 1, "_corrupt_record": "z"}'), ('{"a": "x", "b": 2}'), ('{"a": 1,'), ('[{"a": 1}]'), (''), ('null'), (NULL) AS t(j);
--> usual: struct<a:int,_corrupt_record:string,b:int> | named: struct<a:int,bad:string>
--> (1, NULL, NULL) | (1, NULL)
--> (NULL, "[{\"a\": 1}]", NULL) | (NULL, "[{\"a\": 1}]")
--> (NULL, "null", NULL) | (NULL, "null")
--> (NULL, "{\"a\": 1,", NULL) | (NULL, "{\"a\": 1,")
--> (NULL, "{\"a\": \"x\", \"b\": 2}", 2) | (NULL, "{\"a\": \"x\", \"b\": 2}")
--> NULL | NULL
--> NULL | NULL

SELECT from_json('{}', 'a INT, _corrupt_record INT');
--> error INVALID_CORRUPT_RECORD_TYPE

SELECT from_json('{"a": "AQ==", "b": "", "c": "?", "d": 1}', 'a BINARY, b BINARY, c BINARY, d BINARY');
--> from_json({"a": "AQ==", "b": "", "c": "?", "d": 1}): struct<a:binary,b:binary,c:binary,d:binary>
--> (X'01', X'', NULL, NULL)

-- Writing.
SELECT to_json(s, map('pretty', 'true')) AS pretty, to_json(s, map('sortKeys', 'true', 'ignoreNullFields', 'false')) AS sorted, to_json(s, map('writeNonAsciiCharacterAsCodePoint', 'true')) AS ascii
FROM VALUES (0, named_struct('z', array(1, 2), 'é😀', named_struct('c', array(), 'd', map('y', 1, 'x', 2)), 'e', array(named_struct('x', 1), named_struct('x', NULL)))) AS t(id, s);
--> pretty: string | sorted: string | ascii: string
--> "{\n  \"z\" : [ 1, 2 ],\n  \"\u00e9\ud83d\ude00\" : {\n    \"c\" : [ ],\n    \"d\" : {\n      \"y\" : 1,\n      \"x\" : 2\n    }\n  },\n  \"e\" : [ {\n    \"x\" : 1\n  }, { } ]\n}" | "{\"e\":[{\"x\":1},{\"x\":null}],\"z\":[1,2],\"\u00e9\ud83d\ude00\":{\"c\":[],\"d\":{\"x\":2,\"y\":1}}}" | "{\"z\":[1,2],\"\\u00E9\\uD83D\\uDE00\":{\"c\":[],\"d\":{\"y\":1,\"x\":2}},\"e\":[{\"x\":1},{}]}"

SELECT to_json(map(DATE '2020-01-01', 1)), to_json(map(TIMESTAMP '2020-01-01', 1));
--> to_json(map(DATE '2020-01-01', 1)): string | to_json(map(TIMESTAMP '2020-01-01 00:00:00', 1)): string
--> "{\"18262\":1}" | "{\"1577836800000000\":1}"
