//! Azure's blobs and data lakes, set up by the keys of Hadoop's ABFS and then by Azure's variables.

use firesteel_types::Result;
use object_store::azure::{AzureConfigKey as Key, MicrosoftAzureBuilder};

use super::HadoopConf;
use crate::report::illegal;

const KEYS: [(&str, Key); 6] = [
    ("account.key", Key::AccessKey),
    ("sas.fixed.token", Key::SasKey),
    ("account.oauth2.client.id", Key::ClientId),
    ("account.oauth2.client.secret", Key::ClientSecret),
    ("account.oauth2.msi.tenant", Key::AuthorityId),
    ("account.oauth2.token.file", Key::FederatedTokenFile),
];

/// `authority` is `container@account.dfs.core.windows.net`, or the like in another of Azure's clouds.
pub fn client(authority: &str, conf: &HadoopConf) -> Result<MicrosoftAzureBuilder> {
    conf.check("fs.azure.", |_| true)?;
    let (container, host) = authority.split_once('@').unwrap_or_default();
    let (account, _) = host.split_once('.').ok_or_else(|| {
        illegal("INVALID_PATH", format!("An account needs its domain, as in {host}.dfs.core.windows.net."))
    })?;
    let get = |name| conf.first(&[format!("fs.azure.{name}.{host}"), format!("fs.azure.{name}")]);
    let mut client = MicrosoftAzureBuilder::from_env()
        .with_account(account)
        .with_container_name(container)
        .with_endpoint(format!("https://{}", host.replacen(".dfs.", ".blob.", 1)));
    for (name, key) in KEYS {
        if let Some(value) = get(name) {
            client = client.with_config(key, value);
        }
    }
    // https://login.microsoftonline.com/TENANT/oauth2/token
    let endpoint = get("account.oauth2.client.endpoint").and_then(|url| url.split_once("/oauth2/"));
    if let Some((authority_host, tenant)) = endpoint.and_then(|(url, _)| url.rsplit_once('/')) {
        client = client.with_authority_host(authority_host).with_tenant_id(tenant);
    }
    Ok(client)
}
