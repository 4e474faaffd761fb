-- Pictures: to_char and to_number.
CREATE TEMP VIEW n AS SELECT CAST(v AS DECIMAL(8, 3)) AS v FROM VALUES (0), (0.5), (-0.5), (7), (-12.34), (1234.5), (-54321), (0.125), (NULL) AS t(v);

SELECT v, to_char(v, '99,999.99') AS a, to_char(v, '00,000.00') AS b, to_char(v, 'S99G999D9') AS c, to_char(v, '$99,999.99MI') AS d,
  to_char(v, '9999.99PR') AS e, to_char(v, 'MI$9,099') AS f, to_char(v, '.999s') AS g, to_char(v, '99.S') AS h, to_char(v, 'MI.9') AS i FROM n;
--> v: decimal(8,3) | a: string | b: string | c: string | d: string | e: string | f: string | g: string | h: string | i: string
--> -0.500 | "     0.50" | "00,000.50" | "      -.5" | "$     0.50-" | "    <.50>" | "-$# ###" | ".500-" | "##- " | "-.5"
--> -12.340 | "    12.34" | "00,012.34" | "-## ###.#" | "$    12.34-" | "  <12.34>" | "-$# ###" | ".###-" | "##- " | "-.#"
--> -54321.000 | "54,321.00" | "54,321.00" | "-54,321.0" | "$54,321.00-" | "<####.##>" | "-$# ###" | ".###-" | "##- " | "-.#"
--> 0.000 | "     0.00" | "00,000.00" | "      +.0" | "$     0.00 " | "   0.00  " | " $  000" | ".000+" | " 0+ " | "0.0"
--> 0.125 | "## ###.##" | "## ###.##" | "+## ###.#" | "$## ###.## " | "####.##  " | " $# ###" | ".125+" | "##+ " | "0.#"
--> 0.500 | "     0.50" | "00,000.50" | "      +.5" | "$     0.50 " | "   0.50  " | " $# ###" | ".500+" | "##+ " | "0.5"
--> 1234.500 | " 1,234.50" | "01,234.50" | " +1,234.5" | "$ 1,234.50 " | "1234.50  " | " $# ###" | ".###+" | "##+ " | "0.#"
--> 7.000 | "     7.00" | "00,007.00" | "     +7.0" | "$     7.00 " | "   7.00  " | " $  007" | ".###+" | " 7+ " | "0.#"
--> NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL

SELECT to_char(12.5D, '99.99'), to_varchar(12, '999'), to_char('12.5', '99.9'), to_char(1.5F, '9.9'), to_char(NULL, '9'), to_char(1, NULL);
--> to_char(12.5, 99.99): string | to_char(12, 999): string | to_char(12.5, 99.9): string | to_char(1.5, 9.9): string | to_char(NULL, 9): string | to_char(1, NULL): string
--> "12.50" | " 12" | "12.5" | "1.5" | NULL | NULL

SELECT to_char(DATE'2020-01-02', 'dd/MM'), to_char(X'41', 'hex'), to_varchar(X'41', 'base64'), to_char(X'41', 'utf-8');
--> date_format(DATE '2020-01-02', dd/MM): string | hex(X'41'): string | to_varchar(X'41'): string | decode(X'41', utf-8): string
--> "02/01" | "41" | "QQ==" | "A"

SELECT to_char(X'41', 'octal');
--> error INVALID_PARAMETER_VALUE

SELECT to_char(true, '9');
--> error DATATYPE_MISMATCH

SELECT s, try_to_number(s, '99,999.99') AS a, try_to_number(s, 'S000') AS b, try_to_number(s, '$999.9MI') AS c, try_to_number(s, '9999PR') AS d
FROM VALUES ('1'), ('123'), ('-123'), ('+123'), ('1234'), ('1,234.5'), ('1,23'), (',1'), ('1,'), (' 1 2'), ('.5'), ('1.'), ('1.234'), ('$12.3-'), ('$'),
  ('<12>'), ('<12'), (''), (' '), ('x'), (NULL) AS t(s);
--> s: string | a: decimal(7,2) | b: decimal(3,0) | c: decimal(4,1) | d: decimal(4,0)
--> " " | NULL | NULL | NULL | NULL
--> " 1 2" | 12.00 | NULL | NULL | 12
--> "" | NULL | NULL | NULL | NULL
--> "$" | NULL | NULL | NULL | NULL
--> "$12.3-" | NULL | NULL | -12.3 | NULL
--> "+123" | NULL | 123 | NULL | NULL
--> ",1" | 1.00 | NULL | NULL | NULL
--> "-123" | NULL | -123 | NULL | NULL
--> ".5" | 0.50 | NULL | NULL | NULL
--> "1" | 1.00 | NULL | NULL | 1
--> "1," | 1.00 | NULL | NULL | NULL
--> "1,23" | 123.00 | NULL | NULL | NULL
--> "1,234.5" | 1234.50 | NULL | NULL | NULL
--> "1." | 1.00 | NULL | NULL | NULL
--> "1.234" | NULL | NULL | NULL | NULL
--> "123" | 123.00 | 123 | NULL | 123
--> "1234" | NULL | NULL | NULL | 1234
--> "<12" | NULL | NULL | NULL | NULL
--> "<12>" | NULL | NULL | NULL | -12
--> "x" | NULL | NULL | NULL | NULL
--> NULL | NULL | NULL | NULL | NULL

SELECT to_number('$78.12', '$99.99'), to_number('1', NULL), to_number(12, '99');
--> to_number($78.12, $99.99): decimal(4,2) | to_number(1, NULL): decimal(10,0) | to_number(12, 99): decimal(2,0)
--> 78.12 | NULL | 12

SELECT to_number('x', '9');
--> error INVALID_FORMAT

SELECT to_number('1', '9,');
--> error INVALID_FORMAT

SELECT to_number('1', '9$');
--> error INVALID_FORMAT

SELECT to_number('1', 'S9S');
--> error INVALID_FORMAT

SELECT to_number('1', repeat('9', 39));
--> error DECIMAL_PRECISION_EXCEEDS_MAX_PRECISION

SELECT to_number('1', f) FROM VALUES ('9') AS t(f);
--> error DATATYPE_MISMATCH

-- Patterns of DecimalFormat.
SELECT p, format_number(1234.565, p) AS a, format_number(-0.5D, p) AS b, format_number(0, p) AS c, format_number(0.001235D, p) AS d, format_number(1234567L, p) AS e
FROM VALUES (''), ('#,##0.00'), ('0.##'), ('#.##'), ('#'), ('.00'), ('.##'), ('000'), ('0.'), ('0.0%'), ('$#,##0.00;($#,##0.00)'), ('0;0'), ('#,##,##'),
  ('0.00E0'), ('##0.##E00'), ('00.###E0'), ('#.#E0'), ('#E0'), ('.00E0'), ("'#'0 'o''c'"), ('¤0'), ('abc'), (NULL) AS t(p);
--> p: string | a: string | b: string | c: string | d: string | e: string
--> "" | "1,235" | "-0" | "0" | "0" | "1,234,567"
--> "#" | "1235" | "-0" | "0" | "0" | "1234567"
--> "##0.##E00" | "1.2346E03" | "-500E-03" | "0E00" | "1.235E-03" | "1.2346E06"
--> "#,##,##" | "12,35" | "-0" | "0" | "0" | "1,23,45,67"
--> "#,##0.00" | "1,234.56" | "-0.50" | "0.00" | "0.00" | "1,234,567.00"
--> "#.##" | "1234.56" | "-0.5" | "0" | "0" | "1234567"
--> "#.#E0" | "1.2E3" | "-5E-1" | "0E0" | "1.2E-3" | "1.2E6"
--> "#E0" | ".1E4" | "-.5E0" | "E0" | ".1E-2" | ".1E7"
--> "$#,##0.00;($#,##0.00)" | "$1,234.56" | "($0.50)" | "$0.00" | "$0.00" | "$1,234,567.00"
--> "'#'0 'o''c'" | "#1235 o'c" | "-#0 o'c" | "#0 o'c" | "#0 o'c" | "#1234567 o'c"
--> ".##" | "1234.56" | "-.5" | ".0" | ".0" | "1234567.0"
--> ".00" | "1234.56" | "-.50" | ".00" | ".00" | "1234567.00"
--> ".00E0" | ".12E4" | "-.50E0" | ".00E0" | ".12E-2" | ".12E7"
--> "0." | "1235." | "-0." | "0." | "0." | "1234567."
--> "0.##" | "1234.56" | "-0.5" | "0" | "0" | "1234567"
--> "0.0%" | "123456.5%" | "-50.0%" | "0.0%" | "0.1%" | "123456700.0%"
--> "0.00E0" | "1.23E3" | "-5.00E-1" | "0.00E0" | "1.23E-3" | "1.23E6"
--> "00.###E0" | "12.346E2" | "-50E-2" | "00E0" | "12.35E-4" | "12.346E5"
--> "000" | "1235" | "-000" | "000" | "000" | "1234567"
--> "0;0" | "1235" | "-0" | "0" | "0" | "1234567"
--> "abc" | "abc1235" | "-abc0" | "abc0" | "abc0" | "abc1234567"
--> "¤0" | "$1235" | "-$0" | "$0" | "$0" | "$1234567"
--> NULL | NULL | NULL | NULL | NULL | NULL

SELECT format_number(double('NaN'), '$0') AS a, format_number(double('-Infinity'), '$0') AS b, format_number(0.1F, '0.0000000000') AS c,
  format_number(0.15D, '0.0') AS d, format_number(0.25D, '0.0') AS e, format_number(0.45D, '0.0') AS f;
--> a: string | b: string | c: string | d: string | e: string | f: string
--> "NaN" | "-$∞" | "0.1000000015" | "0.1" | "0.2" | "0.5"

SELECT format_number(1, '0.0.0');
--> error

SELECT format_number(1, '0#');
--> error

-- Conversions of Formatter.
SELECT v, format_string('%e|%<.0e|%<#.0e|%<12.2E|%<(e', v) AS e, format_string('%g|%<.0g|%<,.8g|%<G', v) AS g, format_string('%a|%<.2a|%<A', v) AS a,
  format_string('%+f|%<(,012.1f|%<#.0f|%<-9.2f|', v) AS f
FROM VALUES (0D), (1D), (-0.1D), (15D), (0.0001D), (0.00001D), (999999.5D), (-12345.678D), (double('NaN')), (double('Infinity')), (double('-Infinity')), (NULL) AS t(v);
--> v: double | e: string | g: string | a: string | f: string
--> -0.1 | "-1.000000e-01|-1e-01|-1.e-01|   -1.00E-01|(1.000000e-01)" | "-0.100000|-0.1|-0.10000000|-0.100000" | "-0x1.999999999999ap-4|-0x1.9ap-4|-0X1.999999999999AP-4" | "-0.100000|(00000000.1)|-0.|-0.10    |"
--> -12345.678 | "-1.234568e+04|-1e+04|-1.e+04|   -1.23E+04|(1.234568e+04)" | "-12345.7|-1e+04|-12,345.678|-12345.7" | "-0x1.81cd6c8b43958p13|-0x1.82p13|-0X1.81CD6C8B43958P13" | "-12345.678000|(0012,345.7)|-12346.|-12345.68|"
--> -inf | "-Infinity|-Infinity|-Infinity|   -INFINITY|(Infinity)" | "-Infinity|-Infinity|-Infinity|-INFINITY" | "-Infinity|-Infinity|-INFINITY" | "-Infinity|  (Infinity)|-Infinity|-Infinity|"
--> 0.0 | "0.000000e+00|0e+00|0.e+00|    0.00E+00|0.000000e+00" | "0.00000|0|0.0000000|0.00000" | "0x0.0p0|0x0.00p0|0X0.0P0" | "+0.000000|0000000000.0|0.|0.00     |"
--> 0.0001 | "1.000000e-04|1e-04|1.e-04|    1.00E-04|1.000000e-04" | "0.000100000|0.0001|0.00010000000|0.000100000" | "0x1.a36e2eb1c432dp-14|0x1.a3p-14|0X1.A36E2EB1C432DP-14" | "+0.000100|0000000000.0|0.|0.00     |"
--> 1.0 | "1.000000e+00|1e+00|1.e+00|    1.00E+00|1.000000e+00" | "1.00000|1|1.0000000|1.00000" | "0x1.0p0|0x1.00p0|0X1.0P0" | "+1.000000|0000000001.0|1.|1.00     |"
--> 15.0 | "1.500000e+01|2e+01|2.e+01|    1.50E+01|1.500000e+01" | "15.0000|2e+01|15.000000|15.0000" | "0x1.ep3|0x1.e0p3|0X1.EP3" | "+15.000000|0000000015.0|15.|15.00    |"
--> 1e-05 | "1.000000e-05|1e-05|1.e-05|    1.00E-05|1.000000e-05" | "1.00000e-05|1e-05|1.0000000e-05|1.00000E-05" | "0x1.4f8b588e368f1p-17|0x1.50p-17|0X1.4F8B588E368F1P-17" | "+0.000010|0000000000.0|0.|0.00     |"
--> 999999.5 | "9.999995e+05|1e+06|1.e+06|    1.00E+06|9.999995e+05" | "1.00000e+06|1e+06|999,999.50|1.00000E+06" | "0x1.e847fp19|0x1.e8p19|0X1.E847FP19" | "+999999.500000|000999,999.5|1000000.|999999.50|"
--> NULL | "null|||          NU|null" | "null||null|NULL" | "null|nu|NULL" | "null|           n||nu       |"
--> inf | "Infinity|Infinity|Infinity|    INFINITY|Infinity" | "Infinity|Infinity|Infinity|INFINITY" | "Infinity|Infinity|INFINITY" | "+Infinity|    Infinity|Infinity|Infinity |"
--> nan | "NaN|NaN|NaN|         NAN|NaN" | "NaN|NaN|NaN|NAN" | "NaN|NaN|NAN" | "NaN|         NaN|NaN|NaN      |"

SELECT printf('%(d|%(,010d|%#x|%#o|%#010X|%x|%o|%-3%|%n', -5, -12345, 255, 8, 255, -1Y, -1S) AS a, printf('%c|%C', 65, 233S) AS b,
  printf('%b|%b|%B|%5.2b', NULL, 'a', false, true) AS c, printf('%h|%h|%h|%H|%h|%h', 'a', 255, -1L, 1.5D, true, 1.5F) AS d,
  printf('%s %<s %s %1$s', 'a', 'b') AS e, printf('%s %d', DATE'2020-01-01', TIMESTAMP'2020-01-01') AS f, printf('%a|%<.1a', 4.9e-324D) AS g;
--> a: string | b: string | c: string | d: string | e: string | f: string | g: string
--> "(5)|(0012,345)|0xff|010|0X000000FF|ff|177777|%  |\n" | "A|É" | "false|true|FALSE|   tr" | "58877852|ff|0|3FF80000|4cf|3fc00000" | "a a b a" | "18262 1577836800000000" | "0x0.0000000000001p-1022|0x1.0p-1074"

SELECT printf('%+x', 1);
--> error

SELECT printf('%-d', 1);
--> error

SELECT printf('%q', 1);
--> error

SELECT printf('%c', 1L);
--> error

SELECT printf('%0$s', 1);
--> error INVALID_PARAMETER_VALUE

SELECT printf('%tY', 0L) AS a;
--! NOT_IMPLEMENTED
--> a: string
--> "1970"
