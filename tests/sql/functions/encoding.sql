CREATE TEMP VIEW t AS SELECT * FROM VALUES (''), ('a'), ('é✓😀'), (NULL) AS t(s);

SELECT hex(s), unhex(hex(s)), base64(s), unbase64(base64(s)), to_base32(binary(s)), from_base32(to_base32(binary(s))) AS back FROM t;
--> hex(s): string | unhex(hex(s)): binary | base64(s): string | unbase64(base64(s)): binary | to_base32(s): string | back: binary
--> "" | X'' | "" | X'' | "" | X''
--> "61" | X'61' | "YQ==" | X'61' | "ME======" | X'61'
--> "C3A9E29C93F09F9880" | X'C3A9E29C93F09F9880' | "w6ninJPwn5iA" | X'C3A9E29C93F09F9880' | "YOU6FHET6CPZRAA=" | X'C3A9E29C93F09F9880'
--> NULL | NULL | NULL | NULL | NULL | NULL

SELECT hex(-1), hex(17.9), bin(-2), bin(5), unhex('F'), unhex('fg'), unbase64('U3 Bh*cms'), base64(repeat('x', 60));
--> hex(-1): string | hex(17.9): string | bin(-2): string | bin(5): string | unhex(F): binary | unhex(fg): binary | unbase64(U3 Bh*cms): binary | base64(repeat(x, 60)): string
--> "FFFFFFFFFFFFFFFF" | "11" | "1111111111111111111111111111111111111111111111111111111111111110" | "101" | X'0F' | NULL | X'537061726B' | "eHh4eHh4eHh4eHh4eHh4eHh4eHh4eHh4eHh4eHh4eHh4eHh4eHh4eHh4eHh4eHh4eHh4eHh4eHh4\r\neHh4"

SELECT encode(s, 'utf-16'), encode(s, 'UTF-16LE'), encode(s, 'UTF-32'), decode(encode(s, 'UTF-16'), 'UTF-16') AS back FROM t;
--> encode(s, utf-16): binary | encode(s, UTF-16LE): binary | encode(s, UTF-32): binary | back: string
--> NULL | NULL | NULL | NULL
--> X'' | X'' | X'' | ""
--> X'FEFF0061' | X'6100' | X'00000061' | "a"
--> X'FEFF00E92713D83DDE00' | X'E90013273DD800DE' | X'000000E9000027130001F600' | "é✓😀"

SELECT encode('é', 'ISO-8859-1'), decode(X'E9', 'ISO-8859-1'), decode(X'FFFE6100', 'UTF-16');
--> encode(é, ISO-8859-1): binary | decode(X'E9', ISO-8859-1): string | decode(X'FFFE6100', UTF-16): string
--> X'E9' | "é" | "a"

SELECT encode('é', 'US-ASCII');
--> error MALFORMED_CHARACTER_CODING

SELECT decode(X'FF', 'UTF-8');
--> error MALFORMED_CHARACTER_CODING

SELECT encode('a', 'EBCDIC');
--> error INVALID_PARAMETER_VALUE

SELECT decode(s, 'a', 'one', NULL, 'none', 'other') AS named, decode(s, '', 'empty') AS partly FROM t;
--> named: string | partly: string
--> "none" | NULL
--> "one" | NULL
--> "other" | "empty"
--> "other" | NULL

SELECT to_binary('4a'), to_binary('é', 'utf-8'), to_binary('YQ==', 'base64'), try_to_binary('zz'), try_to_binary('a!', 'base64');
--> to_binary(4a): binary | to_binary(é, utf-8): binary | to_binary(YQ==, base64): binary | try_to_binary(zz): binary | try_to_binary(a!, base64): binary
--> X'4A' | X'C3A9' | X'61' | NULL | NULL

SELECT to_binary('zz');
--> error CONVERSION_INVALID_INPUT

SELECT is_valid_utf8(s), make_valid_utf8(s), validate_utf8(s) FROM t;
--> is_valid_utf8(s): boolean | make_valid_utf8(s): string | validate_utf8(s): string
--> NULL | NULL | NULL
--> true | "" | ""
--> true | "a" | "a"
--> true | "é✓😀" | "é✓😀"

SELECT is_valid_utf8(X'80'), make_valid_utf8(X'61C262'), try_validate_utf8(X'80');
--> is_valid_utf8(X'80'): boolean | make_valid_utf8(X'61C262'): string | try_validate_utf8(X'80'): string
--> false | "a�b" | NULL

SELECT conv(n, 10, 2), conv(n, 16, -10), conv(n, 36, 16), conv(n, 1, 2) FROM VALUES ('10'), ('-10'), (' ff '), ('1z'), (''), ('0'), (NULL) AS t(n);
--> conv(n, 10, 2): string | conv(n, 16, -10): string | conv(n, 36, 16): string | conv(n, 1, 2): string
--> "0" | "0" | "0" | NULL
--> "0" | "255" | "22B" | NULL
--> "1" | "1" | "47" | NULL
--> "1010" | "16" | "24" | NULL
--> "1111111111111111111111111111111111111111111111111111111111110110" | "-16" | "FFFFFFFFFFFFFFDC" | NULL
--> NULL | NULL | NULL | NULL
--> NULL | NULL | NULL | NULL

SELECT conv('FFFFFFFFFFFFFFFF', 16, -10), conv('FFFFFFFFFFFFFFFF', 16, 10);
--> conv(FFFFFFFFFFFFFFFF, 16, -10): string | conv(FFFFFFFFFFFFFFFF, 16, 10): string
--> "-1" | "18446744073709551615"

SELECT conv('1FFFFFFFFFFFFFFFF', 16, 10);
--> error ARITHMETIC_OVERFLOW

SELECT url_encode('a b+c/é*~_'), url_decode('a+b%2Bc%C3%A9'), try_url_decode('%2');
--> url_encode(a b+c/é*~_): string | url_decode(a+b%2Bc%C3%A9): string | try_url_decode(%2): string
--> "a+b%2Bc%2F%C3%A9*%7E_" | "a b+cé" | NULL

SELECT url_decode('%zz');
--> error CANNOT_DECODE_URL

SELECT u, parse_url(u, 'PROTOCOL') AS protocol, parse_url(u, 'HOST') AS host, parse_url(u, 'PATH') AS path, parse_url(u, 'QUERY') AS query, parse_url(u, 'QUERY', 'b') AS b, parse_url(u, 'REF') AS ref, parse_url(u, 'FILE') AS file, parse_url(u, 'AUTHORITY') AS authority, parse_url(u, 'USERINFO') AS who
FROM VALUES ('https://me:pw@example.com:8080/a%20b/c?a=1&b=2&b=3#top'), ('http://example.com'), ('/just/a/path?ab=1'), ('mailto:me@example.com?b=1'), ('http://[::1]/x'), ('file:///tmp/x'), ('http://under_score.com/'), (''), (NULL) AS t(u);
--> u: string | protocol: string | host: string | path: string | query: string | b: string | ref: string | file: string | authority: string | who: string
--> "" | NULL | NULL | "" | NULL | NULL | NULL | "" | NULL | NULL
--> "/just/a/path?ab=1" | NULL | NULL | "/just/a/path" | "ab=1" | NULL | NULL | "/just/a/path?ab=1" | NULL | NULL
--> "file:///tmp/x" | "file" | NULL | "/tmp/x" | NULL | NULL | NULL | "/tmp/x" | NULL | NULL
--> "http://[::1]/x" | "http" | "[::1]" | "/x" | NULL | NULL | NULL | "/x" | "[::1]" | NULL
--> "http://example.com" | "http" | "example.com" | "" | NULL | NULL | NULL | "" | "example.com" | NULL
--> "http://under_score.com/" | "http" | NULL | "/" | NULL | NULL | NULL | "/" | "under_score.com" | NULL
--> "https://me:pw@example.com:8080/a%20b/c?a=1&b=2&b=3#top" | "https" | "example.com" | "/a%20b/c" | "a=1&b=2&b=3" | "2" | "top" | "/a%20b/c?a=1&b=2&b=3" | "me:pw@example.com:8080" | "me:pw"
--> "mailto:me@example.com?b=1" | "mailto" | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL
--> NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL

SELECT try_parse_url('http://a b', 'HOST'), parse_url('http://a', 'host');
--> try_parse_url(http://a b, HOST): string | parse_url(http://a, host): string
--> NULL | NULL

SELECT parse_url('http://a b', 'HOST');
--> error INVALID_URL

SET spark.sql.ansi.enabled = false;

SELECT conv('1FFFFFFFFFFFFFFFF', 16, 10), parse_url('http://a b', 'HOST'), elt(3, 'a', 'b');
--> conv(1FFFFFFFFFFFFFFFF, 16, 10): string | parse_url(http://a b, HOST): string | elt(3, a, b): string
--> "18446744073709551615" | NULL | NULL
