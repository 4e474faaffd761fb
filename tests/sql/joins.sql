-- Every kind of join, with nulls and repeated keys on both sides.
CREATE TEMP VIEW t AS SELECT * FROM VALUES (1, 10, 'a'), (2, 20, 'b'), (2, NULL, 'c'), (NULL, 40, 'a'), (5, 20, NULL) AS t(k, v, s);

CREATE TEMP VIEW u AS SELECT * FROM VALUES (1, 'x'), (2, 'y'), (2, 'z'), (7, 'w'), (NULL, 'n') AS u(k, w);

SELECT * FROM t JOIN u ON t.k = u.k;
--> k: int | v: int | s: string | k: int | w: string
--> 1 | 10 | "a" | 1 | "x"
--> 2 | 20 | "b" | 2 | "y"
--> 2 | 20 | "b" | 2 | "z"
--> 2 | NULL | "c" | 2 | "y"
--> 2 | NULL | "c" | 2 | "z"

SELECT * FROM t LEFT JOIN u ON t.k = u.k AND w <> 'y';
--> k: int | v: int | s: string | k: int | w: string
--> 1 | 10 | "a" | 1 | "x"
--> 2 | 20 | "b" | 2 | "z"
--> 2 | NULL | "c" | 2 | "z"
--> 5 | 20 | NULL | NULL | NULL
--> NULL | 40 | "a" | NULL | NULL

SELECT * FROM t RIGHT JOIN u ON t.k = u.k AND v > 10;
--> k: int | v: int | s: string | k: int | w: string
--> 2 | 20 | "b" | 2 | "y"
--> 2 | 20 | "b" | 2 | "z"
--> NULL | NULL | NULL | 1 | "x"
--> NULL | NULL | NULL | 7 | "w"
--> NULL | NULL | NULL | NULL | "n"

SELECT * FROM t FULL JOIN u ON t.k = u.k;
--> k: int | v: int | s: string | k: int | w: string
--> 1 | 10 | "a" | 1 | "x"
--> 2 | 20 | "b" | 2 | "y"
--> 2 | 20 | "b" | 2 | "z"
--> 2 | NULL | "c" | 2 | "y"
--> 2 | NULL | "c" | 2 | "z"
--> 5 | 20 | NULL | NULL | NULL
--> NULL | 40 | "a" | NULL | NULL
--> NULL | NULL | NULL | 7 | "w"
--> NULL | NULL | NULL | NULL | "n"

SELECT * FROM t FULL JOIN u ON t.k > u.k;
--> k: int | v: int | s: string | k: int | w: string
--> 1 | 10 | "a" | NULL | NULL
--> 2 | 20 | "b" | 1 | "x"
--> 2 | NULL | "c" | 1 | "x"
--> 5 | 20 | NULL | 1 | "x"
--> 5 | 20 | NULL | 2 | "y"
--> 5 | 20 | NULL | 2 | "z"
--> NULL | 40 | "a" | NULL | NULL
--> NULL | NULL | NULL | 7 | "w"
--> NULL | NULL | NULL | NULL | "n"

SELECT * FROM t LEFT JOIN u ON t.k < u.k;
--> k: int | v: int | s: string | k: int | w: string
--> 1 | 10 | "a" | 2 | "y"
--> 1 | 10 | "a" | 2 | "z"
--> 1 | 10 | "a" | 7 | "w"
--> 2 | 20 | "b" | 7 | "w"
--> 2 | NULL | "c" | 7 | "w"
--> 5 | 20 | NULL | 7 | "w"
--> NULL | 40 | "a" | NULL | NULL

SELECT * FROM t LEFT SEMI JOIN u ON t.k = u.k;
--> k: int | v: int | s: string
--> 1 | 10 | "a"
--> 2 | 20 | "b"
--> 2 | NULL | "c"

SELECT * FROM t ANTI JOIN u ON t.k = u.k;
--> k: int | v: int | s: string
--> 5 | 20 | NULL
--> NULL | 40 | "a"

SELECT * FROM t LEFT ANTI JOIN u ON t.k > u.k;
--> k: int | v: int | s: string
--> 1 | 10 | "a"
--> NULL | 40 | "a"

SELECT * FROM t JOIN u ON t.k <=> u.k;
--> k: int | v: int | s: string | k: int | w: string
--> 1 | 10 | "a" | 1 | "x"
--> 2 | 20 | "b" | 2 | "y"
--> 2 | 20 | "b" | 2 | "z"
--> 2 | NULL | "c" | 2 | "y"
--> 2 | NULL | "c" | 2 | "z"
--> NULL | 40 | "a" | NULL | "n"

SELECT count(*) FROM t CROSS JOIN u;
--> count(1): bigint
--> 25

SELECT count(*) FROM t LEFT JOIN (SELECT * FROM u WHERE false);
--> count(1): bigint
--> 5

SELECT * FROM u JOIN t USING (K);
--> k: int | w: string | v: int | s: string
--> 1 | "x" | 10 | "a"
--> 2 | "y" | 20 | "b"
--> 2 | "y" | NULL | "c"
--> 2 | "z" | 20 | "b"
--> 2 | "z" | NULL | "c"

SELECT *, t.k, u.k FROM t LEFT JOIN u USING (k);
--> k: int | v: int | s: string | w: string | k: int | k: int
--> 1 | 10 | "a" | "x" | 1 | 1
--> 2 | 20 | "b" | "y" | 2 | 2
--> 2 | 20 | "b" | "z" | 2 | 2
--> 2 | NULL | "c" | "y" | 2 | 2
--> 2 | NULL | "c" | "z" | 2 | 2
--> 5 | 20 | NULL | NULL | 5 | NULL
--> NULL | 40 | "a" | NULL | NULL | NULL

SELECT *, t.k, u.k FROM t RIGHT JOIN u USING (k);
--> k: int | v: int | s: string | w: string | k: int | k: int
--> 1 | 10 | "a" | "x" | 1 | 1
--> 2 | 20 | "b" | "y" | 2 | 2
--> 2 | 20 | "b" | "z" | 2 | 2
--> 2 | NULL | "c" | "y" | 2 | 2
--> 2 | NULL | "c" | "z" | 2 | 2
--> 7 | NULL | NULL | "w" | NULL | 7
--> NULL | NULL | NULL | "n" | NULL | NULL

SELECT *, t.k, u.k FROM t FULL JOIN u USING (k);
--> k: int | v: int | s: string | w: string | k: int | k: int
--> 1 | 10 | "a" | "x" | 1 | 1
--> 2 | 20 | "b" | "y" | 2 | 2
--> 2 | 20 | "b" | "z" | 2 | 2
--> 2 | NULL | "c" | "y" | 2 | 2
--> 2 | NULL | "c" | "z" | 2 | 2
--> 5 | 20 | NULL | NULL | 5 | NULL
--> 7 | NULL | NULL | "w" | NULL | 7
--> NULL | 40 | "a" | NULL | NULL | NULL
--> NULL | NULL | NULL | "n" | NULL | NULL

SELECT u.* FROM t JOIN u USING (k);
--> k: int | w: string
--> 1 | "x"
--> 2 | "y"
--> 2 | "y"
--> 2 | "z"
--> 2 | "z"

SELECT * FROM t NATURAL JOIN u;
--> k: int | v: int | s: string | w: string
--> 1 | 10 | "a" | "x"
--> 2 | 20 | "b" | "y"
--> 2 | 20 | "b" | "z"
--> 2 | NULL | "c" | "y"
--> 2 | NULL | "c" | "z"

SELECT * FROM t JOIN u USING (v);
--> error UNRESOLVED_USING_COLUMN_FOR_JOIN

SELECT a.k, b.w, c.s FROM t a, u b JOIN t c ON a.v = c.v WHERE a.k = b.k;
--> k: int | w: string | s: string
--> 1 | "x" | "a"
--> 2 | "y" | "b"
--> 2 | "y" | NULL
--> 2 | "z" | "b"
--> 2 | "z" | NULL

SELECT t.k, x FROM t JOIN VALUES (1.0D), (2.5D) AS d(x) ON t.k = x;
--> k: int | x: double
--> 1 | 1.0

SELECT count(*) FROM range(0, 3, 1, 1) a LEFT JOIN range(2, 100, 1, 4) b ON a.id = b.id;
--> count(1): bigint
--> 3
