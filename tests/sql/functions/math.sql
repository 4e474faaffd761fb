CREATE TEMP VIEW t AS SELECT * FROM VALUES (0D), (0.5D), (-1D), (8D), (double('nan')), (NULL) AS t(x);
SELECT sqrt(x), cbrt(x), exp(x), expm1(x), ln(x), log(x), log(2, x), log10(x), log2(x), log1p(x), pow(x, 2), power(1, x), hypot(x, 3) FROM t;
--> SQRT(x): double | CBRT(x): double | EXP(x): double | EXPM1(x): double | ln(x): double | LOG(E(), x): double | LOG(2, x): double | LOG10(x): double | LOG2(x): double | LOG1P(x): double | pow(x, 2): double | POWER(1, x): double | HYPOT(x, 3): double
--> 0.0 | 0.0 | 1.0 | 0.0 | NULL | NULL | NULL | NULL | NULL | 0.0 | 0.0 | 1.0 | 3.0
--> 0.707106781187 | 0.793700525984 | 1.6487212707 | 0.6487212707 | -0.69314718056 | -0.69314718056 | -1.0 | -0.301029995664 | -1.0 | 0.405465108108 | 0.25 | 1.0 | 3.04138126515
--> 2.82842712475 | 2.0 | 2980.95798704 | 2979.95798704 | 2.07944154168 | 2.07944154168 | 3.0 | 0.903089986992 | 3.0 | 2.19722457734 | 64.0 | 1.0 | 8.54400374532
--> NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL
--> nan | -1.0 | 0.367879441171 | -0.632120558829 | NULL | NULL | NULL | NULL | NULL | NULL | 1.0 | 1.0 | 3.16227766017
--> nan | nan | nan | nan | nan | nan | nan | nan | nan | nan | nan | nan | nan
SELECT sin(x), cos(x), tan(x), cot(x), sec(x), csc(x), asin(x), acos(x), atan(x), atan2(x, -1), sinh(x), cosh(x), tanh(x) FROM t;
--> SIN(x): double | COS(x): double | TAN(x): double | COT(x): double | SEC(x): double | CSC(x): double | ASIN(x): double | ACOS(x): double | ATAN(x): double | ATAN2(x, -1): double | SINH(x): double | COSH(x): double | TANH(x): double
--> -0.841470984808 | 0.540302305868 | -1.55740772465 | -0.642092615934 | 1.85081571768 | -1.18839510578 | -1.57079632679 | 3.14159265359 | -0.785398163397 | -2.35619449019 | -1.17520119364 | 1.54308063482 | -0.761594155956
--> 0.0 | 1.0 | 0.0 | inf | 1.0 | inf | 0.0 | 1.57079632679 | 0.0 | 3.14159265359 | 0.0 | 1.0 | 0.0
--> 0.479425538604 | 0.87758256189 | 0.546302489844 | 1.83048772171 | 1.13949392732 | 2.08582964293 | 0.523598775598 | 1.0471975512 | 0.463647609001 | 2.67794504459 | 0.521095305494 | 1.12762596521 | 0.46211715726
--> 0.989358246623 | -0.145500033809 | -6.79971145522 | -0.147065063949 | -6.87285063669 | 1.0107562184 | nan | nan | 1.44644133225 | 1.69515132134 | 1490.47882579 | 1490.47916125 | 0.99999977493
--> NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL
--> nan | nan | nan | nan | nan | nan | nan | nan | nan | nan | nan | nan | nan
SELECT degrees(x), radians(x), sign(x), signum(x), rint(x) FROM t;
--> DEGREES(x): double | RADIANS(x): double | sign(x): double | SIGNUM(x): double | rint(x): double
--> -57.2957795131 | -0.0174532925199 | -1.0 | -1.0 | -1.0
--> 0.0 | 0.0 | 0.0 | 0.0 | 0.0
--> 28.6478897565 | 0.00872664625997 | 1.0 | 1.0 | 0.0
--> 458.366236105 | 0.13962634016 | 1.0 | 1.0 | 8.0
--> NULL | NULL | NULL | NULL | NULL
--> nan | nan | nan | nan | nan
SELECT pi(), e(), sqrt(4), sqrt('9'), sqrt(2.25), pow(2, 10), isnan(1), isnan(NULL), nanvl(1F, 2F);
--> PI(): double | E(): double | SQRT(4): double | SQRT(9): double | SQRT(2.25): double | pow(2, 10): double | isnan(1): boolean | isnan(NULL): boolean | nanvl(1.0, 2.0): float
--> 3.14159265359 | 2.71828182846 | 2.0 | 3.0 | 1.5 | 1024.0 | false | false | 1.0
SELECT string(round(d)) a, string(round(d, 2)) b, string(round(d, -1)) c, string(bround(d)) d, string(bround(d, 2)) e, floor(d), ceil(d), ceiling(d)
  FROM VALUES (2.5D), (-2.5D), (2.675D), (1.005D), (-0.4D), (0.125D), (123456789012.345D), (15D), (1e-300), (double('nan')), (NULL) AS t(d);
--> a: string | b: string | c: string | d: string | e: string | FLOOR(d): bigint | CEIL(d): bigint | ceiling(d): bigint
--> "-3.0" | "-2.5" | "0.0" | "-2.0" | "-2.5" | -3 | -2 | -2
--> "0.0" | "-0.4" | "0.0" | "0.0" | "-0.4" | -1 | 0 | 0
--> "0.0" | "0.0" | "0.0" | "0.0" | "0.0" | 0 | 1 | 1
--> "0.0" | "0.13" | "0.0" | "0.0" | "0.12" | 0 | 1 | 1
--> "1.0" | "1.01" | "0.0" | "1.0" | "1.0" | 1 | 2 | 2
--> "1.23456789012E11" | "1.2345678901235E11" | "1.2345678901E11" | "1.23456789012E11" | "1.2345678901234E11" | 123456789012 | 123456789013 | 123456789013
--> "15.0" | "15.0" | "20.0" | "15.0" | "15.0" | 15 | 15 | 15
--> "3.0" | "2.5" | "0.0" | "2.0" | "2.5" | 2 | 3 | 3
--> "3.0" | "2.68" | "0.0" | "3.0" | "2.68" | 2 | 3 | 3
--> "NaN" | "NaN" | "NaN" | "NaN" | "NaN" | 0 | 0 | 0
--> NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL
SELECT round(m), round(m, 1), round(m, 5), round(m, -1), round(m, -9), bround(m, 1), floor(m), ceil(m), floor(m, 1), ceil(m, -1)
  FROM VALUES (99.95), (-0.25), (15.00), (NULL) AS t(m);
--> round(m, 0): decimal(3,0) | round(m, 1): decimal(4,1) | round(m, 5): decimal(5,2) | round(m, -1): decimal(3,0) | round(m, -9): decimal(10,0) | bround(m, 1): decimal(4,1) | FLOOR(m): decimal(3,0) | CEIL(m): decimal(3,0) | floor(m, 1): decimal(4,1) | ceil(m, -1): decimal(3,0)
--> 0 | -0.3 | -0.25 | 0 | 0 | -0.2 | -1 | 0 | -0.3 | 0
--> 100 | 100.0 | 99.95 | 100 | 0 | 100.0 | 99 | 100 | 99.9 | 100
--> 15 | 15.0 | 15.00 | 20 | 0 | 15.0 | 15 | 15 | 15.0 | 20
--> NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL
SELECT round(25, -1), bround(25, -1), round(7L, 2), round(0.285F, 2), round('1.5'), round(1.5, NULL), floor(7), floor(1.5F), floor(3.14D, 1), ceil(15, -1), round(1e300, 400);
--> round(25, -1): int | bround(25, -1): int | round(7, 2): bigint | round(0.285, 2): float | round(1.5, 0): double | round(1.5, NULL): decimal(2,0) | FLOOR(7): bigint | FLOOR(1.5): bigint | floor(3.14, 1): decimal(17,1) | ceil(15, -1): decimal(11,0) | round(1.0E300, 400): double
--> 30 | 20 | 7 | 0.280000001192 | 2.0 | NULL | 7 | 1 | 3.1 | 20 | 1e+300
SELECT round(2147483647, -1);
--> error ARITHMETIC_OVERFLOW
SELECT floor(1e30);
--> error ARITHMETIC_OVERFLOW
SELECT round(x, int(x)) FROM t;
--> error DATATYPE_MISMATCH
SELECT sqrt(true);
--> error DATATYPE_MISMATCH
SELECT sqrt('x');
--> error CAST_INVALID_INPUT
SET spark.sql.ansi.enabled = false;
SELECT round(2147483647, -1), round(127Y, -1), floor(1e30), sqrt('x');
--> round(2147483647, -1): int | round(127, -1): tinyint | FLOOR(1.0E30): bigint | SQRT(x): double
--> -2147483646 | -126 | 9223372036854775807 | NULL
