//! What lets the parts of one application, and nobody else, talk to each other.
//!
//! Its servers show one self-signed certificate, which callers pin, and callers show one token. There is no authority
//! and no expiry: the credentials die with the run.

use std::fs::{self, DirBuilder, OpenOptions};
use std::io::{self, Write};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::{env, fmt};

use rcgen::{CertificateParams, DnType, KeyPair};
use uuid::Uuid;

/// Every certificate has this name, so that a peer can be dialled by any address.
pub const SERVER_NAME: &str = "localhost";
/// The volume of the operator's Secret, and where it is mounted.
pub const VOLUME: &str = "firesteel-credentials";
pub const MOUNT_PATH: &str = "/var/run/firesteel/credentials";
/// How a driver without that Secret passes the credentials to its executors.
pub const VARIABLE: &str = "FIRESTEEL_CREDENTIALS";
/// Apache Spark's Connect server and its clients read their token here.
pub const TOKEN_VARIABLE: &str = "SPARK_CONNECT_AUTHENTICATE_TOKEN";

pub const TOKEN_FILE: &str = "token";
pub const CERTIFICATE_FILE: &str = "tls.crt";
pub const KEY_FILE: &str = "tls.key";

/// Shorter ones could be guessed.
const MIN_TOKEN_CHARS: usize = 16;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(
        "a token must have at least {MIN_TOKEN_CHARS} characters, all of them letters, digits or one of -._~+/="
    )]
    Token,
    #[error("cannot make a certificate: {0}")]
    Certificate(#[from] rcgen::Error),
    #[error("{}: {cause}", path.display())]
    File { path: PathBuf, cause: io::Error },
    #[error("{VARIABLE} does not hold credentials")]
    Variable,
}

#[derive(Clone, PartialEq, Eq)]
pub struct Token(String);

impl Token {
    /// 244 bits from the system's generator.
    pub fn random() -> Self {
        Self(format!("{}{}", Uuid::new_v4().simple(), Uuid::new_v4().simple()))
    }

    pub fn expose(&self) -> &str {
        &self.0
    }
}

impl FromStr for Token {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let text = text.trim();
        let is_bearer_token = text.chars().all(|c| c.is_ascii_alphanumeric() || "-._~+/=".contains(c));
        (is_bearer_token && text.len() >= MIN_TOKEN_CHARS).then(|| Self(text.to_owned())).ok_or(Error::Token)
    }
}

impl fmt::Debug for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Token(..)")
    }
}

#[derive(Clone, PartialEq, Eq)]
pub struct Credentials {
    pub token: Token,
    /// In PEM, like the key.
    pub certificate: String,
    pub key: String,
}

impl Credentials {
    /// The certificate is good for loopback and for `hosts`, which are names or addresses.
    pub fn generate(hosts: impl IntoIterator<Item = String>) -> Result<Self, Error> {
        let names = [SERVER_NAME, "127.0.0.1", "::1"].map(str::to_owned).into_iter().chain(hosts);
        let (mut params, key) = (CertificateParams::new(Vec::from_iter(names))?, KeyPair::generate()?);
        // Clients that trust several certificates look them up by this name.
        params.distinguished_name.push(DnType::CommonName, format!("firesteel-{}", Uuid::new_v4().simple()));
        Ok(Self {
            token: Token::random(),
            certificate: params.self_signed(&key)?.pem(),
            key: key.serialize_pem(),
        })
    }

    /// Good for every Service of a namespace, so that renaming one changes nothing.
    pub fn for_namespace(namespace: &str) -> Result<Self, Error> {
        Self::generate([format!("*.{namespace}.svc"), format!("*.{namespace}.svc.cluster.local")])
    }

    /// The files of a folder, and the entries of a Secret.
    pub fn files(&self) -> [(&'static str, &str); 3] {
        [(TOKEN_FILE, self.token.expose()), (CERTIFICATE_FILE, &self.certificate), (KEY_FILE, &self.key)]
    }

    pub fn from_files(read: impl Fn(&str) -> Result<String, Error>) -> Result<Self, Error> {
        Ok(Self {
            token: read(TOKEN_FILE)?.parse()?,
            certificate: read(CERTIFICATE_FILE)?,
            key: read(KEY_FILE)?,
        })
    }

    pub fn read(folder: &Path) -> Result<Self, Error> {
        Self::from_files(|name| fs::read_to_string(folder.join(name)).map_err(at(folder.join(name))))
    }

    /// Only this user may read them, and no file is replaced.
    pub fn write(&self, folder: &Path) -> Result<(), Error> {
        DirBuilder::new().recursive(true).mode(0o700).create(folder).map_err(at(folder.to_owned()))?;
        self.files().into_iter().try_for_each(|(name, text)| {
            let file = OpenOptions::new().write(true).create_new(true).mode(0o600).open(folder.join(name));
            file.and_then(|mut file| file.write_all(text.as_bytes())).map_err(at(folder.join(name)))
        })
    }

    /// Those of the operator's Secret, if this is a pod that has it.
    pub fn mounted() -> Result<Option<Self>, Error> {
        let folder = Path::new(MOUNT_PATH);
        folder.exists().then(|| Self::read(folder)).transpose()
    }

    /// The value of [`VARIABLE`].
    pub fn encode(&self) -> String {
        self.files().map(|(_, text)| text).join("|")
    }

    /// Those that a driver has put in this process's environment.
    pub fn inherited() -> Result<Option<Self>, Error> {
        env::var(VARIABLE).ok().map(|text| Self::decode(&text)).transpose()
    }

    fn decode(text: &str) -> Result<Self, Error> {
        let [token, certificate, key] = Vec::from_iter(text.split('|'))[..] else {
            return Err(Error::Variable);
        };
        Ok(Self { token: token.parse()?, certificate: certificate.to_owned(), key: key.to_owned() })
    }
}

impl fmt::Debug for Credentials {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Credentials(..)")
    }
}

fn at(path: PathBuf) -> impl FnOnce(io::Error) -> Error {
    |cause| Error::File { path, cause }
}

#[cfg(test)]
mod tests {
    use std::os::unix::fs::PermissionsExt;

    use super::*;

    #[test]
    fn credentials_survive_a_folder_and_a_variable_and_are_never_replaced() {
        let (folder, credentials) =
            (tempfile::tempdir().unwrap(), Credentials::for_namespace("etl").unwrap());
        credentials.write(folder.path()).unwrap();
        assert_eq!(fs::metadata(folder.path().join(KEY_FILE)).unwrap().permissions().mode() & 0o077, 0);
        assert!(Credentials::for_namespace("etl").unwrap().write(folder.path()).is_err());
        assert_eq!(Credentials::read(folder.path()).unwrap(), credentials);
        assert_eq!(Credentials::decode(&credentials.encode()).unwrap(), credentials);
    }

    #[test]
    fn a_token_is_long_and_fits_in_a_header_and_a_url() {
        assert_eq!("0123456789abcdef\r\n".parse::<Token>().unwrap().expose(), "0123456789abcdef");
        for text in ["", "short", "0123456789 abcdef", "0123456789abcdef;user_id=x", "0123456789abcdeé"] {
            assert!(text.parse::<Token>().is_err(), "{text}");
        }
    }
}
