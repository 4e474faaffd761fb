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
