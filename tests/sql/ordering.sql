-- ORDER BY and LIMIT.
CREATE TEMP VIEW t AS SELECT * FROM VALUES (1, 10, 'a'), (2, 20, 'b'), (2, NULL, 'c'), (NULL, 40, 'a'), (5, 20, NULL) AS t(k, v, s);

CREATE TEMP VIEW u AS SELECT * FROM VALUES (1, 'x'), (2, 'y'), (2, 'z'), (7, 'w'), (NULL, 'n') AS u(k, w);

SELECT k, v FROM t ORDER BY k, v;
--> k: int | v: int
--> NULL | 40
--> 1 | 10
--> 2 | NULL
--> 2 | 20
--> 5 | 20

SELECT k, v FROM t ORDER BY k DESC, v DESC;
--> k: int | v: int
--> 5 | 20
--> 2 | 20
--> 2 | NULL
--> 1 | 10
--> NULL | 40

SELECT k, v FROM t ORDER BY 1 NULLS LAST, 2 DESC NULLS FIRST;
--> k: int | v: int
--> 1 | 10
--> 2 | NULL
--> 2 | 20
--> 5 | 20
--> NULL | 40

SELECT s FROM t ORDER BY v + 1, t.k;
--> s: string
--> "c"
--> "a"
--> "b"
--> NULL
--> "a"

SELECT -k AS k, v FROM t ORDER BY k, v;
--> k: int | v: int
--> NULL | 40
--> -5 | 20
--> -2 | NULL
--> -2 | 20
--> -1 | 10

SELECT s FROM t GROUP BY s ORDER BY sum(v) DESC, count(*), s;
--> s: string
--> "a"
--> NULL
--> "b"
--> "c"

SELECT k % 2, count(*) FROM t GROUP BY k % 2 ORDER BY k % 2 DESC;
--> (k % 2): int | count(1): bigint
--> 1 | 2
--> 0 | 2
--> NULL | 1

SELECT DISTINCT v FROM t ORDER BY v DESC;
--> v: int
--> 40
--> 20
--> 10
--> NULL

SELECT DISTINCT s FROM t ORDER BY v;
--> error UNRESOLVED_COLUMN

SELECT k FROM t UNION SELECT k FROM u ORDER BY k DESC LIMIT 3;
--> k: int
--> 7
--> 5
--> 2

SELECT x FROM VALUES (double('NaN')), (1D), (double('-Infinity')), (NULL) AS t(x) ORDER BY x;
--> x: double
--> NULL
--> -inf
--> 1.0
--> nan

SELECT id FROM range(0, 1000, 1, 7) ORDER BY id DESC LIMIT 1 + 2 OFFSET 10;
--> id: bigint
--> 989
--> 988
--> 987

SELECT id FROM range(0, 10, 1, 3) ORDER BY id OFFSET 8;
--> id: bigint
--> 8
--> 9

SELECT count(*) FROM (SELECT * FROM range(0, 1000, 1, 7) LIMIT 11);
--> count(1): bigint
--> 11

SELECT sum(id) FROM (SELECT * FROM range(0, 1000, 1, 7) ORDER BY id DESC LIMIT 2);
--> sum(id): bigint
--> 1997

SELECT * FROM t LIMIT 0;
--> k: int | v: int | s: string

SELECT * FROM t LIMIT -1;
--> error INVALID_LIMIT_LIKE_EXPRESSION

SELECT k FROM t ORDER BY 2;
--> error ORDER_BY_POS_OUT_OF_RANGE

SELECT a FROM VALUES (array(1)), (NULL), (array(NULL)), (array(1, NULL)) AS v(a) ORDER BY a DESC NULLS FIRST;
--> a: array<int>
--> NULL
--> [1, NULL]
--> [1]
--> [NULL]

SELECT s FROM VALUES (struct(1), 1), (NULL, 2), (struct(int(NULL)), 3) AS v(s, n) ORDER BY s NULLS LAST;
--> s: struct<col1:int>
--> (NULL)
--> (1)
--> NULL
