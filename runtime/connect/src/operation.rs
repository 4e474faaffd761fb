//! One `ExecutePlan` call's responses, buffered so that a client which loses its stream can resume it.

use std::collections::VecDeque;
use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use firesteel_types::{Result, SparkError};
use futures::Stream;
use prost::Message;
use tokio::sync::watch;

use crate::error::{catching_panics, stale};
use crate::proto::ExecutePlanResponse;
use crate::proto::execute_plan_response::{ObservedMetrics, ResponseType, ResultComplete};

/// A query pauses once it is this far ahead of its client.
const MAX_UNSENT_BYTES: usize = 8 << 20;
/// How much is kept to be sent again. It exceeds what sockets and gRPC's windows hold in flight.
const MAX_SENT_BYTES: usize = 64 << 20;

pub struct Operation {
    pub tags: Vec<String>,
    /// The identifiers that every response repeats.
    header: ExecutePlanResponse,
    reattachable: bool,
    log: watch::Sender<Log>,
}

/// Responses are numbered from zero, and a response's id is its number.
#[derive(Default)]
struct Log {
    sent: Queue,
    unsent: Queue,
    /// The number of the first response in `sent`.
    first: usize,
    /// Set once no more responses will be added.
    outcome: Option<Result<()>>,
    /// Counts the streams that have attached. Only the latest may read.
    reader: u64,
    attached: bool,
    /// Set once the client can have no more use for the responses.
    closed: bool,
}

#[derive(Default)]
struct Queue {
    responses: VecDeque<ExecutePlanResponse>,
    bytes: usize,
}

impl Queue {
    fn push(&mut self, response: ExecutePlanResponse) {
        self.bytes += response.encoded_len();
        self.responses.push_back(response);
    }

    fn pop(&mut self) -> Option<ExecutePlanResponse> {
        self.responses.pop_front().inspect(|response| self.bytes -= response.encoded_len())
    }
}

impl Log {
    fn next_unsent(&self) -> usize {
        self.first + self.sent.responses.len()
    }

    fn end(&self) -> usize {
        self.next_unsent() + self.unsent.responses.len()
    }

    fn forget_while(&mut self, condition: impl Fn(&Self) -> bool) {
        while condition(self) && self.sent.pop().is_some() {
            self.first += 1;
        }
    }

    /// The response numbered `position`, or the outcome if there are no more.
    fn read(&mut self, position: usize, keep_bytes: usize) -> Result<Option<ExecutePlanResponse>> {
        if let (true, Some(Err(reason))) = (self.closed, &self.outcome) {
            return Err(reason.clone());
        }
        let index = position.checked_sub(self.first).ok_or_else(position_not_available)?;
        if let Some(again) = self.sent.responses.get(index) {
            return Ok(Some(again.clone()));
        }
        let Some(response) = self.unsent.pop() else {
            return self.outcome.clone().transpose().map(|_| None);
        };
        self.sent.push(response.clone());
        self.forget_while(|log| log.sent.bytes > keep_bytes);
        Ok(Some(response))
    }
}

impl Operation {
    pub fn new(header: ExecutePlanResponse, tags: Vec<String>, reattachable: bool) -> Self {
        Self { tags, header, reattachable, log: watch::Sender::default() }
    }

    /// Drives `work`, which calls [`Self::send`]. Returns once the operation is closed, as it is when its client has
    /// been away for `patience`.
    pub async fn run(&self, work: impl Future<Output = Result<()>>, patience: Duration) {
        let work = async {
            let mut outcome = catching_panics(work).await;
            if outcome.is_ok() && self.reattachable {
                outcome = self.send(ResponseType::ResultComplete(ResultComplete {})).await;
            }
            self.log.send_modify(|log| _ = log.outcome.get_or_insert(outcome));
            std::future::pending::<Infallible>().await
        };
        tokio::select! {
            biased;
            () = self.until(|log| log.closed) => {}
            () = self.until_abandoned(patience) => self.close(abandoned()),
            never = work => match never {},
        }
    }

    pub async fn send(&self, content: ResponseType) -> Result<()> {
        self.send_response(ExecutePlanResponse { response_type: Some(content), ..self.header.clone() }).await
    }

    pub async fn send_schema(&self, schema: crate::proto::DataType) -> Result<()> {
        self.send_response(ExecutePlanResponse { schema: Some(schema), ..self.header.clone() }).await
    }

    pub async fn send_metrics(&self, metrics: ObservedMetrics) -> Result<()> {
        self.send_response(ExecutePlanResponse { observed_metrics: vec![metrics], ..self.header.clone() })
            .await
    }

    async fn send_response(&self, mut response: ExecutePlanResponse) -> Result<()> {
        self.until(|log| log.unsent.bytes < MAX_UNSENT_BYTES).await;
        let is_open = self.log.send_if_modified(|log| {
            if !log.closed {
                response.response_id = log.end().to_string();
                log.unsent.push(response);
            }
            !log.closed
        });
        if is_open { Ok(()) } else { Err(cancelled()) }
    }

    /// The responses that follow `last_id`, or all of them. Any earlier stream fails.
    pub fn attach(
        self: Arc<Self>,
        last_id: Option<&str>,
    ) -> Result<impl Stream<Item = Result<ExecutePlanResponse>> + use<>> {
        let position = last_id.map_or(Ok(0), |id| self.position_after(id))?;
        let mut id = 0;
        self.log.send_modify(|log| {
            log.reader += 1;
            log.attached = true;
            id = log.reader;
        });
        Ok(futures::stream::try_unfold(Reader { operation: self, id, position }, async |mut reader| {
            Ok(reader.next().await?.map(|response| (response, reader)))
        }))
    }

    /// Forgets the responses up to and including `last_id`.
    pub fn release_until(&self, last_id: &str) -> Result<()> {
        let position = self.position_after(last_id)?;
        self.log.send_modify(|log| log.forget_while(|log| log.first < position));
        Ok(())
    }

    /// Cancels the query if its client has yet to be sent all of it, and says whether that was so.
    pub fn interrupt(&self) -> bool {
        let is_running = {
            let log = self.log.borrow();
            log.outcome.is_none() || !log.unsent.responses.is_empty()
        };
        if is_running {
            self.close(cancelled());
        }
        is_running
    }

    /// Stops the query and frees its responses. From now on its client is told `reason`.
    pub fn close(&self, reason: SparkError) {
        self.log.send_modify(|log| {
            if !log.closed {
                log.first = log.end();
                (log.sent, log.unsent) = Default::default();
                log.outcome = Some(Err(reason));
                log.closed = true;
            }
        });
    }

    pub fn is_reattachable(&self) -> bool {
        self.reattachable
    }

    pub fn is_abandoned(&self) -> bool {
        self.log.borrow().outcome == Some(Err(abandoned()))
    }

    pub fn is_closed(&self) -> bool {
        self.log.borrow().closed
    }

    fn position_after(&self, id: &str) -> Result<usize> {
        let number = id.parse::<usize>().ok().filter(|&number| number < self.log.borrow().next_unsent());
        number.map(|number| number + 1).ok_or_else(|| {
            stale("INVALID_CURSOR.POSITION_NOT_FOUND", format!("No response with the id {id} was sent."))
        })
    }

    async fn until(&self, condition: impl FnMut(&Log) -> bool) {
        // This fails only once the sender is gone, and `self` holds it.
        _ = self.log.subscribe().wait_for(condition).await;
    }

    async fn until_abandoned(&self, patience: Duration) {
        loop {
            self.until(|log| !log.attached).await;
            if tokio::time::timeout(patience, self.until(|log| log.attached)).await.is_err() {
                return;
            }
        }
    }
}

/// One stream's place in the log.
struct Reader {
    operation: Arc<Operation>,
    id: u64,
    position: usize,
}

impl Reader {
    async fn next(&mut self) -> Result<Option<ExecutePlanResponse>> {
        let (operation, id, position) = (&self.operation, self.id, self.position);
        operation.until(|log| log.reader != id || log.outcome.is_some() || position < log.end()).await;
        let keep_bytes = if operation.reattachable { MAX_SENT_BYTES } else { 0 };
        let mut next = None;
        operation.log.send_modify(|log| next = (log.reader == id).then(|| log.read(position, keep_bytes)));
        self.position += 1;
        next.ok_or_else(|| {
            stale("INVALID_CURSOR.DISCONNECTED", "Another stream has taken over this result.")
        })?
    }
}

impl Drop for Reader {
    fn drop(&mut self) {
        self.operation.log.send_modify(|log| log.attached &= log.reader != self.id);
        if !self.operation.reattachable {
            self.operation.close(cancelled());
        }
    }
}

pub fn cancelled() -> SparkError {
    stale("OPERATION_CANCELED", "The query was cancelled.")
}

pub fn abandoned() -> SparkError {
    let message = "The query was cancelled because its client was away for longer than \
                   spark.connect.execute.manager.detachedTimeout.";
    stale("INVALID_HANDLE.OPERATION_ABANDONED", message)
}

fn position_not_available() -> SparkError {
    stale("INVALID_CURSOR.POSITION_NOT_AVAILABLE", "That part of the result is no longer buffered.")
}

#[cfg(test)]
mod tests {
    use std::pin::pin;
    use std::sync::atomic::{AtomicUsize, Ordering};

    use bytes::Bytes;
    use futures::{FutureExt, StreamExt, TryStreamExt};

    use super::*;
    use crate::proto::execute_plan_response::ArrowBatch;

    /// Starts an operation that sends `count` batches of 1 MiB, and counts those it has sent.
    fn start(count: usize, reattachable: bool) -> (Arc<Operation>, Arc<AtomicUsize>) {
        let operation = Arc::new(Operation::new(Default::default(), Vec::new(), reattachable));
        let produced = Arc::new(AtomicUsize::new(0));
        let (running, counter) = (operation.clone(), produced.clone());
        tokio::spawn(async move {
            let batch = ArrowBatch { data: Bytes::from(vec![0; 1 << 20]), ..Default::default() };
            let work = async {
                for _ in 0..count {
                    running.send(ResponseType::ArrowBatch(batch.clone())).await?;
                    counter.fetch_add(1, Ordering::Relaxed);
                }
                Ok(())
            };
            running.run(work, Duration::from_secs(600)).await;
        });
        (operation, produced)
    }

    async fn ids(operation: &Arc<Operation>, last_id: Option<&str>) -> Result<Vec<String>, String> {
        let read = async { operation.clone().attach(last_id)?.map_ok(|r| r.response_id).try_collect().await };
        read.await.map_err(|error: SparkError| error.condition)
    }

    #[tokio::test]
    async fn a_second_stream_resumes_after_the_given_response_and_ends_the_first() {
        let (operation, _) = start(4, true);
        let mut first = pin!(operation.clone().attach(None).unwrap());
        for _ in 0..3 {
            first.try_next().await.unwrap();
        }
        assert_eq!(ids(&operation, Some("0")).await.unwrap(), ["1", "2", "3", "4"]);
        assert_eq!(first.try_next().await.unwrap_err().condition, "INVALID_CURSOR.DISCONNECTED");
        assert_eq!(ids(&operation, Some("5")).await.unwrap_err(), "INVALID_CURSOR.POSITION_NOT_FOUND");

        operation.release_until("2").unwrap();
        assert_eq!(ids(&operation, Some("2")).await.unwrap(), ["3", "4"]);
        assert_eq!(ids(&operation, Some("1")).await.unwrap_err(), "INVALID_CURSOR.POSITION_NOT_AVAILABLE");
    }

    #[tokio::test]
    async fn buffers_are_bounded_whether_the_client_reads_nothing_or_releases_nothing() {
        let (operation, produced) = start(100, true);
        for _ in 0..200 {
            tokio::task::yield_now().await;
        }
        assert_eq!(produced.load(Ordering::Relaxed), MAX_UNSENT_BYTES >> 20);
        assert_eq!(ids(&operation, None).await.unwrap().len(), 101);
        assert!(operation.log.borrow().sent.bytes <= MAX_SENT_BYTES);
    }

    #[tokio::test]
    async fn dropping_the_stream_cancels_only_a_query_that_cannot_be_reattached() {
        for reattachable in [true, false] {
            let (operation, _) = start(100, reattachable);
            drop(operation.clone().attach(None).unwrap());
            assert_eq!(operation.is_closed(), !reattachable);
        }
    }

    #[tokio::test]
    async fn an_interrupted_result_ends_in_an_error_and_not_early() {
        let (operation, _) = start(100, true);
        let mut stream = pin!(operation.clone().attach(None).unwrap());
        stream.next().await;
        assert!(operation.interrupt());
        assert_eq!(stream.try_next().now_or_never().unwrap().unwrap_err(), cancelled());
        assert_eq!(ids(&operation, Some("0")).await.unwrap_err(), "OPERATION_CANCELED");
        assert!(!operation.interrupt());
    }
}
