CREATE TEMP VIEW words AS SELECT * FROM VALUES ('1'), (' -12 '), ('+7'), ('1.5'), ('-.5'), ('.'), (''), ('4e7'), ('1.5d'),
  ('2178802287'), ('inf'), ('-Infinity'), ('nan'), ('0x1p3'), ('yes'), ('F'), ('1 2'), ('0.005'), ('1e-400'), (NULL) AS t(s);
CREATE TEMP VIEW doubles AS SELECT * FROM VALUES (0D), (-1.9D), (300.5D), (3e10), (1e7), (0.001D), (1.0E-4), (123456.789D),
  (2.675D), (4.9E-324), (1e300), (double('nan')), (double('-inf')), (NULL) AS t(d);
CREATE TEMP VIEW times AS SELECT * FROM VALUES ('2020'), ('2020-2'), ('2020-02-29'), ('2021-02-29'), (' 2020-1-1 '), ('2020-01-01T'),
  ('2020-01-01 x'), ('20200101'), ('2020-01-01 1'), ('2020-01-01 1:2'), ('2020-01-01T01:02:03.1234567'), ('2020-01-01 24:00:00'),
  ('2020-01-01 01:02:03Z'), ('2020-01-01 01:02:03 +5:30'), ('2020-07-01 01:02:03 Europe/Paris'), ('2020-01-01 01:02:03 PST'),
  ('2020-01-01 01:02Z'), ('2020-01-01 01:02:03 GMT-8'), ('2020-01-01 01:02:03 Mars'), ('-0001-1-1'), ('+12345-1-1'), ('1582-10-10'),
  ('2020-01-'), ('2020-01 1'), (''), (NULL) AS t(s);
SELECT s, try_cast(s AS INT) i, try_cast(s AS BIGINT) l, try_cast(s AS DOUBLE) d, try_cast(s AS FLOAT) f,
  try_cast(s AS DECIMAL(10,2)) m, try_cast(s AS BOOLEAN) b FROM words;
--> s: string | i: int | l: bigint | d: double | f: float | m: decimal(10,2) | b: boolean
--> " -12 " | -12 | -12 | -12.0 | -12.0 | -12.00 | NULL
--> "" | NULL | NULL | NULL | NULL | NULL | NULL
--> "+7" | 7 | 7 | 7.0 | 7.0 | 7.00 | NULL
--> "-.5" | NULL | NULL | -0.5 | -0.5 | -0.50 | NULL
--> "-Infinity" | NULL | NULL | -inf | -inf | NULL | NULL
--> "." | NULL | NULL | NULL | NULL | NULL | NULL
--> "0.005" | NULL | NULL | 0.005 | 0.00499999988824 | 0.01 | NULL
--> "0x1p3" | NULL | NULL | 8.0 | 8.0 | NULL | NULL
--> "1 2" | NULL | NULL | NULL | NULL | NULL | NULL
--> "1" | 1 | 1 | 1.0 | 1.0 | 1.00 | true
--> "1.5" | NULL | NULL | 1.5 | 1.5 | 1.50 | NULL
--> "1.5d" | NULL | NULL | 1.5 | 1.5 | NULL | NULL
--> "1e-400" | NULL | NULL | 0.0 | 0.0 | 0.00 | NULL
--> "2178802287" | NULL | 2178802287 | 2178802287.0 | 2178802176.0 | NULL | NULL
--> "4e7" | NULL | NULL | 40000000.0 | 40000000.0 | 40000000.00 | NULL
--> "F" | NULL | NULL | NULL | NULL | NULL | false
--> "inf" | NULL | NULL | inf | inf | NULL | NULL
--> "nan" | NULL | NULL | nan | nan | NULL | NULL
--> "yes" | NULL | NULL | NULL | NULL | NULL | true
--> NULL | NULL | NULL | NULL | NULL | NULL | NULL
SELECT string(d) s, string(float(d)) f, try_cast(d AS TINYINT) y, try_cast(d AS INT) i, try_cast(d AS BIGINT) l,
  try_cast(d AS DECIMAL(10,2)) m, boolean(d) b FROM doubles;
--> s: string | f: string | y: tinyint | i: int | l: bigint | m: decimal(10,2) | b: boolean
--> "-1.9" | "-1.9" | -1 | -1 | -1 | -1.90 | true
--> "-Infinity" | "-Infinity" | NULL | NULL | NULL | NULL | true
--> "0.0" | "0.0" | 0 | 0 | 0 | 0.00 | false
--> "0.001" | "0.001" | 0 | 0 | 0 | 0.00 | true
--> "1.0E-4" | "1.0E-4" | 0 | 0 | 0 | 0.00 | true
--> "1.0E300" | "Infinity" | NULL | NULL | NULL | NULL | true
--> "1.0E7" | "1.0E7" | NULL | 10000000 | 10000000 | 10000000.00 | true
--> "123456.789" | "123456.79" | NULL | 123456 | 123456 | 123456.79 | true
--> "2.675" | "2.675" | 2 | 2 | 2 | 2.68 | true
--> "3.0E10" | "3.0000001E10" | NULL | NULL | 30000000000 | NULL | true
--> "300.5" | "300.5" | NULL | 300 | 300 | 300.50 | true
--> "4.9E-324" | "0.0" | 0 | 0 | 0 | 0.00 | true
--> "NaN" | "NaN" | NULL | NULL | NULL | NULL | true
--> NULL | NULL | NULL | NULL | NULL | NULL | NULL
SELECT s, string(try_cast(s AS DATE)) d, string(try_cast(s AS TIMESTAMP)) t, string(try_cast(s AS TIMESTAMP_NTZ)) n FROM times;
--> s: string | d: string | t: string | n: string
--> " 2020-1-1 " | "2020-01-01" | "2020-01-01 00:00:00" | "2020-01-01 00:00:00"
--> "" | NULL | NULL | NULL
--> "+12345-1-1" | "+12345-01-01" | "+12345-01-01 00:00:00" | "+12345-01-01 00:00:00"
--> "-0001-1-1" | "-0001-01-01" | "-0001-01-01 00:00:00" | "-0001-01-01 00:00:00"
--> "1582-10-10" | "1582-10-10" | "1582-10-10 00:00:00" | "1582-10-10 00:00:00"
--> "2020" | "2020-01-01" | "2020-01-01 00:00:00" | "2020-01-01 00:00:00"
--> "2020-01 1" | NULL | NULL | NULL
--> "2020-01-" | NULL | NULL | NULL
--> "2020-01-01 01:02:03 +5:30" | "2020-01-01" | "2019-12-31 19:32:03" | "2020-01-01 01:02:03"
--> "2020-01-01 01:02:03 GMT-8" | "2020-01-01" | "2020-01-01 09:02:03" | "2020-01-01 01:02:03"
--> "2020-01-01 01:02:03 Mars" | "2020-01-01" | NULL | NULL
--> "2020-01-01 01:02:03 PST" | "2020-01-01" | "2020-01-01 09:02:03" | "2020-01-01 01:02:03"
--> "2020-01-01 01:02:03Z" | "2020-01-01" | "2020-01-01 01:02:03" | "2020-01-01 01:02:03"
--> "2020-01-01 01:02Z" | "2020-01-01" | NULL | NULL
--> "2020-01-01 1" | "2020-01-01" | "2020-01-01 01:00:00" | "2020-01-01 01:00:00"
--> "2020-01-01 1:2" | "2020-01-01" | "2020-01-01 01:02:00" | "2020-01-01 01:02:00"
--> "2020-01-01 24:00:00" | "2020-01-01" | NULL | NULL
--> "2020-01-01 x" | "2020-01-01" | NULL | NULL
--> "2020-01-01T" | "2020-01-01" | NULL | NULL
--> "2020-01-01T01:02:03.1234567" | "2020-01-01" | "2020-01-01 01:02:03.123456" | "2020-01-01 01:02:03.123456"
--> "2020-02-29" | "2020-02-29" | "2020-02-29 00:00:00" | "2020-02-29 00:00:00"
--> "2020-07-01 01:02:03 Europe/Paris" | "2020-07-01" | "2020-06-30 23:02:03" | "2020-07-01 01:02:03"
--> "2020-2" | "2020-02-01" | "2020-02-01 00:00:00" | "2020-02-01 00:00:00"
--> "20200101" | NULL | NULL | NULL
--> "2021-02-29" | NULL | NULL | NULL
--> NULL | NULL | NULL | NULL
SELECT int(m) i, double(m) d, float(m) f, boolean(m) b, string(m) s, CAST(m AS DECIMAL(6,1)) n, string(timestamp(m)) t
  FROM VALUES (12345.65), (-0.05), (0.00), (NULL) AS t(m);
--> i: int | d: double | f: float | b: boolean | s: string | n: decimal(6,1) | t: string
--> 0 | -0.05 | -0.0500000007451 | true | "-0.05" | -0.1 | "1969-12-31 23:59:59.95"
--> 0 | 0.0 | 0.0 | false | "0.00" | 0.0 | "1970-01-01 00:00:00"
--> 12345 | 12345.65 | 12345.6503906 | true | "12345.65" | 12345.7 | "1970-01-01 03:25:45.65"
--> NULL | NULL | NULL | NULL | NULL | NULL | NULL
SELECT CAST(1 AS STRING), CAST(true AS INT), CAST(false AS DECIMAL(3,1)), CAST(5 AS BOOLEAN), TRY_CAST(300 AS TINYINT), CAST(NULL AS DATE),
  CAST(1e-7BD AS STRING), CAST('é' AS BINARY), CAST(x'41' AS STRING), CAST(9223372036854775807D AS BIGINT), CAST(16777217 AS FLOAT);
--> CAST(1 AS STRING): string | CAST(true AS INT): int | CAST(false AS DECIMAL(3,1)): decimal(3,1) | CAST(5 AS BOOLEAN): boolean | TRY_CAST(300 AS TINYINT): tinyint | CAST(NULL AS DATE): date | CAST(1E-7 AS STRING): string | CAST(é AS BINARY): binary | CAST(X'41' AS STRING): string | CAST(9.223372036854776E18 AS BIGINT): bigint | CAST(16777217 AS FLOAT): float
--> "1" | 1 | 0.0 | true | NULL | NULL | "0.0000001" | X'C3A9' | "A" | 9223372036854775807 | 16777216.0
SELECT bigint(t) l, double(t) d, CAST(t AS DECIMAL(20,3)) m, date(t) dt, string(t) s
  FROM VALUES (timestamp'2020-01-31 01:02:03.5'), (timestamp'1969-12-31 23:59:59.25') AS t(t);
--> l: bigint | d: double | m: decimal(20,3) | dt: date | s: string
--> -1 | -0.75 | -0.750 | 1969-12-31 | "1969-12-31 23:59:59.25"
--> 1580432523 | 1580432523.5 | 1580432523.500 | 2020-01-31 | "2020-01-31 01:02:03.5"
SELECT CAST(1 AS TIMESTAMP), CAST(-1.5D AS TIMESTAMP), CAST(date'2020-01-01' AS TIMESTAMP);
--> CAST(1 AS TIMESTAMP): timestamp | CAST(-1.5 AS TIMESTAMP): timestamp | CAST(DATE '2020-01-01' AS TIMESTAMP): timestamp
--> 1970-01-01 00:00:01 | 1969-12-31 23:59:58.500000 | 2020-01-01 00:00:00
SELECT CAST(array('1', NULL) AS ARRAY<INT>) a, CAST(named_struct('a', 1, 'b', '2') AS STRUCT<x: STRING, y: BIGINT>) s,
  CAST(map('1', 2) AS MAP<INT, STRING>) m, try_cast(array('x', '2') AS ARRAY<INT>) t;
--> a: array<int> | s: struct<x:string,y:bigint> | m: map<int,string> | t: array<int>
--> [1, NULL] | ("1", 2) | {1: "2"} | [NULL, 2]
SELECT string(named_struct('a', NULL, 'b', array(1.5D, NULL), 'c', map('k', date'2020-01-01'))) s, string(array()) e;
--> s: string | e: string
--> "{null, [1.5, null], {k -> 2020-01-01}}" | "[]"
SELECT CAST('1.5' AS INT);
--> error CAST_INVALID_INPUT
SELECT CAST(s AS INT) FROM VALUES ('2178802287') t(s);
--> error CAST_INVALID_INPUT
SELECT CAST('x' AS DOUBLE);
--> error CAST_INVALID_INPUT
SELECT CAST('x' AS BOOLEAN);
--> error CAST_INVALID_INPUT
SELECT CAST('x' AS DATE);
--> error CAST_INVALID_INPUT
SELECT CAST('x' AS DECIMAL(3,1));
--> error CAST_INVALID_INPUT
SELECT CAST('123.4' AS DECIMAL(3,1));
--> error NUMERIC_VALUE_OUT_OF_RANGE
SELECT CAST('1e50' AS DECIMAL(3,1));
--> error NUMERIC_OUT_OF_SUPPORTED_RANGE
SELECT CAST(x AS DECIMAL(6,2)) FROM VALUES (12345.6789) t(x);
--> error NUMERIC_VALUE_OUT_OF_RANGE
SELECT CAST(3e10 AS INT);
--> error CAST_OVERFLOW
SELECT CAST(128 AS TINYINT);
--> error CAST_OVERFLOW
SELECT CAST(double('nan') AS TIMESTAMP);
--> error CAST_INVALID_INPUT
SELECT CAST(array('x') AS ARRAY<INT>);
--> error CAST_INVALID_INPUT
SELECT CAST(date'2020-01-01' AS INT);
--> error DATATYPE_MISMATCH
SELECT CAST(1 AS BINARY);
--> error DATATYPE_MISMATCH
SELECT CAST(array(1) AS INT);
--> error DATATYPE_MISMATCH
SELECT CAST(INTERVAL 1 DAY AS BIGINT) AS n;
--> n: bigint
--> 1
SET TIME ZONE 'America/Los_Angeles';
SELECT s, timestamp(s) t, string(timestamp(s)) back, date(timestamp(s)) d, CAST(timestamp(s) AS TIMESTAMP_NTZ) n
  FROM VALUES ('2024-03-10 02:30:00'), ('2024-11-03 01:30:00'), ('2024-01-01 00:00:00Z'), ('2150-07-01 12:00:00'), ('1800-01-01') AS t(s);
--> s: string | t: timestamp | back: string | d: date | n: timestamp_ntz
--> "1800-01-01" | 1800-01-01 07:52:58 | "1800-01-01 00:00:00" | 1800-01-01 | 1800-01-01 00:00:00
--> "2024-01-01 00:00:00Z" | 2024-01-01 00:00:00 | "2023-12-31 16:00:00" | 2023-12-31 | 2023-12-31 16:00:00
--> "2024-03-10 02:30:00" | 2024-03-10 10:30:00 | "2024-03-10 03:30:00" | 2024-03-10 | 2024-03-10 03:30:00
--> "2024-11-03 01:30:00" | 2024-11-03 08:30:00 | "2024-11-03 01:30:00" | 2024-11-03 | 2024-11-03 01:30:00
--> "2150-07-01 12:00:00" | 2150-07-01 19:00:00 | "2150-07-01 12:00:00" | 2150-07-01 | 2150-07-01 12:00:00
SET TIME ZONE 'UTC';
SET spark.sql.ansi.enabled = false;
SELECT cast('2178802287' AS INT);
--> CAST(2178802287 AS INT): int
--> NULL
SELECT cast(x AS DECIMAL(10,2)) FROM VALUES ('4e7'), ('.'), (''), ('0') t(x);
--> x: decimal(10,2)
--> 0.00
--> 40000000.00
--> NULL
--> NULL
SELECT cast(x AS DECIMAL(6,2)) FROM VALUES (12345.6789) t(x);
--> x: decimal(6,2)
--> NULL
SELECT s, tinyint(s) y, int(s) i, bigint(s) l, double(s) d, boolean(s) b, date(s) dt FROM words WHERE s <> '2178802287';
--> s: string | y: tinyint | i: int | l: bigint | d: double | b: boolean | dt: date
--> " -12 " | -12 | -12 | -12 | -12.0 | NULL | NULL
--> "" | NULL | NULL | NULL | NULL | NULL | NULL
--> "+7" | 7 | 7 | 7 | 7.0 | NULL | NULL
--> "-.5" | 0 | 0 | 0 | -0.5 | NULL | NULL
--> "-Infinity" | NULL | NULL | NULL | -inf | NULL | NULL
--> "." | 0 | 0 | 0 | NULL | NULL | NULL
--> "0.005" | 0 | 0 | 0 | 0.005 | NULL | NULL
--> "0x1p3" | NULL | NULL | NULL | 8.0 | NULL | NULL
--> "1 2" | NULL | NULL | NULL | NULL | NULL | NULL
--> "1" | 1 | 1 | 1 | 1.0 | true | NULL
--> "1.5" | 1 | 1 | 1 | 1.5 | NULL | NULL
--> "1.5d" | NULL | NULL | NULL | 1.5 | NULL | NULL
--> "1e-400" | NULL | NULL | NULL | 0.0 | NULL | NULL
--> "4e7" | NULL | NULL | NULL | 40000000.0 | NULL | NULL
--> "F" | NULL | NULL | NULL | NULL | false | NULL
--> "inf" | NULL | NULL | NULL | inf | NULL | NULL
--> "nan" | NULL | NULL | NULL | nan | NULL | NULL
--> "yes" | NULL | NULL | NULL | NULL | true | NULL
SELECT string(d) s, tinyint(d) y, smallint(d) h, int(d) i, bigint(d) l, CAST(d AS DECIMAL(5,1)) m FROM doubles;
--> s: string | y: tinyint | h: smallint | i: int | l: bigint | m: decimal(5,1)
--> "-1.9" | -1 | -1 | -1 | -1 | -1.9
--> "-Infinity" | 0 | 0 | -2147483648 | -9223372036854775808 | NULL
--> "0.0" | 0 | 0 | 0 | 0 | 0.0
--> "0.001" | 0 | 0 | 0 | 0 | 0.0
--> "1.0E-4" | 0 | 0 | 0 | 0 | 0.0
--> "1.0E300" | -1 | -1 | 2147483647 | 9223372036854775807 | NULL
--> "1.0E7" | -128 | -27008 | 10000000 | 10000000 | NULL
--> "123456.789" | 64 | -7616 | 123456 | 123456 | NULL
--> "2.675" | 2 | 2 | 2 | 2 | 2.7
--> "3.0E10" | -1 | -1 | 2147483647 | 30000000000 | NULL
--> "300.5" | 44 | 300 | 300 | 300 | 300.5
--> "4.9E-324" | 0 | 0 | 0 | 0 | 0.0
--> "NaN" | 0 | 0 | 0 | 0 | NULL
--> NULL | NULL | NULL | NULL | NULL | NULL
SELECT tinyint(300) a, int(4294967297L) b, int(4294967297.9) c, string(1e-7BD) d, string(0.0000000) e, binary(258) f,
  int(date'2020-01-01') g, timestamp(true) h, boolean(timestamp'2020-01-01') i, tinyint(timestamp'2020-01-01') j;
--> a: tinyint | b: int | c: int | d: string | e: string | f: binary | g: int | h: timestamp | i: boolean | j: tinyint
--> 44 | 1 | 1 | "1E-7" | "0E-7" | X'00000102' | NULL | 1970-01-01 00:00:00.000001 | true | NULL
SELECT string(d) d, string(float(d)) f FROM VALUES (123456789012345678D), (9007199254740993D), (1e17), (9.2e18), (33554432D), (123456789D), (1e10), (1.1e19), (1e22) AS t(d);
--> d: string | f: string
--> "1.0E10" | "1.0E10"
--> "1.0E17" | "9.9999998E16"
--> "1.0E22" | "1.0E22"
--> "1.1E19" | "1.1E19"
--> "1.2345678901234568E17" | "1.23456791E17"
--> "1.23456789E8" | "1.23456792E8"
--> "3.3554432E7" | "3.3554432E7"
--> "9.007199254740992E15" | "9.0071993E15"
--> "9.2E18" | "9.2000003E18"
SELECT CAST('today' AS DATE) = current_date() AS today, DATE 'tomorrow' - DATE 'yesterday' AS days, TIMESTAMP 'epoch' AS epoch, CAST(' Now ' AS DATE) = current_date() AS now;
--> today: boolean | days: interval day | epoch: timestamp | now: boolean
--> true | 2 days, 0:00:00 | 1970-01-01 00:00:00 | true
SELECT CAST('abcd' AS CHAR(3)), CAST('a' AS CHARACTER(3)), CAST(array(1) AS ARRAY<VARCHAR(1)>), CAST(1 AS STRING COLLATE UTF8_BINARY) AS text, collation('a'), 'a' COLLATE utf8_binary;
--> CAST(abcd AS STRING): string | CAST(a AS STRING): string | array(1): array<string> | text: string | collation(a): string | collate(a, utf8_binary): string
--> "abcd" | "a" | ["1"] | "1" | "SYSTEM.BUILTIN.UTF8_BINARY" | "a"
SELECT CAST('a' AS VARCHAR);
--> error DATATYPE_MISSING_SIZE
SELECT CAST(NULL AS ARRAY);
--> error INCOMPLETE_TYPE_DEFINITION
SELECT CAST(NULL AS STRUCT<a: INT COMMENT 'x', b ARRAY<ARRAY<INTERVAL DAY>>, c: STRUCT<>>) IS NULL AS nested, CAST(1 AS TIMESTAMP WITH LOCAL TIME ZONE), CAST('2020' AS TIMESTAMP WITHOUT TIME ZONE);
--> nested: boolean | CAST(1 AS TIMESTAMP): timestamp | CAST(2020 AS TIMESTAMP_NTZ): timestamp_ntz
--> true | 1970-01-01 00:00:01 | 2020-01-01 00:00:00
