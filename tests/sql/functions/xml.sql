-- XPath.
SELECT x, xpath(x, '//b/text()|//@i|//comment()|a') AS nodes, xpath_string(x, 'a/b') AS s, xpath_boolean(x, 'a/b[@i = 1]') AS found, xpath_int(x, 'sum(a/b)') AS n,
  xpath_double(x, 'a') AS d, xpath_short(x, 'a') AS short, xpath_long(x, 'count(//*)') AS elements, xpath_string(x, 'p:a') AS prefixed
FROM VALUES ('<a><b>x<c>y</c></b><b i="1"/><!--c--></a>'), ('<?xml version="1.0"?><a><b>1</b><b> 2.5 </b></a> '), ('<a>70000</a>'), ('<a>1e3</a>'),
  ('<p:a xmlns:p="u"><p:b>&lt;&#233;</p:b></p:a>'), ('<a xmlns="u"><b><![CDATA[<y>]]></b></a>'), (''), (NULL) AS t(x);
--> x: string | nodes: array<string> | s: string | found: boolean | n: int | d: double | short: smallint | elements: bigint | prefixed: string
--> "" | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL
--> "<?xml version=\"1.0\"?><a><b>1</b><b> 2.5 </b></a> " | [NULL, "1", " 2.5 "] | "1" | false | 3 | nan | 0 | 3 | ""
--> "<a xmlns=\"u\"><b><![CDATA[<y>]]></b></a>" | [NULL, "<y>"] | "<y>" | false | 0 | nan | 0 | 2 | ""
--> "<a>1e3</a>" | [NULL] | "" | false | 0 | nan | 0 | 1 | ""
--> "<a>70000</a>" | [NULL] | "" | false | 0 | 70000.0 | 4464 | 1 | ""
--> "<a><b>x<c>y</c></b><b i=\"1\"/><!--c--></a>" | [NULL, "x", "1", "c"] | "xy" | true | 0 | nan | 0 | 4 | ""
--> "<p:a xmlns:p=\"u\"><p:b>&lt;&#233;</p:b></p:a>" | [NULL, "<é"] | "<é" | false | 0 | nan | 0 | 2 | ""
--> NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL | NULL

SELECT xpath('<a/>', ''), xpath_string('<a/>', '1 div 2'), xpath_number('<a>1</a>', 'a * 2'), xpath_float('<a/>', NULL);
--> xpath(<a/>, ): array<string> | xpath_string(<a/>, 1 div 2): string | xpath_number(<a>1</a>, a * 2): double | xpath_float(<a/>, NULL): float
--> NULL | "0.5" | 2.0 | NULL

SELECT xpath('<a>', 'a');
--> error

SELECT xpath('<a/><b/>', 'a');
--> error

SELECT xpath('<a/>', 'a[');
--> error

SELECT xpath('<a/>', '1');
--> error

SELECT xpath(x, x) FROM VALUES ('a') AS t(x);
--> error DATATYPE_MISMATCH

SELECT xpath_string('<!DOCTYPE a [<!ENTITY e "v">]><a>&e;</a>', 'a') AS a;
--! NOT_IMPLEMENTED
--> a: string
--> "v"

SELECT xpath_string(concat(repeat('<a>', 101), repeat('</a>', 101)), 'a') AS a;
--! NOT_IMPLEMENTED
--> a: string
--> ""

-- Documents as rows.
SELECT from_xml('<p i="1">t<a> 1 </a><b/><c></c><d x="2">v</d><e>1</e><e/><E>2</E>u<m k="0"><x>1</x><x>2</x>3</m><s/></p>',
  '_i INT, a INT, b STRING, c INT, d STRUCT<_x: INT, _VALUE: STRING>, e ARRAY<INT>, _VALUE ARRAY<STRING>, f ARRAY<INT>, m MAP<STRING, INT>, s STRUCT<a: INT>') AS row;
--> row: struct<_i:int,a:int,b:string,c:int,d:struct<_x:int,_VALUE:string>,e:array<int>,_VALUE:array<string>,f:array<int>,m:map<string,int>,s:struct<a:int>>
--> (1, 1, "", NULL, (2, "v"), [1, NULL, 2], ["t", "u"], NULL, {"_k": 0, "x": 2, "_VALUE": 3}, (NULL))

SELECT x, from_xml(x, 'a INT, s ARRAY<STRUCT<b: INT>>, c STRING, _corrupt_record STRING') AS row FROM VALUES ('<p><a>1</a><a>2</a></p>junk'), ('<p><a>x</a><c>2</c></p>'),
  ('<p><a>1</a><s><b>1</b></s><s><b>x</b></s></p>'), ('<p><c><b i="1">1</b> x<d/></c></p>'), ('<p><c> x &lt;<![CDATA[<y>]]><!--c-->z </c></p>'), ('<p><a>1</a><b>'), ('x'), (''), (NULL) AS t(x);
--> x: string | row: struct<a:int,s:array<struct<b:int>>,c:string,_corrupt_record:string>
--> "" | (NULL, NULL, NULL, "")
--> "<p><a>1</a><a>2</a></p>junk" | (2, NULL, NULL, NULL)
--> "<p><a>1</a><b>" | (NULL, NULL, NULL, "<p><a>1</a><b>")
--> "<p><a>1</a><s><b>1</b></s><s><b>x</b></s></p>" | (1, [(1)], NULL, "<p><a>1</a><s><b>1</b></s><s><b>x</b></s></p>")
--> "<p><a>x</a><c>2</c></p>" | (NULL, NULL, NULL, "<p><a>x</a><c>2</c></p>")
--> "<p><c> x &lt;<![CDATA[<y>]]><!--c-->z </c></p>" | (NULL, NULL, "x <<y>z", NULL)
--> "<p><c><b i=\"1\">1</b> x<d/></c></p>" | (NULL, NULL, "<b i=\"1\">1</b> x<d></d>", NULL)
--> "x" | (NULL, NULL, NULL, "x")
--> NULL | NULL

SELECT from_xml('<p><a>1</a><b>+5</b><c>1,000.5</c><d>1.5</d><e>26/08/2015</e></p>', 'a BOOLEAN, b INT, c DOUBLE, d DECIMAL(3, 2), e DATE', map('dateFormat', 'dd/MM/yyyy')) AS a,
  from_xml('<n:p xmlns:n="u" n:i="1"><n:a> x </n:a><b>N</b></n:p>', '`@i` INT, a STRING, b INT',
    map('ignoreNamespace', 'true', 'attributePrefix', '@', 'ignoreSurroundingSpaces', 'false', 'nullValue', 'N')) AS b, from_xml('<p/>', 'a INT');
--> a: struct<a:boolean,b:int,c:double,d:decimal(3,2),e:date> | b: struct<@i:int,a:string,b:int> | from_xml(<p/>): struct<a:int>
--> (true, 5, 1000.5, 1.50, 2015-08-26) | (1, " x ", NULL) | (NULL)

SELECT from_xml('<p><a>x</a></p>', 'a INT', map('mode', 'FAILFAST'));
--> error MALFORMED_RECORD_IN_PARSING

SELECT from_xml('<p/>', 'ARRAY<INT>');
--> error DATATYPE_MISMATCH

SELECT schema_of_xml('<p i="1">t<a>1</a><b/><c>1.5</c><d x="true">v</d><d>w</d><e>1</e><e>2.5</e><f>2020-01-01</f><g>2020-01-01 10:00:00</g><h>99999999999999999999</h><i><j>1</j></i><i>2</i><k x="1"/><l>1d</l>u<q>NaN</q></p>') AS a,
  schema_of_xml('<p/>'), schema_of_xml('<p>') AS b, schema_of_xml('<p><a x="1">1</a></p>', map('excludeAttribute', 'true')) AS c,
  schema_of_xml('<p><a><b>1</b></a><a><b>1</b><b>2</b></a><a/></p>') AS d;
--> a: string | schema_of_xml(<p/>): string | b: string | c: string | d: string
--> "STRUCT<_VALUE: ARRAY<STRING>, _i: BIGINT, a: BIGINT, b: STRING, c: DOUBLE, d: ARRAY<STRUCT<_VALUE: STRING, _x: BOOLEAN>>, e: ARRAY<DOUBLE>, f: DATE, g: TIMESTAMP, h: DOUBLE, i: ARRAY<STRING>, k: STRUCT<_x: BIGINT>, l: STRING, q: STRING>" | "STRUCT<>" | "STRUCT<_corrupt_record: STRING>" | "STRUCT<a: BIGINT>" | "STRUCT<a: ARRAY<STRUCT<b: ARRAY<BIGINT>>>>"

-- Rows as documents.
SELECT to_xml(named_struct('_i', 'a"<\n', 'a', 1, 'b', NULL, 'c', array(1, NULL, 2), 'd', named_struct('_x', 1, '_VALUE', 'v<&>"'), 'e', map('k', 1, '_z', 2), 'f', '',
  'g', named_struct('h', NULL), 't', TIMESTAMP'2020-01-01', 'u', array(array(1, 2)), 'v', array(), 'w', X'4142')) AS a;
--> a: string
--> "<ROW i=\"a&quot;&lt;&#xa;\">\n    <a>1</a>\n    <c>1</c>\n    <c>2</c>\n    <d x=\"1\">v&lt;&amp;>\"</d>\n    <e z=\"2\">\n        <k>1</k>\n    </e>\n    <f></f>\n    <g/>\n    <t>2020-01-01T00:00:00.000Z</t>\n    <u>\n        <item>1</item>\n        <item>2</item>\n    </u>\n    <w>[41 42]</w>\n</ROW>"

SELECT to_xml(named_struct('a', NULL, '_b', NULL, 'c', array(NULL)), map('nullValue', 'N', 'rowTag', 'r')) AS a, to_xml(CAST(NULL AS STRUCT<a: INT>)) AS b,
  to_xml(named_struct('a', 1, '_VALUE', array('x', 'y'), 'b', 'x\r\n')) AS c, to_xml(named_struct('a', named_struct('b', 1)), map('indent', '')) AS d;
--> a: string | b: string | c: string | d: string
--> "<r b=\"N\">\n    <a>N</a>\n    <c>N</c>\n</r>" | NULL | "<ROW>\n    <a>1</a>xy\n    <b>x&#xd;\n</b>\n</ROW>" | "<ROW><a><b>1</b></a></ROW>\n"

SELECT to_xml(named_struct('a b', 1));
--> error

SELECT to_xml(array(1));
--> error DATATYPE_MISMATCH
