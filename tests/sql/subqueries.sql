-- Subqueries in expressions, and the nulls that make IN three-valued.
CREATE TEMP VIEW t AS SELECT * FROM VALUES (1, 10, 'a'), (2, 20, 'b'), (2, NULL, 'c'), (NULL, 40, 'a'), (5, 20, NULL) AS t(k, v, s);

CREATE TEMP VIEW u AS SELECT * FROM VALUES (1, 'x'), (2, 'y'), (2, 'z'), (7, 'w'), (NULL, 'n') AS u(k, w);

SELECT k, (SELECT max(k) FROM u) FROM t;
--> k: int | scalarsubquery(): int
--> 1 | 7
--> 2 | 7
--> 2 | 7
--> 5 | 7
--> NULL | 7

SELECT k, (SELECT count(*) FROM u WHERE u.k = t.k) FROM t;
--> k: int | scalarsubquery(k): bigint
--> 1 | 1
--> 2 | 2
--> 2 | 2
--> 5 | 0
--> NULL | 0

SELECT k, (SELECT w FROM u WHERE u.k = t.k AND w <> 'y') AS w FROM t;
--> k: int | w: string
--> 1 | "x"
--> 2 | "z"
--> 2 | "z"
--> 5 | NULL
--> NULL | NULL

SELECT (SELECT k FROM u WHERE w = 'w'), (SELECT k FROM u WHERE w = '?');
--> scalarsubquery(): int | scalarsubquery(): int
--> 7 | NULL

SELECT (SELECT k FROM u);
--> error SCALAR_SUBQUERY_TOO_MANY_ROWS

SELECT k, (SELECT w FROM u WHERE u.k = t.k) FROM t;
--> error SCALAR_SUBQUERY_TOO_MANY_ROWS

SELECT (SELECT k, w FROM u);
--> error INVALID_SUBQUERY_EXPRESSION

SELECT * FROM t WHERE v > (SELECT avg(v) FROM t);
--> k: int | v: int | s: string
--> NULL | 40 | "a"

SELECT * FROM t WHERE 0 = (SELECT count(*) FROM u WHERE u.k = t.k);
--> k: int | v: int | s: string
--> 5 | 20 | NULL
--> NULL | 40 | "a"

SELECT s, sum(v) FROM t GROUP BY s HAVING sum(v) > (SELECT min(v) * 2 FROM t);
--> s: string | sum(v): bigint
--> "a" | 50

SELECT sum(v - (SELECT min(v) FROM t)) AS above FROM t;
--> above: bigint
--> 50

SELECT * FROM t WHERE EXISTS (SELECT * FROM u WHERE u.k = t.k);
--> k: int | v: int | s: string
--> 1 | 10 | "a"
--> 2 | 20 | "b"
--> 2 | NULL | "c"

SELECT * FROM t WHERE NOT EXISTS (SELECT 1 FROM u WHERE u.k > t.k AND w <> 'w');
--> k: int | v: int | s: string
--> 2 | 20 | "b"
--> 2 | NULL | "c"
--> 5 | 20 | NULL
--> NULL | 40 | "a"

SELECT * FROM t WHERE v = 40 OR EXISTS (SELECT 1 FROM u WHERE u.k = t.k AND w = 'x');
--> k: int | v: int | s: string
--> 1 | 10 | "a"
--> NULL | 40 | "a"

SELECT k, EXISTS (SELECT 1 FROM u WHERE u.k = t.k) AS e, EXISTS (SELECT 1 FROM u WHERE false) AS f FROM t;
--> k: int | e: boolean | f: boolean
--> 1 | true | false
--> 2 | true | false
--> 2 | true | false
--> 5 | false | false
--> NULL | false | false

SELECT * FROM t WHERE k IN (SELECT k FROM u);
--> k: int | v: int | s: string
--> 1 | 10 | "a"
--> 2 | 20 | "b"
--> 2 | NULL | "c"

SELECT * FROM t WHERE k IN (SELECT CAST(k AS BIGINT) + 3 FROM u);
--> k: int | v: int | s: string
--> 5 | 20 | NULL

SELECT * FROM t WHERE k NOT IN (SELECT k FROM u);
--> k: int | v: int | s: string

SELECT * FROM t WHERE k NOT IN (SELECT k FROM u WHERE k IS NOT NULL);
--> k: int | v: int | s: string
--> 5 | 20 | NULL

SELECT * FROM t WHERE k NOT IN (SELECT k FROM u WHERE w = '?');
--> k: int | v: int | s: string
--> 1 | 10 | "a"
--> 2 | 20 | "b"
--> 2 | NULL | "c"
--> 5 | 20 | NULL
--> NULL | 40 | "a"

SELECT * FROM t WHERE v NOT IN (SELECT x.k * 10 FROM t x WHERE x.s = t.s);
--> k: int | v: int | s: string
--> 5 | 20 | NULL

SELECT * FROM t WHERE v = 10 OR NOT k IN (SELECT k FROM u WHERE k > 1);
--> k: int | v: int | s: string
--> 1 | 10 | "a"
--> 5 | 20 | NULL

SELECT * FROM range(5) WHERE id NOT IN (SELECT id * 2 FROM range(2));
--> id: bigint
--> 1
--> 3
--> 4

SELECT k, k IN (SELECT k FROM u WHERE k > 1) AS i FROM t;
--> k: int | i: boolean
--> 1 | false
--> 2 | true
--> 2 | true
--> 5 | false
--> NULL | false

SELECT k FROM t GROUP BY k HAVING count(*) IN (SELECT k FROM u WHERE w = 'y');
--> k: int
--> 2

SELECT * FROM t JOIN u ON t.k = u.k AND v = (SELECT min(v) FROM t);
--> k: int | v: int | s: string | k: int | w: string
--> 1 | 10 | "a" | 1 | "x"

SELECT k FROM t ORDER BY abs(k - (SELECT max(k) FROM u)), v;
--> k: int
--> NULL
--> 5
--> 2
--> 2
--> 1

SELECT k, k NOT IN (SELECT k FROM u WHERE k > 1) AS a, k NOT IN (SELECT k FROM u) AS b FROM t;
--> k: int | a: boolean | b: boolean
--> 1 | true | false
--> 2 | false | false
--> 2 | false | false
--> 5 | true | false
--> NULL | false | false

SELECT * FROM t WHERE NOT (k IN (SELECT k FROM u WHERE k > 1) AND v > 0);
--> k: int | v: int | s: string
--> 1 | 10 | "a"
--> 5 | 20 | NULL

SELECT k, (SELECT count(*) + 1 FROM u WHERE u.k = t.k) AS n, (SELECT coalesce(max(w), '-') FROM u WHERE u.k = t.k) AS w FROM t;
--> k: int | n: bigint | w: string
--> 1 | 2 | "x"
--> 2 | 3 | "z"
--> 2 | 3 | "z"
--> 5 | 1 | "-"
--> NULL | 1 | "-"

SELECT k, (SELECT count(*) FROM u WHERE u.k = t.k HAVING count(*) > 1) AS n FROM t;
--> k: int | n: bigint
--> 1 | NULL
--> 2 | 2
--> 2 | 2
--> 5 | NULL
--> NULL | NULL

SELECT * FROM t WHERE EXISTS (SELECT count(*) FROM u WHERE u.k = t.k);
--> k: int | v: int | s: string
--> 1 | 10 | "a"
--> 2 | 20 | "b"
--> 2 | NULL | "c"
--> 5 | 20 | NULL
--> NULL | 40 | "a"

SELECT * FROM t WHERE k IN (SELECT count(*) + 5 FROM u WHERE u.k = t.k);
--> k: int | v: int | s: string
--> 5 | 20 | NULL

SELECT * FROM t WHERE EXISTS (SELECT 1 FROM u WHERE u.k = t.k LIMIT 1);
--> k: int | v: int | s: string
--> 1 | 10 | "a"
--> 2 | 20 | "b"
--> 2 | NULL | "c"

SELECT * FROM t WHERE EXISTS (SELECT 1 FROM u WHERE u.k = t.k LIMIT 1 OFFSET 1);
--> k: int | v: int | s: string
--> 2 | 20 | "b"
--> 2 | NULL | "c"

SELECT k, (SELECT w FROM u WHERE u.k = t.k ORDER BY w LIMIT 1) AS w FROM t;
--> k: int | w: string
--> 1 | "x"
--> 2 | "y"
--> 2 | "y"
--> 5 | NULL
--> NULL | NULL

SELECT k, (SELECT count(*) FROM u WHERE u.k < t.k) AS n FROM t;
--> k: int | n: bigint
--> 1 | 0
--> 2 | 1
--> 2 | 1
--> 5 | 3
--> NULL | 0

SELECT * FROM t WHERE EXISTS (SELECT w FROM u WHERE u.k > t.k GROUP BY w HAVING count(*) > 0);
--> k: int | v: int | s: string
--> 1 | 10 | "a"
--> 2 | 20 | "b"
--> 2 | NULL | "c"
--> 5 | 20 | NULL

SELECT * FROM t WHERE EXISTS (SELECT 1 FROM u WHERE u.k >= t.k HAVING count(*) > 2);
--> k: int | v: int | s: string
--> 1 | 10 | "a"
--> 2 | 20 | "b"
--> 2 | NULL | "c"

SELECT * FROM t WHERE 1 IN (SELECT row_number() OVER (ORDER BY w) FROM u WHERE u.k = t.k);
--> k: int | v: int | s: string
--> 1 | 10 | "a"
--> 2 | 20 | "b"
--> 2 | NULL | "c"

SELECT * FROM t WHERE EXISTS (SELECT k FROM u WHERE u.k = t.k UNION ALL SELECT 1 WHERE false);
--> k: int | v: int | s: string
--> 1 | 10 | "a"
--> 2 | 20 | "b"
--> 2 | NULL | "c"

SELECT * FROM t WHERE EXISTS (SELECT DISTINCT w FROM u WHERE u.k = t.k);
--> k: int | v: int | s: string
--> 1 | 10 | "a"
--> 2 | 20 | "b"
--> 2 | NULL | "c"

SELECT k, (SELECT sum(k) FROM (SELECT DISTINCT k FROM u WHERE u.w > t.s)) AS n FROM t;
--> k: int | n: bigint
--> 1 | 10
--> 2 | 10
--> 2 | 10
--> 5 | NULL
--> NULL | 10

SELECT k, (SELECT count(*) FROM u WHERE u.k <=> t.k) AS n FROM t;
--> k: int | n: bigint
--> 1 | 1
--> 2 | 2
--> 2 | 2
--> 5 | 0
--> NULL | 1

SELECT k, (SELECT count(*) FROM u WHERE u.k % 5 = t.k) AS n FROM t;
--> k: int | n: bigint
--> 1 | 1
--> 2 | 3
--> 2 | 3
--> 5 | 0
--> NULL | 0

SELECT k, (SELECT count(*) FROM u WHERE (u.k = t.k AND u.k < 2) OR (u.k = t.k AND u.k > 4)) AS n FROM t;
--> k: int | n: bigint
--> 1 | 1
--> 2 | 0
--> 2 | 0
--> 5 | 0
--> NULL | 0
