-- NULL and empty collections have no type of their own, and take one from their use.
SELECT NULL div NULL, NULL % NULL, NULL & NULL, NOT NULL, NULL LIKE NULL, round(NULL), length(NULL), concat(NULL), year(NULL), to_date(NULL);
--> (NULL div NULL): bigint | (NULL % NULL): double | (NULL & NULL): int | (NOT NULL): boolean | NULL LIKE NULL: boolean | round(NULL, 0): double | length(NULL): int | concat(NULL): string | year(NULL): int | to_date(NULL): date
--> NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL
SELECT sort_array(array(NULL)), concat(array(), array(1)), array_contains(array(NULL), 1), map_keys(map()), named_struct('x', NULL).x;
--> sort_array(array(NULL), true): array<void> | concat(array(), array(1)): array<int> | array_contains(array(NULL), 1): boolean | map_keys(map()): array<void> | named_struct(x, NULL).x: void
--> [NULL] | [1] | NULL | [] | NULL
SELECT first(NULL), collect_list(NULL), max_by(1, NULL), count(DISTINCT NULL, 1), avg(NULL), bool_or(NULL);
--> first(NULL): void | collect_list(NULL): array<void> | max_by(1, NULL): int | count(DISTINCT NULL, 1): bigint | avg(NULL): double | bool_or(NULL): boolean
--> NULL | [] | NULL | 0 | NULL | NULL
SELECT map()[1];
--> error DATATYPE_MISMATCH
SET spark.sql.ansi.enabled = false;
SELECT timestamp'2020-01-01' - NULL;
--> (TIMESTAMP '2020-01-01 00:00:00' - NULL): interval day to second
--> NULL
SELECT timestamp'2020-01-01' - '2019-01-01';
--> error DATATYPE_MISMATCH
SELECT '1' < INTERVAL 1 DAY;
--> error DATATYPE_MISMATCH
