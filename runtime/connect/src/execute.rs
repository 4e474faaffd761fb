//! Runs a plan: a query, whose rows it streams, or a command.

use std::sync::Arc;

use arrow::array::{ArrayRef, RecordBatch, StringArray};
use firesteel_sql::plan::{Command, Statement, StorageCommand};
use firesteel_sql::{Relation, Style};
use firesteel_types::{Result, SparkError};
use futures::stream::{self, BoxStream};
use futures::{StreamExt, TryStreamExt};

use crate::batches::Encoder;
use crate::error::required;
use crate::lower::{self, Lowering, refused};
use crate::operation::Operation;
use crate::proto::command::CommandType;
use crate::proto::execute_plan_response::{ArrowBatch, ResponseType, SqlCommandResult};
use crate::proto::plan::OpType;
use crate::proto::relation::RelType;
use crate::sessions::ClientSession;
use crate::{catalog, proto, purpose, storage, types};

/// A batch is this large only if one row is. Clients take messages of up to 128 MiB.
const MAX_CHUNK_BYTES: usize = 32 << 20;
const MIN_CHUNK_BYTES: usize = 1 << 10;

pub struct Execution<'a> {
    pub session: &'a ClientSession,
    pub operation: &'a Operation,
    pub chunking: proto::ResultChunkingOptions,
}

impl Execution<'_> {
    pub async fn run(self, plan: &proto::Plan) -> Result<()> {
        match required(&plan.op_type, "a plan")? {
            OpType::Root(relation) => self.query(relation).await,
            OpType::Command(command) => self.command(required(&command.command_type, "a command")?).await,
            OpType::CompressedOperation(_) => Err(refused::compressed_plan()),
        }
    }

    async fn query(&self, relation: &proto::Relation) -> Result<()> {
        let mut lowering = Lowering::new(self.session);
        self.answer(&mut lowering, relation).await?;
        for observation in lowering.observations {
            self.operation.send_metrics(observation.measure(&self.session.sql).await?).await?;
        }
        Ok(())
    }

    async fn answer(&self, lowering: &mut Lowering<'_>, relation: &proto::Relation) -> Result<()> {
        let sql = &self.session.sql;
        let purpose = purpose::of(relation);
        let batch = match &relation.rel_type {
            Some(RelType::ShowString(show)) => {
                let relation = lowering.resolve(required(&show.input, "an input")?).await?;
                let style = if show.vertical { Style::Vertical } else { Style::Grid };
                self.show(&relation, &purpose, [show.num_rows, show.truncate], style).await?
            }
            Some(RelType::HtmlString(show)) => {
                let relation = lowering.resolve(required(&show.input, "an input")?).await?;
                self.show(&relation, &purpose, [show.num_rows, show.truncate], Style::Html).await?
            }
            Some(RelType::Catalog(call)) => {
                catalog::answer(sql, required(&call.cat_type, "a catalog call")?).await?
            }
            _ => {
                let relation = lowering.resolve(relation).await?;
                return self
                    .send_rows(Encoder::new(&relation.schema()), sql.stream(&relation, &purpose).await?)
                    .await;
            }
        };
        self.send_rows(Encoder::new(&batch.schema()), stream::iter([Ok(batch)]).boxed()).await
    }

    async fn show(
        &self,
        relation: &Relation,
        purpose: &str,
        limits: [i32; 2],
        style: Style,
    ) -> Result<RecordBatch> {
        let [rows, truncate] = limits.map(|limit| usize::try_from(limit).unwrap_or(0));
        let text = self.session.sql.show(relation, purpose, rows, truncate, style).await?;
        Ok(RecordBatch::try_from_iter([(
            "show_string",
            Arc::new(StringArray::from(vec![text])) as ArrayRef,
        )])?)
    }

    async fn send_rows(
        &self,
        encoder: Encoder,
        mut batches: BoxStream<'_, Result<RecordBatch>>,
    ) -> Result<()> {
        self.operation.send_schema(types::schema_to_proto(encoder.source_schema())?).await?;
        let mut offset = 0;
        while let Some(batch) = batches.try_next().await? {
            for piece in encoder.split(batch) {
                let piece = piece?;
                let rows = piece.num_rows() as i64;
                self.send_batch(encoder.encode(&[piece])?, offset, rows).await?;
                offset += rows;
            }
        }
        if offset == 0 {
            // Clients need a batch even for an empty result.
            let empty = RecordBatch::new_empty(Arc::clone(encoder.source_schema()));
            self.send_batch(encoder.encode(&[empty])?, 0, 0).await?;
        }
        Ok(())
    }

    async fn send_batch(&self, data: bytes::Bytes, start_offset: i64, row_count: i64) -> Result<()> {
        let preferred = self.chunking.preferred_arrow_chunk_size.and_then(|size| usize::try_from(size).ok());
        let chunk_bytes = if self.chunking.allow_arrow_batch_chunking {
            preferred.unwrap_or(MAX_CHUNK_BYTES).clamp(MIN_CHUNK_BYTES, MAX_CHUNK_BYTES)
        } else {
            data.len()
        };
        let chunks = data.chunks(chunk_bytes);
        let num_chunks_in_batch = Some(chunks.len() as i64);
        for (index, chunk) in (0..).zip(chunks) {
            let batch = ArrowBatch {
                row_count,
                data: data.slice_ref(chunk),
                start_offset: Some(start_offset),
                chunk_index: Some(index),
                num_chunks_in_batch,
            };
            self.operation.send(ResponseType::ArrowBatch(batch)).await?;
        }
        Ok(())
    }

    async fn command(&self, command: &CommandType) -> Result<()> {
        match command {
            CommandType::SqlCommand(command) => {
                let call = command.input.as_ref();
                let call =
                    call.ok_or_else(|| SparkError::unsupported("`sql` from clients older than Spark 4.0"))?;
                let relation = Some(self.sql(call).await?);
                self.operation.send(ResponseType::SqlCommandResult(SqlCommandResult { relation })).await
            }
            CommandType::WriteOperation(call) => {
                let mut lowering = Lowering::new(self.session);
                self.write(lowering.write(call).await?, &call.input, lowering).await
            }
            CommandType::WriteOperationV2(call) => {
                let mut lowering = Lowering::new(self.session);
                self.write(lowering.write_to(call).await?, &call.input, lowering).await
            }
            CommandType::CreateDataframeView(view) => self.create_view(view).await,
            CommandType::RegisterFunction(function) => {
                self.session.sql.register(Lowering::new(self.session).udf(function)?);
                Ok(())
            }
            CommandType::RegisterTableFunction(function) => {
                self.session.sql.register(Lowering::new(self.session).udtf(function)?);
                Ok(())
            }
            CommandType::CheckpointCommand(call) => self.checkpoint(call).await,
            CommandType::RemoveCachedRemoteRelationCommand(call) => {
                self.session.checkpoints.remove(required(&call.relation, "a checkpoint")?);
                Ok(())
            }
            other => Err(refused::command(other)),
        }
    }

    async fn write(
        &self,
        command: StorageCommand,
        input: &Option<proto::Relation>,
        lowering: Lowering<'_>,
    ) -> Result<()> {
        // Before the write, which may replace the files that they are of.
        let mut metrics = Vec::new();
        for observation in lowering.observations {
            metrics.push(observation.measure(&self.session.sql).await?);
        }
        let purpose = format!("{} → write", purpose::of(required(input, "an input")?));
        self.session.sql.store(command, &purpose).await?;
        for observed in metrics {
            self.operation.send_metrics(observed).await?;
        }
        Ok(())
    }

    /// Runs `spark.sql`, and gives the relation that the client will use as its DataFrame.
    async fn sql(&self, call: &proto::Relation) -> Result<proto::Relation> {
        let sql = &self.session.sql;
        let statement = Lowering::new(self.session).statement(call).await?;
        let is_query = matches!(statement, Statement::Query(_));
        let relation = sql.execute(statement).await?;
        if is_query {
            return Ok(lower::sql::pin(self.session, call, relation));
        }
        let batches: Vec<_> = sql.stream(&relation, Command::PURPOSE).await?.try_collect().await?;
        let data = Some(Encoder::new(&relation.schema()).encode(&batches)?);
        let rows = RelType::LocalRelation(proto::LocalRelation { data, schema: None });
        Ok(proto::Relation { common: None, rel_type: Some(rows) })
    }

    async fn checkpoint(&self, call: &proto::CheckpointCommand) -> Result<()> {
        let sql = &self.session.sql;
        let original = Lowering::new(self.session).resolve(required(&call.relation, "a relation")?).await?;
        let checkpoint = sql.checkpoint(&original, storage::level_from_proto(call.storage_level)).await?;
        if call.eager {
            sql.fill(&checkpoint).await?;
        }
        let result =
            proto::CheckpointCommandResult { relation: Some(self.session.checkpoints.insert(checkpoint)) };
        self.operation.send(ResponseType::CheckpointCommandResult(result)).await
    }

    async fn create_view(&self, view: &proto::CreateDataFrameViewCommand) -> Result<()> {
        let name = catalog::view_name(&view.name, view.is_global)?;
        let query = Lowering::new(self.session).query(required(&view.input, "an input")?).await?;
        let command = Command::CreateView { name, query, replace: view.replace };
        self.session.sql.execute(Statement::Command(command)).await.map(drop)
    }
}
