//! Says which namespaces are served, as they come and go.

use std::collections::BTreeSet;
use std::future::ready;

use anyhow::{Result, bail};
use futures::stream::{self, LocalBoxStream, StreamExt};
use k8s_openapi::api::core::v1::Namespace;
use kube::api::ListParams;
use kube::core::PartialObjectMeta;
use kube::runtime::{WatchStreamExt, reflector, watcher};
use kube::{Api, Client, ResourceExt};

use crate::context::Context;
use crate::scope::Scope;

#[derive(clap::Args)]
#[group(required = true, multiple = true)]
pub struct Namespaces {
    /// A namespace to serve; repeat it for more
    #[arg(long = "namespace", value_name = "NAME")]
    names: Vec<String>,
    /// Also serve the namespaces whose labels match, such as 'spark=on,stage in (test,live)'
    #[arg(long = "namespace-selector", value_name = "SELECTOR")]
    selector: Option<String>,
    /// Serve every namespace
    #[arg(long = "all-namespaces", conflicts_with_all = ["names", "selector"])]
    all: bool,
}

impl Namespaces {
    /// Refuses a malformed selector at the start, so that a rollout stops while the old replicas still serve.
    pub async fn check(&self, client: &Client) -> Result<()> {
        let Some(selector) = &self.selector else { return Ok(()) };
        match api(client).list(&ListParams::default().labels(selector).limit(1)).await {
            Err(kube::Error::Api(status)) if status.code == 400 => {
                bail!("--namespace-selector is not a label selector: {}", status.message)
            }
            // The watch waits out any other failure.
            _ => Ok(()),
        }
    }

    /// All that is to be served, now and after each change.
    pub fn scopes(&self, context: &Context) -> LocalBoxStream<'_, BTreeSet<Scope>> {
        let named = || self.names.iter().cloned().map(Scope::Namespace);
        let fixed = stream::iter([named().chain(self.all.then_some(Scope::All)).collect()]);
        let Some(selector) = &self.selector else { return fixed.boxed_local() };

        let mut listing = Some(context.listing("namespaces", &Scope::All));
        let (store, writer) = reflector::store();
        let events = watcher(api(&context.client), watcher::Config::default().labels(selector));
        let changes = reflector(writer, events.default_backoff()).filter_map(move |event| {
            ready(match event {
                // The store shows a list only once it is whole.
                Ok(watcher::Event::Init | watcher::Event::InitApply(_)) => None,
                Ok(_) => {
                    drop(listing.take());
                    let selected = store.state().into_iter().map(|each| Scope::Namespace(each.name_any()));
                    Some(named().chain(selected).collect())
                }
                Err(error) => {
                    tracing::warn!("will watch namespaces again: {error}");
                    None
                }
            })
        });
        fixed.chain(changes).boxed_local()
    }
}

fn api(client: &Client) -> Api<PartialObjectMeta<Namespace>> {
    Api::all(client.clone())
}
