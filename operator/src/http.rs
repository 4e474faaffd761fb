//! Serves the metrics and the probes.

use axum::Router;
use axum::extract::State;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use tokio::net::TcpListener;

use crate::context::Context;

pub async fn serve(listener: TcpListener, context: Context) -> std::io::Result<()> {
    let routes = Router::new()
        .route("/metrics", get(render_metrics))
        // The controllers share this thread, so an answer shows that they are not stuck.
        .route("/healthz", get(|| async { "ok\n" }))
        .route("/readyz", get(readiness))
        .with_state(context);
    axum::serve(listener, routes).await
}

async fn render_metrics(State(context): State<Context>) -> Response {
    match context.metrics.render() {
        Ok(text) => ([(header::CONTENT_TYPE, prometheus::TEXT_FORMAT)], text).into_response(),
        Err(error) => (StatusCode::INTERNAL_SERVER_ERROR, error.to_string()).into_response(),
    }
}

/// A replica that stands by is ready too, or no rollout could finish.
async fn readiness(State(context): State<Context>) -> (StatusCode, String) {
    match context.awaited() {
        Some(what) => (StatusCode::SERVICE_UNAVAILABLE, format!("still listing {what}\n")),
        None => (StatusCode::OK, "ok\n".to_owned()),
    }
}
