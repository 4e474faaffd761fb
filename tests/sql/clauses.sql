-- QUALIFY, WITHIN GROUP, pivots, sessions, pipes, hints, and the rarer forms of the other clauses.
CREATE TEMP VIEW t AS SELECT * FROM VALUES (1, 'a', 10), (2, 'a', 20), (3, 'b', NULL), (4, 'a', 45) AS t(id, g, v);

SELECT id FROM t QUALIFY row_number() OVER (PARTITION BY g ORDER BY v DESC) = 1;
--> id: int
--> 3
--> 4

SELECT g, sum(v) AS total, rank() OVER (ORDER BY sum(v) DESC) AS r FROM t GROUP BY g QUALIFY r = 1;
--> g: string | total: bigint | r: int
--> "a" | 75 | 1

SELECT id FROM t QUALIFY id = 1;
--> error QUALIFY_REQUIRES_WINDOW_FUNCTION

SELECT id, sum(v) FILTER (WHERE id > 1) OVER w FROM t WINDOW w AS (DISTRIBUTE BY g SORT BY id ROWS 1 PRECEDING);
--> id: int | sum(v) FILTER (WHERE (id > 1)) OVER (PARTITION BY g ORDER BY id ASC NULLS FIRST ROWS BETWEEN 1 PRECEDING AND CURRENT ROW): bigint
--> 1 | NULL
--> 2 | 20
--> 3 | NULL
--> 4 | 65

SELECT id, sum(id) OVER (ORDER BY id * 0.5 RANGE BETWEEN 0.5 PRECEDING AND 1 - 1 FOLLOWING) AS s FROM t;
--> id: int | s: bigint
--> 1 | 1
--> 2 | 3
--> 3 | 5
--> 4 | 7

SELECT id, count(*) OVER (ORDER BY DATE '2024-01-01' + v RANGE BETWEEN INTERVAL 10 DAYS PRECEDING AND INTERVAL 30 DAYS FOLLOWING) AS n FROM t;
--> id: int | n: bigint
--> 1 | 2
--> 2 | 3
--> 3 | 1
--> 4 | 1

SELECT id, count(*) OVER (ORDER BY timestamp_seconds(v) DESC RANGE INTERVAL 10 SECONDS PRECEDING) AS n FROM t;
--> id: int | n: bigint
--> 1 | 2
--> 2 | 1
--> 3 | 1
--> 4 | 1

SELECT count(*) OVER (ORDER BY g RANGE 1 PRECEDING) FROM t;
--> error DATATYPE_MISMATCH

SELECT sum(v) WITHIN GROUP (ORDER BY v) FROM t;
--> error INVALID_SQL_SYNTAX

SELECT * FROM t PIVOT (sum(v) + 1 AS s, max(id) FOR g IN ('a' x, 'b'));
--> x_s: bigint | x_max(id): int | b_s: bigint | b_max(id): int
--> 76 | 4 | NULL | 3

SELECT * FROM t UNPIVOT ((a, b) FOR n IN ((id, v), (v, id) AS z));
--> g: string | n: string | a: int | b: int
--> "a" | "id_v" | 1 | 10
--> "a" | "id_v" | 2 | 20
--> "a" | "id_v" | 4 | 45
--> "a" | "z" | 10 | 1
--> "a" | "z" | 20 | 2
--> "a" | "z" | 45 | 4
--> "b" | "id_v" | 3 | NULL
--> "b" | "z" | NULL | 3

SELECT * FROM t UNPIVOT ((a, b) FOR n IN ((id), (v, id)));
--> error UNPIVOT_VALUE_SIZE_MISMATCH

SELECT g, session_window(timestamp_seconds(v), '10 seconds'), count(*) FROM t GROUP BY g, session_window(timestamp_seconds(v), '10 seconds');
--> g: string | session_window: struct<start:timestamp,end:timestamp> | count(1): bigint
--> "a" | (1970-01-01 00:00:10, 1970-01-01 00:00:30) | 2
--> "a" | (1970-01-01 00:00:45, 1970-01-01 00:00:55) | 1

SELECT session_window.end, count(*) FROM t GROUP BY session_window(timestamp_seconds(v), '25 seconds');
--> end: timestamp | count(1): bigint
--> 1970-01-01 00:01:10 | 3

SELECT g, count(*) FROM t GROUP BY GROUPING SETS (ROLLUP (g), g, ());
--> g: string | count(1): bigint
--> "a" | 3
--> "a" | 3
--> "b" | 1
--> "b" | 1
--> NULL | 4
--> NULL | 4

SELECT g, grouping__id FROM t GROUP BY g WITH ROLLUP;
--> g: string | grouping__id: bigint
--> "a" | 0
--> "b" | 0
--> NULL | 1

SELECT * FROM VALUES 1, 2;
--> col1: int
--> 1
--> 2

FROM t SELECT id WHERE v > 10;
--> id: int
--> 2
--> 4

SELECT count(*) FROM t TABLESAMPLE (BUCKET 1 OUT OF 1);
--> count(1): bigint
--> 4

SELECT * FROM t TABLESAMPLE (200 PERCENT);
--> error INVALID_TABLESAMPLE_FRACTION

SELECT g LIKE ANY ('a%', 'c'), g NOT LIKE ALL ('a', NULL), g ILIKE SOME ('B') FROM t;
--> likeany(g): boolean | ((NOT g LIKE a) AND (NOT g LIKE NULL)): boolean | likeany(lower(g)): boolean
--> false | NULL | true
--> true | false | false
--> true | false | false
--> true | false | false

SELECT IDENTIFIER('t.g'), IDENTIFIER('ab' || 's')(-id) AS IDENTIFIER('x') FROM IDENTIFIER(lower('T'));
--> g: string | x: int
--> "a" | 1
--> "a" | 2
--> "a" | 4
--> "b" | 3

SELECT mask('Ab1', digitChar => '0') AS m, col FROM explode(collection => array(1));
--> m: string | col: int
--> "Xx0" | 1

SELECT abs(x => 1);
--> error NAMED_PARAMETERS_NOT_SUPPORTED

SELECT * EXCEPT (s.a), s.* EXCEPT (b) FROM (SELECT named_struct('a', 1, 'b', 2) AS s);
--> s: struct<b:int> | a: int
--> (2) | 1

SELECT 1 left, 2 order, 3 AS from, 1 !> 2;
--> left: int | order: int | from: int | (1 <= 2): boolean
--> 1 | 2 | 3 | true

FROM t |> WHERE id > 1 |> EXTEND id + 1 AS n, v * 2 |> SET id = id * 10, v = id |> DROP g |> AS u |> SELECT u.id, n, u.v;
--> id: int | n: int | v: int
--> 20 | 3 | 20
--> 30 | 4 | 30
--> 40 | 5 | 40

FROM t |> AGGREGATE sum(v) s, count(*) GROUP BY g, id % 2 AS m |> ORDER BY g, m |> LIMIT 2;
--> g: string | m: int | s: bigint | count(1): bigint
--> "a" | 0 | 65 | 2
--> "a" | 1 | 10 | 1

TABLE t |> SELECT DISTINCT g |> UNION ALL SELECT 'z' |> LEFT JOIN t USING (g);
--> g: string | id: int | v: int
--> "a" | 1 | 10
--> "a" | 2 | 20
--> "a" | 4 | 45
--> "b" | 3 | NULL
--> "z" | NULL | NULL

SELECT id FROM t |> WHERE g = 'a';
--> error UNRESOLVED_COLUMN

FROM t |> SET nothing = 1;
--> error UNRESOLVED_COLUMN

SELECT id, spark_partition_id() FROM (SELECT /*+ REPARTITION(5, g, id), BROADCAST(t) */ * FROM t);
--> id: int | SPARK_PARTITION_ID(): int
--> 1 | 1
--> 2 | 2
--> 3 | 1
--> 4 | 3

SELECT id, spark_partition_id() FROM (SELECT /*+ REPARTITION_BY_RANGE(2, id) */ * FROM t);
--> id: int | SPARK_PARTITION_ID(): int
--> 1 | 0
--> 2 | 0
--> 3 | 1
--> 4 | 1

SELECT id, spark_partition_id() FROM (SELECT /*+ COALESCE(2) */ * FROM range(0, 8, 1, 4));
--> id: bigint | SPARK_PARTITION_ID(): int
--> 0 | 0
--> 1 | 0
--> 2 | 0
--> 3 | 0
--> 4 | 1
--> 5 | 1
--> 6 | 1
--> 7 | 1

SELECT /*+ COALESCE(id) */ * FROM t;
--> error

SELECT percentile_cont(0.5) WITHIN GROUP (ORDER BY v), percentile_disc(0.4) WITHIN GROUP (ORDER BY v DESC), mode() WITHIN GROUP (ORDER BY v DESC) FROM t;
--> percentile_cont(0.5) WITHIN GROUP (ORDER BY v): double | percentile_disc(0.4) WITHIN GROUP (ORDER BY v DESC): double | mode() WITHIN GROUP (ORDER BY v): int
--> 20.0 | 20.0 | 45

SELECT g, listagg(id, '-') WITHIN GROUP (ORDER BY v DESC), string_agg(DISTINCT g) WITHIN GROUP (ORDER BY g) FROM t GROUP BY g;
--> g: string | listagg(id, -) WITHIN GROUP (ORDER BY v DESC NULLS LAST): string | listagg(DISTINCT g, NULL) WITHIN GROUP (ORDER BY g ASC NULLS FIRST): string
--> "a" | "4-2-1" | "a"
--> "b" | "3" | "b"

SELECT id, percentile_cont(0.25) WITHIN GROUP (ORDER BY v) OVER (PARTITION BY g) AS p FROM t;
--> id: int | p: double
--> 1 | 15.0
--> 2 | 15.0
--> 3 | NULL
--> 4 | 15.0

SELECT percentile_cont(0.5) FROM t;
--> error INVALID_WITHIN_GROUP_EXPRESSION

SELECT id, count(*) FILTER (WHERE id > 1) OVER w AS n, first(v) FILTER (WHERE id > 2) OVER w AS f, max(g) FILTER (WHERE id < 3) OVER w AS m FROM t WINDOW w AS (ORDER BY id);
--> id: int | n: bigint | f: int | m: string
--> 1 | 0 | NULL | "a"
--> 2 | 1 | NULL | "a"
--> 3 | 2 | NULL | "a"
--> 4 | 3 | NULL | "a"

SELECT id + 1 AS n, n * 2, n FROM t;
--> n: int | (lateralAliasReference(n) * 2): int | n: int
--> 2 | 4 | 2
--> 3 | 6 | 3
--> 4 | 8 | 4
--> 5 | 10 | 5

SELECT * FROM (SELECT * FROM range(9) LIMIT 3 OFFSET 4) ORDER BY id DESC;
--> id: bigint
--> 6
--> 5
--> 4

SELECT id FROM t ORDER BY -id LIMIT 2 OFFSET 1;
--> id: int
--> 3
--> 2

SELECT (table + 1), (with), window.id FROM (SELECT 1 table, 2 with, 3 id) window WHERE id = 3;
--> (table + 1): int | with: int | id: int
--> 2 | 2 | 3

SELECT session_window.start, count(*) FROM t GROUP BY session_window(timestamp_seconds(id), if(id = 1, '0.5 seconds', '1 minute'));
--> start: timestamp | count(1): bigint
--> 1970-01-01 00:00:01 | 1
--> 1970-01-01 00:00:02 | 3
