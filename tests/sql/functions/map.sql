CREATE TEMP VIEW t AS SELECT * FROM VALUES (1, map('a', 1, 'b', NULL), array('x', 'y')), (2, map(), array('z', 'w')), (3, NULL, NULL) AS t(id, m, names);

SELECT id, map_entries(m), map_contains_key(m, 'b'), map_concat(m, map('c', 2.5)), map_from_arrays(names, array(id, NULL)), map_from_entries(map_entries(m)) FROM t;
--> id: int | map_entries(m): array<struct<key:string,value:int>> | map_contains_key(m, b): boolean | map_concat(m, map(c, 2.5)): map<string,decimal(11,1)> | map_from_arrays(names, array(id, NULL)): map<string,int> | map_from_entries(map_entries(m)): map<string,int>
--> 1 | [("a", 1), ("b", NULL)] | true | {"a": 1.0, "b": NULL, "c": 2.5} | {"x": 1, "y": NULL} | {"a": 1, "b": NULL}
--> 2 | [] | false | {"c": 2.5} | {"z": 2, "w": NULL} | {}
--> 3 | NULL | NULL | NULL | NULL | NULL

SELECT map_concat(m, m) FROM t;
--> error DUPLICATED_MAP_KEY

SELECT map_concat(), map_from_entries(array(struct(1, 2), NULL));
--> map_concat(): map<string,string> | map_from_entries(array(struct(1, 2), NULL)): map<int,int>
--> {} | NULL

SELECT map_from_arrays(array(1, NULL), array(1, 2));
--> error NULL_MAP_KEY

SELECT map_from_arrays(array(1), array(1, 2));
--> error

SELECT map_contains_key(m, 1) FROM t;
--> error DATATYPE_MISMATCH

SELECT str_to_map(s), str_to_map(s, '[;,]', '=') FROM VALUES ('a:1,b:2:3,c'), (''), (NULL), ('k=v;é=') AS t(s);
--> str_to_map(s, ,, :): map<string,string> | str_to_map(s, [;,], =): map<string,string>
--> NULL | NULL
--> {"": NULL} | {"": NULL}
--> {"a": "1", "b": "2:3", "c": NULL} | {"a:1": NULL, "b:2:3": NULL, "c": NULL}
--> {"k=v;é=": NULL} | {"k": "v", "é": ""}

SELECT str_to_map('a:1,a:2');
--> error DUPLICATED_MAP_KEY

SET spark.sql.ansi.enabled = false;
SELECT map(1, 'a', 1, 'b');
--> error DUPLICATED_MAP_KEY
SELECT str_to_map('a:1,a:2');
--> error DUPLICATED_MAP_KEY
SET spark.sql.ansi.enabled = true;
SET spark.sql.mapKeyDedupPolicy = LAST_WIN;
SELECT map(1, 'a', 2, 'b', 1, 'c') AS a, map_concat(map(1, 1), map(1, 2)) AS b, str_to_map('a:1,a:2') AS c, transform_keys(map(1, 1, 2, 2), (k, v) -> 0) AS d,
  map_from_arrays(array(1, 1), array(1, 2)) AS e, map_from_entries(array(struct(1, 1), struct(1, 2))) AS f;
--> a: map<int,string> | b: map<int,int> | c: map<string,string> | d: map<int,int> | e: map<int,int> | f: map<int,int>
--> {1: "c", 2: "b"} | {1: 2} | {"a": "2"} | {0: 2} | {1: 2} | {1: 2}
SET spark.sql.ansi.enabled = false;
SET spark.sql.legacy.sizeOfNull = false;
SELECT size(NULL);
--> size(NULL): int
--> NULL
