-- WITH RECURSIVE.
CREATE TEMP VIEW staff AS SELECT * FROM VALUES (1, NULL, 'ann'), (2, 1, 'bo'), (3, 1, 'cy'), (4, 3, 'di') AS staff(id, boss, name);

WITH RECURSIVE chain AS (
  SELECT id, name AS path, 0 AS depth FROM staff WHERE boss IS NULL
  UNION ALL
  SELECT s.id, path || '/' || name, depth + 1 FROM chain c JOIN staff s ON s.boss = c.id
)
SELECT * FROM chain;
--> id: int | path: string | depth: int
--> 1 | "ann" | 0
--> 2 | "ann/bo" | 1
--> 3 | "ann/cy" | 1
--> 4 | "ann/cy/di" | 2

WITH RECURSIVE r(n) AS (VALUES (1L) UNION ALL SELECT int(n + 1) FROM r WHERE n < 4), twice AS (SELECT a.n FROM r a, r b WHERE a.n = b.n * 2)
SELECT * FROM twice;
--> n: bigint
--> 2
--> 4

WITH RECURSIVE r(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM r) SELECT * FROM r LIMIT 3;
--> n: int
--> 1
--> 2
--> 3

WITH RECURSIVE r(n) AS (SELECT 1 UNION SELECT 1) SELECT * FROM r;
--> n: int
--> 1

WITH RECURSIVE r(n) MAX RECURSION LEVEL 2 AS (SELECT 1 UNION ALL SELECT n + 1 FROM r WHERE n < 2) SELECT * FROM r;
--> n: int
--> 1
--> 2

WITH RECURSIVE r(n) MAX RECURSION LEVEL 2 AS (SELECT 1 UNION ALL SELECT n + 1 FROM r WHERE n < 3) SELECT * FROM r;
--> error RECURSION_LEVEL_LIMIT_EXCEEDED

WITH RECURSIVE r(n) AS (SELECT 1 UNION SELECT n FROM r) SELECT * FROM r;
--> error UNION_NOT_SUPPORTED_IN_RECURSIVE_CTE

WITH RECURSIVE r(n) AS (SELECT 1 UNION ALL SELECT n + 1L FROM r WHERE n < 3) SELECT * FROM r;
--> error CANNOT_MERGE_INCOMPATIBLE_DATA_TYPE

WITH RECURSIVE r(n) AS (SELECT n FROM r) SELECT * FROM r;
--> error INVALID_RECURSIVE_CTE
