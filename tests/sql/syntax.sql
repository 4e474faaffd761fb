-- Literals, operators' precedence, and the clauses that are refused.
SELECT 1, 2147483648, -2147483648, 9223372036854775808, 1.0, 0.05, .5, 1., 1e3, 1.5E-2, 007;
--> 1: int | 2147483648: bigint | -2147483648: int | 9223372036854775808: decimal(19,0) | 1.0: decimal(2,1) | 0.05: decimal(2,2) | 0.5: decimal(1,1) | 1: decimal(1,0) | 1000.0: double | 0.015: double | 7: int
--> 1 | 2147483648 | -2147483648 | 9223372036854775808 | 1.0 | 0.05 | 0.5 | 1 | 1000.0 | 0.015 | 7

SELECT 1Y, 1S, 1L, 1l, 1.5F, 1D, 1BD, 1.25e1BD, 1e2BD, -128Y;
--> 1: tinyint | 1: smallint | 1: bigint | 1: bigint | 1.5: float | 1.0: double | 1: decimal(1,0) | 12.5: decimal(3,1) | 100: decimal(3,0) | -128: tinyint
--> 1 | 1 | 1 | 1 | 1.5 | 1.0 | 1 | 12.5 | 100 | -128

SELECT 128Y;
--> error INVALID_NUMERIC_LITERAL_RANGE

SELECT 123456789012345678901234567890123456789;
--> error DECIMAL_PRECISION_EXCEEDS_MAX_PRECISION

SELECT 'it\'s', "say \"hi\"", 'a' 'b', 'a''b', 'tab\there', '\u00e9\uD83D\uDE00', '\101', 'a\%b\_', '\q', r'a\nb';
--> it's: string | say "hi": string | ab: string | a'b: string | tab\there: string | é😀: string | A: string | a\\%b\\_: string | q: string | a\\nb: string
--> "it's" | "say \"hi\"" | "ab" | "a'b" | "tab\there" | "é😀" | "A" | "a\\%b\\_" | "q" | "a\\nb"

SELECT X'1F0', true, NULL, DATE '2024-02-29', TIMESTAMP '2024-01-02 03:04:05.6', TIMESTAMP_NTZ '2024-01-02 03:04:05';
--> X'01F0': binary | true: boolean | NULL: void | DATE '2024-02-29': date | TIMESTAMP '2024-01-02 03:04:05.6': timestamp | TIMESTAMP_NTZ '2024-01-02 03:04:05': timestamp_ntz
--> X'01F0' | true | NULL | 2024-02-29 | 2024-01-02 03:04:05.600000 | 2024-01-02 03:04:05

SELECT DATE '2023-02-29';
--> error INVALID_TYPED_LITERAL

SELECT DATE '2024-01-31' + INTERVAL '1' MONTH, DATE '2024-01-31' - INTERVAL 90 DAYS, DATE '2024-01-31' + INTERVAL 1 YEAR 2 MONTHS;
--> DATE '2024-01-31' + INTERVAL '1' MONTH: date | date_add(DATE '2024-01-31', (- extractansiintervaldays(INTERVAL '90' DAY))): date | DATE '2024-01-31' + INTERVAL '1-2' YEAR TO MONTH: date
--> 2024-02-29 | 2023-11-02 | 2025-03-31

SELECT TIMESTAMP '2024-01-31 00:00:00' + INTERVAL '1 day 2 hours 30.5 seconds', DATE '2024-01-31' + INTERVAL 24 HOURS;
--> TIMESTAMP '2024-01-31 00:00:00' + INTERVAL '1 02:00:30.5' DAY TO SECOND: timestamp | DATE '2024-01-31' + INTERVAL '24' HOUR: timestamp
--> 2024-02-01 02:00:30.500000 | 2024-02-01 00:00:00

SELECT INTERVAL 1 MONTH 1 DAY;
--> error

SELECT 7 DIV 2 + 1, 1 + 2 * 3, -2 * 3, ~1 * 2, 1 | 2 & 3 ^ 4, 1 + 2 || 'x', 1 == 1, 1 <> 2, 1 != 1;
--> ((7 div 2) + 1): bigint | (1 + (2 * 3)): int | (-2 * 3): int | (~1 * 2): int | (1 | ((2 & 3) ^ 4)): int | concat((1 + 2), x): string | (1 = 1): boolean | (NOT (1 = 2)): boolean | (NOT (1 = 1)): boolean
--> 4 | 7 | -6 | -4 | 7 | "3x" | true | true | false

SELECT 1 IS DISTINCT FROM 2 AND false, NULL IS NOT DISTINCT FROM NULL, NOT 1 = 2, ! true, NULL IS NOT TRUE, 1 IS NULL;
--> ((NOT (1 <=> 2)) AND false): boolean | (NULL <=> NULL): boolean | (NOT (1 = 2)): boolean | (NOT true): boolean | (NOT (NULL <=> true)): boolean | (1 IS NULL): boolean
--> false | true | true | false | true | false

SELECT 2 NOT BETWEEN 1 AND 3, 1 NOT IN (2, NULL), 'ab' NOT LIKE 'a%', 'a%' LIKE 'a!%' ESCAPE '!', 'Ab' ILIKE 'a_', 'ab' RLIKE '^a';
--> (NOT between(2, 1, 3)): boolean | (NOT (1 IN (2, NULL))): boolean | (NOT ab LIKE a%): boolean | a% LIKE a!% ESCAPE '!': boolean | ilike(Ab, a_): boolean | RLIKE(ab, ^a): boolean
--> false | NULL | false | true | true | true

SELECT CASE 2 WHEN 1 THEN 'a' WHEN 2 THEN 'b' END, CASE WHEN false THEN 1 ELSE 1L END;
--> CASE WHEN (2 = 1) THEN a WHEN (2 = 2) THEN b END: string | CASE WHEN false THEN 1 ELSE 1 END: bigint
--> "b" | 1

SELECT CAST('1' AS LONG), TRY_CAST('x' AS INT), '2'::short, CAST(1 AS DECIMAL), CAST(1 AS VARCHAR(3)), CAST(NULL AS ARRAY<MAP<STRING, INT>>) AS nested;
--> CAST(1 AS BIGINT): bigint | TRY_CAST(x AS INT): int | CAST(2 AS SMALLINT): smallint | CAST(1 AS DECIMAL(10,0)): decimal(10,0) | CAST(1 AS STRING): string | nested: array<map<string,int>>
--> 1 | NULL | 2 | 1 | "1" | NULL

SELECT CAST(1 AS INTEGR);
--> error UNSUPPORTED_DATATYPE

SELECT substring('spark' FROM 2 FOR 3), substr('spark', 2), trim(LEADING 'x' FROM 'xa'), trim(' a '), position('a' IN 'bab'), extract(year FROM DATE '2024-01-01');
--> substring(spark, 2, 3): string | substr(spark, 2, 2147483647): string | TRIM(LEADING x FROM xa): string | trim( a ): string | locate(a, bab, 1): int | extract(year FROM DATE '2024-01-01'): int
--> "par" | "park" | "a" | "a" | 2 | 2024

SELECT ceil(1.2), floor(-1.2), array(1, 2)[1], named_struct('a', 1).a, struct(1 AS a, 2).a;
--> CEIL(1.2): decimal(2,0) | FLOOR(-1.2): decimal(2,0) | array(1, 2)[1]: int | named_struct(a, 1).a: int | struct(1 AS a, 2).a: int
--> 2 | -2 | 2 | 1 | 1

SELECT 1 AS `a b`, 2 `c``d`, 3 2nd, 4 AS select, 5 date;
--> a b: int | c`d: int | 2nd: int | select: int | date: int
--> 1 | 2 | 3 | 4 | 5

/* A /* nested */ comment. */ SELECT /*+ COALESCE(1) */ 1;
--> 1: int
--> 1

VALUES (1, 'a'), (2L, NULL);
--> col1: bigint | col2: string
--> 1 | "a"
--> 2 | NULL

SELECT * FROM VALUES (1, 2);
--> col1: int | col2: int
--> 1 | 2

SELECT * FROM VALUES (1), (2, 3);
--> error INVALID_INLINE_TABLE

SELECT * FROM VALUES (1), (DATE '2024-01-01');
--> error INVALID_INLINE_TABLE

SELECT * FROM range(10, 0, -4);
--> id: bigint
--> 10
--> 2
--> 6

SELECT 1 +;
--> error PARSE_SYNTAX_ERROR

SELEC 1;
--> error PARSE_SYNTAX_ERROR

SELECT * FROM (SELECT 1 AS a) TABLESAMPLE (100 PERCENT);
--> a: int
--> 1

SELECT id FROM range(1) SORT BY id;
--> id: bigint
--> 0

SELECT n FROM range(1) LATERAL VIEW explode(array(1)) x AS n;
--> n: int
--> 1

SELECT id, count(*) FROM range(1) GROUP BY ROLLUP (id);
--> id: bigint | count(1): bigint
--> 0 | 1
--> NULL | 1

SELECT id, count(*) FROM range(1) GROUP BY id WITH CUBE;
--> id: bigint | count(1): bigint
--> 0 | 1
--> NULL | 1

SELECT * EXCEPT (a) FROM VALUES (1, 2) AS t(a, b);
--> b: int
--> 2

SELECT * FROM range(1) PIVOT (count(*) FOR id IN (0));
--> 0: bigint
--> 1

SELECT first(id) IGNORE NULLS FROM range(1);
--> first(id): bigint
--> 0

SELECT top, format, start.sample FROM (SELECT 1 top, 2 format, 3 sample) start;
--> top: int | format: int | sample: int
--> 1 | 2 | 3
