//! A database and the way into it, from a JDBC URL and the options beside it.

use std::fmt;

use firesteel_functions::options::{Options, invalid};
use firesteel_types::{Result, SparkError};
use serde::{Deserialize, Serialize};

use super::{CONNECT_TIMEOUT, Connection, Dialect, failure, mysql, postgres};
use crate::report::{illegal, warn_unread};

/// These tune a JDBC driver, and change no value.
#[rustfmt::skip]
const WITHOUT_EFFECT: &[&str] = &[
    "driver", "fetchsize", "rewriteBatchedStatements", "reWriteBatchedInserts", "useCursorFetch", "stringtype",
    "useUnicode", "characterEncoding", "allowPublicKeyRetrieval", "permitMysqlScheme", "autoReconnect",
];

#[derive(Clone, Serialize, Deserialize)]
pub struct Target {
    pub dialect: Dialect,
    pub host: String,
    pub port: u16,
    pub database: Option<String>,
    pub user: Option<String>,
    pub password: Option<String>,
    pub protection: Protection,
    /// A file of the certificates to trust, in place of the machine's.
    pub authority: Option<String>,
    /// Run first on each connection.
    preamble: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Protection {
    Plain,
    Preferred,
    Encrypted,
    Verified,
}

impl Target {
    pub fn new(options: &mut Options) -> Result<Self> {
        // No part of the URL but its start is ever quoted: it may hold a password.
        let malformed = || {
            illegal(
                "INVALID_OPTION_VALUE",
                "The option `url` must be given, as jdbc:postgresql://host:port/database or jdbc:mysql://….",
            )
        };
        let url = options.take("url").ok_or_else(malformed)?;
        let (product, rest) =
            url.strip_prefix("jdbc:").and_then(|rest| rest.split_once(':')).ok_or_else(malformed)?;
        let (dialect, usual_port) = match product {
            "postgresql" => (Dialect::Postgres, 5432),
            "mysql" | "mariadb" => (Dialect::MySql, 3306),
            other => return Err(SparkError::unsupported(format_args!("the database `jdbc:{other}`"))),
        };
        let rest = rest.strip_prefix("//").ok_or_else(malformed)?;
        let (place, parameters) = rest.split_once('?').unwrap_or((rest, ""));
        let (server, database) = place.split_once('/').unwrap_or((place, ""));
        if server.contains(',') {
            return Err(SparkError::unsupported("a JDBC URL with several hosts"));
        }
        let (host, port) = match server.rsplit_once(':').filter(|_| !server.ends_with(']')) {
            Some((host, port)) => (host, port.parse().map_err(|_| malformed())?),
            None => (server, usual_port),
        };
        if host.is_empty() || place.contains(['@', ';']) {
            return Err(malformed());
        }

        let mut own = Options::new(form_urlencoded::parse(parameters.as_bytes()).into_owned());
        let mut take = |name| options.take(name).or(own.take(name));
        let schema = take("currentSchema").map(|list| dialect.search_path(&list)).transpose()?;
        let timeout = take("queryTimeout")
            .map(|text| text.parse().map_err(|_| invalid("queryTimeout", &text, "a number of seconds")));
        let timeout = timeout
            .transpose()?
            .filter(|seconds| *seconds > 0)
            .map(|seconds| dialect.timeout(seconds))
            .transpose()?;
        let target = Self {
            dialect,
            host: host.trim_matches(['[', ']']).to_owned(),
            port,
            database: (!database.is_empty()).then(|| database.to_owned()),
            user: take("user"),
            password: take("password"),
            protection: Protection::new(&mut take)?,
            authority: take("sslrootcert").or(take("serverSslCert")),
            preamble: [Some(dialect.preamble().to_owned()), schema, timeout, take("sessionInitStatement")]
                .into_iter()
                .flatten()
                .collect(),
        };
        for options in [&mut own, options] {
            options.without_effect(WITHOUT_EFFECT);
            options.refuse(&[
                "keytab",
                "principal",
                "sslcert",
                "sslkey",
                "serverTimezone",
                "connectionTimeZone",
                "tinyInt1isBit",
                "zeroDateTimeBehavior",
            ])?;
        }
        warn_unread(own, "JDBC URL");
        Ok(target)
    }

    pub(super) async fn connect(&self) -> Result<Box<dyn Connection>> {
        let connect = async {
            match self.dialect {
                Dialect::Postgres => postgres::connect(self).await,
                Dialect::MySql => mysql::connect(self).await,
            }
        };
        let connected = tokio::time::timeout(CONNECT_TIMEOUT, connect)
            .await
            .unwrap_or_else(|_| Err(failure(None, "nothing")));
        let mut connection = connected.map_err(|error| SparkError {
            message: format!("Cannot connect to {self:?}. {}", error.message),
            ..error
        })?;
        for sql in &self.preamble {
            connection.execute(sql).await?;
        }
        Ok(connection)
    }
}

impl Protection {
    fn new(take: &mut impl FnMut(&'static str) -> Option<String>) -> Result<Self> {
        let mut flag = |name| take(name).map(|value| !value.eq_ignore_ascii_case("false"));
        let by_flags =
            match (flag("ssl"), flag("useSSL"), flag("requireSSL"), flag("verifyServerCertificate")) {
                (Some(true), ..) | (.., Some(true)) => Self::Verified,
                (_, _, Some(true), _) => Self::Encrypted,
                (_, Some(false), ..) => Self::Plain,
                _ => Self::Preferred,
            };
        let Some(mode) = take("sslmode") else { return Ok(by_flags) };
        match mode.to_lowercase().replace('_', "-").as_str() {
            "disable" | "disabled" => Ok(Self::Plain),
            "allow" | "prefer" | "preferred" => Ok(Self::Preferred),
            "require" | "required" | "trust" => Ok(Self::Encrypted),
            "verify-ca" | "verify-full" | "verify-identity" => Ok(Self::Verified),
            _ => Err(invalid("sslmode", &mode, "disable, prefer, require or verify-full")),
        }
    }
}

/// Without the credentials.
impl fmt::Debug for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{:?} at {}:{}/{}",
            self.dialect,
            self.host,
            self.port,
            self.database.as_deref().unwrap_or_default()
        )
    }
}
