//! Google Cloud Storage, set up by the keys of its Hadoop connector and then by Google's variables.

use firesteel_types::{Result, SparkError};
use object_store::gcp::GoogleCloudStorageBuilder;

use super::HadoopConf;

pub fn client(bucket: &str, conf: &HadoopConf) -> Result<GoogleCloudStorageBuilder> {
    conf.check("fs.gs.", |_| true)?;
    let auth = |name| conf.first(&[format!("fs.gs.auth.{name}"), format!("google.cloud.auth.{name}")]);
    let mut client = GoogleCloudStorageBuilder::from_env().with_bucket_name(bucket);
    if let Some(file) = auth("service.account.json.keyfile") {
        client = client.with_service_account_path(file);
    }
    if let Some(url) = conf.first(&["fs.gs.storage.root.url"]) {
        client = client.with_base_url(url.trim_end_matches('/'));
    }
    match auth("type") {
        None | Some("APPLICATION_DEFAULT" | "COMPUTE_ENGINE" | "SERVICE_ACCOUNT_JSON_KEYFILE") => Ok(client),
        Some("UNAUTHENTICATED") => Ok(client.with_skip_signature(true)),
        Some(other) => Err(SparkError::unsupported(format_args!("the `fs.gs.auth.type` {other}"))),
    }
}
