//! Google Cloud Storage, set up by the keys of its Hadoop connector and then by Google's variables.

use object_store::gcp::GoogleCloudStorageBuilder;

use super::HadoopConf;

pub fn client(bucket: &str, conf: &HadoopConf) -> GoogleCloudStorageBuilder {
    let auth = |name| conf.first(&[format!("fs.gs.auth.{name}"), format!("google.cloud.auth.{name}")]);
    let mut client = GoogleCloudStorageBuilder::from_env().with_bucket_name(bucket);
    if let Some(file) = auth("service.account.json.keyfile") {
        client = client.with_service_account_path(file);
    }
    if let Some(url) = conf.first(&["fs.gs.storage.root.url"]) {
        client = client.with_base_url(url.trim_end_matches('/'));
    }
    match auth("type") {
        Some("UNAUTHENTICATED") => client.with_skip_signature(true),
        _ => client,
    }
}
