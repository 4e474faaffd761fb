-- Subqueries that use outer columns anywhere, and lateral joins.
CREATE TEMP VIEW t AS SELECT * FROM VALUES (1, 10, 'a'), (2, 20, 'b'), (2, 20, 'b'), (3, NULL, 'c'), (NULL, 50, NULL) AS t(k, v, s);

CREATE TEMP VIEW u AS SELECT * FROM VALUES (1, 5), (1, 7), (2, 20), (2, NULL), (4, 1), (NULL, 9) AS u(k, w);

SELECT k, (SELECT w FROM u WHERE u.k = t.k ORDER BY w DESC LIMIT 1 OFFSET 1) AS second FROM t;
--> k: int | second: int
--> 1 | 5
--> 2 | NULL
--> 2 | NULL
--> 3 | NULL
--> NULL | NULL

SELECT k, (SELECT t.v + m FROM (SELECT max(w) AS m FROM u WHERE u.k <= t.k)) AS n, (SELECT t.k + 1) AS m FROM t;
--> k: int | n: int | m: int
--> 1 | 17 | 2
--> 2 | 40 | 3
--> 2 | 40 | 3
--> 3 | NULL | 4
--> NULL | NULL | NULL

SELECT k, (SELECT sort_array(collect_list(w)) FROM u WHERE u.k = t.k) AS ws, (SELECT approx_count_distinct(w) FROM u WHERE u.k = t.k) AS n FROM t;
--> k: int | ws: array<int> | n: bigint
--> 1 | [5, 7] | 2
--> 2 | [20] | 1
--> 2 | [20] | 1
--> 3 | [] | 0
--> NULL | [] | 0

SELECT k, (SELECT count(*) FROM u WHERE u.k = t.k OR t.k IS NULL HAVING count(*) <> 2) AS n FROM t;
--> k: int | n: bigint
--> 1 | NULL
--> 2 | NULL
--> 2 | NULL
--> 3 | 0
--> NULL | 6

SELECT k, (SELECT w FROM u WHERE u.k >= t.k + 1) AS n FROM t;
--> error SCALAR_SUBQUERY_TOO_MANY_ROWS

SELECT k, (SELECT sum(w) FROM (SELECT w FROM u WHERE u.k = t.k UNION ALL SELECT w FROM u WHERE u.k > t.k)) AS n FROM t;
--> k: int | n: bigint
--> 1 | 33
--> 2 | 21
--> 2 | 21
--> 3 | 1
--> NULL | NULL

SELECT k FROM t WHERE EXISTS (SELECT w FROM u WHERE u.k = t.k EXCEPT SELECT w FROM u WHERE w < t.v);
--> k: int
--> 2
--> 2

SELECT k FROM t WHERE EXISTS (SELECT w FROM u WHERE u.k = t.k INTERSECT SELECT 20);
--> k: int
--> 2
--> 2

SELECT k FROM t WHERE v NOT IN (SELECT w FROM u WHERE u.k = t.k ORDER BY w DESC LIMIT 1);
--> k: int
--> 1
--> 3
--> NULL

SELECT k, (SELECT count(b.w) FROM u a LEFT JOIN u b ON a.k = b.k AND b.w > t.k * 5) AS n FROM t;
--> k: int | n: bigint
--> 1 | 4
--> 2 | 2
--> 2 | 2
--> 3 | 2
--> NULL | 0

SELECT k, (SELECT max(r) FROM (SELECT rank() OVER (ORDER BY w) AS r FROM u WHERE u.k = t.k)) AS n FROM t;
--> k: int | n: int
--> 1 | 2
--> 2 | 2
--> 2 | 2
--> 3 | NULL
--> NULL | NULL

SELECT a.k FROM t a, t b WHERE a.k = b.k AND a.v > (SELECT w FROM u WHERE u.k = b.k ORDER BY w NULLS LAST LIMIT 1);
--> k: int
--> 1

SELECT s FROM t GROUP BY s HAVING EXISTS (SELECT 1 FROM u WHERE u.w = max(t.v));
--> s: string
--> "b"

SELECT (SELECT max(t.k) FROM u) FROM t;
--> error UNSUPPORTED_SUBQUERY_EXPRESSION_CATEGORY

-- Several columns.
SELECT k, v FROM t WHERE (k, v) IN (SELECT k, w FROM u);
--> k: int | v: int
--> 2 | 20
--> 2 | 20

SELECT k, v FROM t WHERE (k, v) NOT IN (SELECT k, w FROM u);
--> k: int | v: int
--> 1 | 10

SELECT k, (k, v) IN (SELECT k, w FROM u) FROM t;
--> k: int | (named_struct('k', k, 'v', v) IN (listquery())): boolean
--> 1 | false
--> 2 | true
--> 2 | true
--> 3 | false
--> NULL | false

SELECT k FROM t WHERE (k, v) IN (SELECT k FROM u);
--> error DATATYPE_MISMATCH

-- In the condition of a join.
SELECT t.k, w FROM t LEFT JOIN u ON t.k = u.k AND w > (SELECT min(w) FROM u);
--> k: int | w: int
--> 1 | 5
--> 1 | 7
--> 2 | 20
--> 2 | 20
--> 3 | NULL
--> NULL | NULL

SELECT t.k, w FROM t FULL JOIN u ON t.k = u.k AND t.v IN (SELECT w FROM u);
--> k: int | w: int
--> 1 | NULL
--> 2 | 20
--> 2 | 20
--> 2 | NULL
--> 2 | NULL
--> 3 | NULL
--> NULL | 1
--> NULL | 5
--> NULL | 7
--> NULL | 9
--> NULL | NULL

SELECT k FROM t ANTI JOIN u ON t.k = u.k AND NOT EXISTS (SELECT 1 FROM u x WHERE x.w = t.v);
--> k: int
--> 2
--> 2
--> 3
--> NULL

SELECT a.k, b.w, c.w FROM t a JOIN u b ON a.k <=> b.k JOIN u c ON b.w = c.w;
--> k: int | w: int | w: int
--> 1 | 5 | 5
--> 1 | 7 | 7
--> 2 | 20 | 20
--> 2 | 20 | 20
--> NULL | 9 | 9

SELECT count(*) FROM t a JOIN u b ON a.k = b.k JOIN u c ON b.w <=> c.w;
--> count(1): bigint
--> 6

-- Lateral joins.
SELECT * FROM t, LATERAL (SELECT k + 1, v AS copy);
--> k: int | v: int | s: string | (outer(t.k) + 1): int | copy: int
--> 1 | 10 | "a" | 2 | 10
--> 2 | 20 | "b" | 3 | 20
--> 2 | 20 | "b" | 3 | 20
--> 3 | NULL | "c" | 4 | NULL
--> NULL | 50 | NULL | NULL | 50

SELECT t.k, w FROM t JOIN LATERAL (SELECT w FROM u WHERE u.k = t.k) ON w > 5;
--> k: int | w: int
--> 1 | 7
--> 2 | 20
--> 2 | 20

SELECT t.k, w FROM t LEFT JOIN LATERAL (SELECT w FROM u WHERE u.k = t.k ORDER BY w DESC LIMIT 1) top ON w < 10;
--> k: int | w: int
--> 1 | 7
--> 2 | NULL
--> 2 | NULL
--> 3 | NULL
--> NULL | NULL

SELECT t.k, n, total FROM t, LATERAL (SELECT count(*) AS n, sum(w) AS total FROM u WHERE u.k < t.k);
--> k: int | n: bigint | total: bigint
--> 1 | 0 | NULL
--> 2 | 2 | 12
--> 2 | 2 | 12
--> 3 | 4 | 32
--> NULL | 0 | NULL

SELECT t.k, x, y FROM t, LATERAL (SELECT k * 2 AS x), LATERAL (SELECT x + 1 AS y UNION ALL SELECT v);
--> k: int | x: int | y: int
--> 1 | 2 | 10
--> 1 | 2 | 3
--> 2 | 4 | 20
--> 2 | 4 | 20
--> 2 | 4 | 5
--> 2 | 4 | 5
--> 3 | 6 | 7
--> 3 | 6 | NULL
--> NULL | NULL | 50
--> NULL | NULL | NULL

SELECT t.k, a.w, b.w FROM t, LATERAL (SELECT * FROM u WHERE u.k = t.k) a, LATERAL (SELECT * FROM u WHERE u.w > a.w AND u.k = t.k) b;
--> k: int | w: int | w: int
--> 1 | 5 | 7

SELECT t.k, g, n FROM t, LATERAL (SELECT u.k AS g, count(*) AS n FROM u WHERE w < v GROUP BY u.k);
--> k: int | g: int | n: bigint
--> 1 | 1 | 2
--> 1 | 4 | 1
--> 1 | NULL | 1
--> 2 | 1 | 2
--> 2 | 1 | 2
--> 2 | 4 | 1
--> 2 | 4 | 1
--> 2 | NULL | 1
--> 2 | NULL | 1
--> NULL | 1 | 2
--> NULL | 2 | 1
--> NULL | 4 | 1
--> NULL | NULL | 1

SELECT k, n FROM t LEFT JOIN LATERAL explode(filter(array(k, v), x -> x > 10)) AS e(n);
--> k: int | n: int
--> 2 | 20
--> 2 | 20
--> NULL | 50

SELECT k, n FROM t LEFT JOIN LATERAL explode(array(k, v)) AS e(n) ON n > 10;
--> k: int | n: int
--> 1 | NULL
--> 2 | 20
--> 2 | 20
--> 3 | NULL
--> NULL | 50

SELECT * FROM t, LATERAL (SELECT t.*);
--> k: int | v: int | s: string | k: int | v: int | s: string
--> 1 | 10 | "a" | 1 | 10 | "a"
--> 2 | 20 | "b" | 2 | 20 | "b"
--> 2 | 20 | "b" | 2 | 20 | "b"
--> 3 | NULL | "c" | 3 | NULL | "c"
--> NULL | 50 | NULL | NULL | 50 | NULL

SELECT * FROM t RIGHT JOIN LATERAL (SELECT k AS x);
--> error INVALID_LATERAL_JOIN_TYPE
