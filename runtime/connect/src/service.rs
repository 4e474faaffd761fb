//! The gRPC calls: each finds its session and hands over to the module that does the work.

use std::sync::Arc;

use firesteel_types::{Result, SparkError};
use futures::stream::BoxStream;
use futures::{StreamExt, TryStreamExt};
use tonic::{Request, Response, Status, Streaming};
use uuid::Uuid;

use crate::error::{catching_panics, missing, required, stale, status};
use crate::execute::Execution;
use crate::lower::refused;
use crate::operation::{Operation, cancelled};
use crate::proto::artifact_statuses_response::ArtifactStatus;
use crate::proto::execute_plan_request::request_option::RequestOption;
use crate::proto::interrupt_request::{Interrupt, InterruptType};
use crate::proto::release_execute_request::Release;
use crate::proto::*;
use crate::sessions::{SessionKey, Sessions, handle};
use crate::{analyze, artifacts, config};

#[allow(clippy::all, clippy::unwrap_used)]
pub mod stub {
    include!(concat!(env!("OUT_DIR"), "/spark.connect.SparkConnectService.rs"));
}

/// A message whose fields are all skipped.
pub type Unread = ();

type Responses = BoxStream<'static, Result<ExecutePlanResponse, Status>>;
type Reply<T> = Result<Response<T>, Status>;

pub struct Service {
    pub sessions: Arc<Sessions>,
}

/// The session that a request names, opened if it is new. The requests share fields but no type.
macro_rules! session {
    ($service:expr, $request:expr) => {
        $service.sessions.get_or_open(
            SessionKey::new(&$request.user_context, &$request.session_id)?,
            $request.client_observed_server_side_session_id.as_deref(),
        )?
    };
}

impl Service {
    fn execute(&self, request: ExecutePlanRequest) -> Result<Responses> {
        let session = session!(self, request);
        let (mut reattachable, mut chunking) = (false, ResultChunkingOptions::default());
        for option in &request.request_options {
            match required(&option.request_option, "a request option")? {
                RequestOption::ReattachOptions(options) => reattachable = options.reattachable,
                RequestOption::ResultChunkingOptions(options) => chunking = *options,
                RequestOption::Extension(_) => return Err(refused::extension()),
            }
        }
        let operation_id = request.operation_id.unwrap_or_else(|| Uuid::new_v4().to_string());
        let id = handle(&operation_id)?;
        let header = ExecutePlanResponse {
            session_id: request.session_id,
            server_side_session_id: session.server_side_id.clone(),
            operation_id,
            ..Default::default()
        };
        let plan = request.plan.ok_or_else(|| missing("a plan"))?;
        let operation =
            session.operations.lock().add(id, Operation::new(header, request.tags, reattachable))?;
        let responses = responses(Arc::clone(&operation), None);
        let patience = self.sessions.options.detached_timeout;
        tokio::spawn(async move {
            let execution = Execution { session: &session, operation: &operation, chunking };
            operation.run(execution.run(&plan), patience).await;
            session.touch();
            // One that was interrupted stays until its client has heard of that, and releases it.
            if !reattachable {
                session.operations.lock().release(id);
            } else if operation.is_abandoned() {
                session.operations.lock().abandon(id);
            }
        });
        responses
    }

    fn reattach(&self, request: ReattachExecuteRequest) -> Result<Responses> {
        let id = handle(&request.operation_id)?;
        let operation = session!(self, request).operations.lock().get(id)?;
        if !operation.is_reattachable() {
            return Err(stale(
                "INVALID_CURSOR.NOT_REATTACHABLE",
                "The query was not started as reattachable.",
            ));
        }
        responses(operation, request.last_response_id.as_deref())
    }

    /// Releases arrive late and out of order, so one that finds nothing is no error.
    fn release(&self, request: ReleaseExecuteRequest) -> Result<ReleaseExecuteResponse> {
        let key = SessionKey::new(&request.user_context, &request.session_id)?;
        let id = handle(&request.operation_id)?;
        let mut response = ReleaseExecuteResponse { session_id: request.session_id, ..Default::default() };
        let Some(session) = self.sessions.get(&key) else { return Ok(response) };
        response.server_side_session_id = session.server_side_id.clone();
        let Ok(operation) = session.operations.lock().get(id) else { return Ok(response) };
        match required(&request.release, "what to release")? {
            Release::ReleaseUntil(until) => operation.release_until(&until.response_id)?,
            Release::ReleaseAll(_) => {
                session.operations.lock().release(id);
                operation.close(cancelled());
            }
        }
        Ok(ReleaseExecuteResponse { operation_id: Some(request.operation_id), ..response })
    }

    fn interrupt_operations(&self, request: InterruptRequest) -> Result<InterruptResponse> {
        let session = session!(self, request);
        let operations = session.operations.lock();
        let interrupted_ids = match (request.interrupt_type(), &request.interrupt) {
            (InterruptType::All, _) => operations.interrupt(|_, _| true),
            (InterruptType::Tag, Some(Interrupt::OperationTag(tag))) => {
                operations.interrupt(|_, operation| operation.tags.contains(tag))
            }
            (InterruptType::OperationId, Some(Interrupt::OperationId(chosen))) => {
                operations.interrupt(|id, _| chosen.parse() == Ok(id))
            }
            _ => return Err(missing("what to interrupt")),
        };
        let server_side_session_id = session.server_side_id.clone();
        Ok(InterruptResponse { session_id: request.session_id, server_side_session_id, interrupted_ids })
    }

    async fn analyze(&self, request: AnalyzePlanRequest) -> Result<AnalyzePlanResponse> {
        let session = session!(self, request);
        let question = required(&request.analyze, "what to analyze")?;
        let result = Some(catching_panics(analyze::answer(&session, question)).await?);
        let server_side_session_id = session.server_side_id.clone();
        Ok(AnalyzePlanResponse { session_id: request.session_id, server_side_session_id, result })
    }

    fn configure(&self, request: ConfigRequest) -> Result<ConfigResponse> {
        let session = session!(self, request);
        let operation = request.operation.and_then(|operation| operation.op_type);
        let response = config::apply(&session.sql, operation.ok_or_else(|| missing("an operation"))?)?;
        let server_side_session_id = session.server_side_id.clone();
        Ok(ConfigResponse { session_id: request.session_id, server_side_session_id, ..response })
    }

    async fn upload(&self, mut requests: Streaming<AddArtifactsRequest>) -> Result<AddArtifactsResponse> {
        let first = artifacts::next(&mut requests).await?.ok_or_else(|| missing("an artifact"))?;
        let session = session!(self, first);
        let artifacts = session.artifacts.lock().await.receive(first.payload, &mut requests).await?;
        session.touch();
        let server_side_session_id = session.server_side_id.clone();
        Ok(AddArtifactsResponse { session_id: first.session_id, server_side_session_id, artifacts })
    }

    async fn find_artifacts(&self, request: ArtifactStatusesRequest) -> Result<ArtifactStatusesResponse> {
        let session = session!(self, request);
        let artifacts = session.artifacts.lock().await;
        let status = |name: String| (name.clone(), ArtifactStatus { exists: artifacts.contains(&name) });
        let statuses = request.names.into_iter().map(status).collect();
        let server_side_session_id = session.server_side_id.clone();
        Ok(ArtifactStatusesResponse { session_id: request.session_id, server_side_session_id, statuses })
    }

    fn close_session(&self, request: ReleaseSessionRequest) -> Result<ReleaseSessionResponse> {
        let key = SessionKey::new(&request.user_context, &request.session_id)?;
        let session = self.sessions.close(&key, request.allow_reconnect);
        let server_side_session_id =
            session.map(|session| session.server_side_id.clone()).unwrap_or_default();
        Ok(ReleaseSessionResponse { session_id: request.session_id, server_side_session_id })
    }
}

fn responses(operation: Arc<Operation>, last_id: Option<&str>) -> Result<Responses> {
    Ok(operation.attach(last_id)?.map_err(status).boxed())
}

fn reply<T>(result: Result<T>) -> Reply<T> {
    result.map(Response::new).map_err(status)
}

fn refuse(feature: &str) -> Reply<Unread> {
    reply(Err(SparkError::unsupported(feature)))
}

#[tonic::async_trait]
impl stub::spark_connect_service_server::SparkConnectService for Service {
    type ExecutePlanStream = Responses;
    type ReattachExecuteStream = Responses;

    async fn execute_plan(&self, request: Request<ExecutePlanRequest>) -> Reply<Responses> {
        reply(self.execute(request.into_inner()))
    }

    async fn reattach_execute(&self, request: Request<ReattachExecuteRequest>) -> Reply<Responses> {
        reply(self.reattach(request.into_inner()))
    }

    async fn release_execute(
        &self,
        request: Request<ReleaseExecuteRequest>,
    ) -> Reply<ReleaseExecuteResponse> {
        reply(self.release(request.into_inner()))
    }

    async fn interrupt(&self, request: Request<InterruptRequest>) -> Reply<InterruptResponse> {
        reply(self.interrupt_operations(request.into_inner()))
    }

    async fn analyze_plan(&self, request: Request<AnalyzePlanRequest>) -> Reply<AnalyzePlanResponse> {
        reply(self.analyze(request.into_inner()).await)
    }

    async fn config(&self, request: Request<ConfigRequest>) -> Reply<ConfigResponse> {
        reply(self.configure(request.into_inner()))
    }

    async fn release_session(
        &self,
        request: Request<ReleaseSessionRequest>,
    ) -> Reply<ReleaseSessionResponse> {
        reply(self.close_session(request.into_inner()))
    }

    async fn add_artifacts(
        &self,
        request: Request<Streaming<AddArtifactsRequest>>,
    ) -> Reply<AddArtifactsResponse> {
        reply(self.upload(request.into_inner()).await)
    }

    async fn artifact_status(
        &self,
        request: Request<ArtifactStatusesRequest>,
    ) -> Reply<ArtifactStatusesResponse> {
        reply(self.find_artifacts(request.into_inner()).await)
    }

    async fn clone_session(&self, _: Request<Unread>) -> Reply<Unread> {
        refuse("`cloneSession`")
    }

    async fn fetch_error_details(&self, _: Request<Unread>) -> Reply<Unread> {
        refuse("the Spark Connect call `FetchErrorDetails`")
    }

    async fn get_status(&self, _: Request<Unread>) -> Reply<Unread> {
        refuse("the Spark Connect call `GetStatus`")
    }
}
