-- UNION, INTERSECT and EXCEPT, in which nulls are equal.
CREATE TEMP VIEW t AS SELECT * FROM VALUES (1, 10, 'a'), (2, 20, 'b'), (2, NULL, 'c'), (NULL, 40, 'a'), (5, 20, NULL) AS t(k, v, s);

CREATE TEMP VIEW u AS SELECT * FROM VALUES (1, 'x'), (2, 'y'), (2, 'z'), (7, 'w'), (NULL, 'n') AS u(k, w);

SELECT k FROM t UNION ALL SELECT k FROM u;
--> k: int
--> 1
--> 1
--> 2
--> 2
--> 2
--> 2
--> 5
--> 7
--> NULL
--> NULL

SELECT k, k FROM t UNION SELECT k, 1.5 FROM u;
--> k: int | k: decimal(11,1)
--> 1 | 1.0
--> 1 | 1.5
--> 2 | 1.5
--> 2 | 2.0
--> 5 | 5.0
--> 7 | 1.5
--> NULL | 1.5
--> NULL | NULL

SELECT k FROM t INTERSECT SELECT k FROM u;
--> k: int
--> 1
--> 2
--> NULL

SELECT k FROM t INTERSECT ALL SELECT k FROM u;
--> k: int
--> 1
--> 2
--> 2
--> NULL

SELECT k FROM t EXCEPT SELECT k FROM u;
--> k: int
--> 5

SELECT v FROM t EXCEPT ALL SELECT 20;
--> v: int
--> 10
--> 20
--> 40
--> NULL

SELECT k FROM u MINUS SELECT k FROM t;
--> k: int
--> 7

SELECT 1 UNION SELECT 2 INTERSECT SELECT 3;
--> 1: int
--> 1

SELECT NULL AS a UNION ALL SELECT 'x' UNION ALL SELECT s FROM t;
--> a: string
--> "a"
--> "a"
--> "b"
--> "c"
--> "x"
--> NULL
--> NULL

SELECT count(*) FROM (SELECT max(k) FROM t UNION ALL SELECT id FROM range(0, 9, 1, 3) UNION ALL SELECT max(k) FROM t);
--> count(1): bigint
--> 11

SELECT k, v FROM t UNION SELECT k FROM u;
--> error NUM_COLUMNS_MISMATCH

SELECT 1 UNION SELECT DATE '2024-01-01';
--> error INCOMPATIBLE_COLUMN_TYPE
