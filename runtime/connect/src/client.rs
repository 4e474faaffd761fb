//! A client that runs SQL in one session of a Spark Connect server, ours or Apache Spark's.
//!
//! A result is resumed after the last response that arrived, so a connection that drops costs no row and repeats none.

use std::collections::HashMap;
use std::error::Error;
use std::time::{Duration, Instant};

use arrow::array::RecordBatch;
use arrow::compute::cast;
use arrow::ipc::reader::StreamReader;
use firesteel_transport::{Caller, Security};
use firesteel_types::{Result, SparkError, data_type};
use futures::stream::{self, BoxStream};
use futures::{StreamExt, TryStreamExt};
use tonic::{Code, Status, Streaming};
use uuid::Uuid;

use crate::MAX_REQUEST_BYTES;
use crate::error::missing;
use crate::proto::execute_plan_request::RequestOption;
use crate::proto::execute_plan_request::request_option::RequestOption as Choice;
use crate::proto::execute_plan_response::ResponseType;
use crate::proto::release_execute_request::{Release, ReleaseAll};
use crate::proto::spark_connect_service_client::SparkConnectServiceClient;
use crate::proto::*;

/// As long as a server waits by default for its client to come back.
const PATIENCE: Duration = Duration::from_secs(5 * 60);
const RETRY_PAUSE: Duration = Duration::from_millis(500);

/// Clones share their session.
#[derive(Clone)]
pub struct Client {
    stub: SparkConnectServiceClient<Caller>,
    session_id: String,
}

impl Client {
    pub fn new(address: &str, security: &Security) -> Result<Self> {
        let endpoint = security.endpoint(address).map_err(|error| SparkError::external(error.to_string()))?;
        let stub = SparkConnectServiceClient::new(security.caller(endpoint.connect_lazy()));
        Ok(Self {
            stub: stub.max_decoding_message_size(MAX_REQUEST_BYTES),
            session_id: Uuid::new_v4().to_string(),
        })
    }

    /// The values of those of `keys` that have one.
    pub async fn settings(&self, keys: Vec<String>) -> Result<HashMap<String, String>> {
        let op_type = Some(config_request::operation::OpType::GetOption(config_request::GetOption { keys }));
        let request = ConfigRequest {
            session_id: self.session_id.clone(),
            operation: Some(config_request::Operation { op_type }),
            ..Default::default()
        };
        let start = Instant::now();
        loop {
            match self.stub.clone().config(request.clone()).await {
                Ok(response) => {
                    let pairs = response.into_inner().pairs.into_iter();
                    return Ok(pairs.filter_map(|KeyValue { key, value }| Some((key, value?))).collect());
                }
                Err(status) => pause_or_fail(&status, start).await?,
            }
        }
    }

    /// Dropping the future or the stream cancels the statement.
    pub async fn sql(&self, text: String) -> Result<BoxStream<'static, Result<RecordBatch>>> {
        let call = relation::RelType::Sql(Sql { query: text, ..Default::default() });
        let input = Some(Relation { common: None, rel_type: Some(call) });
        let command_type = Some(command::CommandType::SqlCommand(SqlCommand { input, ..Default::default() }));
        let (mut command, mut result) = (self.execute(plan::OpType::Command(Command { command_type })), None);
        while let Some(response) = command.next().await? {
            if let ResponseType::SqlCommandResult(outcome) = response {
                result = outcome.relation;
            }
        }
        let query = self.execute(plan::OpType::Root(result.ok_or_else(|| missing("a result"))?));
        let responses = stream::try_unfold(query, async |mut query| {
            Ok::<_, SparkError>(query.next().await?.map(|response| (response, query)))
        });
        let batches = responses.and_then(async |response| match response {
            ResponseType::ArrowBatch(batch) => decode(&batch.data),
            _ => Ok(Vec::new()),
        });
        Ok(batches.map_ok(|batches| stream::iter(batches).map(Ok)).try_flatten().boxed())
    }

    fn execute(&self, plan: plan::OpType) -> Execution {
        Execution {
            client: self.clone(),
            plan: Plan { op_type: Some(plan) },
            operation_id: Uuid::new_v4().to_string(),
            is_started: false,
            responses: None,
            last_response_id: None,
        }
    }
}

struct Execution {
    client: Client,
    plan: Plan,
    operation_id: String,
    /// Whether the server may have heard of it.
    is_started: bool,
    responses: Option<Streaming<ExecutePlanResponse>>,
    last_response_id: Option<String>,
}

impl Execution {
    async fn next(&mut self) -> Result<Option<ResponseType>> {
        let mut first_failure = None;
        loop {
            match self.receive().await {
                Ok(Some(response)) => {
                    (self.last_response_id, first_failure) = (Some(response.response_id), None);
                    match response.response_type {
                        Some(ResponseType::ResultComplete(_)) => return Ok(None),
                        Some(content) => return Ok(Some(content)),
                        None => continue,
                    }
                }
                // Apache Spark ends a stream from time to time, and expects its client back.
                Ok(None) => {}
                Err(status) if self.last_response_id.is_none() && is_unknown(&status) => {
                    self.is_started = false
                }
                Err(status) => {
                    pause_or_fail(&status, *first_failure.get_or_insert_with(Instant::now)).await?
                }
            }
            self.responses = None;
        }
    }

    async fn receive(&mut self) -> Result<Option<ExecutePlanResponse>, Status> {
        let responses = match self.responses.take() {
            Some(responses) => responses,
            None => self.attach().await?,
        };
        self.responses.insert(responses).message().await
    }

    async fn attach(&mut self) -> Result<Streaming<ExecutePlanResponse>, Status> {
        let (session_id, operation_id) = (self.client.session_id.clone(), self.operation_id.clone());
        let response = if std::mem::replace(&mut self.is_started, true) {
            let last_response_id = self.last_response_id.clone();
            let request =
                ReattachExecuteRequest { session_id, operation_id, last_response_id, ..Default::default() };
            self.client.stub.reattach_execute(request).await
        } else {
            let request_option = Some(Choice::ReattachOptions(ReattachOptions { reattachable: true }));
            let request = ExecutePlanRequest {
                session_id,
                operation_id: Some(operation_id),
                plan: Some(self.plan.clone()),
                request_options: vec![RequestOption { request_option }],
                ..Default::default()
            };
            self.client.stub.execute_plan(request).await
        };
        Ok(response?.into_inner())
    }
}

// The protocol has a message named `Drop`.
impl std::ops::Drop for Execution {
    fn drop(&mut self) {
        let request = ReleaseExecuteRequest {
            session_id: self.client.session_id.clone(),
            operation_id: self.operation_id.clone(),
            release: Some(Release::ReleaseAll(ReleaseAll {})),
            ..Default::default()
        };
        let mut stub = self.client.stub.clone();
        // If this is lost, the server abandons the query by itself.
        if let Ok(runtime) = tokio::runtime::Handle::try_current() {
            runtime.spawn(async move { stub.release_execute(request).await.ok() });
        }
    }
}

fn is_unknown(status: &Status) -> bool {
    let conditions = ["[INVALID_HANDLE.OPERATION_NOT_FOUND]", "[INVALID_HANDLE.SESSION_NOT_FOUND]"];
    conditions.iter().any(|condition| status.message().starts_with(condition))
}

async fn pause_or_fail(status: &Status, failing_since: Instant) -> Result<()> {
    // A status that the server sent has no cause at this end, and its words come as they are.
    let is_cut = status.code() == Code::Unavailable || status.source().is_some();
    if !is_cut {
        let message = status.message();
        let parts = message.strip_prefix('[').and_then(|rest| rest.split_once("] "));
        return Err(match parts {
            Some((condition, words)) => {
                SparkError::new(firesteel_types::ErrorKind::External, condition, words)
            }
            None => SparkError::external(message),
        });
    }
    if failing_since.elapsed() > PATIENCE {
        return Err(SparkError::external(format!("The server has been out of reach for {PATIENCE:?}.")));
    }
    tokio::time::sleep(RETRY_PAUSE).await;
    Ok(())
}

/// Gives batches in the types that the runtime uses for Spark's.
fn decode(bytes: &[u8]) -> Result<Vec<RecordBatch>> {
    let canonical = |batch: RecordBatch| {
        let columns = batch.schema_ref().fields().iter().zip(batch.columns()).map(|(field, column)| {
            let sent = column.data_type();
            let wanted = data_type::canonical(sent);
            let wanted =
                wanted.ok_or_else(|| SparkError::unsupported(format_args!("printing the type {sent}")))?;
            Ok((field.name(), cast(column, &wanted)?))
        });
        Ok(RecordBatch::try_from_iter(columns.collect::<Result<Vec<_>>>()?)?)
    };
    let batches = StreamReader::try_new(bytes, None)?.collect::<Result<Vec<_>, _>>()?;
    batches
        .into_iter()
        .filter(|batch| batch.num_rows() > 0 && batch.num_columns() > 0)
        .map(canonical)
        .collect()
}
