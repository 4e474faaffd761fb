CREATE TEMP VIEW t AS SELECT * FROM VALUES (1, array(3, NULL, 1, 2), map('a', 1, 'b', 2)), (2, array(), map()), (3, NULL, NULL), (4, array(5, 0), map('c', NULL)) AS t(id, a, m);

SELECT id, transform(a, x -> x + id), transform(a, (x, i) -> i), transform(a, x -> 'k'), filter(a, x -> x > id), filter(a, (x, i) -> i % 2 = 1) FROM t;
--> id: int | transform(a, lambdafunction((namedlambdavariable() + id), namedlambdavariable())): array<int> | transform(a, lambdafunction(namedlambdavariable(), namedlambdavariable(), namedlambdavariable())): array<int> | transform(a, lambdafunction(k, namedlambdavariable())): array<string> | filter(a, lambdafunction((namedlambdavariable() > id), namedlambdavariable())): array<int> | filter(a, lambdafunction(((namedlambdavariable() % 2) = 1), namedlambdavariable(), namedlambdavariable())): array<int>
--> 1 | [4, NULL, 2, 3] | [0, 1, 2, 3] | ["k", "k", "k", "k"] | [3, 2] | [NULL, 2]
--> 2 | [] | [] | [] | [] | []
--> 3 | NULL | NULL | NULL | NULL | NULL
--> 4 | [9, 4] | [0, 1] | ["k", "k"] | [5] | [0]

SELECT id, exists(a, x -> x = 2) AS two, exists(a, x -> x > 9) AS big, forall(a, x -> x >= 0) AS natural, forall(a, x -> x > 2) AS large FROM t;
--> id: int | two: boolean | big: boolean | natural: boolean | large: boolean
--> 1 | true | NULL | NULL | false
--> 2 | false | false | true | true
--> 3 | NULL | NULL | NULL | NULL
--> 4 | false | false | true | false

-- The elements after the decisive one are not tested.
SELECT exists(a, x -> 10 / x = 2) AS found FROM t WHERE id = 4;
--> found: boolean
--> true

SELECT transform(a, x -> 10 / x) FROM t;
--> error DIVIDE_BY_ZERO

SELECT id, transform(a, x -> 1 / (id - 2)) AS only_elements FROM t;
--> id: int | only_elements: array<double>
--> 1 | [-1.0, -1.0, -1.0, -1.0]
--> 2 | []
--> 3 | NULL
--> 4 | [0.5, 0.5]

SELECT id, aggregate(a, 0, (sum, x) -> sum + nvl(x, id)), reduce(a, '', (text, x) -> concat_ws('/', text, string(x)), text -> length(text) + id) FROM t;
--> id: int | aggregate(a, 0, lambdafunction((namedlambdavariable() + nvl(namedlambdavariable(), id)), namedlambdavariable(), namedlambdavariable()), lambdafunction(namedlambdavariable(), namedlambdavariable())): int | reduce(a, , lambdafunction(concat_ws(/, namedlambdavariable(), namedlambdavariable()), namedlambdavariable(), namedlambdavariable()), lambdafunction((length(namedlambdavariable()) + id), namedlambdavariable())): int
--> 1 | 7 | 7
--> 2 | 0 | 2
--> 3 | NULL | NULL
--> 4 | 5 | 8

SELECT aggregate(a, 0, (sum, x) -> sum + 0.5) FROM t;
--> error DATATYPE_MISMATCH

SELECT id, zip_with(a, array('p', 'q', 'r'), (x, y) -> struct(x AS n, y AS s, id)) AS zipped FROM t;
--> id: int | zipped: array<struct<n:int,s:string,id:int>>
--> 1 | [(3, "p", 1), (NULL, "q", 1), (1, "r", 1), (2, NULL, 1)]
--> 2 | [(NULL, "p", 2), (NULL, "q", 2), (NULL, "r", 2)]
--> 3 | NULL
--> 4 | [(5, "p", 4), (0, "q", 4), (NULL, "r", 4)]

SELECT id, array_sort(a, (l, r) -> nvl(r, 9) - nvl(l, 9)) AS falling FROM t;
--> id: int | falling: array<int>
--> 1 | [NULL, 3, 2, 1]
--> 2 | []
--> 3 | NULL
--> 4 | [5, 0]

SELECT array_sort(array('ccc', 'b', 'aa', 'a', 'dd', 'e', ''), (l, r) -> length(l) - length(r)) AS stable;
--> stable: array<string>
--> ["", "b", "a", "e", "aa", "dd", "ccc"]

SELECT id, transform_keys(m, (k, v) -> upper(k) || id) AS keys, transform_values(m, (k, v) -> array(v)) AS values, map_filter(m, (k, v) -> v > id) AS kept FROM t;
--> id: int | keys: map<string,int> | values: map<string,array<int>> | kept: map<string,int>
--> 1 | {"A1": 1, "B1": 2} | {"a": [1], "b": [2]} | {"b": 2}
--> 2 | {} | {} | {}
--> 3 | NULL | NULL | NULL
--> 4 | {"C4": NULL} | {"c": [NULL]} | {}

SELECT transform_keys(m, (k, v) -> 'same') FROM t;
--> error DUPLICATED_MAP_KEY

SELECT id, map_zip_with(m, map('b', 'x', 'z', 'y'), (k, l, r) -> concat_ws('-', k, string(l), r)) AS zipped FROM t;
--> id: int | zipped: map<string,string>
--> 1 | {"a": "a-1", "b": "b-2-x", "z": "z-y"}
--> 2 | {"b": "b-x", "z": "z-y"}
--> 3 | NULL
--> 4 | {"c": "c", "b": "b-x", "z": "z-y"}

SELECT id, transform(a, x -> transform(a, y -> x * y + id)) AS nested, transform(a, id -> filter(a, id -> id > 2)) AS shadowed FROM t;
--> id: int | nested: array<array<int>> | shadowed: array<array<int>>
--> 1 | [[10, NULL, 4, 7], [NULL, NULL, NULL, NULL], [4, NULL, 2, 3], [7, NULL, 3, 5]] | [[3], [3], [3], [3]]
--> 2 | [] | []
--> 3 | NULL | NULL
--> 4 | [[29, 4], [4, 4]] | [[5], [5]]

SELECT transform(array(named_struct('f', 1)), s -> s.f) AS fields;
--> fields: array<int>
--> [1]

SELECT filter(a, x -> x > 1) AS big, count(*) FROM t GROUP BY filter(a, x -> x > 1);
--> big: array<int> | count(1): bigint
--> NULL | 1
--> [3, 2] | 1
--> [5] | 1
--> [] | 1

SELECT id FROM t WHERE exists(a, x -> x > id);
--> id: int
--> 1
--> 4

SELECT transform(collect_list(id), x -> 0) AS zeros FROM t;
--> zeros: array<int>
--> [0, 0, 0, 0]

SELECT transform(a, (x, i, j) -> x) FROM t;
--> error INVALID_LAMBDA_FUNCTION_CALL

SELECT filter(a, x -> x) FROM t;
--> error DATATYPE_MISMATCH

SELECT upper(x -> x);
--> error INVALID_LAMBDA_FUNCTION_CALL

SELECT transform(array(1, 2), x -> x + sum(id)) AS shifted FROM t;
--> shifted: array<bigint>
--> [11, 12]
