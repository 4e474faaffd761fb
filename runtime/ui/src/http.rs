//! The routes. All only read, and every link is relative, so that they work under any proxy's path.

use std::io;
use std::str::FromStr;

use axum::Router;
use axum::extract::State;
use axum::http::header::{CACHE_CONTROL, CONTENT_SECURITY_POLICY, CONTENT_TYPE, X_CONTENT_TYPE_OPTIONS};
use axum::http::{StatusCode, Uri};
use axum::response::{Html, IntoResponse, Redirect, Response};
use axum::routing::get;
use serde_json::Value;
use tokio::net::TcpListener;
use tokio::sync::Semaphore;
use uuid::Uuid;

use crate::{Monitor, metrics, monitor, pages, spark};

/// Views hold the lock that the scheduler's events need, and anybody may ask for them.
static ONE_VIEW_AT_A_TIME: Semaphore = Semaphore::const_new(1);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content {
    Everything,
    MetricsAlone,
}

/// Serves until the future is dropped.
pub async fn serve(listener: TcpListener, monitor: Monitor, content: Content) -> io::Result<()> {
    // The second is where the operator has a driver of either engine scraped.
    let routes = Router::new().route("/metrics", get(scrape)).route("/metrics/prometheus/", get(scrape));
    let routes = match content {
        Content::MetricsAlone => routes.route("/", get(Redirect::temporary("metrics"))),
        Content::Everything => routes
            .route("/", get(page))
            .route("/data/{*path}", get(|State(monitor), uri| view(monitor, uri, pages::answer)))
            .route("/api/v1/{*path}", get(|State(monitor), uri| view(monitor, uri, spark::answer))),
    };
    axum::serve(listener, routes.with_state(monitor)).await
}

async fn scrape(State(monitor): State<Monitor>) -> Response {
    match metrics::render(&monitor.state()) {
        Ok(text) => ([(CONTENT_TYPE, prometheus::TEXT_FORMAT)], text).into_response(),
        Err(error) => (StatusCode::INTERNAL_SERVER_ERROR, error.to_string()).into_response(),
    }
}

async fn page() -> Response {
    let nonce = Uuid::new_v4().simple().to_string();
    let policy = format!(
        "default-src 'none'; script-src 'nonce-{nonce}'; style-src 'nonce-{nonce}'; connect-src 'self'; \
         img-src data:; base-uri 'none'; form-action 'none'"
    );
    ([(CONTENT_SECURITY_POLICY, policy)], Html(pages::page(&nonce))).into_response()
}

async fn view(monitor: Monitor, uri: Uri, answer: fn(&monitor::State, &Request) -> Answer) -> Response {
    let turn = ONE_VIEW_AT_A_TIME.acquire().await;
    let body = tokio::task::spawn_blocking(move || {
        let _turn = turn;
        let request = Request {
            path: uri.path().split('/').filter(|part| !part.is_empty()).collect(),
            query: uri.query().unwrap_or_default(),
        };
        let value = answer(&monitor.state(), &request);
        value.map(|value| value.to_string())
    });
    let headers =
        |kind| [(CONTENT_TYPE, kind), (X_CONTENT_TYPE_OPTIONS, "nosniff"), (CACHE_CONTROL, "no-store")];
    match body
        .await
        .unwrap_or_else(|error| Err(Refusal(StatusCode::INTERNAL_SERVER_ERROR, error.to_string())))
    {
        Ok(json) => (headers("application/json"), json).into_response(),
        Err(Refusal(status, reason)) => {
            (status, headers("text/plain; charset=utf-8"), reason).into_response()
        }
    }
}

pub(crate) struct Request<'a> {
    pub path: Vec<&'a str>,
    pub query: &'a str,
}

pub(crate) type Answer<T = Value> = Result<T, Refusal>;

#[derive(Debug)]
pub(crate) struct Refusal(pub StatusCode, pub String);

impl Request<'_> {
    pub fn values(&self, name: &str) -> Vec<String> {
        let pairs = form_urlencoded::parse(self.query.as_bytes());
        pairs.filter(|(key, _)| key == name).map(|(_, value)| value.into_owned()).collect()
    }

    pub fn value<T: FromStr>(&self, name: &str) -> Answer<Option<T>> {
        let parse =
            |text: String| text.parse().map_err(|_| Refusal::bad(format!("{name} cannot be {text:?}")));
        self.values(name).pop().map(parse).transpose()
    }

    /// Refuses the parameters that a route would otherwise ignore.
    pub fn takes(&self, names: &[&str]) -> Answer<()> {
        match form_urlencoded::parse(self.query.as_bytes()).find(|(key, _)| !names.contains(&&**key)) {
            Some((key, _)) => {
                Err(Refusal::bad(format!("Firesteel does not support the parameter {key} here")))
            }
            None => Ok(()),
        }
    }
}

impl Refusal {
    pub fn bad(reason: String) -> Self {
        Self(StatusCode::BAD_REQUEST, reason)
    }

    pub fn unknown(kind: &str, name: &str) -> Self {
        Self(StatusCode::NOT_FOUND, format!("unknown {kind}: {name}"))
    }
}

/// Looks up what a part of the path numbers.
pub(crate) fn numbered<T>(kind: &str, number: &str, find: impl FnOnce(u64) -> Option<T>) -> Answer<T> {
    number.parse().ok().and_then(find).ok_or_else(|| Refusal::unknown(kind, number))
}
