CREATE TEMP VIEW keys AS SELECT * FROM VALUES (repeat('k', 16)), (repeat('k', 24)), (repeat('k', 32)), (NULL) AS t(key);

SELECT key, aes_encrypt('Spark', key, 'ecb') AS ecb, aes_encrypt('', key, 'CBC', 'PKCS', repeat('v', 16)) AS cbc,
  aes_encrypt('Spark', key, 'GCM', 'NONE', repeat('v', 12), 'more') AS gcm FROM keys;
--> key: string | ecb: binary | cbc: binary | gcm: binary
--> "kkkkkkkkkkkkkkkk" | X'CCAEBC70BFCD7B0A09E9020969875266' | X'767676767676767676767676767676761D9CBA2BF08860D0273304880D263623' | X'767676767676767676767676C93868F5F21291EADF20BC5E1107EBB140FA9D7107'
--> "kkkkkkkkkkkkkkkkkkkkkkkk" | X'DAF614DE9EB89A8986835080E0C083F3' | X'76767676767676767676767676767676A8F30F672A02807AAD3CC9B04FE55E09' | X'767676767676767676767676EE49C54FC5E9A661F524ACBC5748A286AAF256501F'
--> "kkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkk" | X'6670BDE56B5EE8543BA0ACE19D56D98F' | X'767676767676767676767676767676763FFBC67874C0DA1B125455B30E655D67' | X'76767676767676767676767676BDC1F2888EC395EE65D6FF7BBA43166FDADABABC'
--> NULL | NULL | NULL | NULL

SELECT key, mode, string(aes_decrypt(aes_encrypt('é', key, mode), key, mode)) AS back FROM keys, VALUES ('ECB'), ('cbc'), ('GCM') AS t(mode);
--> key: string | mode: string | back: string
--> "kkkkkkkkkkkkkkkk" | "ECB" | "é"
--> "kkkkkkkkkkkkkkkk" | "GCM" | "é"
--> "kkkkkkkkkkkkkkkk" | "cbc" | "é"
--> "kkkkkkkkkkkkkkkkkkkkkkkk" | "ECB" | "é"
--> "kkkkkkkkkkkkkkkkkkkkkkkk" | "GCM" | "é"
--> "kkkkkkkkkkkkkkkkkkkkkkkk" | "cbc" | "é"
--> "kkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkk" | "ECB" | "é"
--> "kkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkk" | "GCM" | "é"
--> "kkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkk" | "cbc" | "é"
--> NULL | "ECB" | NULL
--> NULL | "GCM" | NULL
--> NULL | "cbc" | NULL

-- Each row draws a vector of its own.
SELECT count(DISTINCT aes_encrypt(string(id DIV 10), repeat('k', 16))) AS n FROM range(10);
--> n: bigint
--> 10

SELECT aes_decrypt(unhex('83F16B2AA704794132802D248E6BFD4E380078182D1544813898AC97E709B28A94'), '0000111122223333') AS a, aes_decrypt('', repeat('k', 16), 'ECB') AS b;
--> a: binary | b: binary
--> X'537061726B' | X''

SELECT try_aes_decrypt('a', 'k'), try_aes_decrypt(aes_encrypt('a', repeat('k', 16)), repeat('k', 16), 'GCM', 'DEFAULT', 'other') AS b;
--> try_aes_decrypt(a, k, GCM, DEFAULT, ): binary | b: binary
--> NULL | NULL

SELECT aes_decrypt('a', repeat('k', 16));
--> error INVALID_PARAMETER_VALUE

SELECT aes_encrypt('a', 'k');
--> error INVALID_PARAMETER_VALUE

SELECT aes_encrypt('a', repeat('k', 16), 'CTR');
--> error UNSUPPORTED_FEATURE

SELECT aes_encrypt('a', repeat('k', 16), 'ECB', 'DEFAULT', 'v');
--> error UNSUPPORTED_FEATURE

SELECT aes_encrypt('a', repeat('k', 16), 'CBC', 'DEFAULT', 'v');
--> error INVALID_PARAMETER_VALUE

SELECT aes_encrypt('a', repeat('k', 16), 'CBC', 'DEFAULT', '', 'more');
--> error UNSUPPORTED_FEATURE

SELECT a, hmac('key', 'message', a) FROM VALUES ('md5'), ('SHA-1'), ('sha224'), ('SHA-256'), ('SHA-384'), ('SHA-512'), (NULL) AS t(a);
--> a: string | hmac(key, message, a): binary
--> "SHA-1" | X'2088DF74D5F2146B48146CAF4965377E9D0BE3A4'
--> "SHA-256" | X'6E9EF29B75FFFC5B7ABAE527D58FDADB2FE42E7219011976917343065F58ED4A'
--> "SHA-384" | X'0FD3AE3237BE98C64A075B7394989FC6789F31788FADA42EADA85EE6698BDE2FEAE20B66271B67544B9062C773B2D86F'
--> "SHA-512" | X'E477384D7CA229DD1426E64B63EBF2D36EBD6D7E669A6735424E72EA6C01D3F8B56EB39C36D8232F5427999B8D1A3F9CD1128FC69F4D75B434216810FA367E98'
--> "md5" | X'4E4748E62B463521F6775FBF921234B5'
--> "sha224" | X'A0B5EECAE3F74F0561A8DA6F389F78F1A3895C8C183C31C1756D7925'
--> NULL | NULL

SELECT hmac('key', '');
--> hmac(key, , SHA-256): binary
--> X'5D5D139563C95B5967B9BD9A8C9B233A9DEDB45072794CD232DC1B74832607D0'

SELECT hmac('', 'a');
--> error INVALID_PARAMETER_VALUE

SELECT hmac('key', 'a', 'SHA-3');
--> error INVALID_PARAMETER_VALUE
