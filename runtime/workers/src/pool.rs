//! Keeps workers between tasks, because one takes most of a second to import PySpark and pandas.

use std::num::NonZero;
use std::time::{Duration, Instant};

use firesteel_types::Result;
use parking_lot::Mutex;

use crate::Environment;
use crate::worker::Worker;

const IDLE_TIME: Duration = Duration::from_secs(60);
const IDLE_PER_CORE: usize = 2;

/// The longest idle first.
static IDLE: Mutex<Vec<(Instant, Worker)>> = Mutex::new(Vec::new());

pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, NonZero::get)
}

pub async fn take(environment: &Environment) -> Result<Worker> {
    let reused = {
        let mut idle = IDLE.lock();
        idle.retain_mut(|(_, worker)| worker.is_alive());
        idle.iter().rposition(|(_, worker)| worker.environment == environment.id).map(|at| idle.remove(at).1)
    };
    match reused {
        Some(worker) => Ok(worker),
        None => Worker::start(environment).await,
    }
}

pub fn put_back(worker: Worker) {
    let mut idle = IDLE.lock();
    idle.push((Instant::now(), worker));
    let excess = idle.len().saturating_sub(IDLE_PER_CORE * cores());
    idle.drain(..excess);
    tokio::spawn(async {
        tokio::time::sleep(IDLE_TIME).await;
        IDLE.lock().retain(|(since, _)| since.elapsed() < IDLE_TIME);
    });
}
