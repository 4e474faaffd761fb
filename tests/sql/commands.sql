-- Views and settings.
CREATE TEMP VIEW base(n) AS SELECT 1;

CREATE TEMPORARY VIEW Derived AS SELECT n + 1 AS m FROM base;

CREATE TEMP VIEW base AS SELECT 2;
--> error TEMP_TABLE_OR_VIEW_ALREADY_EXISTS

CREATE OR REPLACE TEMP VIEW base AS SELECT 10 AS n;

TABLE derived;
--> m: int
--> 11

CREATE OR REPLACE TEMP VIEW base AS SELECT m AS n FROM derived;
--> error RECURSIVE_VIEW

DESCRIBE derived;
--> col_name: string | data_type: string | comment: string
--> "m" | "int" | NULL

DESCRIBE QUERY SELECT 1.5 AS d, array(1) AS a;
--> col_name: string | data_type: string | comment: string
--> "a" | "array<int>" | NULL
--> "d" | "decimal(2,1)" | NULL

DROP VIEW derived;

SHOW TABLES;
--> namespace: string | tableName: string | isTemporary: boolean
--> "" | "base" | true

DROP VIEW derived;
--> error TABLE_OR_VIEW_NOT_FOUND

DROP VIEW IF EXISTS derived;

SET spark.myapp.greeting = hello, world;

SET spark.myapp.greeting;
--> key: string | value: string
--> "spark.myapp.greeting" | "hello, world"

RESET spark.myapp.greeting;

SET spark.myapp.greeting;
--> key: string | value: string
--> "spark.myapp.greeting" | "<undefined>"

SET TIME ZONE 'America/Denver';

SELECT CAST(TIMESTAMP '2024-01-01 00:00:00Z' AS STRING);
--> CAST(TIMESTAMP '2023-12-31 17:00:00' AS STRING): string
--> "2023-12-31 17:00:00"

SET TIME ZONE INTERVAL -8 HOURS -30 MINUTES;

SELECT current_timezone() AS zone;
--> zone: string
--> "-08:30"

CREATE TEMP VIEW noted (a COMMENT 'the first', b) COMMENT 'a view' AS SELECT 1, 'x';

DESCRIBE TABLE EXTENDED noted;
--> col_name: string | data_type: string | comment: string
--> "a" | "int" | "the first"
--> "b" | "string" | NULL

DESCRIBE noted a;
--> info_name: string | info_value: string
--> "col_name" | "a"
--> "comment" | "the first"
--> "data_type" | "int"

SHOW COLUMNS IN noted;
--> col_name: string
--> "a"
--> "b"

SHOW TABLES IN default LIKE 'N*|x';
--> namespace: string | tableName: string | isTemporary: boolean
--> "" | "noted" | true

SHOW VIEWS 'base';
--> namespace: string | viewName: string | isTemporary: boolean
--> "" | "base" | true

SHOW DATABASES;
--> namespace: string
--> "default"

SHOW CATALOGS;
--> catalog: string
--> "spark_catalog"

SHOW CURRENT NAMESPACE;
--> catalog: string | namespace: string
--> "spark_catalog" | "default"

SHOW FUNCTIONS LIKE 'ab*';
--> function: string
--> "abs"

DESCRIBE FUNCTION nothing;
--> error UNRESOLVED_ROUTINE

USE spark_catalog.default;

USE nothing;
--> error SCHEMA_NOT_FOUND

SET CATALOG nothing;
--> error CATALOG_NOT_FOUND

CREATE OR REPLACE GLOBAL TEMP VIEW shared_by_commands AS SELECT 7 AS n;

SELECT shared_by_commands.n FROM global_temp.shared_by_commands;
--> n: int
--> 7

SELECT * FROM shared_by_commands;
--> error TABLE_OR_VIEW_NOT_FOUND

SHOW TABLES IN global_temp LIKE 'shared_by_commands';
--> namespace: string | tableName: string | isTemporary: boolean
--> "global_temp" | "shared_by_commands" | true

DROP VIEW global_temp.shared_by_commands;

CACHE TABLE drawn OPTIONS ('storageLevel' 'DISK_ONLY') AS SELECT id, -id AS u FROM range(3);

SELECT count(*) FROM drawn a JOIN drawn b USING (u);
--> count(1): bigint
--> 3

REFRESH TABLE drawn;

UNCACHE TABLE drawn;

UNCACHE TABLE IF EXISTS nothing;

CACHE LAZY TABLE nothing;
--> error TABLE_OR_VIEW_NOT_FOUND

CLEAR CACHE;

DROP TABLE IF EXISTS nothing;
