SELECT id, rand(42), randn(-7), random(1L), uuid(123), randstr(5, 3), uniform(5, 105, 3), uniform(0.5D, 1, 3), monotonically_increasing_id(), spark_partition_id() FROM range(0, 7, 1, 3);
--> id: bigint | rand(42): double | randn(-7): double | rand(1): double | uuid(): string | randstr(5, 3): string | uniform(5, 105, 3): int | uniform(0.5, 1, 3): double | monotonically_increasing_id(): bigint | SPARK_PARTITION_ID(): int
--> 0 | 0.619189370225 | 0.46197265168 | 0.636378761525 | "4c99192d-23d6-4d88-b814-a634398120f0" | "nurJI" | 30 | 0.62869071753 | 0 | 0
--> 1 | 0.509601884245 | -1.05032691184 | 0.599384653402 | "af506873-3c53-41e3-8354-a24856b8de8a" | "pH4cm" | 71 | 0.83494428569 | 1 | 0
--> 2 | 0.801753242786 | -0.923962676302 | 0.531120722466 | "a4ab25b4-940b-45c0-96fa-bc7a0760ff0d" | "5H0As" | 100 | 0.976572674618 | 8589934592 | 1
--> 3 | 0.656555294999 | -0.565918856361 | 0.286137205167 | "d0f269be-5668-4fc9-b1e5-d1eeea893c64" | "IR86W" | 11 | 0.533067780561 | 8589934593 | 1
--> 4 | 0.798533468719 | 0.694112728727 | 0.25738143506 | "870a257c-db71-47f0-9e12-1d3ab040f65c" | "R0Tmg" | 7 | 0.511953482138 | 17179869184 | 2
--> 5 | 0.867961729246 | -0.853029220526 | 0.66988857138 | "1d511d43-b5d4-41f1-9fdb-10f96130e2c1" | "fhbai" | 14 | 0.54754883872 | 17179869185 | 2
--> 6 | 0.506840766476 | -1.13173305823 | 0.941665119848 | "07469b6c-2b5b-40cf-8819-65e1bb70f889" | "gB2YF" | 82 | 0.885253072171 | 17179869186 | 2

-- The sequence goes on from batch to batch.
SELECT sum(r), sum(n), max(r = again) FROM (SELECT rand(1) AS r, randn(1) AS n, rand(1) AS again FROM range(0, 50000, 1, 2));
--> sum(r): double | sum(n): double | max((r = again)): boolean
--> 24947.2482421 | -167.299315018 | true

SELECT id FROM range(0, 20, 1, 2) WHERE rand(5) < 0.3;
--> id: bigint
--> 0
--> 1
--> 10
--> 16
--> 5
--> 6
--> 8
--> 9

SELECT id FROM (SELECT * FROM range(0, 20, 1, 2)) TABLESAMPLE (30 PERCENT) REPEATABLE (5);
--> id: bigint
--> 0
--> 1
--> 10
--> 16
--> 5
--> 6
--> 8
--> 9

SELECT count(*) FROM (SELECT * FROM range(20)) TABLESAMPLE (3 ROWS);
--> count(1): bigint
--> 3

SELECT id FROM range(0, 6, 1, 2) ORDER BY rand(9);
--> id: bigint
--> 2
--> 3
--> 1
--> 5
--> 0
--> 4

-- A later filter or sort does not change the numbers.
SELECT * FROM (SELECT id, monotonically_increasing_id() AS place FROM range(0, 8, 1, 2)) WHERE id % 3 = 0 ORDER BY id DESC;
--> id: bigint | place: bigint
--> 6 | 8589934594
--> 3 | 3
--> 0 | 0

SELECT half, monotonically_increasing_id() FROM (SELECT id / 2 AS half FROM range(0, 4, 1, 1) ORDER BY -id LIMIT 3);
--> half: double | monotonically_increasing_id(): bigint
--> 0.5 | 2
--> 1.0 | 1
--> 1.5 | 0

SELECT count(DISTINCT r), min(r) >= 0, max(r) < 1 FROM (SELECT rand() AS r FROM range(100));
--> count(DISTINCT r): bigint | (min(r) >= 0): boolean | (max(r) < 1): boolean
--> 100 | true | true

SELECT sort_array(shuffle(array(3, 1, 2))) AS same, shuffle(CAST(NULL AS ARRAY<INT>)) AS none;
--> same: array<int> | none: array<int>
--> [1, 2, 3] | NULL

SELECT rand(id) FROM range(2);
--> error SEED_EXPRESSION_IS_UNFOLDABLE

SELECT * FROM range(2) a JOIN range(2) b ON rand(1) < 2;
--> error INVALID_NON_DETERMINISTIC_EXPRESSIONS
