-- Java's regular expressions beyond the everyday ones.

-- Look-around.
SELECT regexp_extract('price: $42.50', r'(?<=\$)\d+(?=\.)', 0) AS a, regexp_replace('1234567', r'(?<=\d)(?=(\d{3})+$)', ',') AS b,
  split('camelCaseWord', '(?=[A-Z])') AS c, split('abc', '(?<=.)') AS d, split('abc', '(?!^)') AS e,
  split('a,"b,c",d', r',(?=(?:[^"]*"[^"]*")*[^"]*$)') AS f, regexp_extract_all('ab aab b', '(?<!a{1,2})b', 0) AS g;
--> a: string | b: string | c: array<string> | d: array<string> | e: array<string> | f: array<string> | g: array<string>
--> "42" | "1,234,567" | ["camel", "Case", "Word"] | ["a", "b", "c", ""] | ["a", "b", "c", ""] | ["a", "\"b,c\"", "d"] | ["b"]

SELECT s, s RLIKE r'^(?=.*\d)(?=.*[a-z])(?!.*\s).{4,}$' AS strong FROM VALUES ('abc1'), ('abcd'), ('ab 1'), (''), (NULL) AS t(s);
--> s: string | strong: boolean
--> "" | false
--> "ab 1" | false
--> "abc1" | true
--> "abcd" | false
--> NULL | NULL

-- Back-references and named groups.
SELECT regexp_replace('aabbc', r'(.)\1', '$1') AS a, regexp_extract('say "hi" now', r'(?<q>["!])(.*?)\k<q>', 2) AS b,
  'aA' RLIKE r'(?i)(a)\1' AS c, 'aa0' RLIKE r'(a)\10' AS d, 'a' RLIKE r'(a)\2' AS e,
  regexp_replace('2024-02', r'(?<year>\d+)-(?<month>\d+)', concat('$', '{month}/$', '{year}')) AS f;
--> a: string | b: string | c: boolean | d: boolean | e: boolean | f: string
--> "abc" | "hi" | true | true | false | "02/2024"

SELECT regexp_replace('abc', '(?<x>b)', concat('$', '{y}'));
--> error INVALID_REGEXP_REPLACE

-- Possessive quantifiers and atomic groups give nothing back.
SELECT 'aaa' RLIKE 'a*+a' AS a, 'aaa' RLIKE 'a{1,2}+a' AS b, 'abc' RLIKE '^a(?>bc|b)c$' AS c, regexp_extract('aaa', 'a+?', 0) AS d,
  'aa' RLIKE '^a{2}{2}$' AS e, 'a' RLIKE '^*a' AS f, 'a}]' RLIKE 'a}]' AS g;
--> a: boolean | b: boolean | c: boolean | d: string | e: boolean | f: boolean | g: boolean
--> false | true | false | "a" | true | true | true

-- Flags hold to the end of their group, and fold only ASCII unless asked.
SELECT 'É' RLIKE '(?i)é' AS a, 'É' RLIKE '(?iu)é' AS b, 'K' RLIKE '(?i)[j-l]' AS c, 'a' RLIKE '(?i)[^A]' AS d, 'aB' RLIKE '(a(?i))b' AS e,
  'aB' RLIKE 'a(?i:b)' AS f, 'AB' RLIKE '(?i)a(?-i)b' AS g, 'é' RLIKE r'^\w$' AS h, 'é٣' RLIKE r'(?U)^\w\d$' AS i,
  'ab' RLIKE '(?x) a [ b ] # comment' AS j, 'a\nb' RLIKE 'a(?s).b' AS k, 'a\rb' RLIKE '(?d)a.b' AS l, 'a' RLIKE r'(?i)\p{Lu}' AS m;
--> a: boolean | b: boolean | c: boolean | d: boolean | e: boolean | f: boolean | g: boolean | h: boolean | i: boolean | j: boolean | k: boolean | l: boolean | m: boolean
--> false | true | true | false | false | true | false | false | true | true | true | true | true

-- Anchors and line ends.
SELECT s, regexp_replace(s, '(?m)^', '>') AS starts, regexp_replace(s, '(?m)$', '<') AS ends, regexp_replace(s, '$', '<') AS last,
  regexp_replace(s, r'\Z', '<') AS z, regexp_count(s, r'\R') AS breaks, regexp_replace(s, '(?dm)$', '<') AS unix
FROM VALUES (''), ('a'), ('a\n'), ('a\r\nb\r\n'), ('a\n\nb\r'), ('a\u2028b\u0085') AS t(s);
--> s: string | starts: string | ends: string | last: string | z: string | breaks: int | unix: string
--> "" | "" | "<" | "<" | "<" | 0 | "<"
--> "a" | ">a" | "a<" | "a<" | "a<" | 0 | "a<"
--> "a\n" | ">a\n" | "a<\n<" | "a<\n<" | "a<\n<" | 1 | "a<\n<"
--> "a\n\nb\r" | ">a\n>\n>b\r" | "a<\n<\nb<\r<" | "a\n\nb<\r<" | "a\n\nb<\r<" | 3 | "a<\n<\nb\r<"
--> "a\r\nb\r\n" | ">a\r\n>b\r\n" | "a<\r\nb<\r\n<" | "a\r\nb<\r\n<" | "a\r\nb<\r\n<" | 2 | "a\r<\nb\r<\n<"
--> "a\u2028b\x85" | ">a\u2028>b\x85" | "a<\u2028b<\x85<" | "a\u2028b<\x85<" | "a\u2028b<\x85<" | 2 | "a\u2028b\x85<"

SELECT regexp_replace('aaaba', r'\Ga', 'x') AS a, regexp_extract_all('é a_é 1é', r'\b.+?\b', 0) AS b;
--> a: string | b: array<string>
--> "xxxba" | ["é", " ", "a_é", " ", "1é"]

-- Classes and escapes.
SELECT p, regexp_replace('aBz-_&^]é 5😀.\\', p, '') AS rest FROM VALUES (r'[\w-.]'), ('[a-z&&[^a]]'), ('[^a[B]]'), ('[a&^]'), ('[]a]'), ('[a-c-e]'),
  ('[z-]'), (r'[\Q^]\E]'), (r'\p{Punct}'), (r'\P{L}'), (r'[^\p{Alnum}\s]'), (r'[\P{L}\P{N}]'), (r'\p{IsLatin}'), (r'\pL'), (r'\p{InBasicLatin}'),
  (r'\p{javaLowerCase}'), (r'\p{IsAlphabetic}'), (r'[^\x00-\x7F]'), (r'\xE9'), (r'[\u00e0-\u00ff]'), (r'\uD83D\uDE00'), (r'[\uD800-\uDFFF]'),
  (r'\x{1F600}'), (r'\0141'), (r'\Q.\\E'), (r'\h'), ('[[:alpha:]]'), ('[~~]') AS t(p);
--> p: string | rest: string
--> "[[:alpha:]]" | "Bz-_&^]é 5😀.\\"
--> "[\\P{L}\\P{N}]" | ""
--> "[\\Q^]\\E]" | "aBz-_&é 5😀.\\"
--> "[\\u00e0-\\u00ff]" | "aBz-_&^] 5😀.\\"
--> "[\\uD800-\\uDFFF]" | "aBz-_&^]é 5😀.\\"
--> "[\\w-.]" | "&^]é 😀\\"
--> "[]a]" | "Bz-_&^é 5😀.\\"
--> "[^\\p{Alnum}\\s]" | "aBz 5"
--> "[^\\x00-\\x7F]" | "aBz-_&^] 5.\\"
--> "[^a[B]]" | "aB"
--> "[a&^]" | "Bz-_]é 5😀.\\"
--> "[a-c-e]" | "Bz_&^]é 5😀.\\"
--> "[a-z&&[^a]]" | "aB-_&^]é 5😀.\\"
--> "[z-]" | "aB_&^]é 5😀.\\"
--> "[~~]" | "aBz-_&^]é 5😀.\\"
--> "\\0141" | "Bz-_&^]é 5😀.\\"
--> "\\P{L}" | "aBzé"
--> "\\Q.\\\\E" | "aBz-_&^]é 5😀"
--> "\\h" | "aBz-_&^]é5😀.\\"
--> "\\pL" | "-_&^] 5😀.\\"
--> "\\p{InBasicLatin}" | "é😀"
--> "\\p{IsAlphabetic}" | "-_&^] 5😀.\\"
--> "\\p{IsLatin}" | "-_&^] 5😀.\\"
--> "\\p{Punct}" | "aBzé 5😀"
--> "\\p{javaLowerCase}" | "B-_&^] 5😀.\\"
--> "\\uD83D\\uDE00" | "aBz-_&^]é 5.\\"
--> "\\xE9" | "aBz-_&^] 5😀.\\"
--> "\\x{1F600}" | "aBz-_&^]é 5.\\"

SELECT 'a' RLIKE 'a{';
--> error INVALID_PARAMETER_VALUE

SELECT 'a' RLIKE 'a**';
--> error INVALID_PARAMETER_VALUE

SELECT 'a' RLIKE r'[a-\d]';
--> error INVALID_PARAMETER_VALUE

SELECT 'a' RLIKE '(?P<x>a)';
--> error INVALID_PARAMETER_VALUE

SELECT 'a' RLIKE r'\p{Latin}';
--> error INVALID_PARAMETER_VALUE

SELECT 'a' RLIKE r'\y';
--> error INVALID_PARAMETER_VALUE

SELECT 'a' RLIKE 'a)';
--> error INVALID_PARAMETER_VALUE

SELECT 'a' RLIKE r'\X' AS a;
--! NOT_IMPLEMENTED
--> a: boolean
--> true

-- Backtracking is bounded.
SELECT concat(repeat('a', 25), '!') RLIKE r'^(a|a(?!!!))+\1$' AS a;
--! NOT_IMPLEMENTED
--> a: boolean
--> false
