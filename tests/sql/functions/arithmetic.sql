CREATE TEMP VIEW t AS SELECT * FROM VALUES (7Y, 7S, 7, 7L, 7.5F, 7.5D, '7'), (-7Y, -7S, -7, -7L, -7.5F, -7.5D, '-7'),
  (NULL, NULL, NULL, NULL, NULL, NULL, NULL) AS t(y, h, i, l, f, d, s);
CREATE TEMP VIEW edge AS SELECT * FROM VALUES (127Y, 2147483647, -9223372036854775808L, 0) AS t(y, i, l, z);
SELECT y + y, y - h, h * i, i + l, i + f, f * f, f - d, i / 2, f / f, i div 2, y div y FROM t;
--> (y + y): tinyint | (y - h): smallint | (h * i): int | (i + l): bigint | (i + f): double | (f * f): float | (f - d): double | (i / 2): double | (f / f): double | (i div 2): bigint | (y div y): bigint
--> -14 | 0 | 49 | -14 | -14.5 | 56.25 | 0.0 | -3.5 | 1.0 | -3 | 1
--> 14 | 0 | 49 | 14 | 14.5 | 56.25 | 0.0 | 3.5 | 1.0 | 3 | 1
--> NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL
SELECT i % 3, i % -3, mod(l, 3), pmod(i, 3), pmod(i, -3), d % 2, pmod(f, 2F), y % 2Y FROM t;
--> (i % 3): int | (i % -3): int | mod(l, 3): bigint | pmod(i, 3): int | pmod(i, -3): int | (d % 2): double | pmod(f, 2.0): float | (y % 2): tinyint
--> -1 | -1 | -1 | 2 | -1 | -1.5 | 0.5 | -1
--> 1 | 1 | 1 | 1 | 1 | 1.5 | 1.5 | 1
--> NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL
SELECT s + 1, s * 1.5, s / 2, s div 2, abs(s), negative(s), NULL + 1, NULL + NULL, NULL / NULL FROM t;
--> (s + 1): bigint | (s * 1.5): double | (s / 2): double | (s div 2): bigint | abs(s): double | negative(s): double | (NULL + 1): int | (NULL + NULL): double | (NULL / NULL): double
--> -6 | -10.5 | -3.5 | -3 | 7.0 | 7.0 | NULL | NULL | NULL
--> 8 | 10.5 | 3.5 | 3 | 7.0 | -7.0 | NULL | NULL | NULL
--> NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL
SELECT abs(y), abs(i), abs(d), negative(h), negative(f), positive(i) FROM t;
--> abs(y): tinyint | abs(i): int | abs(d): double | negative(h): smallint | negative(f): float | (+ i): int
--> 7 | 7 | 7.5 | -7 | -7.5 | 7
--> 7 | 7 | 7.5 | 7 | 7.5 | -7
--> NULL | NULL | NULL | NULL | NULL | NULL
SELECT -i, +i FROM t;
--> (- i): int | (+ i): int
--> -7 | 7
--> 7 | -7
--> NULL | NULL
SELECT 1 + 2, 7 / 2, 7 div 2, -7 % 3, 1.5D * 2, 1e308 * 10;
--> (1 + 2): int | (7 / 2): double | (7 div 2): bigint | (-7 % 3): int | (1.5 * 2): double | (1.0E308 * 10): double
--> 3 | 3.5 | 3 | -1 | 3.0 | inf
SELECT i & 3, i | 8L, y ^ 1Y, ~i, shiftleft(i, 33), shiftright(l, 1), shiftrightunsigned(i, 1), shiftleft(y, 1) FROM t;
--> (i & 3): int | (i | 8): bigint | (y ^ 1): tinyint | ~i: int | shiftleft(i, 33): int | shiftright(l, 1): bigint | shiftrightunsigned(i, 1): int | shiftleft(y, 1): int
--> 1 | -7 | -8 | 6 | -14 | -4 | 2147483644 | -14
--> 3 | 15 | 6 | -8 | 14 | 3 | 3 | 14
--> NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL
SELECT a + 1 FROM VALUES (2147483647) t(a);
--> error ARITHMETIC_OVERFLOW
SELECT 2147483647 + 1;
--> error ARITHMETIC_OVERFLOW
SELECT y + 1Y FROM edge;
--> error BINARY_ARITHMETIC_OVERFLOW
SELECT l - 1 FROM edge;
--> error ARITHMETIC_OVERFLOW
SELECT i * 2 FROM edge;
--> error ARITHMETIC_OVERFLOW
SELECT negative(l) FROM edge;
--> error ARITHMETIC_OVERFLOW
SELECT abs(l) FROM edge;
--> error ARITHMETIC_OVERFLOW
SELECT l div -1 FROM edge;
--> error ARITHMETIC_OVERFLOW
SELECT i / z FROM edge;
--> error DIVIDE_BY_ZERO
SELECT 1 / 0;
--> error DIVIDE_BY_ZERO
SELECT i div z FROM edge;
--> error DIVIDE_BY_ZERO
SELECT i % z FROM edge;
--> error REMAINDER_BY_ZERO
SELECT pmod(1.5D, z) FROM edge;
--> error REMAINDER_BY_ZERO
SELECT l % -1, CAST(NULL AS INT) / z FROM edge;
--> (l % -1): bigint | (CAST(NULL AS INT) / z): double
--> 0 | NULL
SELECT try_add(i, 1), try_subtract(l, 1), try_multiply(y, y), try_divide(i, z), try_mod(i, z), try_add(z, 1) FROM edge;
--> try_add(i, 1): int | try_subtract(l, 1): bigint | try_multiply(y, y): tinyint | try_divide(i, z): double | try_mod(i, z): int | try_add(z, 1): int
--> NULL | NULL | NULL | NULL | NULL | 1
SELECT s + s FROM t;
--> error DATATYPE_MISMATCH
SELECT true + 1;
--> error DATATYPE_MISMATCH
SELECT d div 2 FROM t;
--> error DATATYPE_MISMATCH
SELECT d & 1 FROM t;
--> error DATATYPE_MISMATCH
SELECT 'x' + 1;
--> error CAST_INVALID_INPUT
SELECT abs(1, 2);
--> error WRONG_NUM_ARGS
SET spark.sql.ansi.enabled = false;
SELECT a + 1 FROM VALUES (2147483647) t(a);
--> (a + 1): int
--> -2147483648
SELECT y + 1Y, l - 1, i * 2, negative(l), abs(l), l div -1, i / z, i div z, i % z, pmod(i, z), 1.5D / z FROM edge;
--> (y + 1): tinyint | (l - 1): bigint | (i * 2): int | negative(l): bigint | abs(l): bigint | (l div -1): bigint | (i / z): double | (i div z): bigint | (i % z): int | pmod(i, z): int | (1.5 / z): double
--> -128 | 9223372036854775807 | -2 | -9223372036854775808 | -9223372036854775808 | -9223372036854775808 | NULL | NULL | NULL | NULL | NULL
SELECT i + f, s + 1, s + s, 'x' + 1, 2147483647 + 1, try_add(2147483647, 1) FROM t;
--> (i + f): float | (s + 1): double | (s + s): double | (x + 1): double | (2147483647 + 1): int | try_add(2147483647, 1): int
--> -14.5 | -6.0 | -14.0 | NULL | -2147483648 | NULL
--> 14.5 | 8.0 | 14.0 | NULL | -2147483648 | NULL
--> NULL | NULL | NULL | NULL | -2147483648 | NULL
