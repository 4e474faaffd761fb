-- Databases and stored tables. They outlast a session, so the file drops what it makes.
CREATE DATABASE shop COMMENT 'of goods';
CREATE DATABASE shop;
--> error SCHEMA_ALREADY_EXISTS
CREATE SCHEMA IF NOT EXISTS SHOP;
CREATE DATABASE `a-b`;
--> error INVALID_SCHEMA_OR_RELATION_NAME
SHOW DATABASES LIKE 'sh*';
--> namespace: string
--> "shop"
USE nowhere;
--> error SCHEMA_NOT_FOUND
USE shop;
SELECT current_database(), current_catalog();
--> current_schema(): string | current_catalog(): string
--> "shop" | "spark_catalog"

CREATE TABLE sales (region STRING, id INT NOT NULL COMMENT 'the key', price DECIMAL(5, 2), code VARCHAR(3))
USING parquet PARTITIONED BY (region) COMMENT 'it\'s sold' TBLPROPERTIES ('owner.team' = 'a');
CREATE TABLE sales (a INT) USING parquet;
--> error TABLE_OR_VIEW_ALREADY_EXISTS
CREATE TABLE IF NOT EXISTS sales (a INT) USING parquet;
CREATE TABLE nowhere.t (a INT) USING parquet;
--> error SCHEMA_NOT_FOUND
CREATE TABLE `a/b` (a INT) USING parquet;
--> error INVALID_SCHEMA_OR_RELATION_NAME
CREATE TABLE t (a INT, A INT) USING parquet;
--> error COLUMN_ALREADY_EXISTS
CREATE TABLE t (a INT) USING parquet PARTITIONED BY (b);
--> error COLUMN_NOT_DEFINED_IN_TABLE
CREATE TABLE t (a INT) USING nothing;
--> error DATA_SOURCE_NOT_FOUND
CREATE TABLE t (a ARRAY<INT>) USING csv;
--> error UNSUPPORTED_DATA_TYPE_FOR_DATASOURCE
SELECT * FROM sales;
--> id: int | price: decimal(5,2) | code: string | region: string
DESCRIBE sales;
--> col_name: string | data_type: string | comment: string
--> "# Partition Information" | "" | ""
--> "# col_name" | "data_type" | "comment"
--> "code" | "varchar(3)" | NULL
--> "id" | "int" | "the key"
--> "price" | "decimal(5,2)" | NULL
--> "region" | "string" | NULL
--> "region" | "string" | NULL
SHOW TBLPROPERTIES sales;
--> key: string | value: string
--> "owner.team" | "a"
SHOW CREATE TABLE sales;
--> createtab_stmt: string
--> "CREATE TABLE spark_catalog.shop.sales (\n  id INT COMMENT 'the key',\n  price DECIMAL(5,2),\n  code VARCHAR(3) COLLATE UTF8_BINARY,\n  region STRING COLLATE UTF8_BINARY)\nUSING parquet\nPARTITIONED BY (region)\nCOMMENT 'it\\'s sold'\nTBLPROPERTIES (\n  'owner.team' = 'a')\n"
CREATE TEMP VIEW early AS SELECT count(*) AS n FROM sales;

-- Values are matched by position, with the partition columns last.
INSERT INTO sales VALUES (1, 1.555, 'a', 'north'), (2.9, 2, 'bcd  ', NULL);
INSERT INTO TABLE shop.sales PARTITION (REGION = 'a/b') SELECT 3, NULL, 4;
INSERT INTO sales (region, ID) VALUES ('south', 4);
INSERT INTO sales BY NAME SELECT 'south' AS region, 5 AS id;
WITH next AS (SELECT max(id) + 1 AS id FROM early, range(6)) INSERT INTO sales PARTITION (region) SELECT id, 0, '', 'east' FROM next;
SELECT * FROM spark_catalog.shop.SALES;
--> id: int | price: decimal(5,2) | code: string | region: string
--> 1 | 1.56 | "a" | "north"
--> 2 | 2.00 | "bcd" | NULL
--> 3 | NULL | "4" | "a/b"
--> 4 | NULL | NULL | "south"
--> 5 | NULL | NULL | "south"
--> 6 | 0.00 | "" | "east"
SELECT * FROM early;
--> n: bigint
--> 6
SELECT sales.id FROM sales WHERE region IN ('south', 'a/b');
--> id: int
--> 3
--> 4
--> 5
SHOW PARTITIONS sales;
--> partition: string
--> "region=__HIVE_DEFAULT_PARTITION__"
--> "region=a%2Fb"
--> "region=east"
--> "region=north"
--> "region=south"

-- What does not fit changes nothing.
INSERT INTO sales VALUES (1, 2, 'a');
--> error INSERT_COLUMN_ARITY_MISMATCH
INSERT INTO sales VALUES (1, 2, 'a', 'b', 'c');
--> error INSERT_COLUMN_ARITY_MISMATCH
INSERT INTO sales VALUES ('1', 2, 'a', 'b');
--> error INCOMPATIBLE_DATA_FOR_TABLE
INSERT INTO sales VALUES (true, 2, 'a', 'b');
--> error INCOMPATIBLE_DATA_FOR_TABLE
INSERT INTO sales VALUES (1, 2, 'long', 'b');
--> error EXCEED_LIMIT_LENGTH
INSERT INTO sales (id, id) VALUES (1, 2);
--> error COLUMN_ALREADY_EXISTS
INSERT INTO sales (nothing) VALUES (1);
--> error UNRESOLVED_COLUMN
INSERT INTO sales PARTITION (id = 1) VALUES (1, 'a', 'b');
--> error PARTITIONS_NOT_FOUND
INSERT INTO absent VALUES (1);
--> error TABLE_OR_VIEW_NOT_FOUND
SET spark.sql.ansi.enabled = false;
INSERT OVERWRITE sales VALUES (3000000000, 2, 'a', 'b');
--> error CAST_OVERFLOW_IN_TABLE_INSERT
INSERT OVERWRITE sales VALUES (1, 1000, 'a', 'b');
--> error CAST_OVERFLOW_IN_TABLE_INSERT
SET spark.sql.ansi.enabled = true;
SELECT * FROM early;
--> n: bigint
--> 6

-- Overwrites.
CREATE TABLE log (n INT) USING csv OPTIONS (header true) PARTITIONED BY (day DATE, hour INT);
INSERT INTO log VALUES (1, DATE'2020-01-01', 1), (2, DATE'2020-01-01', 2), (3, DATE'2020-01-02', 1);
CACHE TABLE log;
INSERT OVERWRITE log PARTITION (day = '2020-01-01', hour) VALUES (4, 3);
SELECT * FROM log;
--> n: int | day: date | hour: int
--> 3 | 2020-01-02 | 1
--> 4 | 2020-01-01 | 3
INSERT OVERWRITE log PARTITION (day = DATE'2020-01-02', hour = 1) SELECT 1 WHERE false;
SELECT * FROM log;
--> n: int | day: date | hour: int
--> 4 | 2020-01-01 | 3
SET spark.sql.sources.partitionOverwriteMode = dynamic;
INSERT OVERWRITE log VALUES (5, DATE'2020-01-03', 1);
INSERT OVERWRITE log VALUES (6, DATE'2020-01-03', 1);
SELECT * FROM log;
--> n: int | day: date | hour: int
--> 4 | 2020-01-01 | 3
--> 6 | 2020-01-03 | 1
SET spark.sql.sources.partitionOverwriteMode = static;
INSERT OVERWRITE TABLE log VALUES (7, NULL, 0);
SELECT * FROM log;
--> n: int | day: date | hour: int
--> 7 | NULL | 0
SHOW PARTITIONS log;
--> partition: string
--> "day=__HIVE_DEFAULT_PARTITION__/hour=0"
UNCACHE TABLE log;
TRUNCATE TABLE log;
SELECT * FROM log;
--> n: int | day: date | hour: int

-- Tables of queries, and views that last.
CREATE TABLE copy USING json CLUSTERED BY (id) SORTED BY (price) INTO 2 BUCKETS AS SELECT id, price, array(id) AS ids FROM sales;
CREATE TABLE IF NOT EXISTS copy AS SELECT 1;
ALTER TABLE copy SET TBLPROPERTIES (a = 1, 'b' = 'x');
ALTER TABLE copy UNSET TBLPROPERTIES ('b');
SHOW CREATE TABLE copy;
--> createtab_stmt: string
--> "CREATE TABLE spark_catalog.shop.copy (\n  id INT COMMENT 'the key',\n  price DECIMAL(5,2),\n  ids ARRAY<INT>)\nUSING json\nCLUSTERED BY (id)\nSORTED BY (price)\nINTO 2 BUCKETS\nTBLPROPERTIES (\n  'a' = '1')\n"
SHOW PARTITIONS copy;
--> error INVALID_PARTITION_OPERATION
MSCK REPAIR TABLE copy;
--> error NOT_A_PARTITIONED_TABLE
CREATE VIEW dear (key) AS SELECT id FROM copy WHERE price > 1;
CREATE VIEW dear AS SELECT 1;
--> error TABLE_OR_VIEW_ALREADY_EXISTS
CREATE VIEW lasting AS SELECT * FROM early;
--> error INVALID_TEMP_OBJ_REFERENCE
CREATE OR REPLACE VIEW dear AS SELECT * FROM dear;
--> error RECURSIVE_VIEW
INSERT INTO dear VALUES (1);
--> error EXPECT_TABLE_NOT_VIEW
DROP VIEW copy;
--> error WRONG_COMMAND_FOR_OBJECT_TYPE
CREATE TEMP VIEW copy AS SELECT 'temporary';
SELECT * FROM copy;
--> temporary: string
--> "temporary"
SHOW TABLES;
--> namespace: string | tableName: string | isTemporary: boolean
--> "" | "copy" | true
--> "" | "early" | true
--> "shop" | "copy" | false
--> "shop" | "dear" | false
--> "shop" | "log" | false
--> "shop" | "sales" | false
SHOW VIEWS IN shop;
--> namespace: string | viewName: string | isTemporary: boolean
--> "" | "copy" | true
--> "" | "early" | true
--> "shop" | "dear" | false
USE default;
SELECT * FROM shop.dear;
--> key: int
--> 1
--> 2
SELECT * FROM dear;
--> error TABLE_OR_VIEW_NOT_FOUND

-- A managed table takes its files with it.
DROP TABLE shop.dear;
DROP TABLE shop.sales;
DROP TABLE shop.sales;
--> error TABLE_OR_VIEW_NOT_FOUND
DROP TABLE IF EXISTS shop.sales;
CREATE TABLE shop.sales (id INT);
SELECT * FROM shop.sales;
--> id: int
DROP DATABASE shop;
--> error SCHEMA_NOT_EMPTY
DROP DATABASE default;
--> error UNSUPPORTED_FEATURE
DROP DATABASE shop CASCADE;
DROP DATABASE IF EXISTS shop;
SELECT * FROM shop.log;
--> error TABLE_OR_VIEW_NOT_FOUND
