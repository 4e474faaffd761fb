CREATE TEMP VIEW t AS SELECT date(ts) d, ts FROM VALUES (timestamp'2020-01-31 13:02:03.456789'), (timestamp'2021-01-03 00:00:00'),
  (timestamp'1969-12-31 23:59:59.5'), (NULL) AS t(ts);
SELECT year(d), quarter(d), month(d), day(d), dayofmonth(ts), dayofyear(d), dayofweek(d), weekday(d), weekofyear(d), dayname(d), monthname(d), hour(ts), minute(ts), second(ts), hour(d) FROM t;
--> year(d): int | quarter(d): int | month(d): int | day(d): int | dayofmonth(ts): int | dayofyear(d): int | dayofweek(d): int | weekday(d): int | weekofyear(d): int | dayname(d): string | monthname(d): string | hour(ts): int | minute(ts): int | second(ts): int | hour(d): int
--> 1969 | 4 | 12 | 31 | 31 | 365 | 4 | 2 | 1 | "Wed" | "Dec" | 23 | 59 | 59 | 0
--> 2020 | 1 | 1 | 31 | 31 | 31 | 6 | 4 | 5 | "Fri" | "Jan" | 13 | 2 | 3 | 0
--> 2021 | 1 | 1 | 3 | 3 | 3 | 1 | 6 | 53 | "Sun" | "Jan" | 0 | 0 | 0 | 0
--> NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL
SELECT extract(year FROM d), extract(YEAROFWEEK FROM d), extract(dow_iso FROM ts), extract(second FROM ts), date_part('doy', d), datepart('h', ts), year('2020-03-04') FROM t;
--> extract(year FROM d): int | extract(YEAROFWEEK FROM d): int | extract(dow_iso FROM ts): int | extract(second FROM ts): decimal(8,6) | date_part(doy, d): int | datepart(h FROM ts): int | year(2020-03-04): int
--> 1969 | 1970 | 3 | 59.500000 | 365 | 23 | 2020
--> 2020 | 2020 | 5 | 3.456789 | 31 | 13 | 2020
--> 2021 | 2020 | 7 | 0.000000 | 3 | 0 | 2020
--> NULL | NULL | NULL | NULL | NULL | NULL | 2020
SELECT extract(day FROM i) d, extract(hour FROM i) h, extract(minute FROM i) m, extract(second FROM i) s, extract(year FROM INTERVAL 1 YEAR 2 MONTH) y, extract(month FROM INTERVAL 1 YEAR 2 MONTH) mo
  FROM (SELECT ts - timestamp'2020-01-01' i FROM t);
--> d: int | h: tinyint | m: tinyint | s: decimal(8,6) | y: int | mo: tinyint
--> -18262 | 0 | 0 | -0.500000 | 1 | 2
--> 30 | 13 | 2 | 3.456789 | 1 | 2
--> 368 | 0 | 0 | 0.000000 | 1 | 2
--> NULL | NULL | NULL | NULL | 1 | 2
SELECT d + 1, 1 + d, d - 1Y, date_add(d, 30), date_sub(d, '1'), datediff(d, '2020-01-01'), add_months(d, 1), last_day(ts), months_between(ts, '2020-02-29'), months_between(d, ts, false) FROM t;
--> date_add(d, 1): date | date_add(d, 1): date | date_sub(d, 1): date | date_add(d, 30): date | date_sub(d, 1): date | datediff(d, 2020-01-01): int | add_months(d, 1): date | last_day(ts): date | months_between(ts, 2020-02-29, true): double | months_between(d, ts, false): double
--> 1970-01-01 | 1970-01-01 | 1969-12-30 | 1970-01-30 | 1969-12-30 | -18263 | 1970-01-31 | 1969-12-31 | -602.0 | 0.0
--> 2020-02-01 | 2020-02-01 | 2020-01-30 | 2020-03-01 | 2020-01-30 | 30 | 2020-02-29 | 2020-01-31 | -1.0 | 0.0
--> 2021-01-04 | 2021-01-04 | 2021-01-02 | 2021-02-02 | 2021-01-02 | 368 | 2021-02-03 | 2021-01-31 | 10.16129032 | 0.0
--> NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL
SELECT d + INTERVAL 1 MONTH, d - INTERVAL '1' YEAR, d + INTERVAL 1 DAY, d - INTERVAL '90' DAY, d + INTERVAL 24 HOUR, INTERVAL 1 MONTH + ts, ts - INTERVAL 90 MINUTE, ts - d FROM t;
--> d + INTERVAL '1' MONTH: date | d - INTERVAL '1' YEAR: date | date_add(d, extractansiintervaldays(INTERVAL '1' DAY)): date | date_add(d, (- extractansiintervaldays(INTERVAL '90' DAY))): date | d + INTERVAL '24' HOUR: timestamp | ts + INTERVAL '1' MONTH: timestamp | ts - INTERVAL '90' MINUTE: timestamp | (ts - d): interval day to second
--> 1970-01-31 | 1968-12-31 | 1970-01-01 | 1969-10-02 | 1970-01-01 00:00:00 | 1970-01-31 23:59:59.500000 | 1969-12-31 22:29:59.500000 | 23:59:59.500000
--> 2020-02-29 | 2019-01-31 | 2020-02-01 | 2019-11-02 | 2020-02-01 00:00:00 | 2020-02-29 13:02:03.456789 | 2020-01-31 11:32:03.456789 | 13:02:03.456789
--> 2021-02-03 | 2020-01-03 | 2021-01-04 | 2020-10-05 | 2021-01-04 00:00:00 | 2021-02-03 00:00:00 | 2021-01-02 22:30:00 | 0:00:00
--> NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL
SELECT (d - date'2020-01-01') = INTERVAL 30 DAY a, d + INTERVAL 1 DAY * 2 b, '2020-01-01' + INTERVAL 1 HOUR c, string(INTERVAL 1 HOUR * 1.5) e, string(INTERVAL 5 MONTH / 2) f, ts + NULL g FROM t;
--> a: boolean | b: timestamp | c: string | e: string | f: string | g: timestamp
--> NULL | NULL | "2020-01-01 01:00:00" | "INTERVAL '0 01:30:00' DAY TO SECOND" | "INTERVAL '0-3' YEAR TO MONTH" | NULL
--> false | 1970-01-02 00:00:00 | "2020-01-01 01:00:00" | "INTERVAL '0 01:30:00' DAY TO SECOND" | "INTERVAL '0-3' YEAR TO MONTH" | NULL
--> false | 2021-01-05 00:00:00 | "2020-01-01 01:00:00" | "INTERVAL '0 01:30:00' DAY TO SECOND" | "INTERVAL '0-3' YEAR TO MONTH" | NULL
--> true | 2020-02-02 00:00:00 | "2020-01-01 01:00:00" | "INTERVAL '0 01:30:00' DAY TO SECOND" | "INTERVAL '0-3' YEAR TO MONTH" | NULL
SELECT trunc(d, 'year'), trunc(d, 'MM'), trunc(d, 'week'), trunc(d, 'day'), date_trunc('quarter', ts), date_trunc('DAY', ts), date_trunc('minute', ts), date_trunc('millisecond', ts), date_trunc('x', ts) FROM t;
--> trunc(d, year): date | trunc(d, MM): date | trunc(d, week): date | trunc(d, day): date | date_trunc(quarter, ts): timestamp | date_trunc(DAY, ts): timestamp | date_trunc(minute, ts): timestamp | date_trunc(millisecond, ts): timestamp | date_trunc(x, ts): timestamp
--> 1969-01-01 | 1969-12-01 | 1969-12-29 | NULL | 1969-10-01 00:00:00 | 1969-12-31 00:00:00 | 1969-12-31 23:59:00 | 1969-12-31 23:59:59.500000 | NULL
--> 2020-01-01 | 2020-01-01 | 2020-01-27 | NULL | 2020-01-01 00:00:00 | 2020-01-31 00:00:00 | 2020-01-31 13:02:00 | 2020-01-31 13:02:03.456000 | NULL
--> 2021-01-01 | 2021-01-01 | 2020-12-28 | NULL | 2021-01-01 00:00:00 | 2021-01-03 00:00:00 | 2021-01-03 00:00:00 | 2021-01-03 00:00:00 | NULL
--> NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL
SELECT date_format(ts, 'yyyy-MM-dd HH:mm:ss.SSS') a, date_format(ts, 'yy/M/d h:m:s a') b, date_format(d, 'EEEE, MMMM d G QQQ DDD') c, date_format(ts, "E MMM 'at' kk K[ SSSSSSSSS] XXX Z VV") e FROM t;
--> a: string | b: string | c: string | e: string
--> "1969-12-31 23:59:59.500" | "69/12/31 11:59:59 PM" | "Wednesday, December 31 AD Q4 365" | "Wed Dec at 23 11 500000000 Z +0000 UTC"
--> "2020-01-31 13:02:03.456" | "20/1/31 1:2:3 PM" | "Friday, January 31 AD Q1 031" | "Fri Jan at 13 1 456789000 Z +0000 UTC"
--> "2021-01-03 00:00:00.000" | "21/1/3 12:0:0 AM" | "Sunday, January 3 AD Q1 003" | "Sun Jan at 24 0 000000000 Z +0000 UTC"
--> NULL | NULL | NULL | NULL
SELECT unix_timestamp(ts), unix_timestamp(d), unix_seconds(ts), unix_millis(ts), unix_micros(ts), unix_date(d), from_utc_timestamp(ts, 'Asia/Kolkata'), to_utc_timestamp(ts, '-08:00') FROM t;
--> unix_timestamp(ts, yyyy-MM-dd HH:mm:ss): bigint | unix_timestamp(d, yyyy-MM-dd HH:mm:ss): bigint | unix_seconds(ts): bigint | unix_millis(ts): bigint | unix_micros(ts): bigint | unix_date(d): int | from_utc_timestamp(ts, Asia/Kolkata): timestamp | to_utc_timestamp(ts, -08:00): timestamp
--> 0 | -86400 | -1 | -500 | -500000 | -1 | 1970-01-01 05:29:59.500000 | 1970-01-01 07:59:59.500000
--> 1580475723 | 1580428800 | 1580475723 | 1580475723456 | 1580475723456789 | 18292 | 2020-01-31 18:32:03.456789 | 2020-01-31 21:02:03.456789
--> 1609632000 | 1609632000 | 1609632000 | 1609632000000 | 1609632000000000 | 18630 | 2021-01-03 05:30:00 | 2021-01-03 08:00:00
--> NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL
SELECT from_unixtime(86400), from_unixtime(1, 'yyyy'), timestamp_seconds(1), timestamp_seconds(1.5), timestamp_millis(-1), timestamp_micros(1), date_from_unix_date(1), make_date(2020, 2, 29),
  unix_timestamp('2020-01-01 00:00:01'), to_unix_timestamp('2020', 'yyyy'), to_date('2020-1-2'), to_date('02/01/2020', 'dd/MM/yyyy'), to_timestamp('2020-01-01 1:2:3'), to_timestamp(1);
--> from_unixtime(86400, yyyy-MM-dd HH:mm:ss): string | from_unixtime(1, yyyy): string | timestamp_seconds(1): timestamp | timestamp_seconds(1.5): timestamp | timestamp_millis(-1): timestamp | timestamp_micros(1): timestamp | date_from_unix_date(1): date | make_date(2020, 2, 29): date | unix_timestamp(2020-01-01 00:00:01, yyyy-MM-dd HH:mm:ss): bigint | to_unix_timestamp(2020, yyyy): bigint | to_date(2020-1-2): date | to_date(02/01/2020, dd/MM/yyyy): date | to_timestamp(2020-01-01 1:2:3): timestamp | to_timestamp(1): timestamp
--> "1970-01-02 00:00:00" | "1970" | 1970-01-01 00:00:01 | 1970-01-01 00:00:01.500000 | 1969-12-31 23:59:59.999000 | 1970-01-01 00:00:00.000001 | 1970-01-02 | 2020-02-29 | 1577836801 | 1577836800 | 2020-01-02 | 2020-01-02 | 2020-01-01 01:02:03 | 1970-01-01 00:00:01
SELECT s, p, try_to_timestamp(s, p) FROM VALUES ('2020-02-03', 'yyyy-MM-dd'), ('2020-2-3', 'yyyy-MM-dd'), ('2020-2-3', 'y-M-d'), ('20200203', 'yyyyMMdd'), ('2020-02-30', 'yyyy-MM-dd'),
  ('3 feb 99', 'd MMM yy'), ('February', 'MMM'), ('12:05 AM', 'hh:mm a'), ('517', 'Hmm'), ('24', 'HH'), ('01.5', 'ss.SSS'), ('01.5555', 'ss.SSS'), ('2020 60', 'yyyy D'), ('2020 x', 'yyyy'),
  ('2020T+05:30', "yyyy'T'XXX"), ('2020 Z', 'yyyy[ XXX]'), ('2020', 'yyyy[ XXX]'), ('2020 -0800', 'yyyy Z'), ('2020 Asia/Tokyo', 'yyyy VV'), (NULL, 'y') AS t(s, p);
--> s: string | p: string | try_to_timestamp(s, p): timestamp
--> "01.5" | "ss.SSS" | 1970-01-01 00:00:01.500000
--> "01.5555" | "ss.SSS" | NULL
--> "12:05 AM" | "hh:mm a" | 1970-01-01 00:05:00
--> "2020 -0800" | "yyyy Z" | 2020-01-01 08:00:00
--> "2020 60" | "yyyy D" | 2020-02-29 00:00:00
--> "2020 Asia/Tokyo" | "yyyy VV" | 2019-12-31 15:00:00
--> "2020 Z" | "yyyy[ XXX]" | 2020-01-01 00:00:00
--> "2020 x" | "yyyy" | NULL
--> "2020" | "yyyy[ XXX]" | 2020-01-01 00:00:00
--> "2020-02-03" | "yyyy-MM-dd" | 2020-02-03 00:00:00
--> "2020-02-30" | "yyyy-MM-dd" | NULL
--> "2020-2-3" | "y-M-d" | 2020-02-03 00:00:00
--> "2020-2-3" | "yyyy-MM-dd" | NULL
--> "20200203" | "yyyyMMdd" | 2020-02-03 00:00:00
--> "2020T+05:30" | "yyyy'T'XXX" | 2019-12-31 18:30:00
--> "24" | "HH" | NULL
--> "3 feb 99" | "d MMM yy" | 2099-02-03 00:00:00
--> "517" | "Hmm" | 1970-01-01 05:17:00
--> "February" | "MMM" | NULL
--> NULL | "y" | NULL
SELECT current_date() = date(current_timestamp()) a, now() = current_timestamp() b, year(curdate()) > 2000 c, current_timezone(), typeof(localtimestamp()), unix_timestamp() = unix_seconds(now()) d;
--> a: boolean | b: boolean | c: boolean | current_timezone(): string | typeof(localtimestamp()): string | d: boolean
--> true | true | true | "UTC" | "timestamp_ntz" | true
SELECT to_date('x');
--> error CAST_INVALID_INPUT
SELECT to_date('2020-02-30', 'yyyy-MM-dd');
--> error CANNOT_PARSE_TIMESTAMP
SELECT unix_timestamp('2020-01-01');
--> error CANNOT_PARSE_TIMESTAMP
SELECT make_date(2020, 13, 1);
--> error DATETIME_FIELD_OUT_OF_BOUNDS
SELECT date_format(ts, 'YYYY') FROM t;
--> error INCONSISTENT_BEHAVIOR_CROSS_VERSION
SELECT date_format(ts, 'b') FROM t;
--> error INVALID_DATETIME_PATTERN
SELECT extract(epoch FROM d) FROM t;
--> error INVALID_EXTRACT_FIELD
SELECT d + 1L FROM t;
--> error DATATYPE_MISMATCH
SELECT ts + 1 FROM t;
--> error DATATYPE_MISMATCH
SELECT year(1);
--> error DATATYPE_MISMATCH
SELECT INTERVAL 1 DAY / 0;
--> error INTERVAL_DIVIDED_BY_ZERO
SELECT from_utc_timestamp(ts, 'Mars') FROM t;
--> error INVALID_TIMEZONE
SET TIME ZONE 'America/Denver';
SELECT cast(date_trunc('quarter', timestamp'2023-11-15 12:00:00') AS STRING);
--> CAST(date_trunc(quarter, TIMESTAMP '2023-11-15 12:00:00') AS STRING): string
--> "2023-10-01 00:00:00"
SELECT string(ts + INTERVAL 1 DAY) a, string(ts + INTERVAL 23 HOUR) b, string(ts + INTERVAL 1 MONTH) c, string(ts - timestamp'2023-01-01') d, date_trunc('hour', ts) e, hour(ts), date_format(ts, 'H XXX') f
  FROM VALUES (timestamp'2023-03-11 02:30:00'), (timestamp'2023-11-04 12:00:00'), (timestamp'2023-11-05 08:30:00Z') AS t(ts);
--> a: string | b: string | c: string | d: string | e: timestamp | hour(ts): int | f: string
--> "2023-03-12 03:30:00" | "2023-03-12 01:30:00" | "2023-04-11 02:30:00" | "INTERVAL '69 02:30:00' DAY TO SECOND" | 2023-03-11 09:00:00 | 2 | "2 -07:00"
--> "2023-11-05 12:00:00" | "2023-11-05 10:00:00" | "2023-12-04 12:00:00" | "INTERVAL '307 12:00:00' DAY TO SECOND" | 2023-11-04 18:00:00 | 12 | "12 -06:00"
--> "2023-11-06 01:30:00" | "2023-11-06 00:30:00" | "2023-12-05 01:30:00" | "INTERVAL '308 01:30:00' DAY TO SECOND" | 2023-11-05 08:00:00 | 1 | "1 -07:00"
SET TIME ZONE 'America/Los_Angeles';
SELECT hour(timestamp_ntz'2024-01-15 10:30:00');
--> hour(TIMESTAMP_NTZ '2024-01-15 10:30:00'): int
--> 10
SELECT timestamp_ntz'2024-03-10 01:30:00' + INTERVAL 1 HOUR a, to_timestamp_ntz('2024-03-10 02:30', 'yyyy-MM-dd HH:mm') b, unix_timestamp(timestamp_ntz'1970-01-01 00:00:01') c,
  unix_timestamp(date'1970-01-01') d, date_format(timestamp_ntz'2024-01-15 10:30:00', 'HH') e, from_unixtime(0) f, to_date('2024-01-01 00 Z', 'yyyy-MM-dd HH X') g;
--> a: timestamp_ntz | b: timestamp_ntz | c: bigint | d: bigint | e: string | f: string | g: date
--> 2024-03-10 02:30:00 | 2024-03-10 02:30:00 | 1 | 28800 | "10" | "1969-12-31 16:00:00" | 2023-12-31
SET spark.sql.ansi.enabled = false;
SELECT to_date('x'), to_date('2020-2-3', 'yyyy-MM-dd'), to_timestamp('x'), unix_timestamp('2020-01-01'), make_date(2020, 13, 1), year('x');
--> to_date(x): date | to_date(2020-2-3, yyyy-MM-dd): date | to_timestamp(x): timestamp | unix_timestamp(2020-01-01, yyyy-MM-dd HH:mm:ss): bigint | make_date(2020, 13, 1): date | year(x): int
--> NULL | NULL | NULL | NULL | NULL | NULL
