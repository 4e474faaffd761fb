-- Each query must give plain DataFusion's rows, in the same order if it ends in ORDER BY or LIMIT.
-- facts has 3,000 rows in three Parquet files, dims 40 rows in one, and memory 3 rows.

-- Scans, which siblings could steal from or repeat.
SELECT * FROM facts;
SELECT count(*), min(id), max(id) FROM facts;
SELECT count(*), sum(id) FROM facts WHERE id % 3 = 0;
SELECT * FROM facts WHERE id < 0;
SELECT count(*), sum(id) FROM facts WHERE id < 0;
SELECT n, count(*) FROM memory GROUP BY n;
SELECT m.n, count(*) FROM memory m JOIN facts f ON m.n = f.k GROUP BY m.n;

-- Aggregations, and rows without columns.
SELECT k, count(*), sum(id), max(name), avg(price) FROM facts GROUP BY k;
SELECT name, count(DISTINCT k), count(DISTINCT id) FROM facts GROUP BY name;
SELECT k, name, count(*) FROM facts GROUP BY ROLLUP (k, name);
SELECT count(*) FROM (SELECT 1 FROM facts WHERE id % 7 = 0 LIMIT 100);
SELECT count(*) FROM (SELECT id FROM facts WHERE id % 100 = 0) a CROSS JOIN (SELECT k FROM dims WHERE k % 2 = 0) b;

-- Joins whose small side must be emitted once, not once for each task.
SELECT d.k, f.id FROM dims d JOIN facts f ON d.k = f.k;
SELECT d.k, f.id FROM dims d LEFT JOIN facts f ON d.k = f.k;
SELECT d.k, f.id FROM dims d RIGHT JOIN facts f ON d.k = f.k;
SELECT d.k, f.id FROM dims d FULL JOIN facts f ON d.k = f.k AND f.id % 2 = 0;
SELECT k FROM dims d WHERE EXISTS (SELECT 1 FROM facts f WHERE f.k = d.k);
SELECT k FROM dims d WHERE NOT EXISTS (SELECT 1 FROM facts f WHERE f.k = d.k);
SELECT k FROM dims d WHERE k > 55 OR EXISTS (SELECT 1 FROM facts f WHERE f.k = d.k);
SELECT id FROM facts f WHERE id < 9 OR EXISTS (SELECT 1 FROM dims d WHERE f.k = d.k);
SELECT a.id, b.id FROM facts a JOIN facts b ON a.id = b.id + 1 AND a.name = b.name || '';
SELECT a.name, count(*) FROM facts a JOIN facts b ON a.name = b.name AND a.k = b.k GROUP BY a.name;

-- The same without a key, as nested loops.
SELECT d.k, f.id FROM dims d LEFT JOIN facts f ON f.id > d.k + 2960;
SELECT d.k, f.id FROM dims d RIGHT JOIN facts f ON f.id > d.k + 2960;
SELECT d.k, f.id FROM dims d FULL JOIN facts f ON f.id > d.k + 2960;
SELECT k FROM dims d WHERE NOT EXISTS (SELECT 1 FROM facts f WHERE f.k > d.k);

-- NOT IN, where one null in one partition decides every row.
SELECT k FROM dims WHERE k NOT IN (SELECT k FROM facts);
SELECT k FROM dims WHERE k NOT IN (SELECT k FROM facts WHERE k IS NOT NULL);
SELECT id FROM facts WHERE k NOT IN (SELECT k FROM dims);
SELECT id FROM facts WHERE k NOT IN (SELECT k FROM dims WHERE k < 0);

-- Scalar subqueries, in several stages, in keys, nested and empty.
SELECT k, sum(id) + (SELECT max(k) FROM dims) FROM facts WHERE id > (SELECT avg(id) FROM facts) GROUP BY k;
SELECT id FROM facts WHERE k = (SELECT min(k) FROM dims WHERE k > (SELECT avg(k) FROM facts));
SELECT id, (SELECT k FROM facts WHERE k < 0) FROM facts WHERE id < 5;
SELECT f.id FROM facts f JOIN facts g ON f.id + (SELECT max(k) FROM dims) = g.id;
SELECT id FROM facts ORDER BY id % (SELECT max(k) FROM dims), id;

-- Unions, whose tasks read different stages.
SELECT k FROM dims UNION ALL SELECT k FROM facts UNION ALL SELECT n FROM memory;
SELECT k FROM dims UNION SELECT k FROM facts;
SELECT k, count(*) FROM facts GROUP BY k UNION ALL SELECT 0, sum(k) FROM dims UNION ALL SELECT id % 5, max(id) FROM facts GROUP BY 1;
SELECT u.k FROM (SELECT k FROM facts GROUP BY k UNION ALL SELECT id FROM facts GROUP BY id) u JOIN dims d ON u.k = d.k;
SELECT k FROM facts INTERSECT SELECT k FROM dims;
SELECT k FROM facts EXCEPT SELECT k FROM dims;

-- Sorts and limits. Without ORDER BY, rows keep the order of their files.
SELECT name, id FROM facts ORDER BY name DESC, id;
SELECT id FROM facts ORDER BY k NULLS FIRST, id DESC LIMIT 17 OFFSET 5;
SELECT k, sum(id) s FROM facts GROUP BY k ORDER BY s DESC LIMIT 3;
SELECT id FROM facts LIMIT 1500;
SELECT id FROM facts WHERE id % 2 = 0 LIMIT 20 OFFSET 490;
SELECT k, count(*) FROM (SELECT k FROM facts ORDER BY k LIMIT 500) GROUP BY k ORDER BY k;

-- Windows, which rely on what is known of their input's order.
SELECT id, rank() OVER (PARTITION BY k ORDER BY name), sum(id) OVER (PARTITION BY name) FROM facts;
SELECT id, row_number() OVER (ORDER BY id DESC), lag(id) OVER (PARTITION BY k ORDER BY id) FROM facts;
SELECT id, sum(id) OVER (PARTITION BY k), row_number() OVER (PARTITION BY k, name ORDER BY id) FROM facts WHERE k = 3;

-- Strings inside nested values.
SELECT a.s, a.l, b.id FROM (SELECT DISTINCT id, named_struct('n', name) s, make_array(name, NULL) l FROM facts) a JOIN facts b ON a.id = b.id;
