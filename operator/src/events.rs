//! The events that `kubectl describe` shows.

use k8s_openapi::api::core::v1::{Event, EventSource};
use k8s_openapi::apimachinery::pkg::apis::meta::v1::{ObjectMeta, Time};
use k8s_openapi::jiff::Timestamp;
use kube::{Client, Resource};
use serde::de::IgnoredAny;

use crate::requests;

#[derive(Clone, Debug, PartialEq)]
pub struct Notice {
    pub is_warning: bool,
    pub reason: &'static str,
    pub message: String,
}

impl Notice {
    pub fn normal(reason: &'static str, message: impl Into<String>) -> Self {
        Self { is_warning: false, reason, message: message.into() }
    }

    pub fn warning(reason: &'static str, message: impl Into<String>) -> Self {
        Self { is_warning: true, ..Self::normal(reason, message) }
    }

    pub fn about(self, object: &impl Resource<DynamicType = ()>, now: Timestamp) -> Event {
        Event {
            metadata: ObjectMeta {
                // The API server shortens a long prefix.
                generate_name: object.meta().name.as_ref().map(|name| format!("{name}-")),
                namespace: object.meta().namespace.clone(),
                ..ObjectMeta::default()
            },
            involved_object: object.object_ref(&()),
            type_: Some(if self.is_warning { "Warning" } else { "Normal" }.to_owned()),
            reason: Some(self.reason.to_owned()),
            message: Some(self.message),
            source: Some(EventSource { component: Some("firesteel-operator".to_owned()), host: None }),
            first_timestamp: Some(Time(now)),
            last_timestamp: Some(Time(now)),
            count: Some(1),
            ..Event::default()
        }
    }
}

/// An event only repeats what a status says, so one that is lost is not sent again.
pub async fn publish(client: &Client, event: &Event) {
    let namespace = event.metadata.namespace.as_deref();
    let events = Event::url_path(&(), namespace);
    let created = requests::create::<IgnoredAny>(client, &events, event);
    match tokio::time::timeout(requests::TIMEOUT, created).await {
        Ok(Ok(_)) => {}
        Ok(Err(error)) => tracing::warn!(namespace, "an event was lost: {error}"),
        Err(_) => tracing::warn!(namespace, "an event was lost: the API server did not answer"),
    }
}
