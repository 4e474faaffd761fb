-- Session variables, EXECUTE IMMEDIATE and functions that are written in SQL.
DECLARE x INT DEFAULT 5;

DECLARE x INT;
--> error VARIABLE_ALREADY_EXISTS

DECLARE OR REPLACE VARIABLE name = 'id';

SET VAR x = x + 1;

SELECT x, session.x + 1, IDENTIFIER(name) FROM range(1);
--> x: int | (variablereference(system.session.x=6) + 1): int | id: bigint
--> 6 | 7 | 0

SELECT x FROM VALUES (0) AS t(x);
--> x: int
--> 0

SET VARIABLE (x, name) = (SELECT 7, 8);

SELECT x, name;
--> x: int | name: string
--> 7 | "8"

SET VAR (x, name) = (SELECT id, id FROM range(2));
--> error ROW_SUBQUERY_TOO_MANY_ROWS

SET VAR x = DEFAULT, name = NULL;

SELECT x, name;
--> x: int | name: string
--> 5 | NULL

SET VAR nothing = 1;
--> error UNRESOLVED_VARIABLE

SET x = 3;
--> error UNSUPPORTED_FEATURE

EXECUTE IMMEDIATE 'SELECT ? + 1 AS n' USING x;
--> n: int
--> 6

EXECUTE IMMEDIATE 'SELECT :a * 2' INTO x USING 21 AS a;

SELECT x;
--> x: int
--> 42

DROP TEMPORARY VARIABLE x;

SELECT x;
--> error UNRESOLVED_COLUMN

CREATE TEMPORARY FUNCTION plus(a INT, b INT DEFAULT 2) RETURNS BIGINT RETURN a + plus.b;

CREATE TEMPORARY FUNCTION plus(a INT) RETURN a;
--> error ROUTINE_ALREADY_EXISTS

CREATE TEMPORARY FUNCTION broken(a INT) RETURN b;
--> error UNRESOLVED_COLUMN

SELECT plus(id), plus('1', 3), plus(b => 1, a => 2) FROM range(2);
--> plus(id): bigint | plus(1, 3): bigint | plus(2, 1): bigint
--> 2 | 4 | 3
--> 3 | 4 | 3

SELECT plus();
--> error WRONG_NUM_ARGS

SELECT plus(1, a => 2);
--> error DUPLICATE_ROUTINE_PARAMETER_ASSIGNMENT

CREATE TEMPORARY FUNCTION below(n BIGINT) RETURNS BIGINT RETURN SELECT count(*) FROM range(5) WHERE id < n;

SELECT id, below(id * 2) FROM range(4);
--> id: bigint | below((id * 2)): bigint
--> 0 | 0
--> 1 | 2
--> 2 | 4
--> 3 | 5

CREATE TEMPORARY FUNCTION upto(n INT) RETURNS TABLE (m STRING) RETURN SELECT id FROM range(5) WHERE id < n;

SELECT * FROM upto(2);
--> m: string
--> "0"
--> "1"

SELECT id, m FROM range(3), LATERAL upto(id);
--> id: bigint | m: string
--> 1 | "0"
--> 2 | "0"
--> 2 | "1"

SELECT upto(2);
--> error NOT_A_SCALAR_FUNCTION

SHOW USER FUNCTIONS;
--> function: string
--> "below"
--> "plus"
--> "upto"

DROP TEMPORARY FUNCTION plus;

SELECT plus(1);
--> error UNRESOLVED_ROUTINE
