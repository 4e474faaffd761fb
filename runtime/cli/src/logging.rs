//! Sends logs to standard error, since standard output belongs to the user's program.

use std::io::{self, IsTerminal};
use std::path::Path;

use firesteel_conf::properties;
use tracing::level_filters::LevelFilter;
use tracing::warn;
use tracing_subscriber::EnvFilter;

use crate::progress;

const FILTER_VARIABLE: &str = "FIRESTEEL_LOG";
const FORMAT_VARIABLE: &str = "FIRESTEEL_LOG_FORMAT";

/// `level` applies to our own crates. Libraries are heard only when they report an error, but for kube's client,
/// which reports even the failures that we expect and try again.
pub fn init(level: LevelFilter) {
    let chosen = std::env::var(FILTER_VARIABLE).ok().filter(|text| !text.is_empty()).map(EnvFilter::try_new);
    let (filter, fault) = match chosen.transpose() {
        Ok(filter) => (filter, None),
        Err(fault) => (None, Some(fault)),
    };
    let logs = tracing_subscriber::fmt()
        .with_env_filter(
            filter.unwrap_or_else(|| EnvFilter::new(format!("error,kube_client=off,firesteel={level}"))),
        )
        .with_writer(|| {
            progress::erase();
            io::stderr()
        })
        .with_target(false)
        // It would report a closed standard error on standard error, and panic.
        .log_internal_errors(false);
    let format = std::env::var(FORMAT_VARIABLE).unwrap_or_default().to_ascii_lowercase();
    if format == "json" {
        logs.json().flatten_event(true).init();
    } else {
        logs.with_ansi(io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none()).init();
    }
    if !["", "text", "json"].contains(&format.as_str()) {
        warn!("{FORMAT_VARIABLE} is ignored: it must be text or json");
    }
    if let Some(fault) = fault {
        warn!("{FILTER_VARIABLE} is ignored: {fault}");
    }
}

/// The root logger's level in `$SPARK_CONF_DIR/log4j2.properties`, which a manifest's `sparkConfigMap` may hold.
pub fn log4j_level() -> Option<LevelFilter> {
    let file = Path::new(&std::env::var_os("SPARK_CONF_DIR")?).join("log4j2.properties");
    match properties::read(file).ok()?.get("rootLogger.level")?.trim().to_ascii_lowercase().as_str() {
        "all" => Some(LevelFilter::TRACE),
        "fatal" => Some(LevelFilter::ERROR),
        level => level.parse().ok(),
    }
}
