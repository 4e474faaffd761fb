CREATE TEMP VIEW t AS SELECT * FROM VALUES ('Spark SQL'), ('  héllo wörld ß '), (''), ('a.b..c😀'), (NULL) AS t(s);
SELECT upper(s), lcase(s), initcap(s), length(s), char_length(s), octet_length(s), bit_length(s), ascii(s), reverse(s), repeat(s, 2) FROM t;
--> upper(s): string | lcase(s): string | initcap(s): string | length(s): int | char_length(s): int | octet_length(s): int | bit_length(s): int | ascii(s): int | reverse(s): string | repeat(s, 2): string
--> "  HÉLLO WÖRLD SS " | "  héllo wörld ß " | "  Héllo Wörld Ss " | 16 | 16 | 19 | 152 | 32 | " ß dlröw olléh  " | "  héllo wörld ß   héllo wörld ß "
--> "" | "" | "" | 0 | 0 | 0 | 0 | 0 | "" | ""
--> "A.B..C😀" | "a.b..c😀" | "A.b..c😀" | 7 | 7 | 10 | 80 | 97 | "😀c..b.a" | "a.b..c😀a.b..c😀"
--> "SPARK SQL" | "spark sql" | "Spark Sql" | 9 | 9 | 9 | 72 | 83 | "LQS krapS" | "Spark SQLSpark SQL"
--> NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL
SELECT trim(s), ltrim(s), rtrim(s), trim(BOTH 'Sa ' FROM s), ltrim('S ', s), rtrim('L😀', s), btrim(s), btrim(s, 'aL') FROM t;
--> trim(s): string | ltrim(s): string | rtrim(s): string | TRIM(BOTH Sa  FROM s): string | TRIM(LEADING S  FROM s): string | TRIM(TRAILING L😀 FROM s): string | btrim(s): string | btrim(s, aL): string
--> "" | "" | "" | "" | "" | "" | "" | ""
--> "Spark SQL" | "Spark SQL" | "Spark SQL" | "park SQL" | "park SQL" | "Spark SQ" | "Spark SQL" | "Spark SQ"
--> "a.b..c😀" | "a.b..c😀" | "a.b..c😀" | ".b..c😀" | "a.b..c😀" | "a.b..c" | "a.b..c😀" | ".b..c😀"
--> "héllo wörld ß" | "héllo wörld ß " | "  héllo wörld ß" | "héllo wörld ß" | "héllo wörld ß " | "  héllo wörld ß " | "héllo wörld ß" | "  héllo wörld ß "
--> NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL
SELECT substring(s, 2), substr(s, 0, 2), substring(s, -3, 2), substring(s, -12, 5), substring(s, 4, -1), substring(s FROM 3 FOR 4), left(s, 4), right(s, 2), right(s, -1) FROM t;
--> substring(s, 2, 2147483647): string | substr(s, 0, 2): string | substring(s, -3, 2): string | substring(s, -12, 5): string | substring(s, 4, -1): string | substring(s, 3, 4): string | left(s, 4): string | right(s, 2): string | right(s, -1): string
--> " héllo wörld ß " | "  " | " ß" | "llo w" | "" | "héll" | "  hé" | "ß " | ""
--> "" | "" | "" | "" | "" | "" | "" | "" | ""
--> ".b..c😀" | "a." | ".c" | "" | "" | "b..c" | "a.b." | "c😀" | ""
--> "park SQL" | "Sp" | "SQ" | "Sp" | "" | "ark " | "Spar" | "QL" | ""
--> NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL
SELECT instr(s, 'l'), instr(s, ''), locate('l', s, 6), locate('l', s, 0), locate('l', s, NULL), position('a' IN s), contains(s, 'ö'), startswith(s, 'Sp'), endswith(s, '') FROM t;
--> instr(s, l): int | instr(s, ): int | locate(l, s, 6): int | locate(l, s, 0): int | locate(l, s, NULL): int | locate(a, s, 1): int | contains(s, ö): boolean | startswith(s, Sp): boolean | endswith(s, ): boolean
--> 0 | 1 | 0 | 0 | 0 | 0 | false | false | true
--> 0 | 1 | 0 | 0 | 0 | 1 | false | false | true
--> 0 | 1 | 0 | 0 | 0 | 3 | false | true | true
--> 5 | 1 | 6 | 0 | 0 | 0 | true | false | true
--> NULL | NULL | NULL | NULL | 0 | NULL | NULL | NULL | NULL
SELECT replace(s, 'l', 'LL'), replace(s, ' '), replace(s, '', 'x'), translate(s, 'alé', 'X1'), lpad(s, 11, 'xé'), rpad(s, 3), lpad(s, 12, ''), lpad(s, -1) FROM t;
--> replace(s, l, LL): string | replace(s,  , ): string | replace(s, , x): string | translate(s, alé, X1): string | lpad(s, 11, xé): string | rpad(s, 3,  ): string | lpad(s, 12, ): string | lpad(s, -1,  ): string
--> "  héLLLLo wörLLd ß " | "héllowörldß" | "  héllo wörld ß " | "  h11o wör1d ß " | "  héllo wör" | "  h" | "  héllo wörl" | ""
--> "" | "" | "" | "" | "xéxéxéxéxéx" | "   " | "" | ""
--> "Spark SQL" | "SparkSQL" | "Spark SQL" | "SpXrk SQL" | "xéSpark SQL" | "Spa" | "Spark SQL" | ""
--> "a.b..c😀" | "a.b..c😀" | "a.b..c😀" | "X.b..c😀" | "xéxéa.b..c😀" | "a.b" | "a.b..c😀" | ""
--> NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL
SELECT substring_index(s, '.', 2), substring_index(s, '.', -2), substring_index(s, ' ', 0), split_part(s, '.', 2), split_part(s, ' ', -1), split_part(s, '', 1) FROM t;
--> substring_index(s, ., 2): string | substring_index(s, ., -2): string | substring_index(s,  , 0): string | split_part(s, ., 2): string | split_part(s,  , -1): string | split_part(s, , 1): string
--> "  héllo wörld ß " | "  héllo wörld ß " | "" | "" | "" | "  héllo wörld ß "
--> "" | "" | "" | "" | "" | ""
--> "Spark SQL" | "Spark SQL" | "" | "" | "SQL" | "Spark SQL"
--> "a.b" | ".c😀" | "" | "b" | "a.b..c😀" | "a.b..c😀"
--> NULL | NULL | NULL | NULL | NULL | NULL
SELECT concat(s, '|', 1), s || s, concat_ws('-', s, NULL, array('x', NULL, s), 2), concat_ws(s, 'a', 'b'), concat_ws('-') FROM t;
--> concat(s, |, 1): string | concat(s, s): string | concat_ws(-, s, NULL, array(x, NULL, s), 2): string | concat_ws(s, a, b): string | concat_ws(-): string
--> "  héllo wörld ß |1" | "  héllo wörld ß   héllo wörld ß " | "  héllo wörld ß -x-  héllo wörld ß -2" | "a  héllo wörld ß b" | ""
--> "Spark SQL|1" | "Spark SQLSpark SQL" | "Spark SQL-x-Spark SQL-2" | "aSpark SQLb" | ""
--> "a.b..c😀|1" | "a.b..c😀a.b..c😀" | "a.b..c😀-x-a.b..c😀-2" | "aa.b..c😀b" | ""
--> "|1" | "" | "-x--2" | "ab" | ""
--> NULL | NULL | "x-2" | NULL | ""
SELECT concat(), concat(x'41', x'42'), concat(1.5, date'2020-01-01'), upper(1), length(x'ff00'), length(123), substring(x'414243', 2, 1), substring('abc', '2'),
  chr(65), char(233), chr(-1), chr(321), space(2), repeat('a', -1), upper('ßǆ'), lower('ΑΣ'), initcap('aB c-d ßx'), trim('\ta');
--> concat(): string | concat(X'41', X'42'): binary | concat(1.5, DATE '2020-01-01'): string | upper(1): string | length(X'FF00'): int | length(123): int | substring(X'414243', 2, 1): binary | substring(abc, 2, 2147483647): string | chr(65): string | char(233): string | chr(-1): string | chr(321): string | space(2): string | repeat(a, -1): string | upper(ßǆ): string | lower(ΑΣ): string | initcap(aB c-d ßx): string | trim(\ta): string
--> "" | X'4142' | "1.52020-01-01" | "1" | 2 | 3 | X'42' | "bc" | "A" | "é" | "" | "A" | "  " | "" | "SSǄ" | "ας" | "Ab C-d Ssx" | "\ta"
SELECT format_number(d, 2), format_number(d, 0) FROM VALUES (1234.565D), (-0.001D), (2.5D), (1e15), (0.125D), (double('nan')), (NULL) AS t(d);
--> format_number(d, 2): string | format_number(d, 0): string
--> "-0.00" | "-0"
--> "0.12" | "0"
--> "1,000,000,000,000,000.00" | "1,000,000,000,000,000"
--> "1,234.57" | "1,235"
--> "2.50" | "2"
--> "NaN" | "NaN"
--> NULL | NULL
SELECT format_number(1234567.125, 2), format_number(-1234, 1), format_number(1, -1), format_number(0.1D, 20), format_number(0.1F, 10);
--> format_number(1234567.125, 2): string | format_number(-1234, 1): string | format_number(1, -1): string | format_number(0.1, 20): string | format_number(0.1, 10): string
--> "1,234,567.12" | "-1,234.0" | NULL | "0.10000000000000000000" | "0.1000000015"
SELECT format_string('%s|%-6s|%6.2s|%S', s, 1.5D, s, true) a, printf('%d %05d %,d %+d %x %2$s%%', 1, -42, 1234567L, 7, -1) b,
  format_string('%f %.2f %,10.1f %.0f', 1.5D, 2.675D, -1234.55D, 0.5F) c FROM t;
--> a: string | b: string | c: string
--> "  héllo wörld ß |1.5   |      |TRUE" | "1 -0042 1,234,567 +7 ffffffff -42%" | "1.500000 2.68   -1,234.6 1"
--> "Spark SQL|1.5   |    Sp|TRUE" | "1 -0042 1,234,567 +7 ffffffff -42%" | "1.500000 2.68   -1,234.6 1"
--> "a.b..c😀|1.5   |    a.|TRUE" | "1 -0042 1,234,567 +7 ffffffff -42%" | "1.500000 2.68   -1,234.6 1"
--> "null|1.5   |    nu|TRUE" | "1 -0042 1,234,567 +7 ffffffff -42%" | "1.500000 2.68   -1,234.6 1"
--> "|1.5   |      |TRUE" | "1 -0042 1,234,567 +7 ffffffff -42%" | "1.500000 2.68   -1,234.6 1"
SELECT format_string('%d', 'x');
--> error
SELECT format_string('%e', 1D) AS s;
--> s: string
--> "1.000000e+00"
SELECT lpad(x'41', 2) AS b;
--> b: binary
--> X'0041'
SELECT split_part('a', ',', 0);
--> error INVALID_INDEX_OF_ZERO
SELECT upper(array(1));
--> error DATATYPE_MISMATCH
SELECT substring('abc', 'x');
--> error CAST_INVALID_INPUT
SET spark.sql.ansi.enabled = false;
SELECT substring('abc', 'x'), concat('a', 1e-7BD);
--> substring(abc, x, 2147483647): string | concat(a, 1E-7): string
--> NULL | "a1E-7"

SELECT start, instr('aaéaa', 'aa', start), instr('aaaa', 'aa', start, 2), instr('abc', '', start) FROM VALUES (0), (1), (2), (9), (-1), (-3), (-9), (NULL) AS t(start);
--> start: int | instr(aaéaa, aa, start, 1): int | instr(aaaa, aa, start, 2): int | instr(abc, , start, 1): int
--> -1 | 4 | 2 | 1
--> -3 | 1 | 1 | 1
--> -9 | 0 | 0 | 1
--> 0 | 0 | 0 | 1
--> 1 | 1 | 2 | 1
--> 2 | 4 | 3 | 1
--> 9 | 0 | 0 | 1
--> NULL | NULL | NULL | NULL

SELECT instr('a', 'a', 1, 0);
--> error INVALID_PARAMETER_VALUE

SELECT b, contains(b, X'FF00'), startswith(b, X'01'), endswith(b, X''), contains(b, 'A'), lpad(b, 4), rpad(b, 2, X'0203'), lpad(b, 3, X'')
FROM VALUES (X''), (X'01FF00'), (X'41'), (NULL) AS t(b);
--> b: binary | contains(b, X'FF00'): boolean | startswith(b, X'01'): boolean | endswith(b, X''): boolean | contains(b, A): boolean | lpad(b, 4, X'00'): binary | rpad(b, 2, X'0203'): binary | lpad(b, 3, X''): binary
--> NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL
--> X'' | false | false | true | false | X'00000000' | X'0203' | X''
--> X'01FF00' | true | true | true | false | X'0001FF00' | X'01FF' | X'01FF00'
--> X'41' | false | false | true | true | X'00000041' | X'4102' | X'41'
