//! Lowers the `FROM` clause.

use firesteel_types::Result;
use sqlparser::ast::{self, JoinConstraint, JoinOperator, TableFactor};

use super::expr::with_names;
use super::{Lowering, invalid, object_name, refuse_clauses, unsupported_sql};
use crate::plan::{Expr, JoinCriteria, JoinKind, Node, Pivot, Query, Unpivot};

/// Each join nests the plan one deeper, without any recursion in the text.
const MAX_TABLES: usize = 1000;

impl Lowering {
    pub(super) fn from(&self, tables: &[ast::TableWithJoins]) -> Result<Query> {
        if tables.iter().map(|table| 1 + table.joins.len()).sum::<usize>() > MAX_TABLES {
            return Err(invalid(format_args!("a FROM clause may join at most {MAX_TABLES} tables")));
        }
        let mut joined = None;
        for table in tables {
            let first = match joined {
                Some(left) => self.joined(left, &table.relation, JoinKind::Inner, JoinCriteria::None)?,
                None => self.table(&table.relation)?,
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
        self.joined(left, &join.relation, kind, criteria)
    }

    fn joined(
        &self,
        left: Query,
        right: &TableFactor,
        kind: JoinKind,
        criteria: JoinCriteria,
    ) -> Result<Query> {
        let TableFactor::Function { lateral: true, name, args, with_ordinality: false, alias } = right else {
            return Ok(Node::Join { left, right: self.table(right)?, kind, criteria }.into());
        };
        let names = alias.iter().flat_map(|alias| &alias.columns).map(|column| &column.name);
        let generator = with_names(Expr::call(&object_name(name)?.join("."), self.arguments(args)?), names);
        Ok(Node::lateral_join(
            left,
            generator,
            alias.as_ref().map(|alias| alias.name.value.clone()),
            kind,
            criteria,
        )?
        .into())
    }

    fn sample(&self, input: Query, sample: &Option<ast::TableSampleKind>) -> Result<Query> {
        use ast::TableSampleKind::{AfterTableAlias, BeforeTableAlias};
        let Some(BeforeTableAlias(sample) | AfterTableAlias(sample)) = sample else { return Ok(input) };
        let ast::TableSample { name: None, quantity: Some(quantity), bucket: None, offset: None, .. } =
            &**sample
        else {
            return Err(unsupported_sql(sample));
        };
        let seed = sample
            .seed
            .as_ref()
            .map(|seed| seed.value.to_string().parse().map_err(|_| unsupported_sql(sample)));
        Ok(Query::from(match (&quantity.unit, quantity.value.to_string().parse::<f64>()) {
            (Some(ast::TableSampleUnit::Rows), _) => {
                Node::Limit { input, skip: None, fetch: Some(self.expr(&quantity.value)?) }
            }
            (Some(ast::TableSampleUnit::Percent), Ok(percent)) => {
                Node::Sample { input, range: 0.0..percent / 100.0, seed: seed.transpose()? }
            }
            _ => return Err(unsupported_sql(sample)),
        }))
    }

    fn with_aliases(&self, items: &[ast::ExprWithAlias]) -> Result<Vec<Expr>> {
        let item = |item: &ast::ExprWithAlias| {
            self.expr(&item.expr)
                .map(|expr| item.alias.iter().fold(expr, |expr, alias| expr.alias(&alias.value)))
        };
        items.iter().map(item).collect()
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
                (self.sample(node.into(), sample)?, alias)
            }
            TableFactor::Derived { lateral, subquery, alias, sample } => {
                refuse_clauses(&[("LATERAL subquery", *lateral)])?;
                let input = self.sample(self.query(subquery)?, sample)?;
                // Even without a name, a subquery hides the tables inside it.
                (Node::Alias { input, name: "__auto_generated_subquery_name".into() }.into(), alias)
            }
            TableFactor::NestedJoin { table_with_joins, alias } => {
                (self.from(std::slice::from_ref(table_with_joins))?, alias)
            }
            TableFactor::Pivot {
                table,
                aggregate_functions,
                value_column,
                value_source: ast::PivotValueSource::List(values),
                default_on_null: None,
                alias,
            } => {
                let column = match value_column.as_slice() {
                    [column] => self.expr(column)?,
                    columns => self.call("struct", columns)?,
                };
                let (values, aggregates) =
                    (self.with_aliases(values)?, self.with_aliases(aggregate_functions)?);
                let input = self.depth.nested(|| self.table(table))?;
                (Node::Pivot(Pivot { input, grouping: None, column, values, aggregates }).into(), alias)
            }
            TableFactor::Unpivot {
                table,
                value: ast::Expr::Identifier(value),
                name,
                columns,
                null_inclusion,
                alias,
            } => {
                let unpivot = Unpivot {
                    input: self.depth.nested(|| self.table(table))?,
                    ids: None,
                    values: Some(self.with_aliases(columns)?),
                    name_column: name.value.clone(),
                    value_column: value.value.clone(),
                    keeps_nulls: *null_inclusion == Some(ast::NullInclusion::IncludeNulls),
                };
                (Node::Unpivot(unpivot).into(), alias)
            }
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
