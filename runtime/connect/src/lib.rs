//! The Spark Connect service: it lowers a client's messages to the unresolved plan and streams the answers.

mod analyze;
mod artifacts;
mod batches;
mod catalog;
mod client;
mod config;
mod decode;
mod error;
mod execute;
mod lower;
mod observation;
mod operation;
mod operations;
mod options;
mod pins;
mod purpose;
mod recent;
mod service;
mod sessions;
mod shipment;
mod storage;
mod types;

use std::sync::Arc;
use std::time::Duration;

use firesteel_sql::Session;
use firesteel_types::{Result, SparkError};
use spark_connect_proto as proto;
use tokio::net::TcpListener;
use tonic::transport::server::TcpIncoming;

pub use crate::client::Client;
pub use crate::options::{Options, SESSION_TIMEOUT};
use crate::service::Service;
use crate::service::stub::spark_connect_service_server::SparkConnectServiceServer;
use crate::sessions::Sessions;

/// The release of Apache Spark whose answers Firesteel gives: `spark.version`.
pub const SPARK_VERSION: &str = "4.3.0";

/// The largest request, which is also the most that PySpark will send.
const MAX_REQUEST_BYTES: usize = 128 << 20;

/// Serves Spark Connect on `listener`, until it fails.
///
/// `new_session` is called once for each session that a client opens.
pub async fn serve(
    listener: TcpListener,
    options: Options,
    new_session: impl Fn() -> Result<Session> + Send + Sync + 'static,
) -> Result<()> {
    let security = options.security.clone();
    let sessions = Arc::new(Sessions::new(Box::new(new_session), options));
    let service = SparkConnectServiceServer::new(Service { sessions: Arc::clone(&sessions) })
        .max_decoding_message_size(MAX_REQUEST_BYTES);
    // Without TCP_NODELAY each of a client's many small calls waits for a delayed acknowledgement.
    let connections =
        TcpIncoming::from(listener).with_nodelay(Some(true)).with_keepalive(Some(Duration::from_secs(60)));
    let served = async { security.server()?.serve_with_incoming(security.guard(service), connections).await };
    let outcome = tokio::select! {
        outcome = served => outcome,
        never = sessions.expire_idle() => match never {},
    };
    sessions.close_all();
    outcome.map_err(|error| {
        let cause = std::error::Error::source(&error).unwrap_or(&error);
        SparkError::external(format!("The Spark Connect endpoint failed: {cause}"))
    })
}
