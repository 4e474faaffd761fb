//! The backend against a scripted API server on loopback.

use std::convert::Infallible;

use axum::body::Body;
use axum::http::{Method, StatusCode, Uri};
use axum::response::IntoResponse;
use serde_json::{Value, json};
use tokio::net::TcpListener;
use tokio::sync::{mpsc, watch};

use super::*;

const PODS: &str = "/api/v1/namespaces/default/pods";

struct Cluster {
    backend: KubernetesBackend,
    /// The watch delivers each event that is put here.
    event: watch::Sender<Value>,
    deletions: mpsc::UnboundedReceiver<String>,
}

/// Accepts executor 1. The quota stops executor 2, throttling stops 4, and a missing permission stops the others.
fn answer_to_creation(pod: &str) -> (StatusCode, String) {
    let cause = match pod {
        _ if pod.contains("etl-exec-1") => return (StatusCode::CREATED, pod.to_owned()),
        _ if pod.contains("etl-exec-4") => {
            return (StatusCode::TOO_MANY_REQUESTS, "Try again later.\n".into());
        }
        _ if pod.contains("etl-exec-2") => "pods \"etl-exec-2\" is forbidden: exceeded quota: small",
        _ => "cannot create resource \"pods\"",
    };
    (StatusCode::FORBIDDEN, json!({"status": "Failure", "code": 403, "message": cause}).to_string())
}

async fn cluster(delete_on_termination: &str) -> Cluster {
    let (event, events) = watch::channel(Value::Null);
    let (deleted, deletions) = mpsc::unbounded_channel();
    let answer = move |method: Method, uri: Uri, body: String| async move {
        if method == Method::POST {
            return answer_to_creation(&body).into_response();
        }
        if method == Method::DELETE {
            deleted.send(uri.to_string()).unwrap();
            return json!({"kind": "Status", "status": "Success"}).to_string().into_response();
        }
        if !uri.to_string().contains("watch=true") {
            return json!({"metadata": {"resourceVersion": "1"}, "items": []}).to_string().into_response();
        }
        let lines = futures::stream::unfold(events, |mut events| async move {
            events.changed().await.ok()?;
            let line = format!("{}\n", *events.borrow_and_update());
            Some((Ok::<_, Infallible>(line), events))
        });
        Body::from_stream(lines).into_response()
    };
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let config = kube::Config::new(format!("http://{}", listener.local_addr().unwrap()).parse().unwrap());
    tokio::spawn(axum::serve(listener, axum::Router::new().fallback(answer)).into_future());

    let application = Application::example(&[
        ("spark.kubernetes.executor.podNamePrefix", "etl"),
        ("spark.kubernetes.executor.deleteOnTermination", delete_on_termination),
    ]);
    let backend = KubernetesBackend::new(config, application).await.unwrap();
    Cluster { backend, event, deletions }
}

impl Cluster {
    async fn request(&mut self, id: ExecutorId) -> State {
        self.backend.request(id, 1);
        self.backend.next_report().await.state
    }

    async fn evict_the_first(&mut self) -> State {
        let metadata = json!({"name": "etl-exec-1", "resourceVersion": "2"});
        let pod = json!({"metadata": metadata, "status": {"phase": "Failed", "reason": "Evicted"}});
        self.event.send(json!({"type": "MODIFIED", "object": pod})).unwrap();
        self.backend.next_report().await.state
    }
}

#[tokio::test]
async fn a_full_quota_and_throttling_may_pass_and_a_missing_permission_will_not() {
    let mut cluster = cluster("true").await;
    assert_eq!(
        cluster.request(2).await,
        State::Refused("could not be created: exceeded quota: small".into())
    );
    assert!(
        matches!(cluster.request(4).await, State::Refused(reason) if reason.contains("is throttling the driver"))
    );
    assert!(
        matches!(cluster.request(3).await, State::Failed(reason) if reason.contains("cannot create resource"))
    );
}

#[tokio::test]
async fn a_failed_pod_is_reported_and_deleted_and_shutdown_sweeps_the_rest() {
    let mut cluster = cluster("true").await;
    assert_eq!(cluster.evict_the_first().await, State::Failed("was evicted".into()));
    assert!(cluster.deletions.recv().await.unwrap().starts_with(&format!("{PODS}/etl-exec-1")));

    cluster.backend.shutdown().await;
    let sweep = cluster.deletions.try_recv().unwrap();
    assert!(sweep.ends_with("labelSelector=spark-app-selector%3Dspark-1%2Cspark-role%3Dexecutor"), "{sweep}");
    assert!(!sweep.contains("fieldSelector"), "{sweep}");
}

#[tokio::test]
async fn pods_that_have_run_are_kept_on_request() {
    let mut cluster = cluster("false").await;
    assert_eq!(cluster.request(1).await, State::Started);
    cluster.evict_the_first().await;
    cluster.backend.shutdown().await;
    assert!(cluster.deletions.try_recv().unwrap().contains("fieldSelector=status.phase%3DPending"));
    assert!(cluster.deletions.try_recv().is_err());
}
