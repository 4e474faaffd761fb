//! Keeps the reason for a shortage of executors on the driver's own pod, where the operator reads it.

use std::time::Duration;

use k8s_openapi::api::core::v1::Pod;
use kube::Api;
use kube::api::{Patch, PatchParams};
use serde_json::json;
use tokio::sync::watch;
use tokio::time::sleep;
use tracing::warn;

use super::calls::call;

const ANNOTATION: &str = "sparkoperator.k8s.io/executors-message";
const MAX_CHARS: usize = 1000;
/// Each write also costs the operator one, to the application's status.
const PAUSE: Duration = Duration::from_secs(2);
const PAUSE_AFTER_FAILURE: Duration = Duration::from_secs(10);

/// Writes the latest of the `messages`, until they end or the driver proves to lack the right.
pub(super) async fn publish(pods: Api<Pod>, driver: String, mut messages: watch::Receiver<Option<String>>) {
    while messages.changed().await.is_ok() {
        let message =
            messages.borrow_and_update().as_ref().map(|text| String::from_iter(text.chars().take(MAX_CHARS)));
        let patch = Patch::Merge(json!({"metadata": {"annotations": {ANNOTATION: message}}}));
        match call(pods.patch_metadata(&driver, &PatchParams::default(), &patch)).await {
            Ok(_) => sleep(PAUSE).await,
            Err(error) if error.may_pass => {
                messages.mark_changed();
                sleep(PAUSE_AFTER_FAILURE).await;
            }
            Err(error) => {
                return warn!("the application's status will not tell of its executors: {}", error.message);
            }
        }
    }
}
