CREATE TEMP VIEW t AS SELECT * FROM VALUES (1, array(3, NULL), map('a', 1), array(struct(1, 'x'), NULL)), (2, array(), map(), array()), (3, NULL, NULL, NULL) AS t(id, a, m, s);

SELECT id, explode(a) FROM t;
--> id: int | col: int
--> 1 | 3
--> 1 | NULL

SELECT explode_outer(a) AS n, id FROM t;
--> n: int | id: int
--> 3 | 1
--> NULL | 1
--> NULL | 2
--> NULL | 3

SELECT id, posexplode(m) FROM t;
--> id: int | pos: int | key: string | value: int
--> 1 | 0 | "a" | 1

SELECT id, posexplode_outer(a) AS (place, n) FROM t;
--> id: int | place: int | n: int
--> 1 | 0 | 3
--> 1 | 1 | NULL
--> 2 | NULL | NULL
--> 3 | NULL | NULL

SELECT id, inline(s) FROM t;
--> id: int | col1: int | col2: string
--> 1 | 1 | "x"
--> 1 | NULL | NULL

SELECT id, inline_outer(s) FROM t;
--> id: int | col1: int | col2: string
--> 1 | 1 | "x"
--> 1 | NULL | NULL
--> 2 | NULL | NULL
--> 3 | NULL | NULL

SELECT stack(2, id, 'a', -id) FROM t;
--> col0: int | col1: string
--> -1 | NULL
--> -2 | NULL
--> -3 | NULL
--> 1 | "a"
--> 2 | "a"
--> 3 | "a"

SELECT stack(2, 1, 'a');
--> error DATATYPE_MISMATCH

SELECT explode(a) AS l, explode(a) AS r FROM t;
--> l: int | r: int
--> 3 | 3
--> 3 | NULL
--> NULL | 3
--> NULL | NULL

SELECT explode(sort_array(collect_list(id))) AS n, count(*) FROM t ORDER BY n DESC;
--> n: int | count(1): bigint
--> 3 | 3
--> 2 | 3
--> 1 | 3

SELECT id, v.n, key FROM t LATERAL VIEW explode(a) v AS n LATERAL VIEW OUTER explode(m) w WHERE n > 0;
--> id: int | n: int | key: string
--> 1 | 3 | "a"

SELECT id, v.* FROM t LATERAL VIEW OUTER posexplode(a) v AS place, n;
--> id: int | place: int | n: int
--> 1 | 0 | 3
--> 1 | 1 | NULL
--> 2 | NULL | NULL
--> 3 | NULL | NULL

SELECT id, count(n) FROM t, LATERAL explode(a) AS v(n) GROUP BY id;
--> id: int | count(n): bigint
--> 1 | 1

SELECT id, col FROM t LEFT JOIN LATERAL explode(a) ON true;
--> id: int | col: int
--> 1 | 3
--> 1 | NULL
--> 2 | NULL
--> 3 | NULL

SELECT * FROM explode(array(1, 2)) AS v(n) JOIN posexplode(array('a', 'b')) ON n = pos;
--> n: int | pos: int | col: string
--> 1 | 1 | "b"

SELECT count(*), sum(n) FROM (SELECT explode(sequence(1, 3000)) AS n FROM range(0, 20, 1, 2));
--> count(1): bigint | sum(n): bigint
--> 60000 | 90030000

SELECT explode(a) + 1 FROM t;
--> error UNSUPPORTED_GENERATOR

SELECT explode(id) FROM t;
--> error DATATYPE_MISMATCH

SELECT explode(m) AS k FROM t;
--> error UDTF_ALIAS_NUMBER_MISMATCH

SELECT id AS (a, b) FROM t;
--> error MULTI_ALIAS_WITHOUT_GENERATOR
