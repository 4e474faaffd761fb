//! AES and HMAC. A ciphertext starts with its initialization vector, as in Spark.

use aes::cipher::block_padding::Pkcs7;
use aes::cipher::consts::{U12, U16};
use aes::cipher::{
    Array, BlockCipherDecrypt, BlockCipherEncrypt, BlockModeDecrypt, BlockModeEncrypt, KeyInit, KeyIvInit,
};
use aes::{Aes128, Aes192, Aes256};
use aes_gcm::AesGcm;
use aes_gcm::aead::{Aead, Generate, Payload};
use arrow::datatypes::DataType::Binary;
use firesteel_types::{Result, SparkError};
use hmac::{EagerHash, Hmac, Mac};
use md5::Md5;
use sha1::Sha1;
use sha2::{Sha224, Sha256, Sha384, Sha512};

use crate::coercion::Param::{Bytes, Text};
use crate::error;
use crate::function::{Function, Nulls};
use crate::kernel::Mode;

pub fn functions() -> Vec<Function> {
    let aes = |name| Function::scalar(name).or_default("GCM").or_default("DEFAULT").or_default("");
    vec![
        aes("aes_encrypt")
            .takes([Bytes, Bytes, Text, Text, Bytes, Bytes])
            .or_default("")
            .nulls(Nulls::Always)
            .returns(Binary)
            .kernel(|input| input.try_map(|row| encrypt(row).map(Some))),
        aes("aes_decrypt")
            .aliases(&["try_aes_decrypt"])
            .takes([Bytes, Bytes, Text, Text, Bytes])
            .nulls(Nulls::Always)
            .partial()
            .returns(Binary)
            .kernel(|input| {
                input.try_map(|row| match decrypt(row) {
                    Err(_) if input.mode == Mode::Try => Ok(None),
                    result => result.map(Some),
                })
            }),
        Function::scalar("hmac")
            .takes([Bytes, Bytes, Text])
            .or_default("SHA-256")
            .nulls(Nulls::Always)
            .returns(Binary)
            .kernel(|input| input.try_map(hmac)),
    ]
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Chaining {
    Ecb,
    Cbc,
    Gcm,
}

impl Chaining {
    fn new(mode: &str, padding: &str, associated: &[u8]) -> Result<Self> {
        let chaining = match (mode.to_uppercase().as_str(), padding.to_uppercase().as_str()) {
            ("ECB", "PKCS" | "DEFAULT") => Self::Ecb,
            ("CBC", "PKCS" | "DEFAULT") => Self::Cbc,
            ("GCM", "NONE" | "DEFAULT") => Self::Gcm,
            _ => {
                return Err(unsupported(
                    "AES_MODE",
                    format!("There is no AES-{mode} with the padding {padding}."),
                ));
            }
        };
        if chaining != Self::Gcm && !associated.is_empty() {
            return Err(unsupported(
                "AES_MODE_AAD",
                format!("AES-{mode} takes no additional authenticated data."),
            ));
        }
        Ok(chaining)
    }

    fn vector_length(self) -> usize {
        match self {
            Self::Ecb => 0,
            Self::Cbc => 16,
            Self::Gcm => 12,
        }
    }
}

fn unsupported(subclass: &str, message: String) -> SparkError {
    error::runtime(&format!("UNSUPPORTED_FEATURE.{subclass}"), message)
}

fn invalid(subclass: &str, message: impl Into<String>) -> SparkError {
    error::runtime(&format!("INVALID_PARAMETER_VALUE.{subclass}"), message)
}

struct Job<'a> {
    encrypts: bool,
    chaining: Chaining,
    key: &'a [u8],
    vector: &'a [u8],
    payload: Payload<'a, 'a>,
}

impl Job<'_> {
    fn run(self) -> Result<Vec<u8>> {
        let result = match self.key.len() {
            16 => self.with::<Aes128>(),
            24 => self.with::<Aes192>(),
            32 => self.with::<Aes256>(),
            length => {
                return Err(invalid(
                    "AES_KEY_LENGTH",
                    format!("An AES key has 16, 24 or 32 bytes, not {length}."),
                ));
            }
        };
        result
            .ok_or_else(|| invalid("AES_CRYPTO_ERROR", "The value was not encrypted with this key and mode."))
    }

    fn with<C: BlockCipherEncrypt<BlockSize = U16> + BlockCipherDecrypt + KeyInit>(self) -> Option<Vec<u8>> {
        let Self { key, vector, payload, .. } = self;
        match (self.chaining, self.encrypts) {
            (Chaining::Gcm, encrypts) => {
                let (cipher, nonce) = (AesGcm::<C, U12>::new_from_slice(key).ok()?, vector.try_into().ok()?);
                if encrypts { cipher.encrypt(nonce, payload) } else { cipher.decrypt(nonce, payload) }.ok()
            }
            (Chaining::Ecb, true) => {
                Some(ecb::Encryptor::<C>::new_from_slice(key).ok()?.encrypt_padded_vec::<Pkcs7>(payload.msg))
            }
            (Chaining::Cbc, true) => Some(
                cbc::Encryptor::<C>::new_from_slices(key, vector)
                    .ok()?
                    .encrypt_padded_vec::<Pkcs7>(payload.msg),
            ),
            (_, false) if payload.msg.is_empty() => Some(Vec::new()),
            (Chaining::Ecb, false) => {
                ecb::Decryptor::<C>::new_from_slice(key).ok()?.decrypt_padded_vec::<Pkcs7>(payload.msg).ok()
            }
            (Chaining::Cbc, false) => cbc::Decryptor::<C>::new_from_slices(key, vector)
                .ok()?
                .decrypt_padded_vec::<Pkcs7>(payload.msg)
                .ok(),
        }
    }
}

/// The message, key, mode, padding, initialization vector and associated data.
type Encryption<'a> = (&'a [u8], &'a [u8], &'a str, &'a str, &'a [u8], &'a [u8]);

fn encrypt((msg, key, mode, padding, vector, aad): Encryption<'_>) -> Result<Vec<u8>> {
    let chaining = Chaining::new(mode, padding, aad)?;
    let vector = match (vector.len(), chaining.vector_length()) {
        (given, wanted) if given == wanted => vector.to_vec(),
        (0, wanted) => Array::<u8, U16>::try_generate()
            .map_err(|cause| SparkError::external(format!("The system gave no random bytes: {cause}")))?
            [..wanted]
            .to_vec(),
        (_, 0) => {
            return Err(unsupported("AES_MODE_IV", format!("AES-{mode} takes no initialization vector.")));
        }
        (given, wanted) => {
            let message = format!("The initialization vector of AES-{mode} has {wanted} bytes, not {given}.");
            return Err(invalid("AES_IV_LENGTH", message));
        }
    };
    let encrypted =
        Job { encrypts: true, chaining, key, vector: &vector, payload: Payload { msg, aad } }.run()?;
    Ok([vector, encrypted].concat())
}

fn decrypt((encrypted, key, mode, padding, aad): (&[u8], &[u8], &str, &str, &[u8])) -> Result<Vec<u8>> {
    let chaining = Chaining::new(mode, padding, aad)?;
    let (vector, msg) = encrypted.split_at_checked(chaining.vector_length()).unwrap_or((&[], encrypted));
    Job { encrypts: false, chaining, key, vector, payload: Payload { msg, aad } }.run()
}

fn hmac((key, message, algorithm): (&[u8], &[u8], &str)) -> Result<Option<Vec<u8>>> {
    fn sign<D: EagerHash>(key: &[u8], message: &[u8]) -> Option<Vec<u8>> {
        Some(Hmac::<D>::new_from_slice(key).ok()?.chain_update(message).finalize().into_bytes().to_vec())
    }
    let sign = match algorithm.to_uppercase().as_str() {
        "MD5" => sign::<Md5>,
        "SHA-1" | "SHA1" => sign::<Sha1>,
        "SHA-224" | "SHA224" => sign::<Sha224>,
        "SHA-256" | "SHA256" => sign::<Sha256>,
        "SHA-384" | "SHA384" => sign::<Sha384>,
        "SHA-512" | "SHA512" => sign::<Sha512>,
        _ => {
            let message = format!(
                "The algorithm is MD5, SHA-1, SHA-224, SHA-256, SHA-384 or SHA-512, not {algorithm}."
            );
            return Err(invalid("HMAC_ALGORITHM", message));
        }
    };
    if key.is_empty() {
        Err(invalid("HMAC_CRYPTO_ERROR", "The key is empty."))
    } else {
        Ok(sign(key, message))
    }
}
