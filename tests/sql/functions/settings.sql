SET spark.sql.ansi.enabled = false;

SELECT map(1, 'a', 1, 'b');
--> error DUPLICATED_MAP_KEY

SET spark.sql.legacy.sizeOfNull = false;

SELECT size(CAST(NULL AS ARRAY<INT>)) AS size;
--> size: int
--> NULL

SET spark.sql.ansi.enabled = true;

SET spark.sql.mapKeyDedupPolicy = LAST_WIN;

SELECT map(k, 'a', 2, 'b', 1, 'c'), map_concat(map(1, 'a', 2, 'b'), map(k, 'c')), map_from_arrays(array(k, 1), array('a', NULL)), map_from_entries(array((k, 1), (1, 2))) AS entries, str_to_map('a:1,b:2,a:3'), transform_keys(map(1, 'a', 2, 'b'), (key, value) -> k) AS transformed
FROM VALUES (1), (3) AS t(k);
--> error DATATYPE_MISMATCH

SET spark.sql.decimalOperations.allowPrecisionLoss = false;

SELECT typeof(a * a), a + b, a / b, b / a, a % b, c / c, c / b, c * 3 FROM VALUES (CAST(1 AS DECIMAL(38, 20)), CAST(3 AS DECIMAL(38, 2)), 1.5) AS t(a, b, c);
--> typeof((a * a)): string | (a + b): decimal(38,20) | (a / b): decimal(38,27) | (b / a): decimal(38,18) | (a % b): decimal(38,20) | (c / c): decimal(8,6) | (c / b): decimal(38,36) | (c * 3): decimal(4,1)
--> "decimal(38,38)" | 4.00000000000000000000 | 0.333333333333333333333333333 | 3.000000000000000000 | 1.00000000000000000000 | 1.000000 | 0.500000000000000000000000000000000000 | 4.5

SELECT a * a FROM VALUES (CAST(1 AS DECIMAL(38, 20))) AS t(a);
--> error NUMERIC_VALUE_OUT_OF_RANGE

SET spark.sql.legacy.timeParserPolicy = EXCEPTION;

SELECT try_to_date('x', 'MM/dd/yyyy'), try_to_date('02/30/2020', 'MM/dd/yyyy'), to_date('01/02/2020', 'MM/dd/yyyy');
--> try_to_date(x, MM/dd/yyyy): date | try_to_date(02/30/2020, MM/dd/yyyy): date | to_date(01/02/2020, MM/dd/yyyy): date
--> NULL | NULL | 2020-01-02

SELECT try_to_date('1/2/2020', 'MM/dd/yyyy');
--> error INCONSISTENT_BEHAVIOR_CROSS_VERSION

SET spark.sql.legacy.timeParserPolicy = LEGACY;

SELECT s, p, string(try_to_timestamp(s, p)) AS parsed FROM VALUES
  ('1/2/2020', 'MM/dd/yyyy'), ('2020-01-02 03:04:05.678', 'yyyy-MM-dd'), ('2020-01-02 03:04:05.6', 'yyyy-MM-dd HH:mm:ss.SSS'), ('2020-01-02 03:04:05.678901', 'yyyy-MM-dd HH:mm:ss.SSSSSS'),
  ('2020-02-30', 'yyyy-MM-dd'), ('1/2/99', 'M/d/yy'), ('1/2/20', 'M/d/yy'), ('1/2/20', 'M/d/yyyy'), ('1/2/2020', 'M/d/yy'), (' 2020- 1- 2', 'yyyy-MM-dd'), ('2020012', 'yyyyMMdd'), ('20200102030405', 'yyyyMMddHHmmss'), ('202001', 'yyyyMMdd'),
  ('Mon january 6 2020', 'EEE MMM d yyyy'), ('Tue Jan 6 2020', 'EEE MMM d yyyy'), ('Fri 2020', 'E yyyy'), ('2020-05-06', 'YYYY-MM-dd'), ('2020 10', 'yyyy ww'), ('2020 10 3', 'YYYY w u'), ('2020 60', 'yyyy D'),
  ('12:01 am', 'hh:mm aa'), ('1:01 PM', 'hh:mm a'), ('13:01', 'hh:mm'), ('12:01', 'hh:mm'), ('13 AM', 'HH a'), ('24:00', 'HH:mm'),
  ('2020 +0530', 'yyyy Z'), ('2020 +05:30', 'yyyy Z'), ('2020 PDT', 'yyyy z'), ('2020 CET', 'yyyy z'), ('2020 UTC', 'yyyy z'), ('2020 GMT+5:30', 'yyyy z'), ('2020 +05:30', 'yyyy XXX'), ('2020 +0530', 'yyyy X'), ('2020 Z', 'yyyy X'),
  ('Thu Jan 02 03:04:05 EST 2020', 'EEE MMM dd HH:mm:ss zzz yyyy'), ('1500-02-28', 'yyyy-MM-dd'), ('0000-01-01', 'yyyy-MM-dd'), ('2020[', 'yyyy['), ('2020t', "yyyy'T'"), ('', 'yyyy') AS t(s, p);
--> s: string | p: string | parsed: string
--> " 2020- 1- 2" | "yyyy-MM-dd" | "2020-01-02 00:00:00"
--> "" | "yyyy" | NULL
--> "0000-01-01" | "yyyy-MM-dd" | NULL
--> "1/2/20" | "M/d/yy" | "2020-01-02 00:00:00"
--> "1/2/20" | "M/d/yyyy" | "0020-01-02 00:00:00"
--> "1/2/2020" | "M/d/yy" | "2020-01-02 00:00:00"
--> "1/2/2020" | "MM/dd/yyyy" | "2020-01-02 00:00:00"
--> "1/2/99" | "M/d/yy" | "1999-01-02 00:00:00"
--> "12:01 am" | "hh:mm aa" | "1970-01-01 00:01:00"
--> "12:01" | "hh:mm" | "1970-01-01 00:01:00"
--> "13 AM" | "HH a" | NULL
--> "13:01" | "hh:mm" | NULL
--> "1500-02-28" | "yyyy-MM-dd" | "1500-02-28 00:00:00"
--> "1:01 PM" | "hh:mm a" | "1970-01-01 13:01:00"
--> "2020 +0530" | "yyyy X" | "2019-12-31 19:00:00"
--> "2020 +0530" | "yyyy Z" | "2019-12-31 18:30:00"
--> "2020 +05:30" | "yyyy XXX" | "2019-12-31 18:30:00"
--> "2020 +05:30" | "yyyy Z" | NULL
--> "2020 10 3" | "YYYY w u" | "2020-03-04 00:00:00"
--> "2020 10" | "yyyy ww" | "2020-03-01 00:00:00"
--> "2020 60" | "yyyy D" | "2020-02-29 00:00:00"
--> "2020 CET" | "yyyy z" | "2019-12-31 23:00:00"
--> "2020 GMT+5:30" | "yyyy z" | "2019-12-31 18:30:00"
--> "2020 PDT" | "yyyy z" | "2020-01-01 07:00:00"
--> "2020 UTC" | "yyyy z" | "2020-01-01 00:00:00"
--> "2020 Z" | "yyyy X" | "2020-01-01 00:00:00"
--> "2020-01-02 03:04:05.6" | "yyyy-MM-dd HH:mm:ss.SSS" | "2020-01-02 03:04:05.006"
--> "2020-01-02 03:04:05.678" | "yyyy-MM-dd" | "2020-01-02 00:00:00"
--> "2020-01-02 03:04:05.678901" | "yyyy-MM-dd HH:mm:ss.SSSSSS" | NULL
--> "2020-02-30" | "yyyy-MM-dd" | NULL
--> "2020-05-06" | "YYYY-MM-dd" | "2019-12-29 00:00:00"
--> "202001" | "yyyyMMdd" | NULL
--> "20200102030405" | "yyyyMMddHHmmss" | "2020-01-02 03:04:05"
--> "2020012" | "yyyyMMdd" | "2020-01-02 00:00:00"
--> "2020[" | "yyyy[" | "2020-01-01 00:00:00"
--> "2020t" | "yyyy'T'" | NULL
--> "24:00" | "HH:mm" | NULL
--> "Fri 2020" | "E yyyy" | "2020-01-03 00:00:00"
--> "Mon january 6 2020" | "EEE MMM d yyyy" | "2020-01-06 00:00:00"
--> "Thu Jan 02 03:04:05 EST 2020" | "EEE MMM dd HH:mm:ss zzz yyyy" | "2020-01-02 08:04:05"
--> "Tue Jan 6 2020" | "EEE MMM d yyyy" | NULL

SELECT ts, date_format(ts, 'Y YY w ww W u F E EEEE MMMMM S SSS SSSSSS D DDD yyyyy y a aa Z X XX XXX z zzzz G [k K] L ddd') AS formatted, from_unixtime(unix_seconds(ts), 'YYYY-ww') AS week
FROM VALUES (TIMESTAMP '2019-12-28 12:00:00'), (TIMESTAMP '2019-12-29 00:04:05.067891'), (TIMESTAMP '2021-01-02 13:04:05'), (TIMESTAMP '2021-01-03'), (TIMESTAMP '2021-12-26'), (TIMESTAMP '2022-12-31'), (TIMESTAMP '2023-01-01') AS t(ts);
--> ts: timestamp | formatted: string | week: string
--> 2019-12-28 12:00:00 | "2019 19 52 52 4 6 4 Sat Saturday December 0 000 000000 362 362 02019 2019 PM PM +0000 Z Z Z UTC Coordinated Universal Time AD [12 0] 12 028" | "2019-52"
--> 2019-12-29 00:04:05.067891 | "2020 20 1 01 5 7 5 Sun Sunday December 67 067 000067 363 363 02019 2019 AM AM +0000 Z Z Z UTC Coordinated Universal Time AD [24 0] 12 029" | "2020-01"
--> 2021-01-02 13:04:05 | "2021 21 1 01 1 6 1 Sat Saturday January 0 000 000000 2 002 02021 2021 PM PM +0000 Z Z Z UTC Coordinated Universal Time AD [13 1] 1 002" | "2021-01"
--> 2021-01-03 00:00:00 | "2021 21 2 02 2 7 1 Sun Sunday January 0 000 000000 3 003 02021 2021 AM AM +0000 Z Z Z UTC Coordinated Universal Time AD [24 0] 1 003" | "2021-02"
--> 2021-12-26 00:00:00 | "2022 22 1 01 5 7 4 Sun Sunday December 0 000 000000 360 360 02021 2021 AM AM +0000 Z Z Z UTC Coordinated Universal Time AD [24 0] 12 026" | "2022-01"
--> 2022-12-31 00:00:00 | "2022 22 53 53 5 6 5 Sat Saturday December 0 000 000000 365 365 02022 2022 AM AM +0000 Z Z Z UTC Coordinated Universal Time AD [24 0] 12 031" | "2022-53"
--> 2023-01-01 00:00:00 | "2023 23 1 01 1 7 1 Sun Sunday January 0 000 000000 1 001 02023 2023 AM AM +0000 Z Z Z UTC Coordinated Universal Time AD [24 0] 1 001" | "2023-01"

SELECT unix_timestamp('2020-1-2 3:4:5 and more'), to_date('1/2/2020', 'MM/dd/yyyy');
--> unix_timestamp(2020-1-2 3:4:5 and more, yyyy-MM-dd HH:mm:ss): bigint | to_date(1/2/2020, MM/dd/yyyy): date
--> 1577934245 | 2020-01-02

SELECT to_timestamp_ntz('1/2/2020', 'MM/dd/yyyy');
--> error CANNOT_PARSE_TIMESTAMP

SELECT date_format(DATE '2020-01-01', 'Q');
--> error INVALID_DATETIME_PATTERN

SELECT from_json('{"a": "2020-02-30"}', 'a DATE');
--! NOT_IMPLEMENTED
--> from_json({"a": "2020-02-30"}): struct<a:date>
--> (2020-03-01)

SET TIME ZONE 'America/Los_Angeles';

SELECT try_to_timestamp('2020-03-08 02:30', 'yyyy-MM-dd HH:mm') AS skipped, try_to_timestamp('2020-11-01 01:30', 'yyyy-MM-dd HH:mm') AS repeated, try_to_timestamp('2020-11-01 00:30', 'yyyy-MM-dd HH:mm') AS before;
--> skipped: timestamp | repeated: timestamp | before: timestamp
--> NULL | 2020-11-01 09:30:00 | 2020-11-01 07:30:00
