//! Shows what a driver is doing. Everything here is drawn from the engine's events.

mod metrics;
mod tally;
#[cfg(test)]
mod tests;

use std::io;

use axum::Router;
use axum::extract::State;
use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Redirect, Response};
use axum::routing::get;
use tokio::net::TcpListener;

pub use tally::{Outcomes, Snapshot, Tally, Work};

/// Serves `/metrics` until the future is dropped.
pub async fn serve(listener: TcpListener, tally: Tally) -> io::Result<()> {
    // The redirect is relative, so that it also works under a proxy's path.
    let routes = Router::new()
        .route("/", get(Redirect::temporary("metrics")))
        .route("/metrics", get(scrape))
        // Where the operator has a driver of either engine scraped.
        .route("/metrics/", get(scrape))
        .with_state(tally);
    axum::serve(listener, routes).await
}

async fn scrape(State(tally): State<Tally>) -> Response {
    match metrics::render(&tally.snapshot()) {
        Ok(text) => ([(CONTENT_TYPE, prometheus::TEXT_FORMAT)], text).into_response(),
        Err(error) => (StatusCode::INTERNAL_SERVER_ERROR, error.to_string()).into_response(),
    }
}
