CREATE TEMP VIEW t AS SELECT * FROM VALUES ('abc'), ('A_c 10%'), ('a\\b'), ('é1 ٣x'), ('one\ntwo'), ('end1\n'), (''), (NULL) AS t(s);
SELECT s LIKE 'a%', s LIKE '_b_', s LIKE '%\\%', s LIKE '%\\\\%', s NOT LIKE '%', s LIKE 'one_two', s LIKE '_/_%' ESCAPE '/', s LIKE 'a\\b' ESCAPE '/', s ILIKE 'a%C%', s ILIKE 'É%' FROM t;
--> s LIKE a%: boolean | s LIKE _b_: boolean | s LIKE %\\%: boolean | s LIKE %\\\\%: boolean | (NOT s LIKE %): boolean | s LIKE one_two: boolean | s LIKE _/_% ESCAPE '/': boolean | s LIKE a\\b ESCAPE '/': boolean | ilike(s, a%C%): boolean | ilike(s, É%): boolean
--> NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL
--> false | false | false | false | false | false | false | false | false | false
--> false | false | false | false | false | false | false | false | false | false
--> false | false | false | false | false | false | false | false | false | true
--> false | false | false | false | false | true | false | false | false | false
--> false | false | true | false | false | false | true | false | true | false
--> true | false | false | true | false | false | false | true | false | false
--> true | true | false | false | false | false | false | false | true | false
SELECT 'abc' LIKE p, 'ABC' ILIKE p FROM VALUES ('a%'), ('_'), ('abc'), (NULL) AS t(p);
--> abc LIKE p: boolean | ilike(ABC, p): boolean
--> NULL | NULL
--> false | false
--> true | true
--> true | true
SELECT 'a' LIKE 'a\\b';
--> error INVALID_FORMAT
SELECT s LIKE 'a\\' FROM t;
--> error INVALID_FORMAT
SELECT s RLIKE '^a', s RLIKE '\\d$', regexp_like(s, '^\\w+$'), regexp(s, 'e.t'), s RLIKE '(?s)e.t', s RLIKE '(?i)^A', s RLIKE '\\Qa\\b\\E', s RLIKE '\\p{Upper}', s RLIKE '(?m)^two' FROM t;
--> RLIKE(s, ^a): boolean | RLIKE(s, \\d$): boolean | REGEXP_LIKE(s, ^\\w+$): boolean | REGEXP(s, e.t): boolean | RLIKE(s, (?s)e.t): boolean | RLIKE(s, (?i)^A): boolean | RLIKE(s, \\Qa\\b\\E): boolean | RLIKE(s, \\p{Upper}): boolean | RLIKE(s, (?m)^two): boolean
--> NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL
--> false | false | false | false | false | false | false | false | false
--> false | false | false | false | false | false | false | false | false
--> false | false | false | false | false | true | false | true | false
--> false | false | false | false | true | false | false | false | true
--> false | true | true | false | false | false | false | false | false
--> true | false | false | false | false | true | true | false | false
--> true | false | true | false | false | true | false | false | false
SELECT regexp_extract(s, '([a-z])(\\d)?'), regexp_extract(s, '([a-z])(\\d)?', 2), regexp_extract(s, '\\d+$', 0), regexp_extract_all(s, '(\\d)'), regexp_count(s, '[^\\w\\s]') FROM t;
--> regexp_extract(s, ([a-z])(\\d)?, 1): string | regexp_extract(s, ([a-z])(\\d)?, 2): string | regexp_extract(s, \\d+$, 0): string | regexp_extract_all(s, (\\d), 1): array<string> | regexp_count(s, [^\\w\\s]): int
--> "" | "" | "" | [] | 0
--> "a" | "" | "" | [] | 0
--> "a" | "" | "" | [] | 1
--> "c" | "" | "" | ["1", "0"] | 1
--> "e" | "" | "1" | ["1"] | 0
--> "o" | "" | "" | [] | 0
--> "x" | "" | "" | ["1"] | 2
--> NULL | NULL | NULL | NULL | NULL
SELECT regexp_replace(s, 'b*', '-'), regexp_replace(s, '(\\w)(\\w)', '$2$1\\$'), regexp_replace(s, '(?<x>\\d)', '<$' || '{x}>'), regexp_replace(s, '.', 'x', 3), regexp_replace(s, '^', '>') FROM t;
--> regexp_replace(s, b*, -, 1): string | regexp_replace(s, (\\w)(\\w), $2$1\\$, 1): string | regexp_replace(s, (?<x>\\d), concat(<$, {x}>), 1): string | regexp_replace(s, ., x, 3): string | regexp_replace(s, ^, >, 1): string
--> "-" | "" | "" | "" | ">"
--> "-A-_-c- -1-0-%-" | "_A$c 01$%" | "A_c <1><0>%" | "A_xxxxx" | ">A_c 10%"
--> "-a--c-" | "ba$c" | "abc" | "abx" | ">abc"
--> "-a-\\--" | "a\\b" | "a\\b" | "a\\x" | ">a\\b"
--> "-e-n-d-1-\n-" | "ne$1d$\n" | "end<1>\n" | "enxx\n" | ">end1\n"
--> "-o-n-e-\n-t-w-o-" | "no$e\nwt$o" | "one\ntwo" | "onx\nxxx" | ">one\ntwo"
--> "-é-1- -٣-x-" | "é1 ٣x" | "é<1> ٣x" | "é1xxx" | ">é1 ٣x"
--> NULL | NULL | NULL | NULL | NULL
SELECT split(s, ' '), split(s, ''), split(s, '', 2), split(s, '[0-9]*'), split(s, '[a-c]', 2), split(s, '\\s+', 0) FROM t;
--> split(s,  , -1): array<string> | split(s, , -1): array<string> | split(s, , 2): array<string> | split(s, [0-9]*, -1): array<string> | split(s, [a-c], 2): array<string> | split(s, \\s+, 0): array<string>
--> NULL | NULL | NULL | NULL | NULL | NULL
--> [""] | [""] | [""] | [""] | [""] | [""]
--> ["A_c", "10%"] | ["A", "_", "c", " ", "1", "0", "%"] | ["A", "_c 10%"] | ["A", "_", "c", " ", "", "%", ""] | ["A_", " 10%"] | ["A_c", "10%"]
--> ["a\\b"] | ["a", "\\", "b"] | ["a", "\\b"] | ["a", "\\", "b", ""] | ["", "\\b"] | ["a\\b"]
--> ["abc"] | ["a", "b", "c"] | ["a", "bc"] | ["a", "b", "c", ""] | ["", "bc"] | ["abc"]
--> ["end1\n"] | ["e", "n", "d", "1", "\n"] | ["e", "nd1\n"] | ["e", "n", "d", "", "\n", ""] | ["end1\n"] | ["end1", ""]
--> ["one\ntwo"] | ["o", "n", "e", "\n", "t", "w", "o"] | ["o", "ne\ntwo"] | ["o", "n", "e", "\n", "t", "w", "o", ""] | ["one\ntwo"] | ["one", "two"]
--> ["é1", "٣x"] | ["é", "1", " ", "٣", "x"] | ["é", "1 ٣x"] | ["é", "", " ", "٣", "x", ""] | ["é1 ٣x"] | ["é1", "٣x"]
SELECT regexp_extract('a', '(', 1);
--> error INVALID_PARAMETER_VALUE
SELECT regexp_extract('a', 'a', 2);
--> error INVALID_PARAMETER_VALUE
SELECT regexp_replace('a', 'a', '$2');
--> error INVALID_REGEXP_REPLACE
SELECT regexp_replace('a', 'a', 'b', 0);
--> error DATATYPE_MISMATCH
SELECT 'ab' RLIKE 'a(?=b)' AS found;
--> found: boolean
--> true
SELECT 'aa' RLIKE '(a)\\1' AS found;
--> found: boolean
--> true
SELECT 'aa' RLIKE 'a*+a' AS found;
--> found: boolean
--> false
