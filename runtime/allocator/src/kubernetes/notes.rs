//! Keeps notes on the driver's own pod, where the operator reads them.

use std::collections::BTreeMap;
use std::time::Duration;

use k8s_openapi::api::core::v1::Pod;
use kube::Api;
use kube::api::{Patch, PatchParams};
use serde_json::json;
use tokio::sync::watch;
use tokio::time::sleep;
use tracing::warn;

use super::calls::{CallError, call};

const SHORTAGE: &str = "sparkoperator.k8s.io/executors-message";
/// An image does not tell which engine it holds, and a PodMonitor must know.
const RUNTIME_LABEL: &str = "sparkoperator.k8s.io/runtime";
const MAX_CHARS: usize = 1000;
/// Each write also costs the operator one, to the application's status.
const PAUSE: Duration = Duration::from_secs(2);
const PAUSE_AFTER_FAILURE: Duration = Duration::from_secs(10);

/// `None` removes one.
type Annotations = BTreeMap<&'static str, Option<String>>;

/// Clones share their notes.
#[derive(Clone, Default)]
pub struct Noticeboard(watch::Sender<Annotations>);

impl Noticeboard {
    pub fn post(&self, annotation: &'static str, text: Option<String>) {
        self.0.send_if_modified(|notes| notes.insert(annotation, text.clone()) != Some(text));
    }

    pub(super) fn post_shortage(&self, reason: Option<String>) {
        self.post(SHORTAGE, reason.map(|text| text.chars().take(MAX_CHARS).collect()));
    }
}

#[derive(Clone)]
pub(super) struct Publisher {
    pub pods: Api<Pod>,
    pub driver: String,
    pub board: Noticeboard,
}

impl Publisher {
    /// Writes the notes whenever they change, unless the driver proves to lack the right.
    pub async fn run(self) {
        let mut changes = self.board.0.subscribe();
        loop {
            changes.mark_unchanged();
            match self.write().await {
                Ok(()) => sleep(PAUSE).await,
                Err(error) if error.may_pass => {
                    changes.mark_changed();
                    sleep(PAUSE_AFTER_FAILURE).await;
                }
                Err(error) => {
                    return warn!(
                        "the application's status will not tell of its executors or its progress: {}",
                        error.message
                    );
                }
            }
            // It fails only without a sender, and the board is one.
            changes.changed().await.ok();
        }
    }

    pub async fn write(&self) -> Result<(), CallError> {
        let annotations = self.board.0.borrow().clone();
        let metadata = json!({"annotations": annotations, "labels": {RUNTIME_LABEL: "firesteel"}});
        let patch = Patch::Merge(json!({"metadata": metadata}));
        call(self.pods.patch_metadata(&self.driver, &PatchParams::default(), &patch)).await.map(drop)
    }
}
