-- Literals have the fields that they name.
SELECT INTERVAL '1' DAY, INTERVAL 3 HOURS, INTERVAL 1 DAY 2 HOURS, INTERVAL '1 2:3' DAY TO MINUTE, INTERVAL '100:3.5' MINUTE TO SECOND, INTERVAL 2 WEEKS, INTERVAL 1 MILLISECOND, INTERVAL '-5' SECOND;
--> INTERVAL '1' DAY: interval day | INTERVAL '03' HOUR: interval hour | INTERVAL '1 02' DAY TO HOUR: interval day to hour | INTERVAL '1 02:03' DAY TO MINUTE: interval day to minute | INTERVAL '100:03.5' MINUTE TO SECOND: interval minute to second | INTERVAL '14' DAY: interval day | INTERVAL '00.001' SECOND: interval second | INTERVAL '-05' SECOND: interval second
--> 1 day, 0:00:00 | 3:00:00 | 1 day, 2:00:00 | 1 day, 2:03:00 | 1:40:03.500000 | 14 days, 0:00:00 | 0:00:00.001000 | -1 day, 23:59:55

SELECT INTERVAL -'1 2' DAY TO HOUR, INTERVAL -'-1:2' HOUR TO MINUTE, INTERVAL '- 1 day', INTERVAL 'interval +1 day -2 hours', INTERVAL 1.1234567 SECONDS, INTERVAL '.5 seconds';
--> INTERVAL '-1 02' DAY TO HOUR: interval day to hour | INTERVAL '01:02' HOUR TO MINUTE: interval hour to minute | INTERVAL '-1' DAY: interval day | INTERVAL '0 22' DAY TO HOUR: interval day to hour | INTERVAL '01.123456' SECOND: interval second | INTERVAL '00.5' SECOND: interval second
--> -2 days, 22:00:00 | 1:02:00 | -1 day, 0:00:00 | 22:00:00 | 0:00:01.123456 | 0:00:00.500000

SELECT string(INTERVAL '1' YEAR), string(INTERVAL 14 MONTHS), string(INTERVAL '-1-2' YEAR TO MONTH), string(INTERVAL 1 YEAR 13 MONTHS), typeof(array(INTERVAL 1 YEAR));
--> INTERVAL '1' YEAR: string | INTERVAL '14' MONTH: string | INTERVAL '-1-2' YEAR TO MONTH: string | INTERVAL '2-1' YEAR TO MONTH: string | typeof(array(INTERVAL '1' YEAR)): string
--> "INTERVAL '1' YEAR" | "INTERVAL '14' MONTH" | "INTERVAL '-1-2' YEAR TO MONTH" | "INTERVAL '2-1' YEAR TO MONTH" | "array<interval year>"

SELECT INTERVAL 1 MONTH 1 DAY;
--> error

SELECT INTERVAL '1 24' DAY TO HOUR;
--> error

SELECT INTERVAL '1-12' YEAR TO MONTH;
--> error INVALID_INTERVAL_FORMAT

SELECT INTERVAL '1' HOUR TO DAY;
--> error INVALID_INTERVAL_FORMAT

SELECT INTERVAL 'x';
--> error INVALID_TYPED_LITERAL

SELECT INTERVAL 200000000 DAYS;
--> error INTERVAL_ARITHMETIC_OVERFLOW

-- The fields are part of the type, wherever a value goes.
CREATE TEMP VIEW t AS SELECT * FROM VALUES
  (1, DATE '2020-01-31', INTERVAL 1 DAY, INTERVAL 5 HOURS, INTERVAL 1 YEAR),
  (2, DATE '2020-02-29', INTERVAL -2 DAYS, INTERVAL 24 HOURS, INTERVAL 2 YEARS),
  (3, DATE '2020-03-01', INTERVAL 1 DAY, NULL, NULL),
  (4, NULL, NULL, INTERVAL -48 HOURS, INTERVAL -1 YEAR) AS t(id, d, days, hours, years);

SELECT days, hours, days + hours, -days, abs(hours), days * 1.5, hours / 2, days div hours, days - NULL, string(years + INTERVAL 1 MONTH) FROM t;
--> days: interval day | hours: interval hour | (days + hours): interval day to hour | (- days): interval day | abs(hours): interval hour | (days * 1.5): interval day to second | (hours / 2): interval day to second | (days div hours): bigint | (days - NULL): interval day | (years + INTERVAL '1' MONTH): string
--> -2 days, 0:00:00 | 1 day, 0:00:00 | -1 day, 0:00:00 | 2 days, 0:00:00 | 1 day, 0:00:00 | -3 days, 0:00:00 | 12:00:00 | -2 | NULL | "INTERVAL '2-1' YEAR TO MONTH"
--> 1 day, 0:00:00 | 5:00:00 | 1 day, 5:00:00 | -1 day, 0:00:00 | 5:00:00 | 1 day, 12:00:00 | 2:30:00 | 4 | NULL | "INTERVAL '1-1' YEAR TO MONTH"
--> 1 day, 0:00:00 | NULL | NULL | -1 day, 0:00:00 | NULL | 1 day, 12:00:00 | NULL | NULL | NULL | NULL
--> NULL | -2 days, 0:00:00 | NULL | NULL | 2 days, 0:00:00 | NULL | -1 day, 0:00:00 | NULL | NULL | "INTERVAL '-0-11' YEAR TO MONTH"

SELECT d - DATE '2020-01-01', d + days, days + d, d - days, d + hours, d + years, d - years, d + (d - d), d + NULL, d - NULL FROM t;
--> (d - DATE '2020-01-01'): interval day | date_add(d, extractansiintervaldays(days)): date | date_add(d, extractansiintervaldays(days)): date | date_add(d, (- extractansiintervaldays(days))): date | d + hours: timestamp | d + years: date | d - years: date | date_add(d, extractansiintervaldays((d - d))): date | d + NULL: timestamp | (d - NULL): interval day
--> 30 days, 0:00:00 | 2020-02-01 | 2020-02-01 | 2020-01-30 | 2020-01-31 05:00:00 | 2021-01-31 | 2019-01-31 | 2020-01-31 | NULL | NULL
--> 59 days, 0:00:00 | 2020-02-27 | 2020-02-27 | 2020-03-02 | 2020-03-01 00:00:00 | 2022-02-28 | 2018-02-28 | 2020-02-29 | NULL | NULL
--> 60 days, 0:00:00 | 2020-03-02 | 2020-03-02 | 2020-02-29 | NULL | NULL | NULL | 2020-03-01 | NULL | NULL
--> NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL

SELECT days = hours, days < hours, days <=> days, days IN (hours, INTERVAL 1 DAY), coalesce(hours, days), if(id = 1, days, NULL), greatest(days, hours), nullif(days, hours) FROM t;
--> (days = hours): boolean | (days < hours): boolean | (days <=> days): boolean | (days IN (hours, INTERVAL '1' DAY)): boolean | coalesce(hours, days): interval day to hour | (IF((id = 1), days, NULL)): interval day | greatest(days, hours): interval day to hour | nullif(days, hours): interval day
--> NULL | NULL | true | NULL | -2 days, 0:00:00 | NULL | -2 days, 0:00:00 | NULL
--> NULL | NULL | true | true | 1 day, 0:00:00 | NULL | 1 day, 0:00:00 | 1 day, 0:00:00
--> false | false | true | true | 5:00:00 | 1 day, 0:00:00 | 1 day, 0:00:00 | 1 day, 0:00:00
--> false | true | true | false | 1 day, 0:00:00 | NULL | 1 day, 0:00:00 | -2 days, 0:00:00

SELECT array(days, hours), named_struct('a', days), map(id, hours), array(days) = array(hours), struct(days).days, transform(array(days), x -> x + x), sort_array(array(days, INTERVAL 0 DAYS)) FROM t;
--> array(days, hours): array<interval day to hour> | named_struct(a, days): struct<a:interval day> | map(id, hours): map<int,interval hour> | (array(days) = array(hours)): boolean | struct(days).days: interval day | transform(array(days), lambdafunction((namedlambdavariable() + namedlambdavariable()), namedlambdavariable())): array<interval day> | sort_array(array(days, INTERVAL '0' DAY), true): array<interval day>
--> [-2 days, 0:00:00, 1 day, 0:00:00] | (-2 days, 0:00:00) | {2: 1 day, 0:00:00} | false | -2 days, 0:00:00 | [-4 days, 0:00:00] | [-2 days, 0:00:00, 0:00:00]
--> [1 day, 0:00:00, 5:00:00] | (1 day, 0:00:00) | {1: 5:00:00} | false | 1 day, 0:00:00 | [2 days, 0:00:00] | [0:00:00, 1 day, 0:00:00]
--> [1 day, 0:00:00, NULL] | (1 day, 0:00:00) | {3: NULL} | false | 1 day, 0:00:00 | [2 days, 0:00:00] | [0:00:00, 1 day, 0:00:00]
--> [NULL, -2 days, 0:00:00] | (NULL) | {4: -2 days, 0:00:00} | false | NULL | [NULL] | [NULL, 0:00:00]

SELECT days, count(*), min(hours), max(hours), avg(hours), array_size(collect_set(days)) FROM t GROUP BY days ORDER BY days DESC NULLS FIRST;
--> days: interval day | count(1): bigint | min(hours): interval hour | max(hours): interval hour | avg(hours): interval day to second | array_size(collect_set(days)): int
--> NULL | 1 | -2 days, 0:00:00 | -2 days, 0:00:00 | -2 days, 0:00:00 | 0
--> 1 day, 0:00:00 | 2 | 5:00:00 | 5:00:00 | 5:00:00 | 1
--> -2 days, 0:00:00 | 1 | 1 day, 0:00:00 | 1 day, 0:00:00 | 1 day, 0:00:00 | 1

SELECT sum(days), try_sum(hours), string(sum(years)) FROM t;
--> sum(days): interval day | try_sum(hours): interval hour | sum(years): string
--> 0:00:00 | -1 day, 5:00:00 | "INTERVAL '2' YEAR"

SELECT a.id, b.id FROM t a JOIN t b ON a.days = b.hours;
--> id: int | id: int
--> 1 | 2
--> 2 | 4
--> 3 | 2

SELECT a.id, b.id FROM t a JOIN t b ON a.days = b.days;
--> id: int | id: int
--> 1 | 1
--> 1 | 3
--> 2 | 2
--> 3 | 1
--> 3 | 3

SELECT days FROM t UNION SELECT hours FROM t;
--> days: interval day to hour
--> -2 days, 0:00:00
--> 1 day, 0:00:00
--> 5:00:00
--> NULL

SELECT id, lag(days) OVER (ORDER BY id) AS before, rank() OVER (ORDER BY hours) AS place, count(*) OVER (PARTITION BY days ORDER BY hours) AS n FROM t;
--> id: int | before: interval day | place: int | n: bigint
--> 1 | NULL | 3 | 2
--> 2 | 1 day, 0:00:00 | 4 | 1
--> 3 | -2 days, 0:00:00 | 1 | 1
--> 4 | 1 day, 0:00:00 | 2 | 1

SELECT hash(days), xxhash64(years), concat(days, '!'), to_json(struct(days, years)), from_json('{"a": "1 02"}', 'a INTERVAL DAY TO HOUR') AS parsed FROM t;
--> hash(days): int | xxhash64(years): bigint | concat(days, !): string | to_json(struct(days, years)): string | parsed: struct<a:interval day to hour>
--> 1716501020 | 7788558767429488329 | "INTERVAL '-2' DAY!" | "{\"days\":\"INTERVAL '-2' DAY\",\"years\":\"INTERVAL '2' YEAR\"}" | (1 day, 2:00:00)
--> 42 | 4085949710195450435 | NULL | "{\"years\":\"INTERVAL '-1' YEAR\"}" | (1 day, 2:00:00)
--> 892267096 | 42 | "INTERVAL '1' DAY!" | "{\"days\":\"INTERVAL '1' DAY\"}" | (1 day, 2:00:00)
--> 892267096 | 72738756111436295 | "INTERVAL '1' DAY!" | "{\"days\":\"INTERVAL '1' DAY\",\"years\":\"INTERVAL '1' YEAR\"}" | (1 day, 2:00:00)

SELECT try_add(d, years), try_subtract(days, hours), try_multiply(days, 1e30), try_divide(hours, 0), try_add(INTERVAL 106751991 DAYS, days) FROM t;
--> try_add(d, years): date | try_subtract(days, hours): interval day to hour | try_multiply(days, 1.0E30): interval day to second | try_divide(hours, 0): interval day to second | try_add(INTERVAL '106751991' DAY, days): interval day
--> 2021-01-31 | 19:00:00 | NULL | NULL | NULL
--> 2022-02-28 | -3 days, 0:00:00 | NULL | NULL | 106751989 days, 0:00:00
--> NULL | NULL | NULL | NULL | NULL
--> NULL | NULL | NULL | NULL | NULL

SELECT -INTERVAL '-2147483648' MONTH;
--> error INTERVAL_ARITHMETIC_OVERFLOW

SELECT days + years FROM t;
--> error DATATYPE_MISMATCH

SELECT days = '1' FROM t;
--> error DATATYPE_MISMATCH

-- Fields.
SELECT extract(DAY FROM days), extract(HOUR FROM hours), extract(YEAR FROM years), extract(MINUTE FROM INTERVAL 1 DAY 100 MINUTES), extract(SECOND FROM INTERVAL -61.5 SECONDS), extract(MONTH FROM INTERVAL 14 MONTHS) FROM t;
--> extract(DAY FROM days): int | extract(HOUR FROM hours): tinyint | extract(YEAR FROM years): int | extract(MINUTE FROM INTERVAL '1 01:40' DAY TO MINUTE): tinyint | extract(SECOND FROM INTERVAL '-61.5' SECOND): decimal(8,6) | extract(MONTH FROM INTERVAL '14' MONTH): tinyint
--> -2 | 0 | 2 | 40 | -1.500000 | 2
--> 1 | 5 | 1 | 40 | -1.500000 | 2
--> 1 | NULL | NULL | 40 | -1.500000 | 2
--> NULL | 0 | -1 | 40 | -1.500000 | 2

SELECT extract(DAY FROM hours) FROM t;
--> error INVALID_EXTRACT_FIELD

-- A number counts the last field.
SELECT CAST(id AS INTERVAL DAY), CAST(id AS INTERVAL DAY TO HOUR), CAST(id + 0.5 AS INTERVAL SECOND), string(CAST(id AS INTERVAL YEAR)), CAST(days AS INT), CAST(days + hours AS BIGINT), CAST(years AS DECIMAL(5, 1)), hours::INTERVAL DAY FROM t;
--> id: interval day | id: interval day to hour | CAST((id + 0.5) AS INTERVAL SECOND): interval second | CAST(id AS INTERVAL YEAR): string | days: int | CAST((days + hours) AS BIGINT): bigint | years: decimal(5,1) | hours: interval day
--> 1 day, 0:00:00 | 1:00:00 | 0:00:01.500000 | "INTERVAL '1' YEAR" | 1 | 29 | 1.0 | 0:00:00
--> 2 days, 0:00:00 | 2:00:00 | 0:00:02.500000 | "INTERVAL '2' YEAR" | -2 | -24 | 2.0 | 1 day, 0:00:00
--> 3 days, 0:00:00 | 3:00:00 | 0:00:03.500000 | "INTERVAL '3' YEAR" | 1 | NULL | NULL | NULL
--> 4 days, 0:00:00 | 4:00:00 | 0:00:04.500000 | "INTERVAL '4' YEAR" | NULL | NULL | -1.0 | -2 days, 0:00:00

SELECT CAST(INTERVAL 1.55 SECONDS AS INT), CAST(INTERVAL 1.55 SECONDS AS DECIMAL(3, 1)), string(CAST(INTERVAL -14 MONTHS AS INTERVAL YEAR)), CAST(TIMESTAMP '2020-01-02 03:04:05' - TIMESTAMP '2020-01-01' AS BIGINT), try_cast(INTERVAL 1000 DAYS AS TINYINT);
--> CAST(INTERVAL '01.55' SECOND AS INT): int | CAST(INTERVAL '01.55' SECOND AS DECIMAL(3,1)): decimal(3,1) | CAST(INTERVAL '-14' MONTH AS INTERVAL YEAR): string | CAST((TIMESTAMP '2020-01-02 03:04:05' - TIMESTAMP '2020-01-01 00:00:00') AS BIGINT): bigint | TRY_CAST(INTERVAL '1000' DAY AS TINYINT): tinyint
--> 1 | 1.6 | "INTERVAL '-1' YEAR" | 97445 | NULL

SELECT CAST(INTERVAL 1000 DAYS AS TINYINT);
--> error CAST_OVERFLOW

SELECT CAST(INTERVAL 1000 DAYS AS DECIMAL(2, 0));
--> error NUMERIC_VALUE_OUT_OF_RANGE

SELECT CAST(2147483647 AS INTERVAL YEAR);
--> error CAST_OVERFLOW

SELECT CAST(1.5D AS INTERVAL DAY);
--> error DATATYPE_MISMATCH

SELECT CAST(days AS INTERVAL MONTH) FROM t;
--> error DATATYPE_MISMATCH

-- Text must have exactly the type's fields.
SELECT s, try_cast(s AS INTERVAL DAY) AS a, try_cast(s AS INTERVAL DAY TO SECOND) AS b, try_cast(s AS INTERVAL HOUR TO MINUTE) AS c, string(try_cast(s AS INTERVAL YEAR TO MONTH)) AS d, string(CAST(s AS INTERVAL)) AS e
FROM VALUES ('1'), ('-1'), (' -1 02:03:04.5 '), ('1 24:00:00'), ("INTERVAL '1' DAY"), ("interval -'-1:2' hour to minute"), ('100:59'), ('1-2'), ('1-12'), ('1 day'), ('2 months -1 week 1.5 seconds'), (''), (NULL) AS t(s);
--> s: string | a: interval day | b: interval day to second | c: interval hour to minute | d: string | e: string
--> " -1 02:03:04.5 " | NULL | -2 days, 21:56:55.500000 | NULL | NULL | NULL
--> "" | NULL | NULL | NULL | NULL | NULL
--> "-1" | -1 day, 0:00:00 | NULL | NULL | NULL | NULL
--> "1 24:00:00" | NULL | NULL | NULL | NULL | NULL
--> "1 day" | NULL | NULL | NULL | NULL | "1 days"
--> "1" | 1 day, 0:00:00 | NULL | NULL | NULL | NULL
--> "1-12" | NULL | NULL | NULL | NULL | NULL
--> "1-2" | NULL | NULL | NULL | "INTERVAL '1-2' YEAR TO MONTH" | NULL
--> "100:59" | NULL | NULL | 4 days, 4:59:00 | NULL | NULL
--> "2 months -1 week 1.5 seconds" | NULL | NULL | NULL | NULL | "2 months -7 days 1.5 seconds"
--> "INTERVAL '1' DAY" | 1 day, 0:00:00 | NULL | NULL | NULL | NULL
--> "interval -'-1:2' hour to minute" | NULL | NULL | 1:02:00 | NULL | NULL
--> NULL | NULL | NULL | NULL | NULL | NULL

SELECT CAST('1 day' AS INTERVAL DAY);
--> error INVALID_INTERVAL_FORMAT

-- Calendar intervals keep months, days and time apart.
CREATE TEMP VIEW c AS SELECT make_interval(0, m, 0, d, h) AS i FROM VALUES (1, 1, 0), (-14, 3, 25), (NULL, 1, 1) AS t(m, d, h);

SELECT string(make_interval()), string(make_interval(1, 2, 3, 4, 5, 6, 7.5)), string(make_interval(0, 0, 0, 0, 0, 0, -0.25)), string(try_make_interval(2147483647)), typeof(make_interval(1));
--> make_interval(0, 0, 0, 0, 0, 0, 0.000000): string | make_interval(1, 2, 3, 4, 5, 6, 7.5): string | make_interval(0, 0, 0, 0, 0, 0, -0.25): string | try_make_interval(2147483647, 0, 0, 0, 0, 0, 0.000000): string | typeof(make_interval(1, 0, 0, 0, 0, 0, 0.000000)): string
--> "0 seconds" | "1 years 2 months 25 days 5 hours 6 minutes 7.5 seconds" | "-0.25 seconds" | NULL | "interval"

SELECT make_interval(2147483647);
--> error ARITHMETIC_OVERFLOW

SELECT string(i * 1.5), string(2 * i), string(i / 2), string(-i), string(i + i), string(i - i), string(try_divide(i, 0)), to_json(struct(i)) FROM c;
--> multiply_interval(i, 1.5): string | multiply_interval(i, 2): string | divide_interval(i, 2): string | (- i): string | (i + i): string | (i - i): string | try_divide(i, 0): string | to_json(struct(i)): string
--> "-1 years -9 months 4 days 49 hours 30 minutes" | "-2 years -4 months 6 days 50 hours" | "-7 months 1 days 24 hours 30 minutes" | "1 years 2 months -3 days -25 hours" | "-2 years -4 months 6 days 50 hours" | "0 seconds" | NULL | "{\"i\":\"-1 years -2 months 3 days 25 hours\"}"
--> "1 months 1 days 12 hours" | "2 months 2 days" | "12 hours" | "-1 months -1 days" | "2 months 2 days" | "0 seconds" | NULL | "{\"i\":\"1 months 1 days\"}"
--> NULL | NULL | NULL | NULL | NULL | NULL | NULL | "{}"

SELECT TIMESTAMP '2020-01-31 01:00:00' + i, TIMESTAMP_NTZ '2020-01-31 01:00:00' - i, '2020-01-01' + i, DATE '2020-01-31' + make_interval(0, 1, 0, 1) FROM c;
--> TIMESTAMP '2020-01-31 01:00:00' + i: timestamp | TIMESTAMP_NTZ '2020-01-31 01:00:00' - i: timestamp_ntz | 2020-01-01 + i: string | DATE '2020-01-31' + make_interval(0, 1, 0, 1, 0, 0, 0.000000): date
--> 2018-12-04 02:00:00 | 2021-03-27 00:00:00 | "2018-11-05 01:00:00" | 2020-03-01
--> 2020-03-01 01:00:00 | 2019-12-30 01:00:00 | "2020-02-02 00:00:00" | 2020-03-01
--> NULL | NULL | NULL | 2020-03-01

SELECT extract(YEAR FROM i), extract(MONTH FROM i), extract(DAY FROM i), extract(HOUR FROM i), extract(MINUTE FROM i), extract(SECOND FROM i) FROM c;
--> extract(YEAR FROM i): int | extract(MONTH FROM i): tinyint | extract(DAY FROM i): int | extract(HOUR FROM i): tinyint | extract(MINUTE FROM i): tinyint | extract(SECOND FROM i): decimal(8,6)
--> -1 | -2 | 4 | 1 | 0 | 0.000000
--> 0 | 1 | 1 | 0 | 0 | 0.000000
--> NULL | NULL | NULL | NULL | NULL | NULL

SELECT DATE '2020-01-31' + i FROM c;
--> error INVALID_INTERVAL_WITH_MICROSECONDS_ADDITION

SELECT i / 0 FROM c;
--> error INTERVAL_DIVIDED_BY_ZERO

SELECT i + INTERVAL 1 DAY FROM c;
--> error DATATYPE_MISMATCH

SELECT sequence(DATE '2020-01-01', DATE '2020-03-05', make_interval(0, 1, 0, 1)), sequence(DATE '2020-01-05', DATE '2020-01-01', INTERVAL -2 DAYS);
--> sequence(DATE '2020-01-01', DATE '2020-03-05', make_interval(0, 1, 0, 1, 0, 0, 0.000000)): array<date> | sequence(DATE '2020-01-05', DATE '2020-01-01', INTERVAL '-2' DAY): array<date>
--> [2020-01-01, 2020-02-02, 2020-03-03] | [2020-01-05, 2020-01-03, 2020-01-01]

SELECT sequence(DATE '2020-01-01', DATE '2020-01-03', INTERVAL 12 HOURS);
--> error

SELECT sequence(DATE '2020-01-01', '2020-01-03') AS dates, sequence(1, '3') AS numbers;
--> dates: array<date> | numbers: array<bigint>
--> [2020-01-01, 2020-01-02, 2020-01-03] | [1, 2, 3]

-- Buckets.
SELECT time_bucket(INTERVAL 15 MINUTES, TIMESTAMP '1960-01-01 01:17:00'), time_bucket(INTERVAL 2 MONTHS, TIMESTAMP_NTZ '2020-04-01 01:17:00'), time_bucket(INTERVAL 1 MONTH, TIMESTAMP '2020-03-01 01:17:00', TIMESTAMP '2021-01-31 01:17:00'), time_bucket(NULL, TIMESTAMP '2020-01-01'), time_bucket(INTERVAL 1 DAY, NULL);
--> time_bucket(INTERVAL '15' MINUTE, TIMESTAMP '1960-01-01 01:17:00', TIMESTAMP '1970-01-01 00:00:00'): timestamp | time_bucket(INTERVAL '2' MONTH, TIMESTAMP_NTZ '2020-04-01 01:17:00', TIMESTAMP_NTZ '1970-01-01 00:00:00'): timestamp_ntz | time_bucket(INTERVAL '1' MONTH, TIMESTAMP '2020-03-01 01:17:00', TIMESTAMP '2021-01-31 01:17:00'): timestamp | time_bucket(NULL, TIMESTAMP '2020-01-01 00:00:00', TIMESTAMP '1970-01-01 00:00:00'): timestamp | time_bucket(INTERVAL '1' DAY, NULL, TIMESTAMP '1970-01-01 00:00:00'): timestamp
--> 1960-01-01 01:15:00 | 2020-03-01 00:00:00 | 2020-02-29 01:17:00 | NULL | NULL

SELECT time_bucket(INTERVAL 0 MINUTES, TIMESTAMP '2020-01-01');
--> error DATATYPE_MISMATCH

SELECT time_bucket(INTERVAL 1 DAY, DATE '2020-01-01');
--> error DATATYPE_MISMATCH

SELECT time_bucket(days, TIMESTAMP '2020-01-01') FROM t;
--> error DATATYPE_MISMATCH

SET TIME ZONE 'America/Los_Angeles';

SELECT ts, time_bucket(INTERVAL 1 DAY, ts) AS a, time_bucket(INTERVAL 5 HOURS, ts) AS b, time_bucket(INTERVAL 36 HOURS, ts) AS c, time_bucket(INTERVAL 1 YEAR, ts) AS d, ts + make_interval(0, 0, 0, 1) AS e, ts + make_interval(0, 0, 0, 0, 24) AS f
FROM VALUES (TIMESTAMP '2020-03-07 02:30:00'), (TIMESTAMP '2020-07-01 00:17:00'), (TIMESTAMP '2020-11-01 23:30:00') AS t(ts);
--> ts: timestamp | a: timestamp | b: timestamp | c: timestamp | d: timestamp | e: timestamp | f: timestamp
--> 2020-03-07 10:30:00 | 2020-03-07 08:00:00 | 2020-03-07 06:00:00 | 2020-03-06 08:00:00 | 2020-01-01 08:00:00 | 2020-03-08 10:30:00 | 2020-03-08 10:30:00
--> 2020-07-01 07:17:00 | 2020-07-01 07:00:00 | 2020-07-01 07:00:00 | 2020-07-01 07:00:00 | 2020-01-01 08:00:00 | 2020-07-02 07:17:00 | 2020-07-02 07:17:00
--> 2020-11-02 07:30:00 | 2020-11-01 07:00:00 | 2020-11-02 06:00:00 | 2020-11-01 07:00:00 | 2020-01-01 08:00:00 | 2020-11-03 07:30:00 | 2020-11-03 07:30:00

SELECT sequence(TIMESTAMP '2020-03-07 12:00:00', TIMESTAMP '2020-03-09 12:00:00', step) FROM VALUES (INTERVAL 12 HOURS), (INTERVAL 24 HOURS) AS t(step);
--> sequence(TIMESTAMP '2020-03-07 12:00:00', TIMESTAMP '2020-03-09 12:00:00', step): array<timestamp>
--> [2020-03-07 20:00:00, 2020-03-08 08:00:00, 2020-03-08 20:00:00, 2020-03-09 08:00:00]
--> [2020-03-07 20:00:00, 2020-03-08 19:00:00, 2020-03-09 19:00:00]

-- Outside ANSI mode, only calendar intervals forgive.
SET spark.sql.ansi.enabled = false;

SELECT DATE '2020-01-31' + i, string(i / 0), string(make_interval(2147483647)), string(make_interval(0, 2147483647) + i), coalesce(INTERVAL 1 DAY, '1') FROM c;
--> DATE '2020-01-31' + i: date | divide_interval(i, 0): string | make_interval(2147483647, 0, 0, 0, 0, 0, 0.000000): string | (make_interval(0, 2147483647, 0, 0, 0, 0, 0.000000) + i): string | coalesce(INTERVAL '1' DAY, 1): string
--> 2018-12-04 | NULL | NULL | "178956969 years 5 months 3 days 25 hours" | "INTERVAL '1' DAY"
--> 2020-03-01 | NULL | NULL | "-178956970 years -8 months 1 days" | "INTERVAL '1' DAY"
--> NULL | NULL | NULL | NULL | "INTERVAL '1' DAY"

SELECT CAST('x' AS INTERVAL DAY);
--> error INVALID_INTERVAL_FORMAT

SELECT CAST(INTERVAL 1000 DAYS AS TINYINT);
--> error CAST_OVERFLOW
