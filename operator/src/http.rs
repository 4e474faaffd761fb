//! Serves the metrics and the probes.

use std::sync::Arc;

use axum::Router;
use axum::extract::State;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use tokio::net::TcpListener;

use crate::application::controller::Controller;
use crate::metrics::Metrics;

struct Operator {
    controllers: Vec<Arc<Controller>>,
    metrics: Arc<Metrics>,
}

pub async fn serve(
    listener: TcpListener,
    controllers: Vec<Arc<Controller>>,
    metrics: Arc<Metrics>,
) -> std::io::Result<()> {
    let routes = Router::new()
        .route("/metrics", get(render_metrics))
        // The controllers share this thread, so an answer shows that they are not stuck.
        .route("/healthz", get(|| async { "ok\n" }))
        .route("/readyz", get(readiness))
        .with_state(Arc::new(Operator { controllers, metrics }));
    axum::serve(listener, routes).await
}

async fn render_metrics(State(operator): State<Arc<Operator>>) -> Response {
    let namespaces = operator.controllers.iter();
    match operator.metrics.render(namespaces.map(|served| (&*served.namespace, served.applications.state())))
    {
        Ok(text) => ([(header::CONTENT_TYPE, prometheus::TEXT_FORMAT)], text).into_response(),
        Err(error) => (StatusCode::INTERNAL_SERVER_ERROR, error.to_string()).into_response(),
    }
}

async fn readiness(State(operator): State<Arc<Operator>>) -> (StatusCode, String) {
    match operator.controllers.iter().find(|controller| !controller.is_ready()) {
        Some(waiting) => (StatusCode::SERVICE_UNAVAILABLE, format!("still listing {}\n", waiting.namespace)),
        None => (StatusCode::OK, "ok\n".to_owned()),
    }
}
