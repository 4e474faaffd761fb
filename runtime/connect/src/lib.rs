//! The Spark Connect service: it lowers a client's messages to the unresolved plan and streams the answers.

mod analyze;
mod batches;
mod catalog;
mod config;
mod decode;
mod error;
mod execute;
mod lower;
mod operation;
mod pins;
mod service;
mod sessions;
mod types;

use std::sync::Arc;
use std::time::Duration;

use firesteel_sql::Session;
use firesteel_types::{Result, SparkError};
use spark_connect_proto as proto;
use tokio::net::TcpListener;
use tonic::transport::Server;
use tonic::transport::server::TcpIncoming;

use crate::service::Service;
use crate::service::stub::spark_connect_service_server::SparkConnectServiceServer;
use crate::sessions::Sessions;

/// The release of Apache Spark whose answers Firesteel gives: `spark.version`.
pub const SPARK_VERSION: &str = "4.3.0";

/// The largest request, which is also the most that PySpark will send.
const MAX_REQUEST_BYTES: usize = 128 << 20;

/// Serves Spark Connect on `listener` until `shutdown` completes, and then cancels every query.
///
/// `new_session` is called once for each session that a client opens.
pub async fn serve(
    listener: TcpListener,
    new_session: impl Fn() -> Result<Session> + Send + Sync + 'static,
    shutdown: impl Future<Output = ()>,
) -> Result<()> {
    let sessions = Arc::new(Sessions::new(Box::new(new_session)));
    let service = SparkConnectServiceServer::new(Service { sessions: Arc::clone(&sessions) })
        .max_decoding_message_size(MAX_REQUEST_BYTES);
    // Without TCP_NODELAY each of a client's many small calls waits for a delayed acknowledgement.
    let connections =
        TcpIncoming::from(listener).with_nodelay(Some(true)).with_keepalive(Some(Duration::from_secs(60)));
    let outcome = tokio::select! {
        outcome = Server::builder().serve_with_incoming(service, connections) => outcome,
        () = shutdown => Ok(()),
    };
    sessions.close_all();
    outcome.map_err(|error| SparkError::external(format!("The Spark Connect endpoint failed: {error}")))
}
