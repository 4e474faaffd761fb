//! Client mode: what a client and the operator tell each other, through annotations of the driver's pod.
//!
//! They work with either engine, and belong to one run.

use std::time::Duration;

use firesteel_conf::SparkConf;
use firesteel_conf::units::SECOND;

/// When the client counts as gone unless it has written a later time, in RFC 3339 and by the cluster's clock.
pub const LEASE: &str = "sparkoperator.k8s.io/client-lease";
/// The client has left, and its program ended with this code.
pub const EXIT_CODE: &str = "sparkoperator.k8s.io/client-exit-code";

pub const JOIN_TIMEOUT: &str = "spark.firesteel.client.joinTimeout";
pub const LEASE_TIMEOUT: &str = "spark.firesteel.client.leaseTimeout";

/// What either engine is asked to run in a driver that only serves clients.
pub const SERVER_CLASS: &str = "org.apache.spark.sql.connect.service.SparkConnectServer";
/// Spark's name for a program that is already on the class path.
pub const NO_FILE: &str = "spark-internal";
/// The name of the driver's Spark Connect port.
pub const PORT_NAME: &str = "spark-connect";
/// Starts the status's message until a client has attached.
pub const WAITING: &str = "Waiting for a client";

/// The value of one of the two settings above.
pub fn timeout(conf: &SparkConf, key: &str) -> firesteel_conf::Result<Duration> {
    Ok(conf.get_duration(key, SECOND)?.unwrap_or_default())
}
