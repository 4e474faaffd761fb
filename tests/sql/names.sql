-- How names find columns, and how outputs are named.
CREATE TEMP VIEW t AS SELECT * FROM VALUES (1, 10, 'a'), (2, 20, 'b'), (2, NULL, 'c'), (NULL, 40, 'a'), (5, 20, NULL) AS t(k, v, s);

CREATE TEMP VIEW u AS SELECT * FROM VALUES (1, 'x'), (2, 'y'), (2, 'z'), (7, 'w'), (NULL, 'n') AS u(k, w);

SELECT K, t.V, T.s FROM t;
--> K: int | V: int | s: string
--> 1 | 10 | "a"
--> 2 | 20 | "b"
--> 2 | NULL | "c"
--> 5 | 20 | NULL
--> NULL | 40 | "a"

SELECT k, k, v AS k FROM t;
--> k: int | k: int | k: int
--> 1 | 1 | 10
--> 2 | 2 | 20
--> 2 | 2 | NULL
--> 5 | 5 | 20
--> NULL | NULL | 40

SELECT CAST(k AS STRING), CAST(k + 1 AS STRING), -k, t.k + 1, (v) FROM t;
--> k: string | CAST((k + 1) AS STRING): string | (- k): int | (k + 1): int | v: int
--> "1" | "2" | -1 | 2 | 10
--> "2" | "3" | -2 | 3 | 20
--> "2" | "3" | -2 | 3 | NULL
--> "5" | "6" | -5 | 6 | 20
--> NULL | NULL | NULL | NULL | 40

SELECT x.*, k FROM t x WHERE x.k = 1;
--> k: int | v: int | s: string | k: int
--> 1 | 10 | "a" | 1

SELECT t.k FROM t x;
--> error UNRESOLVED_COLUMN

SELECT t.k FROM (SELECT * FROM t);
--> error UNRESOLVED_COLUMN

SELECT nope FROM t;
--> error UNRESOLVED_COLUMN

SELECT k FROM t, u;
--> error AMBIGUOUS_REFERENCE

SELECT k FROM (SELECT k, v AS k FROM t);
--> error AMBIGUOUS_REFERENCE

SELECT * FROM (SELECT k FROM t) WHERE v > 1;
--> error UNRESOLVED_COLUMN

SELECT * FROM nope;
--> error TABLE_OR_VIEW_NOT_FOUND

SELECT nope.* FROM t;
--> error CANNOT_RESOLVE_STAR_EXPAND

SELECT a, b FROM (SELECT k, v FROM t) x(a, b);
--> a: int | b: int
--> 1 | 10
--> 2 | 20
--> 2 | NULL
--> 5 | 20
--> NULL | 40

SELECT k + 1 AS a, a * 2 AS b, v + 1 AS v, v AS old FROM t;
--> a: int | b: int | v: int | old: int
--> 2 | 4 | 11 | 10
--> 3 | 6 | 21 | 20
--> 3 | 6 | NULL | NULL
--> 6 | 12 | 21 | 20
--> NULL | NULL | 41 | 40

SELECT s.a, x.s.b.c, s.a + 1, s.*, CAST(s.a AS STRING) FROM (SELECT named_struct('a', 1, 'b', named_struct('c', 2)) AS s) x;
--> a: int | c: int | (s.a + 1): int | a: int | b: struct<c:int> | CAST(s.a AS STRING): string
--> 1 | 2 | 2 | 1 | (2) | "1"

SELECT a.v, a[0].v FROM (SELECT array(named_struct('v', 7)) a);
--> v: array<int> | a[0].v: int
--> [7] | 7

WITH a AS (SELECT k FROM t), b(j) AS (SELECT k + 1 FROM a) SELECT * FROM a JOIN b ON k = j;
--> k: int | j: int
--> 2 | 2
--> 2 | 2

WITH t AS (SELECT k * 10 AS k FROM t) SELECT x.k, y.k FROM t x JOIN t y ON x.k < y.k;
--> k: int | k: int
--> 10 | 20
--> 10 | 20
--> 10 | 50
--> 20 | 50
--> 20 | 50

SELECT * FROM (WITH u AS (SELECT 1 AS one) SELECT * FROM u), u;
--> one: int | k: int | w: string
--> 1 | 1 | "x"
--> 1 | 2 | "y"
--> 1 | 2 | "z"
--> 1 | 7 | "w"
--> 1 | NULL | "n"

SET spark.sql.caseSensitive = true;

SELECT A, a FROM (SELECT 1 AS a, 2 AS A);
--> A: int | a: int
--> 2 | 1

SELECT K FROM t;
--> error UNRESOLVED_COLUMN

SELECT 1 AS one, struct(one, k, v AS w, k + 1) AS s FROM t WHERE k = 1;
--> one: int | s: struct<one:int,k:int,w:int,col4:int>
--> 1 | (1, 1, 10, 2)
