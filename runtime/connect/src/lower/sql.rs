//! `spark.sql`: its text, the DataFrames that it is given by name, and the DataFrame that it returns.

use firesteel_sql::parser::Parameters;
use firesteel_sql::plan::{Node, Statement};
use firesteel_sql::{Relation, Variables};
use firesteel_types::{Result, SparkError};
use prost::Message;
use prost_types::Any;
use uuid::Uuid;

use super::{Lowering, refused};
use crate::decode::decode;
use crate::error::{invalid, required};
use crate::proto;
use crate::proto::relation::RelType;
use crate::sessions::ClientSession;

const PIN_URL: &str = "firesteel/sql/";

/// Remembers what `call` resolved to, and gives a relation that stands for it. That holds the call
/// itself too, in case the session has forgotten it by the time it comes back.
pub fn pin(session: &ClientSession, call: &proto::Relation, resolved: Relation) -> proto::Relation {
    let type_url = format!("{PIN_URL}{}", Uuid::new_v4());
    session.pins.insert(type_url.clone(), resolved);
    let extension = Any { type_url, value: call.encode_to_vec() };
    proto::Relation { common: None, rel_type: Some(RelType::Extension(extension)) }
}

pub(super) fn is_sql(with: &proto::WithRelations) -> bool {
    with.root.as_ref().is_some_and(|root| matches!(root.rel_type, Some(RelType::Sql(_))))
}

impl Lowering<'_> {
    pub async fn statement(&mut self, call: &proto::Relation) -> Result<Statement> {
        let (root, references) = match &call.rel_type {
            Some(RelType::WithRelations(with)) => {
                (&**required(&with.root, "SQL text")?, &with.references[..])
            }
            _ => (call, &[][..]),
        };
        let Some(RelType::Sql(sql)) = &root.rel_type else {
            return Err(invalid("The call has no SQL text."));
        };
        if has_old_parameters(sql) {
            return Err(SparkError::unsupported("SQL parameters from clients older than Spark 4.0"));
        }
        let named = sql.named_arguments.iter().map(|(name, value)| Ok((name.clone(), self.expr(value)?)));
        let parameters =
            Parameters { named: named.collect::<Result<_>>()?, positional: self.exprs(&sql.pos_arguments)? };
        let body = match self.session.sql.parse(&sql.query, &Variables::default(), parameters)? {
            statement if references.is_empty() => return Ok(statement),
            Statement::Query(body) => body,
            Statement::Command(_) => {
                return Err(SparkError::unsupported("DataFrames as arguments of a SQL command"));
            }
        };
        let mut tables = Vec::new();
        for reference in references {
            let Some(RelType::SubqueryAlias(named)) = &reference.rel_type else {
                return Err(invalid("A DataFrame that is given to SQL text needs a name."));
            };
            tables.push((named.alias.clone(), self.input(&named.input).await?));
        }
        Ok(Statement::Query(Node::With { tables, body }.into()))
    }

    pub(super) async fn sql_query(&mut self, call: &proto::Relation) -> Result<Node> {
        match self.statement(call).await? {
            Statement::Query(query) => Ok(*query.node),
            Statement::Command(_) => Err(invalid("A SQL command cannot be the input of a query.")),
        }
    }

    pub(super) async fn pinned_sql(&mut self, extension: &Any) -> Result<Node> {
        if !extension.type_url.starts_with(PIN_URL) {
            return Err(refused::extension());
        }
        if let Some(relation) = self.session.pins.get(&extension.type_url) {
            return Ok(Node::Resolved(relation));
        }
        self.sql_query(&decode(extension.value.clone().into())?).await
    }
}

#[expect(deprecated, reason = "older clients still send these fields")]
fn has_old_parameters(sql: &proto::Sql) -> bool {
    sql.args.len() + sql.pos_args.len() > 0
}
