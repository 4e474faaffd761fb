CREATE TEMP VIEW pairs AS SELECT * FROM VALUES (1, 1), (1, 2), (NULL, 1), (NULL, NULL) AS t(a, b);
CREATE TEMP VIEW doubles AS SELECT * FROM VALUES (1, 0D), (2, double('-0.0')), (3, double('nan')), (4, sqrt(-1)), (5, double('inf')), (6, NULL) AS t(id, d);
CREATE TEMP VIEW truth AS SELECT * FROM VALUES (true), (false), (NULL) AS t(p);
CREATE TEMP VIEW divisors AS SELECT * FROM VALUES (0, 'x'), (2, '2'), (20, '20'), (5, '5'), (NULL, NULL) AS t(n, s);
SELECT a = b, a == b, a <> b, a != 1, a < b, a <= b, a > b, a >= b, a <=> b, equal_null(a, b), a IS NULL, a IS NOT NULL FROM pairs;
--> (a = b): boolean | (a = b): boolean | (NOT (a = b)): boolean | (NOT (a = 1)): boolean | (a < b): boolean | (a <= b): boolean | (a > b): boolean | (a >= b): boolean | (a <=> b): boolean | equal_null(a, b): boolean | (a IS NULL): boolean | (a IS NOT NULL): boolean
--> NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | false | false | true | false
--> NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | true | true | true | false
--> false | false | true | false | true | true | false | false | false | false | false | true
--> true | true | false | false | false | true | false | true | true | true | false | true
SELECT a IN (1, 3), b IN (2, NULL), b NOT IN (2, 3), a IN (b, 5L), b BETWEEN a AND 1, NULL IN (1), NULL = NULL, NULL <=> NULL FROM pairs;
--> (a IN (1, 3)): boolean | (b IN (2, NULL)): boolean | (NOT (b IN (2, 3))): boolean | (a IN (b, 5)): boolean | between(b, a, 1): boolean | (NULL IN (1)): boolean | (NULL = NULL): boolean | (NULL <=> NULL): boolean
--> NULL | NULL | NULL | NULL | NULL | NULL | NULL | true
--> NULL | NULL | true | NULL | NULL | NULL | NULL | true
--> true | NULL | true | true | true | NULL | NULL | true
--> true | true | false | false | false | NULL | NULL | true
SELECT id, d = 0, d < 0, d = double('nan'), d > double('inf'), d IN (0, double('nan')), isnan(d), nanvl(d, 1), array(d) = array(0D) FROM doubles;
--> id: int | (d = 0): boolean | (d < 0): boolean | (d = nan): boolean | (d > inf): boolean | (d IN (0, nan)): boolean | isnan(d): boolean | nanvl(d, 1): double | (array(d) = array(0.0)): boolean
--> 1 | true | false | false | false | true | false | 0.0 | true
--> 2 | true | false | false | false | true | false | -0.0 | true
--> 3 | false | false | true | true | true | true | 1.0 | false
--> 4 | false | false | true | true | true | true | 1.0 | false
--> 5 | false | false | false | false | false | false | inf | false
--> 6 | NULL | NULL | NULL | NULL | NULL | false | NULL | false
SELECT count(*) FROM doubles GROUP BY d;
--> count(1): bigint
--> 1
--> 1
--> 2
--> 2
SELECT a.id, b.id FROM doubles a JOIN doubles b ON a.d = b.d WHERE a.id < b.id;
--> id: int | id: int
--> 1 | 2
--> 3 | 4
SELECT id FROM doubles ORDER BY d, id;
--> id: int
--> 6
--> 1
--> 2
--> 5
--> 3
--> 4
SELECT '10' > 9, '10' > '9', '1.0' = 1.0, 'true' = true, date'2020-01-31' = '2020-1-31', date'2020-01-31' < timestamp'2020-01-31 01:00:00',
  16777217 = 16777216F, 'a' < 'B', x'01' < x'ff', false < true, '1' IN (1, 2);
--> (10 > 9): boolean | (10 > 9): boolean | (1.0 = 1.0): boolean | (true = true): boolean | (DATE '2020-01-31' = 2020-1-31): boolean | (DATE '2020-01-31' < TIMESTAMP '2020-01-31 01:00:00'): boolean | (16777217 = 1.6777216E7): boolean | (a < B): boolean | (X'01' < X'FF'): boolean | (false < true): boolean | (1 IN (1, 2)): boolean
--> true | false | true | true | true | true | false | false | true | true | true
SELECT array(1, 2) < array(1, 3), array(1, NULL) = array(1, NULL), named_struct('a', 1) = named_struct('a', 1L), array(1) IN (array(1), array(2));
--> (array(1, 2) < array(1, 3)): boolean | (array(1, NULL) = array(1, NULL)): boolean | (named_struct(a, 1) = named_struct(a, 1)): boolean | (array(1) IN (array(1), array(2))): boolean
--> true | true | true | true
SELECT a.p, b.p, a.p AND b.p, a.p OR b.p, NOT a.p FROM truth a CROSS JOIN truth b;
--> p: boolean | p: boolean | (p AND p): boolean | (p OR p): boolean | (NOT p): boolean
--> NULL | NULL | NULL | NULL | NULL
--> NULL | false | false | NULL | NULL
--> NULL | true | NULL | true | NULL
--> false | NULL | false | NULL | true
--> false | false | false | false | true
--> false | true | false | true | true
--> true | NULL | NULL | true | false
--> true | false | false | true | false
--> true | true | true | true | false
-- The left operand guards the right one.
SELECT n FROM divisors WHERE n <> 0 AND 10 / n > 1;
--> n: int
--> 2
--> 5
SELECT n FROM divisors WHERE n = 0 OR 10 / n > 1;
--> n: int
--> 0
--> 2
--> 5
SELECT n, n <> 0 AND int(s) > 2 AND 10 % n = 0 AS a, n = 0 OR 10 / n > 1 AS b, CASE WHEN n = 0 THEN false ELSE 10 / n > 1 END AS c FROM divisors;
--> n: int | a: boolean | b: boolean | c: boolean
--> 0 | false | true | false
--> 2 | false | true | true
--> 20 | false | false | false
--> 5 | true | true | true
--> NULL | NULL | NULL | NULL
SELECT '1.5' = 1;
--> error CAST_INVALID_INPUT
SELECT true = 1;
--> error DATATYPE_MISMATCH
SELECT date'2020-01-01' = 1;
--> error DATATYPE_MISMATCH
SELECT map(1, 1) = map(1, 1);
--> error DATATYPE_MISMATCH
SELECT 1 IN (date'2020-01-01');
--> error DATATYPE_MISMATCH
SELECT 1 AND true;
--> error DATATYPE_MISMATCH
SELECT NOT 1;
--> error DATATYPE_MISMATCH
SET spark.sql.ansi.enabled = false;
SELECT '1.5' = 1, '1.5' > 1, '1.251' = 1.25, 'x' = 1, date'2020-01-31' = '2020-01-31 01:00', '1.0' IN (1), 2 = true AS a, true = 1 AS b, 16777217 = 16777216F;
--> (1.5 = 1): boolean | (1.5 > 1): boolean | (1.251 = 1.25): boolean | (x = 1): boolean | (DATE '2020-01-31' = 2020-01-31 01:00): boolean | (1.0 IN (1)): boolean | a: boolean | b: boolean | (16777217 = 1.6777216E7): boolean
--> true | false | false | NULL | true | false | false | true | true
