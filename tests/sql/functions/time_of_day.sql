SET spark.sql.timeType.enabled = true;

CREATE TEMP VIEW t AS SELECT s, CAST(s AS TIME) AS t, CAST(s AS TIME(0)) AS whole, CAST(s AS TIME(9)) AS fine
FROM VALUES ('01:02:03.5'), ('22:59:59.123456789'), ('0:0'), (NULL) AS t(s);

SELECT t, whole, string(fine), CAST(t AS TIME(1)), CAST(t AS INT), CAST(fine AS DECIMAL(10, 3)), try_cast(t AS TINYINT), CAST(s AS TIME WITHOUT TIME ZONE) FROM t;
--> t: time(6) | whole: time(0) | fine: string | t: time(1) | t: int | fine: decimal(10,3) | t: tinyint | s: time(6)
--> 00:00:00 | 00:00:00 | "00:00:00" | 00:00:00 | 0 | 0.000 | 0 | 00:00:00
--> 01:02:03.500000 | 01:02:03 | "01:02:03.5" | 01:02:03.500000 | 3723 | 3723.500 | NULL | 01:02:03.500000
--> 22:59:59.123456 | 22:59:59 | "22:59:59.123456789" | 22:59:59.100000 | 82799 | 82799.123 | NULL | 22:59:59.123456
--> NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL

SELECT s, try_cast(s AS TIME) FROM VALUES (' 1:2:3. '), ('T1'), ('1:2:3PM'), ('12:02 am'), ('13:02 pm'), ('0:1 AM'), ('12'), ('24:00'), ('1:2:3Z'), ('2020-01-01 1:2:3'), ('é'), ('') AS t(s);
--> s: string | s: time(6)
--> " 1:2:3. " | 01:02:03
--> "" | NULL
--> "0:1 AM" | NULL
--> "12" | NULL
--> "12:02 am" | 00:02:00
--> "13:02 pm" | NULL
--> "1:2:3PM" | 13:02:03
--> "1:2:3Z" | NULL
--> "2020-01-01 1:2:3" | NULL
--> "24:00" | NULL
--> "T1" | 01:00:00
--> "é" | NULL

SELECT CAST('x' AS TIME);
--> error CAST_INVALID_INPUT

SELECT CAST('1:2' AS TIME(10));
--> error UNSUPPORTED_TIME_PRECISION

SELECT CAST(1 AS TIME);
--> error DATATYPE_MISMATCH

SELECT CAST(TIMESTAMP '2020-01-01 01:02:03.456' AS TIME(2)), CAST(TIMESTAMP_NTZ '1960-01-01 01:02:03' AS TIME);
--> CAST(TIMESTAMP '2020-01-01 01:02:03.456' AS TIME(2)): time(2) | CAST(TIMESTAMP_NTZ '1960-01-01 01:02:03' AS TIME(6)): time(6)
--> 01:02:03.450000 | 01:02:03

SELECT date(CAST(t AS TIMESTAMP_NTZ)) = current_date() AS is_today, CAST(CAST(t AS TIMESTAMP) AS TIME) AS back FROM t;
--> is_today: boolean | back: time(6)
--> NULL | NULL
--> true | 00:00:00
--> true | 01:02:03.500000
--> true | 22:59:59.123456

SELECT t = whole, t < '12:00', coalesce(whole, fine), hash(t), xxhash64(whole), to_json(struct(t, whole)), from_json('{"a": "01:02:03.5"}', 'a TIME(0)') AS parsed FROM t;
--> (t = whole): boolean | (t < 12:00): boolean | coalesce(whole, fine): time(9) | hash(t): int | xxhash64(whole): bigint | to_json(struct(t, whole)): string | parsed: struct<a:time(0)>
--> NULL | NULL | NULL | 42 | 42 | "{}" | (01:02:03.500000)
--> false | false | 22:59:59 | -2134469440 | -4739542993113084892 | "{\"t\":\"22:59:59.123456\",\"whole\":\"22:59:59\"}" | (01:02:03.500000)
--> false | true | 01:02:03 | 1014133437 | 371222351367992931 | "{\"t\":\"01:02:03.5\",\"whole\":\"01:02:03\"}" | (01:02:03.500000)
--> true | true | 00:00:00 | -1670924195 | -5252525462095825812 | "{\"t\":\"00:00:00\",\"whole\":\"00:00:00\"}" | (01:02:03.500000)

SELECT min(t), max(whole), count(DISTINCT fine) FROM t;
--> min(t): time(6) | max(whole): time(0) | count(DISTINCT fine): bigint
--> 00:00:00 | 22:59:59 | 3

SELECT t FROM t ORDER BY whole DESC;
--> t: time(6)
--> 22:59:59.123456
--> 01:02:03.500000
--> 00:00:00
--> NULL

SELECT t + INTERVAL 1 HOUR, whole + INTERVAL 1 MINUTE, INTERVAL 0.5 SECONDS + whole, t - INTERVAL 0 DAYS, t - whole, NULL + t, t - NULL FROM t;
--> t + INTERVAL '01' HOUR: time(6) | whole + INTERVAL '01' MINUTE: time(0) | whole + INTERVAL '00.5' SECOND: time(6) | t - INTERVAL '0' DAY: time(6) | t - whole: interval hour to second | t + NULL: time(6) | t - NULL: interval hour to second
--> 01:00:00 | 00:01:00 | 00:00:00.500000 | 00:00:00 | 0:00:00 | NULL | NULL
--> 02:02:03.500000 | 01:03:03 | 01:02:03.500000 | 01:02:03.500000 | 0:00:00.500000 | NULL | NULL
--> 23:59:59.123456 | 23:00:59 | 22:59:59.500000 | 22:59:59.123456 | 0:00:00.123456 | NULL | NULL
--> NULL | NULL | NULL | NULL | NULL | NULL | NULL

SELECT t + INTERVAL 2 HOURS FROM t;
--> error DATETIME_OVERFLOW

SELECT hour(t), minute(whole), second(fine), extract(HOUR FROM t), extract(SECOND FROM t), extract(SECOND FROM whole), extract(SECOND FROM fine), date_format(fine, 'hh:mm a SSSSSSSSS') FROM t;
--> hour(t): int | minute(whole): int | second(fine): int | extract(HOUR FROM t): int | extract(SECOND FROM t): decimal(8,6) | extract(SECOND FROM whole): decimal(2,0) | extract(SECOND FROM fine): decimal(11,9) | date_format(fine, hh:mm a SSSSSSSSS): string
--> 0 | 0 | 0 | 0 | 0.000000 | 0 | 0.000000000 | "12:00 AM 000000000"
--> 1 | 2 | 3 | 1 | 3.500000 | 3 | 3.500000000 | "01:02 AM 500000000"
--> 22 | 59 | 59 | 22 | 59.123456 | 59 | 59.123456789 | "10:59 PM 123456789"
--> NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL

SELECT extract(DAY FROM t) FROM t;
--> error INVALID_EXTRACT_FIELD

SELECT date_format(t, 'yyyy') FROM t;
--> error INVALID_PARAMETER_VALUE

SELECT make_time(1, 2, 3.5), make_time(1, 2, NULL), typeof(current_time()), typeof(current_time(3));
--> make_time(1, 2, 3.5): time(6) | make_time(1, 2, NULL): time(6) | typeof(current_time(6)): string | typeof(current_time(3)): string
--> 01:02:03.500000 | NULL | "time(6)" | "time(3)"

SELECT make_time(1, 2, 60);
--> error DATETIME_FIELD_OUT_OF_BOUNDS

SELECT current_time(10);
--> error DATATYPE_MISMATCH

SELECT to_time(s), to_time('01.02 PM', 'hh.mm a'), try_to_time('x'), try_to_time(s, 'HH:mm:ss.S') FROM t;
--> to_time(s): time(6) | to_time(01.02 PM, hh.mm a): time(6) | try_to_time(to_time(x)): time(6) | try_to_time(to_time(s, HH:mm:ss.S)): time(6)
--> 00:00:00 | 13:02:00 | NULL | NULL
--> 01:02:03.500000 | 13:02:00 | NULL | 01:02:03.500000
--> 22:59:59.123456 | 13:02:00 | NULL | NULL
--> NULL | 13:02:00 | NULL | NULL

SELECT to_time('x', 'HH');
--> error CANNOT_PARSE_TIME

SELECT time_diff('minute', t, '0:0:4'), time_diff('MICROSECOND', whole, fine), time_trunc('millisecond', t), time_trunc('HOUR', whole) FROM t;
--> time_diff(minute, t, 0:0:4): bigint | time_diff(MICROSECOND, whole, fine): bigint | time_trunc(millisecond, t): time(6) | time_trunc(HOUR, whole): time(0)
--> -1379 | 123456 | 22:59:59.123000 | 22:00:00
--> -61 | 500000 | 01:02:03.500000 | 01:00:00
--> 0 | 0 | 00:00:00 | 00:00:00
--> NULL | NULL | NULL | NULL

SELECT time_trunc('day', t) FROM t;
--> error INVALID_PARAMETER_VALUE

SELECT time_to_seconds(t), time_to_seconds(fine), time_to_millis(t), time_to_micros(fine) FROM t;
--> time_to_seconds(t): decimal(14,6) | time_to_seconds(fine): decimal(14,6) | time_to_millis(t): bigint | time_to_micros(fine): bigint
--> 0.000000 | 0.000000 | 0 | 0
--> 3723.500000 | 3723.500000 | 3723500 | 3723500000
--> 82799.123456 | 82799.123457 | 82799123 | 82799123456
--> NULL | NULL | NULL | NULL

SELECT time_from_seconds(1), time_from_seconds(1.5D), time_from_seconds(1.1234567), time_from_millis(1500), time_from_micros(86399999999), time_from_seconds(NULL);
--> time_from_seconds(1): time(6) | time_from_seconds(1.5): time(6) | time_from_seconds(1.1234567): time(6) | time_from_millis(1500): time(6) | time_from_micros(86399999999): time(6) | time_from_seconds(NULL): time(6)
--> 00:00:01 | 00:00:01.500000 | 00:00:01.123456 | 00:00:01.500000 | 23:59:59.999999 | NULL

SELECT time_from_seconds(86400);
--> error DATETIME_FIELD_OUT_OF_BOUNDS

SELECT time_from_millis(-1);
--> error DATETIME_FIELD_OUT_OF_BOUNDS

SET TIME ZONE 'America/Los_Angeles';

SELECT make_timestamp(d), make_timestamp(d, t), make_timestamp(d, whole, 'CET'), make_timestamp_ntz(d, t), make_timestamp_ltz(d, t), try_make_timestamp(d, fine, 'CET'), try_make_timestamp_ntz(d, t) FROM t, VALUES (DATE '2020-03-08') AS dates(d);
--> make_timestamp(d): timestamp | make_timestamp(d, t): timestamp | make_timestamp(d, whole, CET): timestamp | make_timestamp_ntz(d, t): timestamp_ntz | make_timestamp(d, t): timestamp | try_make_timestamp(d, fine, CET): timestamp | try_make_timestamp_ntz(make_timestamp_ntz(d, t)): timestamp_ntz
--> 2020-03-08 08:00:00 | 2020-03-08 08:00:00 | 2020-03-07 23:00:00 | 2020-03-08 00:00:00 | 2020-03-08 08:00:00 | 2020-03-07 23:00:00 | 2020-03-08 00:00:00
--> 2020-03-08 08:00:00 | 2020-03-08 09:02:03.500000 | 2020-03-08 00:02:03 | 2020-03-08 01:02:03.500000 | 2020-03-08 09:02:03.500000 | 2020-03-08 00:02:03.500000 | 2020-03-08 01:02:03.500000
--> 2020-03-08 08:00:00 | 2020-03-09 05:59:59.123456 | 2020-03-08 21:59:59 | 2020-03-08 22:59:59.123456 | 2020-03-09 05:59:59.123456 | 2020-03-08 21:59:59.123456 | 2020-03-08 22:59:59.123456
--> 2020-03-08 08:00:00 | NULL | NULL | NULL | NULL | NULL | NULL

SELECT make_timestamp('2020-01-01', t) FROM t;
--> error DATATYPE_MISMATCH

SELECT make_timestamp_ntz(DATE '2020-01-01');
--> error WRONG_NUM_ARGS

SET spark.sql.ansi.enabled = false;

SELECT CAST(t AS TINYINT), CAST(make_time(23, 0, 0) AS SMALLINT), CAST('x' AS TIME) FROM t;
--> t: tinyint | CAST(make_time(23, 0, 0) AS SMALLINT): smallint | CAST(x AS TIME(6)): time(6)
--> 0 | NULL | NULL
--> NULL | NULL | NULL
--> NULL | NULL | NULL
--> NULL | NULL | NULL

SELECT to_time('x');
--> error CANNOT_PARSE_TIME
