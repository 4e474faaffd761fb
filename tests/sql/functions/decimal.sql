CREATE TEMP VIEW t AS SELECT CAST(a AS DECIMAL(15,2)) a, CAST(b AS DECIMAL(7,4)) b, CAST(w AS DECIMAL(38,18)) w, i
  FROM VALUES ('1234567890123.45', '0.0505', '12345678901234567890.123456789012345675', 3),
  ('-0.05', '-999.9999', '-0.000000000000000005', -7), (NULL, NULL, NULL, NULL) AS t(a, b, w, i);
CREATE TEMP VIEW huge AS SELECT * FROM VALUES (99999999999999999999999999999999999999, 0.0) AS t(n, z);
SELECT a + b, a - b, a * b, a / b, a % b, pmod(a, b), a div b FROM t;
--> (a + b): decimal(18,4) | (a - b): decimal(18,4) | (a * b): decimal(23,6) | (a / b): decimal(27,10) | (a % b): decimal(7,4) | pmod(a, b): decimal(7,4) | (a div b): bigint
--> -1000.0499 | 999.9499 | 49.999995 | 0.0000500000 | -0.0500 | -0.0500 | 0
--> 1234567890123.5005 | 1234567890123.3995 | 62345678451.234225 | 24446888913335.6435643564 | 0.0325 | 0.0325 | 24446888913335
--> NULL | NULL | NULL | NULL | NULL | NULL | NULL
SELECT a + 1, 1 - a, a * 100, a * 1Y, a * 1L, a * CAST(1 AS INT), a * i, a / 3, a % 3, a + 1.5D, a + 1F, a + NULL FROM t;
--> (a + 1): decimal(16,2) | (1 - a): decimal(16,2) | (a * 100): decimal(19,2) | (a * 1): decimal(19,2) | (a * 1): decimal(17,2) | (a * CAST(1 AS INT)): decimal(26,2) | (a * i): decimal(26,2) | (a / 3): decimal(19,6) | (a % 3): decimal(3,2) | (a + 1.5): double | (a + 1.0): double | (a + NULL): decimal(16,2)
--> 0.95 | 1.05 | -5.00 | -0.05 | -0.05 | -0.05 | 0.35 | -0.016667 | -0.05 | 1.45 | 0.95 | NULL
--> 1234567890124.45 | -1234567890122.45 | 123456789012345.00 | 1234567890123.45 | 1234567890123.45 | 1234567890123.45 | 3703703670370.35 | 411522630041.150000 | 0.45 | 1234567890120.0 | 1234567890120.0 | NULL
--> NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL
SELECT a * (1 - b) * (1 + a), 100.00 * a / b, a / 7.0 FROM t;
--> ((a * (1 - b)) * (1 + a)): decimal(38,6) | ((100.00 * a) / b): decimal(33,12) | (a / 7.0): decimal(20,6)
--> -47.547495 | 0.005000000500 | -0.007143
--> 1447187902621183855209072.003199 | 2444688891333564.356435643564 | 176366841446.207143
--> NULL | NULL | NULL
SELECT w + w, w - a, w * b, w / a, a / w, w % b, w * 0.5, negative(w), abs(w) FROM t WHERE i < 0 OR i IS NULL;
--> (w + w): decimal(38,17) | (w - a): decimal(38,17) | (w * b): decimal(38,14) | (w / a): decimal(38,16) | (a / w): decimal(38,7) | (w % b): decimal(21,18) | (w * 0.5): decimal(38,17) | negative(w): decimal(38,18) | abs(w): decimal(38,18)
--> -0.00000000000000001 | 0.05000000000000000 | 0.00000000000000 | 0.0000000000000001 | 10000000000000000.0000000 | -0.000000000000000005 | 0.00000000000000000 | 0.000000000000000005 | 0.000000000000000005
--> NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL
SELECT w + w, w - a, w * b, w / a, a / w, w % b, w * 0.5 FROM t WHERE i > 0;
--> (w + w): decimal(38,17) | (w - a): decimal(38,17) | (w * b): decimal(38,14) | (w / a): decimal(38,16) | (a / w): decimal(38,7) | (w % b): decimal(21,18) | (w * 0.5): decimal(38,17)
--> 24691357802469135780.24691357802469135 | 12345677666666677766.67345678901234568 | 623456784512345678.45123456784512 | 10000000.0000000549910005 | 0.0000001 | 0.022456789012345675 | 6172839450617283945.06172839450617284
SELECT 1 / 3.0, 2.0 / 3, -2.0 / 3, 0.1 + 0.2, 1.10 * 1.10, 0.5 div 0.2;
--> (1 / 3.0): decimal(8,6) | (2.0 / 3): decimal(7,6) | (-2.0 / 3): decimal(7,6) | (0.1 + 0.2): decimal(2,1) | (1.10 * 1.10): decimal(7,4) | (0.5 div 0.2): bigint
--> 0.333333 | 0.666667 | -0.666667 | 0.3 | 1.2100 | 2
SELECT n - 1, n * 1, n % 10, n + z, n - n FROM huge;
--> error NUMERIC_VALUE_OUT_OF_RANGE
SELECT a > b, a = 1234567890123.450, b < 1, w > 0, w < 10000000000L, a IN (-0.05, 1), b BETWEEN 0.05 AND 0.06 FROM t;
--> (a > b): boolean | (a = 1234567890123.450): boolean | (b < 1): boolean | (w > 0): boolean | (w < 10000000000): boolean | (a IN (-0.05, 1)): boolean | between(b, 0.05, 0.06): boolean
--> NULL | NULL | NULL | NULL | NULL | NULL | NULL
--> true | false | true | false | true | true | false
--> true | true | true | true | false | false | true
SELECT coalesce(a, b) x, coalesce(w, 12345678901234567890123.0) y, if(i > 0, a, 1) z FROM t;
--> x: decimal(17,4) | y: decimal(38,15) | z: decimal(15,2)
--> -0.0500 | 0.000000000000000 | 1.00
--> 1234567890123.4500 | 12345678901234567890.123456789012346 | 1234567890123.45
--> NULL | 12345678901234567890123.000000000000000 | 1.00
SELECT n + 1 FROM huge;
--> error NUMERIC_VALUE_OUT_OF_RANGE
SELECT n * n FROM huge;
--> error NUMERIC_VALUE_OUT_OF_RANGE
SELECT n / 0.1 FROM huge;
--> error NUMERIC_VALUE_OUT_OF_RANGE
SELECT n / z FROM huge;
--> error DIVIDE_BY_ZERO
SELECT n % z FROM huge;
--> error REMAINDER_BY_ZERO
SELECT try_add(n, 1), try_divide(n, z) FROM huge;
--> try_add(n, 1): decimal(38,0) | try_divide(n, z): decimal(38,6)
--> NULL | NULL
SET spark.sql.ansi.enabled = false;
SELECT n + 1, n + n, n * n, n / 0.1, n / z, n % z, n div z FROM huge;
--> (n + 1): decimal(38,0) | (n + n): decimal(38,0) | (n * n): decimal(38,0) | (n / 0.1): decimal(38,6) | (n / z): decimal(38,6) | (n % z): decimal(1,1) | (n div z): bigint
--> NULL | NULL | NULL | NULL | NULL | NULL | NULL
