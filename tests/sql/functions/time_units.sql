SET TIME ZONE 'America/Denver';

CREATE TEMP VIEW t AS SELECT * FROM VALUES (TIMESTAMP '2024-01-31 12:00:00', 1), (TIMESTAMP '2024-03-09 02:30:00', 24), (TIMESTAMP '2024-11-03 00:30:00', 2), (TIMESTAMP '1969-12-31 23:59:59.5', -13), (NULL, 1) AS t(ts, n);

SELECT timestampadd(MONTH, n, ts), timestampadd(day, n, ts), timestampadd(HOUR, n, ts), dateadd(QUARTER, n, ts), timestampadd(MILLISECOND, n, ts) FROM t;
--> timestampadd(MONTH, n, ts): timestamp | timestampadd(day, n, ts): timestamp | timestampadd(HOUR, n, ts): timestamp | timestampadd(QUARTER, n, ts): timestamp | timestampadd(MILLISECOND, n, ts): timestamp
--> 1968-12-01 06:59:59.500000 | 1969-12-19 06:59:59.500000 | 1969-12-31 17:59:59.500000 | 1966-10-01 05:59:59.500000 | 1970-01-01 06:59:59.487000
--> 2024-02-29 19:00:00 | 2024-02-01 19:00:00 | 2024-01-31 20:00:00 | 2024-04-30 18:00:00 | 2024-01-31 19:00:00.001000
--> 2025-01-03 07:30:00 | 2024-11-05 07:30:00 | 2024-11-03 08:30:00 | 2025-05-03 06:30:00 | 2024-11-03 06:30:00.002000
--> 2026-03-09 08:30:00 | 2024-04-02 08:30:00 | 2024-03-10 09:30:00 | 2030-03-09 09:30:00 | 2024-03-09 09:30:00.024000
--> NULL | NULL | NULL | NULL | NULL

SELECT timestampdiff(MONTH, ts, TIMESTAMP '2024-02-29 12:00:00') AS months, datediff(HOUR, ts, TIMESTAMP '2024-11-03 12:00:00') AS hours, timestampdiff(YEAR, TIMESTAMP '2025-01-31 11:59:59', ts) AS years, timestampdiff(WEEK, ts, DATE '2024-06-01') AS weeks FROM t;
--> months: bigint | hours: bigint | years: bigint | weeks: bigint
--> -8 | 11 | 0 | -22
--> 0 | 5745 | 0 | 11
--> 0 | 6648 | 0 | 17
--> 649 | 480732 | -55 | 2839
--> NULL | NULL | NULL | NULL

SELECT timestampadd(YEAR, 2147483647, ts) FROM t;
--> error DATETIME_OVERFLOW

SELECT next_day(ts, 'we'), next_day(ts, 'SUNDAY') FROM t;
--> next_day(ts, we): date | next_day(ts, SUNDAY): date
--> 1970-01-07 | 1970-01-04
--> 2024-02-07 | 2024-02-04
--> 2024-03-13 | 2024-03-10
--> 2024-11-06 | 2024-11-10
--> NULL | NULL

SELECT next_day(ts, 'x') FROM t;
--> error ILLEGAL_DAY_OF_WEEK

SELECT make_timestamp(2024, 3, 10, 2, 30, 1.5) AS gap, make_timestamp(2024, 12, 31, 23, 59, 60, 'CET') AS leap, make_timestamp_ntz(2024, 1, 1, 0, 0, n) AS plain, try_make_timestamp(2024, n, 1, 0, 0, 0) FROM t WHERE n > 0;
--> gap: timestamp | leap: timestamp | plain: timestamp_ntz | try_make_timestamp(2024, n, 1, 0, 0, 0): timestamp
--> 2024-03-10 09:30:01.500000 | 2024-12-31 23:00:00 | 2024-01-01 00:00:01 | 2024-01-01 07:00:00
--> 2024-03-10 09:30:01.500000 | 2024-12-31 23:00:00 | 2024-01-01 00:00:01 | 2024-01-01 07:00:00
--> 2024-03-10 09:30:01.500000 | 2024-12-31 23:00:00 | 2024-01-01 00:00:02 | 2024-02-01 07:00:00
--> 2024-03-10 09:30:01.500000 | 2024-12-31 23:00:00 | 2024-01-01 00:00:24 | NULL

SELECT make_timestamp(2024, 2, 30, 0, 0, 0);
--> error DATETIME_FIELD_OUT_OF_BOUNDS

SELECT string(make_ym_interval(n, 13)) AS months, make_dt_interval(n, 25, -1, 0.5), make_dt_interval(), string(make_ym_interval()) AS none FROM t;
--> months: string | make_dt_interval(n, 25, -1, 0.5): interval day to second | make_dt_interval(0, 0, 0, 0.000000): interval day to second | none: string
--> "INTERVAL '-11-11' YEAR TO MONTH" | -12 days, 0:59:00.500000 | 0:00:00 | "INTERVAL '0-0' YEAR TO MONTH"
--> "INTERVAL '2-1' YEAR TO MONTH" | 2 days, 0:59:00.500000 | 0:00:00 | "INTERVAL '0-0' YEAR TO MONTH"
--> "INTERVAL '2-1' YEAR TO MONTH" | 2 days, 0:59:00.500000 | 0:00:00 | "INTERVAL '0-0' YEAR TO MONTH"
--> "INTERVAL '25-1' YEAR TO MONTH" | 25 days, 0:59:00.500000 | 0:00:00 | "INTERVAL '0-0' YEAR TO MONTH"
--> "INTERVAL '3-1' YEAR TO MONTH" | 3 days, 0:59:00.500000 | 0:00:00 | "INTERVAL '0-0' YEAR TO MONTH"

SELECT make_ym_interval(2147483647, 1);
--> error INTERVAL_ARITHMETIC_OVERFLOW

SELECT convert_timezone('Europe/Paris', 'Asia/Tokyo', TIMESTAMP_NTZ '2024-03-31 02:30:00') AS gap, convert_timezone('UTC', ts) FROM t;
--> gap: timestamp_ntz | convert_timezone(current_timezone(), UTC, ts): timestamp_ntz
--> 2024-03-31 10:30:00 | 1970-01-01 06:59:59.500000
--> 2024-03-31 10:30:00 | 2024-01-31 19:00:00
--> 2024-03-31 10:30:00 | 2024-03-09 09:30:00
--> 2024-03-31 10:30:00 | 2024-11-03 06:30:00
--> 2024-03-31 10:30:00 | NULL

SELECT *, window_time(window) FROM (SELECT window, count(*) FROM t GROUP BY window(ts, '1 day'));
--> window: struct<start:timestamp,end:timestamp> | count(1): bigint | window_time(window): timestamp
--> (1970-01-01 00:00:00, 1970-01-02 00:00:00) | 1 | 1970-01-01 23:59:59.999999
--> (2024-01-31 00:00:00, 2024-02-01 00:00:00) | 1 | 2024-01-31 23:59:59.999999
--> (2024-03-09 00:00:00, 2024-03-10 00:00:00) | 1 | 2024-03-09 23:59:59.999999
--> (2024-11-03 00:00:00, 2024-11-04 00:00:00) | 1 | 2024-11-03 23:59:59.999999

SELECT window.start, window.end, sum(n) FROM t GROUP BY window(ts, '2 hours', '1 hour', '15 minutes');
--> start: timestamp | end: timestamp | sum(n): bigint
--> 1970-01-01 05:15:00 | 1970-01-01 07:15:00 | -13
--> 1970-01-01 06:15:00 | 1970-01-01 08:15:00 | -13
--> 2024-01-31 17:15:00 | 2024-01-31 19:15:00 | 1
--> 2024-01-31 18:15:00 | 2024-01-31 20:15:00 | 1
--> 2024-03-09 08:15:00 | 2024-03-09 10:15:00 | 24
--> 2024-03-09 09:15:00 | 2024-03-09 11:15:00 | 24
--> 2024-11-03 05:15:00 | 2024-11-03 07:15:00 | 2
--> 2024-11-03 06:15:00 | 2024-11-03 08:15:00 | 2

SELECT window(ts, '1 hour', '2 hours') FROM t;
--> error DATATYPE_MISMATCH

SET spark.sql.ansi.enabled = false;

SELECT next_day(ts, 'x'), make_timestamp(2024, 2, 30, 0, 0, n) FROM t;
--> next_day(ts, x): date | make_timestamp(2024, 2, 30, 0, 0, n): timestamp
--> NULL | NULL
--> NULL | NULL
--> NULL | NULL
--> NULL | NULL
--> NULL | NULL

SELECT timestamp_seconds(CAST(s AS DECIMAL(30, 9))) AS instant FROM VALUES (1700000000.5), (-0.000001), (NULL) AS t(s);
--> instant: timestamp
--> 1969-12-31 23:59:59.999999
--> 2023-11-14 22:13:20.500000
--> NULL

SELECT timestamp_seconds(1.1234567);
--> error
