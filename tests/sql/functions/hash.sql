CREATE TEMP VIEW t AS SELECT * FROM VALUES (''), ('a'), ('Spark'), ('héllo wörld, and more than thirty-two bytes ✓'), (NULL) AS t(s);

SELECT md5(s), sha1(s), sha2(s, 224), sha2(s, 0), sha2(s, 1), crc32(s), hash(s), xxhash64(s), hash(binary(s), s) FROM t;
--> md5(s): string | sha1(s): string | sha2(s, 224): string | sha2(s, 0): string | sha2(s, 1): string | crc32(s): bigint | hash(s): int | xxhash64(s): bigint | hash(s, s): int
--> "00a8cae6b7674bcf8dab443a5da604ac" | "54ccbe8fea716ed17277b9bd3df5fce8a0255760" | "7df00fc479fd7101fd849c8cd80f26eff7fd20992ee21c5f5081c589" | "2aac859ab484558e1edb745721bf1d9780b1cf13dad3229ff8a1ae0555525f77" | NULL | 548929548 | -1793002879 | -6349921378641185822 | 1838460739
--> "0cc175b9c0f1b6a831c399e269772661" | "86f7e437faa5a7fce15d1ddcb9eaeaea377667b8" | "abd37534c7d9a2efb9465de931cd7055ffdb8879563ae98078d6d6d5" | "ca978112ca1bbdcafac231b39a23dc4da786eff8147c4e72b9807785afee48bb" | NULL | 3904355907 | 1485273170 | -8582455328737087284 | 466689376
--> "8cde774d6f7333752ed72cacddb05126" | "85f5955f4b27a9a4c2aab6ffe5d7189fc298b92c" | "dbeab94971678d36af2195851c0f7485775a2a7c60073d62fc04549c" | "529bc3b07127ecb7e53a4dcf1991d9152c24537d919178022b2c42657f79a26b" | NULL | 1557323817 | 228093765 | -4294468057691064905 | 378373223
--> "d41d8cd98f00b204e9800998ecf8427e" | "da39a3ee5e6b4b0d3255bfef95601890afd80709" | "d14a028c2a3a2bc9476102bb288234c415a2b01f828ea62ac5b3e42f" | "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855" | NULL | 0 | 142593372 | -7444071767201028348 | -1176845985
--> NULL | NULL | NULL | NULL | NULL | NULL | 42 | 42 | 42

SELECT sha2('a', 384), sha2('a', 512);
--> sha2(a, 384): string | sha2(a, 512): string
--> "54a59b9f22b0b80880d8427e548b7c23abd873486e1f035dce9cd697e85175033caa88e6d57bc35efae0b5afd3145f31" | "1f40fc92da241694750979ee6cf582f2d5d7d28e18335de05abc54d0560e0f5302860c652bf08d560252aa5e74210546f369fbbbce8c12cfc7957b2652fe9a75"

SELECT hash(true, 1Y, -2S, 3, -4L), hash(1.5F, -0.0D, double('NaN')), hash(NULL), hash(DATE '1969-12-31', TIMESTAMP '2024-01-01 00:00:00.5') AS times, hash(INTERVAL 1 YEAR, INTERVAL 1 DAY) AS intervals;
--> hash(true, 1, -2, 3, -4): int | hash(1.5, -0.0, NaN): int | hash(NULL): int | times: int | intervals: int
--> -1549663190 | 837347591 | 42 | -956490557 | -471589502

SELECT xxhash64(true, 1Y, -2S, 3, -4L), xxhash64(1.5F, -0.0D, double('NaN')), xxhash64(NULL), xxhash64(DATE '1969-12-31');
--> xxhash64(true, 1, -2, 3, -4): bigint | xxhash64(1.5, -0.0, NaN): bigint | xxhash64(NULL): bigint | xxhash64(DATE '1969-12-31'): bigint
--> 1528477162494928653 | -9134544272342018589 | 42 | 2017008487422258757

SELECT hash(d), xxhash64(d), hash(CAST(d AS DECIMAL(18, 1))) AS narrow FROM (SELECT CAST(d AS DECIMAL(30, 2)) AS d FROM VALUES (0), (1.27), (1.28), (-1.28), (-1.29), (-0.01), (99999999999.5) AS t(d));
--> hash(d): int | xxhash64(d): bigint | narrow: int
--> -544401882 | 6715097930120473301 | 1951874743
--> -771458971 | -6459515886037897956 | 30819819
--> -783713497 | -8959994473701255385 | -1670924195
--> 1185089389 | -5998106174972408993 | 1951874743
--> 1398487324 | -4006032525457443936 | -1670924195
--> 2016034663 | -8055689581316708882 | -1223319843
--> 775851899 | -7898411661632158123 | 30819819

SELECT hash(array(1, NULL, 2), struct('a', array(1.5))) AS murmur, xxhash64(array(array('x'), NULL), struct(NULL, 1)) AS xx;
--> murmur: int | xx: bigint
--> 1031258220 | 7642086833496664389

SELECT hash(map(1, 2));
--> error DATATYPE_MISMATCH
