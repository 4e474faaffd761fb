//! Lowers the `FROM` clause.

use firesteel_types::{Result, SparkError};
use sqlparser::ast::{self, JoinConstraint, JoinOperator, TableFactor};

use super::{Lowering, invalid, object_name, refuse_clauses, unsupported_sql};
use crate::plan::{JoinCriteria, JoinKind, Node, Query};

/// Each join nests the plan one deeper, without any recursion in the text.
const MAX_TABLES: usize = 1000;

impl Lowering {
    pub(super) fn from(&self, tables: &[ast::TableWithJoins]) -> Result<Query> {
        if tables.iter().map(|table| 1 + table.joins.len()).sum::<usize>() > MAX_TABLES {
            return Err(invalid(format_args!("a FROM clause may join at most {MAX_TABLES} tables")));
        }
        let mut joined = None;
        for table in tables {
            let right = self.table(&table.relation)?;
            let first = match joined {
                Some(left) => {
                    Node::Join { left, right, kind: JoinKind::Inner, criteria: JoinCriteria::None }.into()
                }
                None => right,
            };
            // In Spark a comma binds like JOIN, so an ON clause sees every table to its left.
            joined = Some(table.joins.iter().try_fold(first, |left, join| self.join(left, join))?);
        }
        Ok(joined.unwrap_or_else(|| Node::OneRow.into()))
    }

    fn join(&self, left: Query, join: &ast::Join) -> Result<Query> {
        let (kind, constraint) = match &join.join_operator {
            JoinOperator::Join(on) | JoinOperator::Inner(on) => (JoinKind::Inner, on),
            JoinOperator::CrossJoin(on) => (JoinKind::Cross, on),
            JoinOperator::Left(on) | JoinOperator::LeftOuter(on) => (JoinKind::Left, on),
            JoinOperator::Right(on) | JoinOperator::RightOuter(on) => (JoinKind::Right, on),
            JoinOperator::FullOuter(on) => (JoinKind::Full, on),
            JoinOperator::Semi(on) | JoinOperator::LeftSemi(on) => (JoinKind::Semi, on),
            JoinOperator::Anti(on) | JoinOperator::LeftAnti(on) => (JoinKind::Anti, on),
            _ => return Err(unsupported_sql(join)),
        };
        let criteria = match constraint {
            JoinConstraint::None => JoinCriteria::None,
            JoinConstraint::Natural => JoinCriteria::Natural,
            JoinConstraint::On(condition) => JoinCriteria::On(self.expr(condition)?),
            JoinConstraint::Using(names) => JoinCriteria::Using(
                names.iter().map(|name| Ok(object_name(name)?.join("."))).collect::<Result<_>>()?,
            ),
        };
        Ok(Node::Join { left, right: self.table(&join.relation)?, kind, criteria }.into())
    }

    fn table(&self, factor: &TableFactor) -> Result<Query> {
        let (query, alias) = match factor {
            TableFactor::Table {
                name,
                alias,
                args,
                with_hints,
                version,
                with_ordinality,
                partitions,
                json_path,
                sample,
                index_hints,
            } => {
                refuse_clauses(&[
                    ("TABLESAMPLE", sample.is_some()),
                    ("AS OF", version.is_some()),
                    ("table's WITH", !with_hints.is_empty() || *with_ordinality),
                    ("PARTITION", !partitions.is_empty()),
                    ("JSON path", json_path.is_some()),
                    ("index hint", !index_hints.is_empty()),
                ])?;
                let name = object_name(name)?;
                let node = match args {
                    Some(args) => {
                        Node::TableFunction { name: name.join("."), args: self.arguments(&args.args)? }
                    }
                    None => Node::Table(name),
                };
                (node.into(), alias)
            }
            TableFactor::Derived { lateral, subquery, alias, sample } => {
                refuse_clauses(&[("LATERAL", *lateral), ("TABLESAMPLE", sample.is_some())])?;
                let input = self.query(subquery)?;
                // Even without a name, a subquery hides the tables inside it.
                (Node::Alias { input, name: "__auto_generated_subquery_name".into() }.into(), alias)
            }
            TableFactor::NestedJoin { table_with_joins, alias } => {
                (self.from(std::slice::from_ref(table_with_joins))?, alias)
            }
            TableFactor::Pivot { .. } => return Err(SparkError::unsupported("PIVOT")),
            TableFactor::Unpivot { .. } => return Err(SparkError::unsupported("UNPIVOT")),
            other => return Err(unsupported_sql(other)),
        };
        Ok(match alias {
            Some(alias) => {
                Node::Alias { input: rename_columns(query, alias), name: alias.name.value.clone() }.into()
            }
            None => query,
        })
    }
}

/// Applies the column list of an alias such as `t(a, b)`.
pub fn rename_columns(input: Query, alias: &ast::TableAlias) -> Query {
    if alias.columns.is_empty() {
        return input;
    }
    Node::ToDf { input, names: alias.columns.iter().map(|column| column.name.value.clone()).collect() }.into()
}
