CREATE TEMP VIEW t AS SELECT * FROM VALUES (0, 1L, 'a', 1.5D), (2, NULL, NULL, double('nan')), (NULL, NULL, '3', NULL) AS t(i, l, s, d);
SELECT typeof(CASE WHEN false THEN 1 ELSE 1L END);
--> typeof(CASE WHEN false THEN 1 ELSE 1 END): string
--> "bigint"
SELECT CASE WHEN i = 0 THEN 'zero' WHEN i > 0 THEN 'more' END, CASE i WHEN 2 THEN 1.5 ELSE l END, if(i > 0, i, l), if(NULL, 1, 2) FROM t;
--> CASE WHEN (i = 0) THEN zero WHEN (i > 0) THEN more END: string | CASE WHEN (i = 2) THEN 1.5 ELSE l END: decimal(21,1) | (IF((i > 0), i, l)): bigint | (IF(NULL, 1, 2)): int
--> "more" | 1.5 | 2 | 2
--> "zero" | 1.0 | 1 | 2
--> NULL | NULL | NULL | 2
SELECT coalesce(l, i), coalesce(l, i + 1, 9), coalesce(NULL, NULL), coalesce(s), nvl(s, 'none'), ifnull(i, 1.5), nvl2(l, 'y', 'n'), zeroifnull(l) FROM t;
--> coalesce(l, i): bigint | coalesce(l, (i + 1), 9): bigint | coalesce(NULL, NULL): void | coalesce(s): string | nvl(s, none): string | ifnull(i, 1.5): decimal(11,1) | nvl2(l, y, n): string | zeroifnull(l): bigint
--> 1 | 1 | NULL | "a" | "a" | 0.0 | "y" | 1
--> 2 | 3 | NULL | NULL | "none" | 2.0 | "n" | 0
--> NULL | 9 | NULL | "3" | "3" | 1.5 | "n" | 0
SELECT nullif(i, 2), nullif(s, 'a'), nullif(i, 2.0), nullifzero(i), nullif(NULL, 1) FROM t;
--> nullif(i, 2): int | nullif(s, a): string | nullif(i, 2.0): int | nullifzero(i): int | nullif(NULL, 1): void
--> 0 | NULL | 0 | NULL | NULL
--> NULL | "3" | NULL | NULL | NULL
--> NULL | NULL | NULL | 2 | NULL
SELECT greatest(i, l), least(i, l, 1.5), greatest(d, 2), least(d, 2), greatest(s, 'b'), greatest(NULL, NULL), least(array(i), array(1)) FROM t;
--> greatest(i, l): bigint | least(i, l, 1.5): decimal(21,1) | greatest(d, 2): double | least(d, 2): double | greatest(s, b): string | greatest(NULL, NULL): void | least(array(i), array(1)): array<int>
--> 1 | 0.0 | 2.0 | 1.5 | "b" | NULL | [0]
--> 2 | 1.5 | nan | 2.0 | "b" | NULL | [1]
--> NULL | 1.5 | 2.0 | 2.0 | "b" | NULL | [NULL]
-- A branch that is not taken cannot fail.
SELECT if(i = 0, NULL, 10 / i) a, coalesce(l, 10 / i) b, CASE WHEN i = 0 THEN 0 WHEN 10 / i > 1 THEN 1 END c, if(true, 1, 1 / 0) d, if(i > 5, 1 / 0, 1) e FROM t;
--> a: double | b: double | c: int | d: double | e: double
--> 5.0 | 5.0 | 1 | 1.0 | 1.0
--> NULL | 1.0 | 0 | 1.0 | 1.0
--> NULL | NULL | NULL | 1.0 | 1.0
SELECT typeof(if(true, '1', 1)) a, typeof(if(true, '1', 1.5)) b, typeof(if(true, 1F, 1)) c, typeof(coalesce(date'2020-01-01', timestamp'2020-01-01')) d,
  typeof(coalesce(array(1), array(1L))) e, typeof(coalesce('2020-01-01', date'2020-01-01')) f;
--> a: string | b: string | c: string | d: string | e: string | f: string
--> "bigint" | "double" | "double" | "timestamp" | "array<bigint>" | "date"
SELECT if(i, 1, 2) FROM t;
--> error DATATYPE_MISMATCH
SELECT if(true, 1, date'2020-01-01');
--> error DATATYPE_MISMATCH
SELECT greatest(i, s) FROM t;
--> error DATATYPE_MISMATCH
SELECT greatest(1);
--> error WRONG_NUM_ARGS
SELECT coalesce(s, 1) FROM t;
--> error CAST_INVALID_INPUT
SET spark.sql.ansi.enabled = false;
SELECT coalesce(s, i), if(i = 0, 1F, l), coalesce(i, date'2020-01-01', s) FROM t;
--> coalesce(s, i): string | (IF((i = 0), 1.0, l)): float | coalesce(i, DATE '2020-01-01', s): string
--> "2" | NULL | "2"
--> "3" | NULL | "2020-01-01"
--> "a" | 1.0 | "0"
SELECT if(true, 'a', true);
--> error DATATYPE_MISMATCH
