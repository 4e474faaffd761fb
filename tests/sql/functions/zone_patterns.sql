CREATE TEMP VIEW t AS SELECT * FROM VALUES (TIMESTAMP '2024-01-15 12:00:00'), (TIMESTAMP '2024-07-15 12:00:00') AS t(ts);

SELECT date_format(ts, 'z|zzzz|O|OOOO|ZZZZ|VV') AS names FROM t;
--> names: string
--> "UTC|Coordinated Universal Time|GMT|GMT|GMT|UTC"
--> "UTC|Coordinated Universal Time|GMT|GMT|GMT|UTC"

SET TIME ZONE 'America/Los_Angeles';

SELECT date_format(ts, 'z|zzzz|O|OOOO|ZZZZ|VV') AS names FROM t;
--> names: string
--> "PDT|Pacific Daylight Time|GMT-7|GMT-07:00|GMT-07:00|America/Los_Angeles"
--> "PST|Pacific Standard Time|GMT-8|GMT-08:00|GMT-08:00|America/Los_Angeles"

SET TIME ZONE 'America/Phoenix';

SELECT date_format(ts, 'z|zzzz|O|OOOO|ZZZZ|VV') AS names FROM t;
--> names: string
--> "MST|Mountain Standard Time|GMT-7|GMT-07:00|GMT-07:00|America/Phoenix"
--> "MST|Mountain Standard Time|GMT-7|GMT-07:00|GMT-07:00|America/Phoenix"

SET TIME ZONE 'America/Toronto';

SELECT date_format(ts, 'z|zzzz|O|OOOO|ZZZZ|VV') AS names FROM t;
--> names: string
--> "EDT|Eastern Daylight Time|GMT-4|GMT-04:00|GMT-04:00|America/Toronto"
--> "EST|Eastern Standard Time|GMT-5|GMT-05:00|GMT-05:00|America/Toronto"

SET TIME ZONE 'Europe/Berlin';

SELECT date_format(ts, 'z|zzzz|O|OOOO|ZZZZ|VV') AS names FROM t;
--> names: string
--> "CEST|Central European Summer Time|GMT+2|GMT+02:00|GMT+02:00|Europe/Berlin"
--> "CET|Central European Standard Time|GMT+1|GMT+01:00|GMT+01:00|Europe/Berlin"

SET TIME ZONE 'Europe/London';

SELECT date_format(ts, 'z|zzzz|O|OOOO|ZZZZ|VV') AS names FROM t;
--> names: string
--> "BST|British Summer Time|GMT+1|GMT+01:00|GMT+01:00|Europe/London"
--> "GMT|Greenwich Mean Time|GMT|GMT|GMT|Europe/London"

SET TIME ZONE 'Asia/Kolkata';

SELECT date_format(ts, 'z|zzzz|O|OOOO|ZZZZ|VV') AS names FROM t;
--> names: string
--> "IST|India Standard Time|GMT+5:30|GMT+05:30|GMT+05:30|Asia/Kolkata"
--> "IST|India Standard Time|GMT+5:30|GMT+05:30|GMT+05:30|Asia/Kolkata"

SET TIME ZONE 'Australia/Melbourne';

SELECT date_format(ts, 'z|zzzz|O|OOOO|ZZZZ|VV') AS names FROM t;
--> names: string
--> "AEDT|Australian Eastern Daylight Time|GMT+11|GMT+11:00|GMT+11:00|Australia/Melbourne"
--> "AEST|Australian Eastern Standard Time|GMT+10|GMT+10:00|GMT+10:00|Australia/Melbourne"

SET TIME ZONE 'America/Sao_Paulo';

SELECT date_format(ts, 'z|zzzz|O|OOOO|ZZZZ|VV') AS names FROM t;
--> names: string
--> "BRT|Brasilia Standard Time|GMT-3|GMT-03:00|GMT-03:00|America/Sao_Paulo"
--> "BRT|Brasilia Standard Time|GMT-3|GMT-03:00|GMT-03:00|America/Sao_Paulo"

SET TIME ZONE 'GMT';

SELECT date_format(ts, 'z|zzzz|O|OOOO|ZZZZ|VV') AS names FROM t;
--> names: string
--> "GMT|Greenwich Mean Time|GMT|GMT|GMT|GMT"
--> "GMT|Greenwich Mean Time|GMT|GMT|GMT|GMT"

SET TIME ZONE '+05:30';

SELECT date_format(ts, 'z|zzzz|O|OOOO|ZZZZ|VV') AS names FROM t;
--> names: string
--> "+05:30|+05:30|GMT+5:30|GMT+05:30|GMT+05:30|+05:30"
--> "+05:30|+05:30|GMT+5:30|GMT+05:30|GMT+05:30|+05:30"

SET TIME ZONE 'Asia/Tashkent';

SELECT date_format(ts, 'z') AS name FROM t;
--! NOT_IMPLEMENTED
--> name: string
--> "UZT"
--> "UZT"

-- A name stands for its region, whether or not it is summer there.
SELECT s, try_to_timestamp(concat('2020-07-01 12 ', s), 'yyyy-MM-dd HH z') AS short, try_to_timestamp(concat('2020-07-01 12 ', s), 'yyyy-MM-dd HH zzzz') AS long, try_to_timestamp(concat('2020-07-01 12 ', s), 'yyyy-MM-dd HH VV') AS id
FROM VALUES ('PST'), ('PDT'), ('EST'), ('CET'), ('CEST'), ('CST'), ('IST'), ('BST'), ('JST'), ('SGT'), ('WET'), ('WAT'), ('WIB'), ('SAST'), ('AEST'), ('GMT'), ('UTC'), ('Z'), ('+01:00'), ('+0100'), ('GMT+1'), ('GMT+01:00'), ('Europe/Paris'), ('Pacific Standard Time'), ('XYZ') AS t(s);
--> s: string | short: timestamp | long: timestamp | id: timestamp
--> "+0100" | NULL | NULL | NULL
--> "+01:00" | 2020-07-01 11:00:00 | 2020-07-01 11:00:00 | 2020-07-01 11:00:00
--> "AEST" | 2020-07-01 02:00:00 | NULL | NULL
--> "BST" | 2020-07-01 01:00:00 | NULL | NULL
--> "CEST" | 2020-07-01 10:00:00 | NULL | NULL
--> "CET" | 2020-07-01 10:00:00 | 2020-07-01 10:00:00 | 2020-07-01 10:00:00
--> "CST" | 2020-07-01 17:00:00 | NULL | NULL
--> "EST" | 2020-07-01 16:00:00 | NULL | NULL
--> "Europe/Paris" | 2020-07-01 10:00:00 | 2020-07-01 10:00:00 | 2020-07-01 10:00:00
--> "GMT" | 2020-07-01 12:00:00 | 2020-07-01 12:00:00 | 2020-07-01 12:00:00
--> "GMT+01:00" | 2020-07-01 11:00:00 | 2020-07-01 11:00:00 | 2020-07-01 11:00:00
--> "GMT+1" | NULL | NULL | NULL
--> "IST" | 2020-07-01 12:00:00 | NULL | NULL
--> "JST" | 2020-07-01 03:00:00 | NULL | NULL
--> "PDT" | 2020-07-01 19:00:00 | NULL | NULL
--> "PST" | 2020-07-01 19:00:00 | NULL | NULL
--> "Pacific Standard Time" | NULL | 2020-07-01 19:00:00 | NULL
--> "SAST" | 2020-07-01 10:00:00 | NULL | NULL
--> "SGT" | 2020-07-01 04:00:00 | NULL | NULL
--> "UTC" | 2020-07-01 12:00:00 | 2020-07-01 12:00:00 | 2020-07-01 12:00:00
--> "WAT" | 2020-07-01 11:00:00 | NULL | NULL
--> "WET" | 2020-07-01 11:00:00 | 2020-07-01 11:00:00 | 2020-07-01 11:00:00
--> "WIB" | 2020-07-01 05:00:00 | NULL | NULL
--> "XYZ" | NULL | NULL | NULL
--> "Z" | 2020-07-01 12:00:00 | 2020-07-01 12:00:00 | 2020-07-01 12:00:00

SELECT s, try_to_timestamp(concat('2020-07-01 12 ', s), 'yyyy-MM-dd HH O') AS short, try_to_timestamp(concat('2020-07-01 12 ', s), 'yyyy-MM-dd HH ZZZZ') AS long
FROM VALUES ('GMT'), ('UTC'), ('GMT+1'), ('GMT+01'), ('GMT+01:00'), ('GMT-1:30'), ('GMT+01:02:03'), ('GMT+19') AS t(s);
--> s: string | short: timestamp | long: timestamp
--> "GMT" | 2020-07-01 12:00:00 | 2020-07-01 12:00:00
--> "GMT+01" | 2020-07-01 11:00:00 | NULL
--> "GMT+01:00" | 2020-07-01 11:00:00 | 2020-07-01 11:00:00
--> "GMT+01:02:03" | 2020-07-01 10:57:57 | 2020-07-01 10:57:57
--> "GMT+1" | 2020-07-01 11:00:00 | NULL
--> "GMT+19" | NULL | NULL
--> "GMT-1:30" | 2020-07-01 13:30:00 | NULL
--> "UTC" | NULL | NULL

SELECT date_format(ts, 'OO') FROM t;
--> error INVALID_DATETIME_PATTERN

SELECT date_format(ts, 'MMMMM') FROM t;
--> error INCONSISTENT_BEHAVIOR_CROSS_VERSION

SELECT to_date('Mon', 'E');
--> error INCONSISTENT_BEHAVIOR_CROSS_VERSION

SELECT date_format(ts, 'XXXXXX') FROM t;
--> error INVALID_DATETIME_PATTERN
