//! `spark.conf`, and the settings that a session's builder was given.

use firesteel_conf::settings::{self, Verdict};
use firesteel_sql::Session;
use firesteel_types::{ErrorKind, Result, SparkError};

use crate::error::required;
use crate::proto::config_request::operation::OpType;
use crate::proto::{ConfigResponse, KeyValue};

/// These tell the client how to send plans and rows, so it must read what this server can receive.
const PROTOCOL_PREFIXES: [&str; 2] =
    ["spark.connect.session.planCompression.", "spark.sql.session.localRelation"];

pub fn apply(session: &Session, operation: OpType) -> Result<ConfigResponse> {
    let mut response = ConfigResponse::default();
    let mut answer = |key, value| response.pairs.push(KeyValue { key, value });
    match operation {
        OpType::Set(set) => {
            for KeyValue { key, value } in &set.pairs {
                let value = required(value, &format!("a value for {key}"))?;
                // Only a builder sets silently.
                let warning = if set.silent() {
                    set_from_builder(session, key, value)
                } else {
                    session.set(key, value)
                };
                response.warnings.extend(warning?);
            }
        }
        OpType::Unset(unset) => unset.keys.iter().try_for_each(|key| session.unset(key))?,
        OpType::Get(get) => {
            for key in get.keys {
                let value = value(session, &key).ok_or_else(|| not_found(&key))?;
                answer(key, Some(value));
            }
        }
        OpType::GetOption(get) => {
            get.keys.iter().for_each(|key| answer(key.clone(), value(session, key)));
        }
        // As in Spark, the caller's default wins over the setting's own.
        OpType::GetWithDefault(get) => {
            let conf = session.conf();
            for KeyValue { key, value: default } in get.pairs {
                let value = if conf.contains(&key) { value(session, &key) } else { default };
                answer(key, value);
            }
        }
        OpType::GetAll(get) => {
            for (key, value) in session.conf().with_prefix(get.prefix()) {
                answer(key.to_owned(), Some(value.to_owned()));
            }
        }
        OpType::IsModifiable(question) => {
            for key in question.keys {
                let is_setting = settings::default(&key).is_some() || key == "spark.sql.session.timeZone";
                let is_modifiable = is_setting && !settings::is_static(&key);
                answer(key, Some(is_modifiable.to_string()));
            }
        }
    }
    Ok(response)
}

fn value(session: &Session, key: &str) -> Option<String> {
    let is_protocol = PROTOCOL_PREFIXES.iter().any(|prefix| key.starts_with(prefix));
    settings::default(key).filter(|_| is_protocol).map(str::to_owned).or_else(|| session.get(key))
}

/// Programs size their application in the builder, by when ours has started. That cannot change an
/// answer, so it draws a warning where `spark.conf.set` would fail.
fn set_from_builder(session: &Session, key: &str, value: &str) -> Result<Option<String>> {
    if !settings::is_static(key) {
        return session.set(key, value);
    }
    match settings::check(key, value) {
        Verdict::Refused(reason) => {
            Err(SparkError::new(ErrorKind::IllegalArgument, "INVALID_CONF_VALUE", reason))
        }
        _ if session.get(key).is_some_and(|current| current == value) => Ok(None),
        _ => Ok(Some(format!(
            "{key} is ignored: the application has started already. Set it in the manifest or on the command line"
        ))),
    }
}

fn not_found(key: &str) -> SparkError {
    SparkError::new(ErrorKind::Runtime, "SQL_CONF_NOT_FOUND", format!("The setting \"{key}\" is not set."))
}
