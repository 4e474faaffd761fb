//! Questions about a plan that do not run it.

use firesteel_sql::plan::ExplainMode;
use firesteel_sql::{Relation, parser};
use firesteel_types::{Result, SparkError};

use crate::error::{invalid, required};
use crate::lower::{self, Lowering};
use crate::proto::analyze_plan_request::{Analyze, explain};
use crate::proto::analyze_plan_response::{self as answers, Result as Answer};
use crate::proto::plan::OpType;
use crate::proto::relation::RelType;
use crate::sessions::ClientSession;
use crate::{SPARK_VERSION, proto, storage, types};

pub async fn answer(session: &ClientSession, question: &Analyze) -> Result<Answer> {
    Ok(match question {
        Analyze::Schema(question) => {
            let schema = resolve(session, &question.plan).await?.schema();
            Answer::Schema(answers::Schema { schema: Some(types::schema_to_proto(&schema)?) })
        }
        Analyze::Explain(question) => {
            let mode = explain_mode(question.explain_mode())?;
            let relation = resolve(session, &question.plan).await?;
            Answer::Explain(answers::Explain { explain_string: session.sql.explain(&relation, mode).await? })
        }
        Analyze::TreeString(question) => {
            let depth =
                question.level.and_then(|level| usize::try_from(level).ok()).filter(|&depth| depth > 0);
            let tree_string = resolve(session, &question.plan).await?.tree_string(depth);
            Answer::TreeString(answers::TreeString { tree_string })
        }
        // Clients also ask these two in order to have a plan checked.
        Analyze::IsLocal(question) => {
            resolve(session, &question.plan).await?;
            let is_local = matches!(root(&question.plan)?.rel_type, Some(RelType::LocalRelation(_)));
            Answer::IsLocal(answers::IsLocal { is_local })
        }
        Analyze::IsStreaming(question) => {
            resolve(session, &question.plan).await?;
            Answer::IsStreaming(answers::IsStreaming { is_streaming: false })
        }
        Analyze::SparkVersion(_) => {
            Answer::SparkVersion(answers::SparkVersion { version: SPARK_VERSION.into() })
        }
        Analyze::DdlParse(question) => {
            let parsed = types::to_proto(&parser::data_type(&question.ddl_string)?)?;
            Answer::DdlParse(answers::DdlParse { parsed: Some(parsed) })
        }
        Analyze::Persist(call) => {
            let relation = resolve_relation(session, &call.relation).await?;
            session.sql.persist(&relation, storage::level_from_proto(call.storage_level)).await?;
            Answer::Persist(answers::Persist {})
        }
        Analyze::Unpersist(call) => {
            session.sql.unpersist(&resolve_relation(session, &call.relation).await?);
            Answer::Unpersist(answers::Unpersist {})
        }
        Analyze::GetStorageLevel(question) => {
            let level = session.sql.storage_level(&resolve_relation(session, &question.relation).await?);
            let storage_level = Some(storage::level_to_proto(level));
            Answer::GetStorageLevel(answers::GetStorageLevel { storage_level })
        }
        Analyze::InputFiles(question) => Answer::InputFiles(answers::InputFiles {
            files: session.sql.input_files(&resolve(session, &question.plan).await?).await?,
        }),
        Analyze::SameSemantics(question) => {
            let (own, other) = (
                resolve(session, &question.target_plan).await?,
                resolve(session, &question.other_plan).await?,
            );
            Answer::SameSemantics(answers::SameSemantics {
                result: own.fingerprint()? == other.fingerprint()?,
            })
        }
        Analyze::SemanticHash(question) => {
            let result = resolve(session, &question.plan).await?.fingerprint()? as i32;
            Answer::SemanticHash(answers::SemanticHash { result })
        }
        Analyze::JsonToDdl(_) => return Err(SparkError::unsupported("`StructType.toDDL`")),
    })
}

async fn resolve(session: &ClientSession, plan: &Option<proto::Plan>) -> Result<Relation> {
    Lowering::new(session).resolve(root(plan)?).await
}

async fn resolve_relation(session: &ClientSession, relation: &Option<proto::Relation>) -> Result<Relation> {
    Lowering::new(session).resolve(required(relation, "a relation")?).await
}

fn root(plan: &Option<proto::Plan>) -> Result<&proto::Relation> {
    match required(&required(plan, "a plan")?.op_type, "a plan")? {
        OpType::Root(relation) => Ok(relation),
        OpType::Command(_) => Err(invalid("A command cannot be analyzed.")),
        OpType::CompressedOperation(_) => Err(lower::refused::compressed_plan()),
    }
}

fn explain_mode(mode: explain::ExplainMode) -> Result<ExplainMode> {
    match mode {
        explain::ExplainMode::Simple | explain::ExplainMode::Formatted | explain::ExplainMode::Codegen => {
            Ok(ExplainMode::Simple)
        }
        explain::ExplainMode::Extended => Ok(ExplainMode::Extended),
        explain::ExplainMode::Cost => Ok(ExplainMode::Cost),
        explain::ExplainMode::Unspecified => Err(invalid("The request has no explain mode.")),
    }
}
