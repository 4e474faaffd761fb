//! Takes secrets out of a message, since more people may read a status or an event than a log.

use firesteel_conf::redact::Secrets;
use serde_json::Value;

pub(super) const MAX_MESSAGE_CHARS: usize = 2000;

/// What a status or an event may hold of a message.
pub fn printable(message: &str, spec: &Value) -> String {
    known_secrets(spec).hide(message).chars().take(MAX_MESSAGE_CHARS).collect()
}

fn known_secrets(spec: &Value) -> Secrets {
    let roles = [&spec["driver"], &spec["executor"]];
    let maps =
        [&spec["sparkConf"], &spec["hadoopConf"]].into_iter().chain(roles.map(|role| &role["envVars"]));
    let entries = maps.filter_map(Value::as_object).flatten().map(|(key, value)| (Some(key.as_str()), value));
    let variables = roles.into_iter().filter_map(|role| role["env"].as_array()).flatten();
    let variables = variables.map(|variable| (variable["name"].as_str(), &variable["value"]));
    let arguments = spec["arguments"].as_array().map(Vec::as_slice).unwrap_or_default().windows(2);
    let flags = arguments.map(|pair| (pair[0].as_str().filter(|flag| flag.starts_with('-')), &pair[1]));
    Secrets::among(entries.chain(variables).chain(flags).filter_map(|(key, value)| key.zip(value.as_str())))
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn secrets_are_hidden_and_the_rest_is_kept() {
        let spec = json!({
            "hadoopConf": { "fs.s3a.secret.key": "wJalrXUt", "fs.s3a.aws.credentials.provider": "a.Provider" },
            "sparkConf": { "spark.kubernetes.driver.secrets.keys": "/mnt/keys" },
            "driver": { "env": [{ "name": "DB_PASSWORD", "value": "hunter 2" }] },
            "arguments": ["--token", "abcdef", "--table", "flights"],
        });
        for (message, expected) in [
            ("bad wJalrXUt, 'hunter 2' or abcdef", "bad *****, '*****' or *****"),
            (
                "jdbc:pg://db/a?user=me&password=x1&ssl=on failed",
                "jdbc:pg://db/a?user=me&password=*****&ssl=on failed",
            ),
            ("s3a://me:a/b@bucket/é", "s3a://me:*****@bucket/é"),
            ("https://host/a?X-Amz-Signature=12", "https://host/a?X-Amz-Signature=*****"),
        ] {
            assert_eq!(printable(message, &spec), expected);
            assert_eq!(printable(expected, &spec), expected);
        }
        let harmless = r#"secret "keys" not found at /mnt/keys, a.Provider, abfs://data@lake/flights?n=1"#;
        assert_eq!(printable(harmless, &spec), harmless);
    }
}
