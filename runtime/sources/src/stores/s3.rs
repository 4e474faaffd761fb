//! Amazon S3 and its imitators, set up by the keys of Hadoop's S3A and then by the AWS variables.

use firesteel_types::{Result, SparkError};
use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey as Key};
use object_store::{ClientConfigKey, RetryConfig};

use super::HadoopConf;
use crate::report::illegal;

/// Parts of the names of Java's credential providers. All of these look where the client looks anyway.
const USUAL_PROVIDERS: &[&str] = &[
    "SimpleAWS",
    "TemporaryAWS",
    "EnvironmentVariable",
    "WebIdentityToken",
    "Container",
    "InstanceProfile",
    "IAMInstance",
    "Default",
];

struct Keys<'a> {
    conf: &'a HadoopConf,
    bucket: &'a str,
}

impl Keys<'_> {
    fn get(&self, name: &str) -> Option<&str> {
        self.conf.first(&[format!("fs.s3a.bucket.{}.{name}", self.bucket), format!("fs.s3a.{name}")])
    }

    fn is(&self, name: &str, word: &str) -> bool {
        self.get(name).is_some_and(|value| value.eq_ignore_ascii_case(word))
    }
}

pub fn client(bucket: &str, conf: &HadoopConf) -> Result<AmazonS3Builder> {
    conf.check("fs.s3a.", |key| {
        key.strip_prefix("fs.s3a.bucket.").is_none_or(|rest| rest.starts_with(&format!("{bucket}.")))
    })?;
    let keys = Keys { conf, bucket };
    let mut client = AmazonS3Builder::new().with_bucket_name(bucket);
    for (key, value) in [environment(&keys), credentials(&keys)?, route(&keys), encryption(&keys)?].concat() {
        client = client.with_config(key, value);
    }
    if let Some(limit) = keys.get("retry.limit") {
        let not_a_number = |_| illegal("INVALID_CONF_VALUE", "fs.s3a.retry.limit must be a whole number.");
        client = client.with_retry(RetryConfig {
            max_retries: limit.parse().map_err(not_a_number)?,
            ..RetryConfig::default()
        });
    }
    // The endpoint's own scheme decides.
    Ok(client.with_allow_http(true).with_request_payer(keys.is("requester.pays.enabled", "true")))
}

/// Without what would clash with the keys, such as the token of another identity.
fn environment(keys: &Keys) -> Vec<(Key, String)> {
    let variables = std::env::vars_os().filter_map(|(name, value)| {
        let name = name.into_string().ok().filter(|name| name.starts_with("AWS_"))?;
        Some((name.to_lowercase().parse().ok()?, value.into_string().ok()?))
    });
    let clashes = |key: &Key| match key {
        Key::Token => keys.get("access.key").is_some(),
        Key::S3Endpoint => keys.get("endpoint").is_some(),
        _ => false,
    };
    variables.filter(|(key, _)| !clashes(key)).collect()
}

fn credentials(keys: &Keys) -> Result<Vec<(Key, String)>> {
    let names = [
        (Key::AccessKeyId, "access.key"),
        (Key::SecretAccessKey, "secret.key"),
        (Key::Token, "session.token"),
    ];
    let mut found: Vec<_> =
        names.into_iter().filter_map(|(key, name)| Some((key, keys.get(name)?.to_owned()))).collect();
    let providers: Vec<_> =
        keys.get("aws.credentials.provider").into_iter().flat_map(|list| list.split(',')).collect();
    let is_anonymous = |provider: &&str| provider.contains("Anonymous");
    let is_usual = |provider: &&str| USUAL_PROVIDERS.iter().any(|usual| provider.contains(usual));
    if let Some(other) = providers.iter().find(|provider| !is_anonymous(provider) && !is_usual(provider)) {
        return Err(SparkError::unsupported(format_args!("the S3 credentials provider {}", other.trim())));
    }
    let has_keys = !found.is_empty() || std::env::var_os("AWS_ACCESS_KEY_ID").is_some();
    if providers.first().is_some_and(is_anonymous) || !has_keys && providers.iter().any(is_anonymous) {
        found.push((Key::SkipSignature, "true".into()));
    }
    Ok(found)
}

fn route(keys: &Keys) -> Vec<(Key, String)> {
    let mut route = Vec::new();
    if let Some(endpoint) = keys.get("endpoint") {
        let usual_scheme = if keys.is("connection.ssl.enabled", "false") { "http" } else { "https" };
        let (scheme, host) = endpoint.split_once("://").unwrap_or((usual_scheme, endpoint));
        // An address, or a name without dots, has no subdomain for each bucket.
        let is_domain = host.contains('.') && !host.starts_with(|c: char| c.is_ascii_digit());
        let in_host = is_domain && !keys.is("path.style.access", "true") && !keys.bucket.contains('.');
        let subdomain = if in_host { format!("{}.", keys.bucket) } else { String::new() };
        route.push((Key::Endpoint, format!("{scheme}://{subdomain}{}", host.trim_end_matches('/'))));
        route.push((Key::VirtualHostedStyleRequest, in_host.to_string()));
        route.extend(region_in(host).map(|region| (Key::Region, region.to_owned())));
    }
    route.extend(keys.get("endpoint.region").map(|region| (Key::Region, region.to_owned())));
    if let Some(host) = keys.get("proxy.host") {
        let proxy = format!("http://{host}:{}", keys.get("proxy.port").unwrap_or("80"));
        route.push((Key::Client(ClientConfigKey::ProxyUrl), proxy));
    }
    route
}

fn region_in(host: &str) -> Option<&str> {
    let (service, _) = host.split_once(".amazonaws.com")?;
    let region = service.trim_end_matches(".vpce").rsplit('.').next()?.trim_start_matches("s3-");
    region.contains('-').then_some(region)
}

fn encryption(keys: &Keys) -> Result<Vec<(Key, String)>> {
    let either = |name, old_name| keys.get(name).or_else(|| keys.get(old_name));
    let (kind, name_of_key) = match either("encryption.algorithm", "server-side-encryption-algorithm") {
        None => return Ok(Vec::new()),
        Some("AES256" | "SSE-S3") => ("AES256", None),
        Some("SSE-KMS") => ("aws:kms", Some("sse_kms_key_id")),
        Some("DSSE-KMS") => ("aws:kms:dsse", Some("sse_kms_key_id")),
        Some(other) => return Err(SparkError::unsupported(format_args!("the S3 encryption {other}"))),
    };
    let key = name_of_key.zip(either("encryption.key", "server-side-encryption.key"));
    let setting = |(name, value): (&str, &str)| match name.parse() {
        Ok(key) => Ok((key, value.to_owned())),
        Err(error) => Err(SparkError::internal(format!("{error}"))),
    };
    [("server_side_encryption", kind)].into_iter().chain(key).map(setting).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn setting(key: Key, pairs: &[(&str, &str)]) -> Option<String> {
        let mut options =
            pairs.iter().map(|(key, value)| (format!("fs.s3a.{key}"), value.to_string())).collect();
        let conf = HadoopConf::gather(&Default::default(), &mut options).unwrap();
        client("logs", &conf).unwrap().get_config_value(&key)
    }

    #[test]
    fn an_endpoint_is_read_as_hadoop_reads_it() {
        for (pairs, expected) in [
            (&[("endpoint", "s3.example.org")][..], "https://logs.s3.example.org"),
            (&[("endpoint", "s3.example.org/"), ("path.style.access", "true")], "https://s3.example.org"),
            (&[("endpoint", "minio:9000"), ("connection.ssl.enabled", "false")], "http://minio:9000"),
            (&[("endpoint", "a.org"), ("bucket.logs.endpoint", "http://10.0.0.1")], "http://10.0.0.1"),
        ] {
            assert_eq!(setting(Key::Endpoint, pairs).as_deref(), Some(expected));
        }
    }

    #[test]
    fn amazons_endpoints_name_their_region() {
        for host in [
            "s3.eu-west-1.amazonaws.com",
            "s3-eu-west-1.amazonaws.com",
            "s3.dualstack.eu-west-1.amazonaws.com",
        ] {
            assert_eq!(setting(Key::Region, &[("endpoint", host)]).as_deref(), Some("eu-west-1"), "{host}");
        }
        assert_eq!(region_in("s3.amazonaws.com"), None);
    }
}
