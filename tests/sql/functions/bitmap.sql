SELECT n, bitmap_bucket_number(n), bitmap_bit_position(n)
FROM VALUES (0L), (1L), (-1L), (32768L), (32769L), (-32768L), (9223372036854775807L), (-9223372036854775808L), (NULL) AS t(n);
--> n: bigint | bitmap_bucket_number(n): bigint | bitmap_bit_position(n): bigint
--> -1 | 0 | 1
--> -32768 | -1 | 0
--> -9223372036854775808 | -281474976710656 | 0
--> 0 | 0 | 0
--> 1 | 1 | 0
--> 32768 | 1 | 32767
--> 32769 | 2 | 0
--> 9223372036854775807 | 281474976710656 | 32766
--> NULL | NULL | NULL

SELECT bucket, bitmap_count(bitmap), substring(bitmap, 1, 2) AS start FROM (
  SELECT bitmap_bucket_number(id * 3) AS bucket, bitmap_construct_agg(bitmap_bit_position(id * 3)) AS bitmap FROM range(1, 20000, 1, 3) GROUP BY 1);
--> bucket: bigint | bitmap_count(bitmap): bigint | start: binary
--> 1 | 10922 | X'2449'
--> 2 | 9077 | X'4992'

SELECT g, substring(bitmap_or_agg(b), 1, 3) AS any, substring(bitmap_and_agg(b), 1, 3) AS all, length(bitmap_or_agg(b)) AS bytes
FROM VALUES (1, X'F001'), (1, X'71'), (1, NULL), (2, NULL) AS t(g, b) GROUP BY g;
--> g: int | any: binary | all: binary | bytes: int
--> 1 | X'F10100' | X'700000' | 4096
--> 2 | X'000000' | X'FFFFFF' | 4096

SELECT bitmap_count(bitmap_construct_agg(id)), bitmap_count(bitmap_and_agg(X'01')) FROM range(0);
--> bitmap_count(bitmap_construct_agg(id)): bigint | bitmap_count(bitmap_and_agg(X'01')): bigint
--> 0 | 32768

SELECT bitmap_construct_agg(32768);
--> error INVALID_BITMAP_POSITION

SELECT bitmap_count('a');
--> error DATATYPE_MISMATCH
