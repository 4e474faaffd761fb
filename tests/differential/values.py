"""Awkward values of each type, as SQL."""

SQL_TYPES = {
    "bool": "BOOLEAN",
    "byte": "TINYINT",
    "small": "INT",
    "int": "INT",
    "long": "BIGINT",
    "float": "FLOAT",
    "double": "DOUBLE",
    "decimal": "DECIMAL(12, 3)",
    "string": "STRING",
    "json": "STRING",
    "xml": "STRING",
    "binary": "BINARY",
    "date": "DATE",
    "timestamp": "TIMESTAMP",
    "ntz": "TIMESTAMP_NTZ",
    "clock": "TIME",
    "ints": "ARRAY<INT>",
    "doubles": "ARRAY<DOUBLE>",
    "strings": "ARRAY<STRING>",
    "map": "MAP<STRING, INT>",
}

_TIMES = [
    "'1969-12-31 23:59:59.999999'",
    "'2024-02-29 12:00:00'",
    "'2023-01-31 00:00:00.5'",
    "'2021-01-03 23:30:00'",
    # Skipped and repeated in Denver.
    "'2024-03-10 02:30:00'",
    "'2024-11-03 01:30:00'",
    "'2024-03-09 02:30:00'",
    "'1900-01-01 00:00:00'",
]

# Each is cast to its type.
VALUES = {
    "bool": ["true", "false"],
    "byte": ["0", "1", "-1", "127", "-128"],
    # Counts and positions, which must not make a result huge.
    "small": ["0", "1", "2", "3", "-1", "-2", "7"],
    "int": ["0", "1", "-1", "2", "7", "-13", "100", "255", "2147483647", "-2147483648"],
    "long": ["0", "1", "-1", "42", "-86400", "4294967296", "9223372036854775807", "-9223372036854775808"],
    "float": ["0", "0.1", "-2.5", "'NaN'", "'-Infinity'", "3e38"],
    "double": [
        "0",
        "'-0.0'",
        "0.5",
        "-1.5",
        "2.5",
        "1",
        "0.1",
        "1234.5678",
        "1e-7",
        "1e300",
        "'NaN'",
        "'Infinity'",
    ],
    "decimal": ["0", "0.005", "-0.5", "2.5", "12.345", "-999999999.999"],
    "string": [
        *(
            "''",
            "' '",
            "'a'",
            "'Abc abc'",
            "' a,b ,,c '",
            "'héllo wörld'",
            "'😀x'",
            "'ßİ'",
            "'%_'",
            r"'a\tb\n'",
        ),
        *(
            "'12'",
            "' -7 '",
            "'1.50'",
            "'1e3'",
            "'true'",
            "'2024-02-29'",
            "'2024-03-10 02:30:00'",
            "'ff'",
            "'k:1,l:2'",
        ),
    ],
    "json": [
        *("'{}'", "'[]'", "'1'", "''", "'{\"a\": '", "'[1, null, [2]]'"),
        *('\'{"a": 1, "b": [1.0, "é"]}\'', '\'{"a": {"b": null}, "b": "x"}\'', '\'[{"a": 1}, {"a": 2}]\''),
    ],
    "xml": [
        *("''", "'<a/>'", "'<a i=\"7\"><b>1</b><b>2.5</b></a>'", "'<a><c> -3 </c><b>é &amp; <d/></b></a>'"),
    ],
    "binary": ["X''", "X'00'", "X'616263'", "X'C3A9'"],
    "date": ["'1970-01-01'", "'2024-02-29'", "'2023-01-31'", "'2021-01-03'", "'1582-10-10'", "'9999-06-30'"],
    "timestamp": _TIMES,
    "ntz": _TIMES,
    "clock": ["'00:00:00'", "'12:30:01.5'", "'23:59:59.999999'"],
    "ints": ["array()", "array(NULL)", "array(1)", "array(3, 1, 2, 1)", "array(2, NULL, 2147483647, NULL)"],
    "doubles": ["array()", "array(1.5, NULL)", "array(double('NaN'), 1, double('NaN'), -1)"],
    "strings": ["array()", "array('')", "array('b', 'a', 'b')", "array('é', NULL, 'Z')"],
    "map": ["map()", "map('a', 1)", "map('b', NULL, 'é', 2, '', 3)"],
}

# Arguments that must be literals, or that would nearly always be invalid.
CONSTANTS = {
    "digits": ["0", "1", "2", "-1", "5"],
    "fraction": ["0", "0.25", "0.5", "0.9", "1"],
    "regex": [
        *("'a'", r"'\\d+'", r"'(\\w)(.)'", "'^'", "'[,:]'", r"'\\s+'", "'(b)|c'", "'.$'"),
        *("'(?i)[a-cÉ]++'", r"'(?<=\\w)\\W'", r"'(.)\\1'", "'(?m)^.(?!b)'", r"'(?U)\\w+$'"),
    ],
    "picture": ["'999'", "'S0,000.00'", "'$99.999MI'", "'9999999999.999PR'"],
    "numeral": ["'1'", "'-0,012.50'", "'$1.5-'", "'<12>'", "'x'", "'2024-02-29'"],
    "decimalformat": ["'#,##0.00'", "'0.###E0'", "'#.#%'", "'000;(0)'"],
    "floatformat": ["'%e'", "'%,.3g'", "'%a'", "'%+012.2f'", "'%s'"],
    "xpath": ["'a/b'", "'sum(//b)'", "'a/@i'", "'count(//*) > 1'", "'a/c'"],
    "summing": ["'sum'", "'min'", "'max'", "'alwaysone'"],
    "like": ["'%'", "'a%'", "'_'", "'%B_ %'", r"'\\%\\_'"],
    "pattern": [
        "'yyyy-MM-dd'",
        "'yyyy-MM-dd HH:mm:ss'",
        "'d MMM yy, h:mm a'",
        "'EEEE D Q'",
        "'HH:mm:ss.SSS XXX'",
    ],
    "parsable": ["'yyyy-MM-dd'", "'yyyy-MM-dd HH:mm:ss'", "'dd'"],
    "zone": ["'UTC'", "'America/Denver'", "'Asia/Kolkata'", "'+01:00'"],
    "unit": ["YEAR", "QUARTER", "MONTH", "WEEK", "DAY", "HOUR", "MINUTE", "SECOND"],
    "radix": ["2", "10", "16", "36"],
    "charset": ["'UTF-8'", "'UTF-16'", "'UTF-16LE'", "'UTF-32'"],
    "path": ["'$'", "'$.a'", "'$.b[1]'", "'$[*].a'", "'$.a.b'", "'$[2][0]'"],
    "schema": ["'a INT, b ARRAY<STRING>'", "'ARRAY<INT>'", "'MAP<STRING, STRING>'"],
    "url": ["'https://u@example.com:80/p?a=1#r'", "'/p'", "'a b'", "'a%20b+c'"],
}

# A placeholder that stands for one of several types.
FAMILIES = {
    "integral": ["byte", "int", "long"],
    "number": ["byte", "int", "long", "float", "double", "decimal"],
    "time": ["date", "timestamp", "ntz"],
    "key": ["int", "long", "string", "binary"],
    "array": ["ints", "doubles", "strings"],
    "ordered": ["bool", "int", "long", "double", "decimal", "string", "binary", "date", "timestamp", "ints"],
}
