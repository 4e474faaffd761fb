//! Ways to make things go wrong: functions that run a test's code inside a task, and a faulty network.

use std::collections::BTreeMap;

use arrow::datatypes::DataType;
use datafusion::common::not_impl_err;
use datafusion::execution::TaskContext;
use datafusion::logical_expr::{ColumnarValue, Expr, ScalarUDF, Volatility, create_udf};
use datafusion::prelude::col;
use datafusion_proto::physical_plan::{PhysicalExtensionCodec, PhysicalProtoConverterExtension};
use parking_lot::Mutex;
use tokio::io::AsyncReadExt;
use tokio::net::TcpStream;
use tokio_util::task::AbortOnDropHandle;

use super::*;
use crate::plan::Plan;

type DataFusionResult<T> = datafusion::error::Result<T>;

static TRAPS: Mutex<BTreeMap<String, ScalarUDF>> = Mutex::new(BTreeMap::new());

/// A filter on the column `value` that calls `spring` for each batch, and keeps every row.
pub fn trap(spring: impl Fn() -> Result<()> + Send + Sync + 'static) -> Expr {
    let mut traps = TRAPS.lock();
    let name = format!("trap_{}", traps.len());
    let body = move |arguments: &[ColumnarValue]| Ok(spring().map(|()| arguments[0].clone())?);
    let function =
        create_udf(&name, vec![DataType::Int64], DataType::Int64, Volatility::Volatile, Arc::new(body));
    traps.insert(name, function.clone());
    function.call(vec![col("value")]).is_not_null()
}

/// Holds up the first task that reaches it, until the sender is dropped.
pub fn stall() -> (Expr, std::sync::mpsc::Sender<()>) {
    let (release, released) = std::sync::mpsc::channel();
    let released = Mutex::new(Some(released));
    let filter = trap(move || {
        let first = released.lock().take();
        first.map(|released| released.recv());
        Ok(())
    });
    (filter, release)
}

#[derive(Debug)]
pub struct TrapCodec;

impl PhysicalExtensionCodec for TrapCodec {
    fn try_decode(
        &self,
        _: &[u8],
        _: &[Plan],
        _: &TaskContext,
        _: &dyn PhysicalProtoConverterExtension,
    ) -> DataFusionResult<Plan> {
        not_impl_err!("no operators")
    }

    fn try_encode(
        &self,
        _: Plan,
        _: &mut Vec<u8>,
        _: &dyn PhysicalProtoConverterExtension,
    ) -> DataFusionResult<()> {
        not_impl_err!("no operators")
    }

    fn try_encode_udf(&self, node: &ScalarUDF, buf: &mut Vec<u8>) -> DataFusionResult<()> {
        if TRAPS.lock().contains_key(node.name()) {
            buf.push(1);
        }
        Ok(())
    }

    fn try_decode_udf(&self, name: &str, _: &[u8]) -> DataFusionResult<Arc<ScalarUDF>> {
        Ok(Arc::new(TRAPS.lock()[name].clone()))
    }
}

/// Relays connections to `target`, but cuts the first once that has answered with `bytes`.
pub fn cutting_proxy(listener: TcpListener, target: SocketAddr, bytes: u64) -> AbortOnDropHandle<()> {
    AbortOnDropHandle::new(tokio::spawn(async move {
        for limit in std::iter::once(bytes).chain(std::iter::repeat(u64::MAX)) {
            let (mut from_client, mut to_client) = listener.accept().await.unwrap().0.into_split();
            let (from_server, mut to_server) = TcpStream::connect(target).await.unwrap().into_split();
            tokio::spawn(async move {
                let mut from_server = from_server.take(limit);
                tokio::select! {
                    _ = tokio::io::copy(&mut from_client, &mut to_server) => {}
                    _ = tokio::io::copy(&mut from_server, &mut to_client) => {}
                }
            });
        }
    }))
}

impl Cluster {
    /// Calls `act` inside the driver, before it does anything more, at the first event that `when` accepts.
    pub fn intercept(
        &self,
        when: impl Fn(&Event) -> bool + Send + Sync + 'static,
        act: impl FnOnce() + Send + 'static,
    ) {
        let act = Mutex::new(Some(act));
        self.events.subscribe(move |event: &Event| {
            if let Some(act) = act.lock().take_if(|_| when(event)) {
                act();
            }
        });
    }
}

impl Executor {
    /// Returns once its sockets are closed.
    pub fn kill(self) {
        let Self { exit, threads, .. } = self;
        drop(threads);
        futures::executor::block_on(tokio::task::coop::unconstrained(exit)).unwrap_err();
    }

    /// Its connections stay open, but nothing answers until the returned sender is dropped.
    pub fn freeze(&self) -> std::sync::mpsc::Sender<()> {
        let ((thaw, thawed), (has_frozen, frozen)) = (std::sync::mpsc::channel(), std::sync::mpsc::channel());
        self.threads.handle().spawn(async move { has_frozen.send(()).map(|()| thawed.recv().ok()) });
        frozen.recv().unwrap();
        thaw
    }
}
