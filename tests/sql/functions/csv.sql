SELECT s, from_csv(s, 'a INT, _corrupt_record STRING, b STRING') AS parsed FROM VALUES ('1,x'), ('1,"x,\\"y"'), ('1'), ('1,2,3'), ('x,2'), (' 1, '), (',""'),
  ('1,a\nb'), ('\n,"a\r\n"'), (''), (NULL) AS t(s);
--> s: string | parsed: struct<a:int,_corrupt_record:string,b:string>
--> " 1, " | (NULL, " 1, ", " ")
--> "" | (NULL, NULL, NULL)
--> ",\"\"" | (NULL, NULL, NULL)
--> "1" | (1, "1", NULL)
--> "1,2,3" | (1, "1,2,3", "2")
--> "1,\"x,\\\"y\"" | (1, NULL, "x,\"y")
--> "1,a\nb" | (1, NULL, "a\nb")
--> "1,x" | (1, NULL, "x")
--> "\n,\"a\r\n\"" | (NULL, "\n,\"a\r\n\"", "a\r\n")
--> "x,2" | (NULL, "x,2", "2")
--> NULL | NULL

SELECT from_csv('N;\'a;b\'; 26/08/2015 ;1e3', 'a INT, b STRING, c DATE, d DOUBLE', map('sep', ';', 'quote', '\'', 'nullValue', 'N', 'dateFormat', 'dd/MM/yyyy',
  'ignoreLeadingWhiteSpace', 'true', 'ignoreTrailingWhiteSpace', 'true')) AS a, from_csv('#1', 'a STRING', map('comment', '#')) AS b,
  from_csv('2020-01-01 01:00', 'a TIMESTAMP', map('timeZone', 'Asia/Tokyo')) AS c, from_csv('1,x', schema_of_csv('2,y')).`_c1`;
--> a: struct<a:int,b:string,c:date,d:double> | b: struct<a:string> | c: struct<a:timestamp> | from_csv(1,x)._c1: string
--> (NULL, "a;b", 2015-08-26, 1000.0) | (NULL) | (2019-12-31 16:00:00) | "x"

SELECT from_csv('x', 'a INT', map('mode', 'failfast'));
--> error MALFORMED_RECORD_IN_PARSING

SELECT from_csv('x', 'a INT', map('mode', 'dropmalformed'));
--> error PARSE_MODE_UNSUPPORTED

SELECT from_csv('x', 'a ARRAY<INT>');
--> error UNSUPPORTED_DATATYPE

SELECT from_csv('x', 'INT');
--> error INVALID_SCHEMA

SELECT from_csv('x', 'a INT', map('sep', 1));
--> error INVALID_OPTIONS

SELECT from_csv('x', 'a INT, _corrupt_record INT');
--> error INVALID_CORRUPT_RECORD_TYPE

SELECT from_csv('1', 'a INT', map('seperator', ';')) AS a;
--! NOT_IMPLEMENTED
--> a: struct<a:int>
--> (1)

SELECT schema_of_csv('1,abc,1.5,true,2020-01-01,2020-01-01 10:00:00,,99999999999,"",1e3, 1') AS a, schema_of_csv('a;1', map('sep', ';'));
--> a: string | schema_of_csv(a;1): string
--> "STRUCT<_c0: INT, _c1: STRING, _c2: DOUBLE, _c3: BOOLEAN, _c4: DATE, _c5: TIMESTAMP, _c6: STRING, _c7: BIGINT, _c8: STRING, _c9: DOUBLE, _c10: DOUBLE>" | "STRUCT<_c0: STRING, _c1: INT>"

SELECT schema_of_csv(NULL);
--> error DATATYPE_MISMATCH

SELECT s, to_csv(struct(s, s)) AS plain, to_csv(struct(s, 1), map('quoteAll', 'true')) AS quoted, to_csv(struct(s, 1), map('escape', '"', 'escapeQuotes', 'false')) AS doubled,
  to_csv(struct(s, 1), map('sep', '||', 'nullValue', 'N', 'emptyValue', 'E', 'ignoreLeadingWhiteSpace', 'false')) AS other
FROM VALUES ('a,b'), ('q"r'), ('"'), (''), (' '), (' x '), ('a\nb'), ('a\\b'), ('a,\\"b'), ('#a'), ('a|b'), (NULL) AS t(s);
--> s: string | plain: string | quoted: string | doubled: string | other: string
--> " " | "\"\",\"\"" | "\"\",\"1\"" | "\"\",1" | " ||1"
--> " x " | "x,x" | "\"x\",\"1\"" | "x,1" | " x||1"
--> "" | "\"\",\"\"" | "\"\",\"1\"" | "\"\",1" | "E||1"
--> "#a" | "\"#a\",#a" | "\"#a\",\"1\"" | "\"#a\",1" | "\"#a\"||1"
--> "\"" | "\"\\\"\",\"\\\"\"" | "\"\\\"\",\"1\"" | "\"\"\"\",1" | "\"\\\"\"||1"
--> "a,\\\"b" | "\"a,\\\\\\\"b\",\"a,\\\\\\\"b\"" | "\"a,\\\\\\\"b\",\"1\"" | "\"a,\\\"\"b\",1" | "\"a,\\\\\\\"b\"||1"
--> "a,b" | "\"a,b\",\"a,b\"" | "\"a,b\",\"1\"" | "\"a,b\",1" | "a,b||1"
--> "a\\b" | "a\\b,a\\b" | "\"a\\\\b\",\"1\"" | "a\\b,1" | "a\\b||1"
--> "a\nb" | "\"a\nb\",\"a\nb\"" | "\"a\nb\",\"1\"" | "\"a\nb\",1" | "\"a\nb\"||1"
--> "a|b" | "a|b,a|b" | "\"a|b\",\"1\"" | "a|b,1" | "a|b||1"
--> "q\"r" | "\"q\\\"r\",\"q\\\"r\"" | "\"q\\\"r\",\"1\"" | "q\"r,1" | "\"q\\\"r\"||1"
--> NULL | "," | "\"\",\"1\"" | ",1" | "N||1"

-- A line break makes quotes even if it is then trimmed away.
SELECT to_csv(struct('a\n', '\nb', 'c\r')) AS line;
--> line: string
--> "\"a\",b,\"c\""

SELECT to_csv(struct(1.0e10, 1.50, DATE'2020-01-01', TIMESTAMP'2020-01-01 10:00:00', TIMESTAMP_NTZ'2020-01-01 10:00:00', true, X'4142', double('inf'))) AS a,
  to_csv(struct(array(1, NULL), map('a', NULL), named_struct('a', 'x y', 'b', NULL), array(DATE'2020-01-02')), map('dateFormat', 'd.M')) AS b,
  to_csv(struct(array(NULL, 1, NULL)), map('nullValue', 'N')) AS c, to_csv(struct(NULL)) AS d, to_csv(CAST(NULL AS STRUCT<a: INT>)) AS e, to_csv(struct(1));
--> a: string | b: string | c: string | d: string | e: string | to_csv(struct(1)): string
--> "1.0E10,1.50,2020-01-01,2020-01-01T10:00:00.000Z,2020-01-01T10:00:00.000,true,[41 42],Infinity" | "\"[1,]\",{a ->},\"{x y,}\",[2.1]" | "\"[ N, 1, N]\"" | NULL | NULL | "1"

SELECT to_csv(array(1));
--> error DATATYPE_MISMATCH
