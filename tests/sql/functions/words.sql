CREATE TEMP VIEW t AS SELECT * FROM VALUES ('kitten', 'sitting'), ('Ashcraft', ''), ('Tymczak', 'Tymczák'), ('éa', 'ae'), ('', ''), ('Pfister', NULL), ('dixon', 'dicksonx') AS t(a, b);

SELECT a, levenshtein(a, b), levenshtein(a, b, 2), jaro_winkler_similarity(a, b), soundex(a), quote(a || '\'') AS quoted FROM t;
--> a: string | levenshtein(a, b): int | levenshtein(a, b, 2): int | jaro_winkler_similarity(a, b): double | soundex(a): string | quoted: string
--> "" | 0 | 0 | 1.0 | "" | "'\\''"
--> "Ashcraft" | 8 | -1 | 0.0 | "A261" | "'Ashcraft\\''"
--> "Pfister" | NULL | NULL | NULL | "P236" | "'Pfister\\''"
--> "Tymczak" | 1 | 1 | 0.942857142857 | "T522" | "'Tymczak\\''"
--> "dixon" | 4 | -1 | 0.813333333333 | "D250" | "'dixon\\''"
--> "kitten" | 3 | -1 | 0.746031746032 | "K350" | "'kitten\\''"
--> "éa" | 2 | 2 | 0.0 | "éa" | "'éa\\''"

SELECT a, overlay(a PLACING 'é_' FROM 2) AS own, overlay(a, '_', 3, 0), overlay(a, b, 0, 4), overlay(binary(a), X'00', 2) AS bytes FROM t;
--> a: string | own: string | overlay(a, _, 3, 0): string | overlay(a, b, 0, 4): string | bytes: binary
--> "" | "é_" | "_" | "" | X'00'
--> "Ashcraft" | "Aé_craft" | "As_hcraft" | "craft" | X'4100686372616674'
--> "Pfister" | "Pé_ster" | "Pf_ister" | NULL | X'50006973746572'
--> "Tymczak" | "Té_czak" | "Ty_mczak" | "Tymczákczak" | X'54006D637A616B'
--> "dixon" | "dé_on" | "di_xon" | "dicksonxon" | X'6400786F6E'
--> "kitten" | "ké_ten" | "ki_tten" | "sittingten" | X'6B007474656E'
--> "éa" | "éé_" | "éa_" | "ae" | X'C30061'

SELECT find_in_set('b', 'a,b,,c'), find_in_set('', 'a,,c'), find_in_set('a,b', 'a,b'), elt(2, 'a', 1), elt(NULL, 'a');
--> find_in_set(b, a,b,,c): int | find_in_set(, a,,c): int | find_in_set(a,b, a,b): int | elt(2, a, 1): string | elt(NULL, a): string
--> 2 | 2 | 0 | "1" | NULL

SELECT elt(3, 'a', 'b');
--> error INVALID_ARRAY_INDEX

SELECT mask(s), mask(s, 'Q', NULL, 'd', '*') FROM VALUES ('AbÉé 12-x'), (NULL) AS t(s);
--> mask(s, X, x, n, NULL): string | mask(s, Q, NULL, d, *): string
--> "XxXx nn-x" | "QbQé*dd*x"
--> NULL | NULL

SELECT mask('a', 'XY');
--> error DATATYPE_MISMATCH

SELECT luhn_check(n) FROM VALUES ('79927398713'), ('79927398714'), ('0'), (''), ('7 9'), (NULL) AS t(n);
--> luhn_check(n): boolean
--> NULL
--> false
--> false
--> false
--> true
--> true

SELECT regexp_substr(s, '\\d+'), regexp_instr(s, '\\d(\\d)') FROM VALUES ('é 12 b'), ('none'), (NULL) AS t(s);
--> regexp_substr(s, \\d+): string | regexp_instr(s, \\d(\\d), 0): int
--> "12" | 3
--> NULL | 0
--> NULL | NULL

SELECT current_catalog(), current_database(), current_schema(), assert_true(1 < 2);
--> current_catalog(): string | current_schema(): string | current_schema(): string | assert_true((1 < 2), '(1 < 2)' is not true!): void
--> "spark_catalog" | "default" | "default" | NULL

SELECT raise_error('stop');
--> error USER_RAISED_EXCEPTION

SELECT assert_true(a = '', 'not empty') FROM t;
--> error USER_RAISED_EXCEPTION

SELECT if(a = 'never', raise_error(a), length(a)) AS guarded FROM t;
--> guarded: int
--> 0
--> 2
--> 5
--> 6
--> 7
--> 7
--> 8

SELECT factorial(n), bit_count(n), bit_get(n, 2), asinh(n), acosh(n), string(atanh(n)) AS atanh FROM VALUES (-1), (0), (5), (20), (21), (NULL) AS t(n);
--> factorial(n): bigint | bit_count(n): int | bit_get(n, 2): tinyint | ASINH(n): double | ACOSH(n): double | atanh: string
--> 1 | 0 | 0 | 0.0 | nan | "0.0"
--> 120 | 2 | 1 | 2.31243834127 | 2.29243166956 | "NaN"
--> 2432902008176640000 | 2 | 1 | 3.68950386899 | 3.68825386736 | "NaN"
--> NULL | 3 | 1 | 3.73823603026 | 3.7371022422 | "NaN"
--> NULL | 64 | 1 | -0.88137358702 | nan | "-Infinity"
--> NULL | NULL | NULL | NULL | NULL | NULL

SELECT bit_count(true), bit_count(-1Y), getbit(-1L, 63);
--> bit_count(true): int | bit_count(-1): int | getbit(-1, 63): tinyint
--> 1 | 64 | 1

SELECT bit_get(1, 32);
--> error INVALID_PARAMETER_VALUE

SELECT width_bucket(v, 0, 10, 4), width_bucket(v, 10, 0, 4), width_bucket(v, 1, 1, 4) FROM VALUES (-1D), (0D), (2.5D), (10D), (double('NaN')), (NULL) AS t(v);
--> width_bucket(v, 0, 10, 4): bigint | width_bucket(v, 10, 0, 4): bigint | width_bucket(v, 1, 1, 4): bigint
--> 0 | 5 | NULL
--> 1 | 5 | NULL
--> 2 | 4 | NULL
--> 5 | 1 | NULL
--> NULL | NULL | NULL
--> NULL | NULL | NULL

SELECT jaro_winkler_similarity(' a,b ,,c ', 'Abc abc') AS odd, jaro_winkler_similarity('abxxxxxx', 'abyyyyyy') AS weak;
--> odd: double | weak: double
--> 0.546957671958 | 0.6

SELECT s, sentences(s) FROM VALUES ('Hi there! Good morning.'), ('Mr. X isn\'t 3.5 e.g. a-b c_d, $5 10% U.S.A. x@y.com 1,000 é日本語'),
  ('... a. b? c.\nD "e." F'), ('One.  two. (Three) 4. 5'), ('?! '), (''), (NULL) AS t(s);
--> s: string | sentences(s, , ): array<array<string>>
--> "" | []
--> "... a. b? c.\nD \"e.\" F" | [["a", "b"], ["c"], ["D", "e"], ["F"]]
--> "?! " | [[]]
--> "Hi there! Good morning." | [["Hi", "there"], ["Good", "morning"]]
--> "Mr. X isn't 3.5 e.g. a-b c_d, $5 10% U.S.A. x@y.com 1,000 é日本語" | [["Mr"], ["X", "isn't", "3.5", "e.g", "a-b", "c_d", "10%", "U.S.A", "x", "y.com", "1,000", "é", "日本語"]]
--> "One.  two. (Three) 4. 5" | [["One"], ["two"], ["Three", "4", "5"]]
--> NULL | NULL

SELECT sentences('a b', 'en', NULL), sentences('a', 'de');
--> sentences(a b, en, NULL): array<array<string>> | sentences(a, de, ): array<array<string>>
--> [["a", "b"]] | [["a"]]
