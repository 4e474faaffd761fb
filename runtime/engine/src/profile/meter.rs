//! Counts each operator's rows and time. DataFusion's own metrics miss the operators that we replace.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::task::Poll;
use std::time::{Duration, Instant};

use datafusion::execution::SendableRecordBatchStream;
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use firesteel_events::{OperatorMetrics, TaskMetrics};
use futures::{StreamExt, stream};
use parking_lot::Mutex;

use crate::plan::Plan;
use crate::shuffle::ShuffleReaderExec;

thread_local! {
    /// How long the operator that this thread is polling has spent in its inputs.
    static IN_INPUTS: Cell<Duration> = const { Cell::new(Duration::ZERO) };
}

#[derive(Debug, Default)]
pub struct Meter(Mutex<Vec<Arc<Gauge>>>);

#[derive(Debug, Default)]
pub struct Gauge {
    rows: AtomicU64,
    nanos: AtomicU64,
    /// Set if the operator has no inputs.
    leaf: Option<Plan>,
    bytes_taken: AtomicU64,
}

impl Meter {
    /// To be called for an operator before its inputs.
    pub fn add(&self, operator: &Plan) -> Arc<Gauge> {
        let leaf = operator.children().is_empty().then(|| Arc::clone(operator));
        let gauge = Arc::new(Gauge { leaf, ..Gauge::default() });
        self.0.lock().push(Arc::clone(&gauge));
        gauge
    }

    /// What was counted since this was last called.
    pub fn take(&self) -> TaskMetrics {
        let mut metrics = TaskMetrics::default();
        for gauge in self.0.lock().iter() {
            let counted = gauge.take();
            metrics.operators.push(counted);
            match &gauge.leaf {
                Some(leaf) if leaf.is::<ShuffleReaderExec>() => {
                    metrics.shuffle_rows_read += counted.output_rows
                }
                Some(leaf) => {
                    let scanned = leaf.metrics().and_then(|all| all.sum_by_name("bytes_scanned"));
                    let bytes = scanned.map_or(0, |bytes| bytes.as_usize() as u64);
                    metrics.input_bytes += bytes.saturating_sub(gauge.bytes_taken.swap(bytes, Relaxed));
                    metrics.input_rows += counted.output_rows;
                }
                None => {}
            }
        }
        metrics
    }
}

impl Gauge {
    pub fn watch(self: Arc<Self>, mut rows: SendableRecordBatchStream) -> SendableRecordBatchStream {
        let schema = rows.schema();
        let watched = stream::poll_fn(move |context| {
            let polled = self.time(|| rows.poll_next_unpin(context));
            if let Poll::Ready(Some(Ok(batch))) = &polled {
                self.rows.fetch_add(batch.num_rows() as u64, Relaxed);
            }
            polled
        });
        Box::pin(RecordBatchStreamAdapter::new(schema, watched))
    }

    pub fn time<T>(&self, poll: impl FnOnce() -> T) -> T {
        let (outer, start) = (IN_INPUTS.take(), Instant::now());
        let polled = poll();
        let whole = start.elapsed();
        let own = whole.saturating_sub(IN_INPUTS.replace(outer + whole));
        self.nanos.fetch_add(own.as_nanos() as u64, Relaxed);
        polled
    }

    pub fn take(&self) -> OperatorMetrics {
        OperatorMetrics {
            output_rows: self.rows.swap(0, Relaxed),
            time: Duration::from_nanos(self.nanos.swap(0, Relaxed)),
        }
    }
}
