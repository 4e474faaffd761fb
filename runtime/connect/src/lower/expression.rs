//! Column expressions, with their windows, sort orders and subqueries.

use firesteel_sql::parser;
use firesteel_sql::plan::{Call, Expr, Frame, FrameBound, FrameUnit, SortOrder, TableArgument, WindowSpec};
use firesteel_types::{Result, SparkError};

use super::literal::literal;
use super::{Lowering, refused};
use crate::error::{invalid, missing, required};
use crate::proto::expression::cast::{CastToType, EvalMode};
use crate::proto::expression::sort_order::{NullOrdering, SortDirection};
use crate::proto::expression::window::WindowFrame;
use crate::proto::expression::window::window_frame::frame_boundary::Boundary;
use crate::proto::expression::window::window_frame::{FrameBoundary, FrameType};
use crate::proto::expression::{self, ExprType};
use crate::proto::subquery_expression::SubqueryType;
use crate::{proto, types};

impl Lowering<'_> {
    pub(super) fn exprs(&self, exprs: &[proto::Expression]) -> Result<Vec<Expr>> {
        exprs.iter().map(|expr| self.expr(expr)).collect()
    }

    #[recursive::recursive]
    pub(super) fn expr(&self, expr: &proto::Expression) -> Result<Expr> {
        match required(&expr.expr_type, "an expression")? {
            ExprType::Literal(value) => literal(value),
            ExprType::UnresolvedAttribute(column) if column.is_metadata_column() => {
                Err(SparkError::unsupported("`DataFrame.metadataColumn`"))
            }
            ExprType::UnresolvedAttribute(column) => {
                Ok(Expr::Column { name: parser::name(&column.unparsed_identifier)?, plan: column.plan_id })
            }
            ExprType::UnresolvedStar(target) => star(target),
            ExprType::ExpressionString(text) => parser::expression(&text.expression),
            ExprType::UnresolvedFunction(call) => {
                self.call(&call.function_name, &call.arguments, call.is_distinct)
            }
            ExprType::CallFunction(call) => self.call(&call.function_name, &call.arguments, false),
            ExprType::Alias(alias) if alias.name.len() > 1 => {
                Ok(Expr::Aliases { expr: self.operand(&alias.expr)?, names: alias.name.clone() })
            }
            ExprType::Alias(alias) => {
                self.named(alias).map(|(name, expr)| Expr::Alias { expr: Box::new(expr), name })
            }
            ExprType::Cast(cast) => self.cast(cast),
            ExprType::UnresolvedExtractValue(extract) => Ok(Expr::Extract {
                expr: self.operand(&extract.child)?,
                key: self.operand(&extract.extraction)?,
            }),
            ExprType::Window(window) => self.window(window),
            ExprType::SubqueryExpression(subquery) => self.subquery(subquery),
            ExprType::UnresolvedRegex(regex) => {
                match regex.col_name.strip_prefix('`').and_then(|name| name.strip_suffix('`')) {
                    Some(pattern) => Ok(Expr::Matching(pattern.to_owned())),
                    None => Ok(Expr::Column { name: parser::name(&regex.col_name)?, plan: regex.plan_id }),
                }
            }
            ExprType::LambdaFunction(lambda) => Ok(Expr::Lambda {
                parameters: lambda.arguments.iter().map(|variable| variable.name_parts.join(".")).collect(),
                body: self.operand(&lambda.function)?,
            }),
            ExprType::UnresolvedNamedLambdaVariable(variable) => {
                Ok(Expr::Column { name: variable.name_parts.clone(), plan: None })
            }
            ExprType::UpdateFields(update) => Ok(Expr::UpdateField {
                expr: self.operand(&update.struct_expression)?,
                path: parser::name(&update.field_name)?,
                value: update
                    .value_expression
                    .as_ref()
                    .map(|value| self.expr(value).map(Box::new))
                    .transpose()?,
            }),

            ExprType::SortOrder(_) => Err(SparkError::analysis(
                "UNSUPPORTED_EXPR_FOR_OPERATOR",
                "asc and desc belong in the ordering of a DataFrame or a window.",
            )),
            ExprType::CommonInlineUserDefinedFunction(function) => self.python_call(function),
            ExprType::NamedArgumentExpression(named) => {
                Ok(Expr::Named { name: named.key.clone(), value: self.operand(&named.value)? })
            }
            ExprType::MergeAction(_) => Err(SparkError::unsupported("`DataFrame.mergeInto`")),
            ExprType::TypedAggregateExpression(_) => Err(SparkError::unsupported("typed aggregators")),
            ExprType::DirectShufflePartitionId(_) => {
                Err(invalid("A partition's number can only be the one key of a repartitioning."))
            }
            ExprType::Extension(_) => Err(refused::extension()),
        }
    }

    fn operand(&self, expr: &Option<Box<proto::Expression>>) -> Result<Box<Expr>> {
        self.expr(required(expr, "an operand")?).map(Box::new)
    }

    fn call(&self, name: &str, args: &[proto::Expression], distinct: bool) -> Result<Expr> {
        let mut args = self.exprs(args)?;
        let is_star = matches!(&args[..], [Expr::Star { qualifier, .. }] if qualifier.is_empty());
        if is_star && !distinct && name.eq_ignore_ascii_case("count") {
            args = vec![Expr::Literal(1.into())];
        }
        if name == "distributed_sequence_id" {
            return Ok(row_index());
        }
        Ok(Expr::Function(Call { name: name.to_owned(), args, distinct, ..Call::default() }))
    }

    pub(super) fn named(&self, alias: &expression::Alias) -> Result<(String, Expr)> {
        let mut expr = self.operand(&alias.expr)?;
        if let Some(json) = alias.metadata.clone().filter(|json| !json.is_empty()) {
            expr = Box::new(Expr::Metadata { expr, json });
        }
        match &alias.name[..] {
            [name] => Ok((name.clone(), *expr)),
            [] => Err(missing("an alias's name")),
            _ => Err(SparkError::unsupported("an alias with several names")),
        }
    }

    fn cast(&self, cast: &expression::Cast) -> Result<Expr> {
        let or_null = match cast.eval_mode() {
            EvalMode::Unspecified => false,
            EvalMode::Try => true,
            EvalMode::Ansi | EvalMode::Legacy => {
                return Err(SparkError::unsupported("a cast with its own ANSI mode"));
            }
        };
        let to = match required(&cast.cast_to_type, "a cast's type")? {
            CastToType::Type(data_type) => types::from_proto(data_type)?,
            CastToType::TypeStr(text) => parser::data_type(text)?,
        };
        Ok(Expr::Cast { expr: self.operand(&cast.expr)?, to, or_null })
    }

    pub(super) fn sort_orders(&self, orders: &[expression::SortOrder]) -> Result<Vec<SortOrder>> {
        let lower = |order: &expression::SortOrder| {
            let ascending = order.direction() != SortDirection::Descending;
            let nulls_first = match order.null_ordering() {
                NullOrdering::SortNullsFirst => true,
                NullOrdering::SortNullsLast => false,
                NullOrdering::SortNullsUnspecified => ascending,
            };
            // `orderBy(col.desc(), ascending=False)` wraps one order in another, and the outer one holds.
            let mut key = required(&order.child, "a sort key")?;
            while let Some(ExprType::SortOrder(inner)) = &key.expr_type {
                key = required(&inner.child, "a sort key")?;
            }
            Ok(SortOrder { expr: self.expr(key)?, ascending, nulls_first })
        };
        orders.iter().map(lower).collect()
    }

    fn window(&self, window: &expression::Window) -> Result<Expr> {
        let function = *self.operand(&window.window_function)?;
        let spec = WindowSpec {
            partition_by: self.exprs(&window.partition_spec)?,
            order_by: self.sort_orders(&window.order_spec)?,
            frame: window.frame_spec.as_deref().map(|frame| self.frame(frame)).transpose()?,
        };
        match function {
            Expr::Function(function) => Ok(Expr::Window { function, spec }),
            Expr::Python { function, args, .. } => Ok(Expr::Python { function, args, over: Some(spec) }),
            _ => {
                let message = "Only a window function or an aggregate function can be used with `over`.";
                Err(SparkError::analysis("UNSUPPORTED_EXPR_FOR_WINDOW", message))
            }
        }
    }

    fn frame(&self, frame: &WindowFrame) -> Result<Frame> {
        let unit = match frame.frame_type() {
            FrameType::Row => FrameUnit::Rows,
            FrameType::Range => FrameUnit::Range,
            FrameType::Undefined => return Err(missing("a kind of window frame")),
        };
        Ok(Frame { unit, start: self.bound(&frame.lower)?, end: self.bound(&frame.upper)? })
    }

    fn bound(&self, bound: &Option<Box<FrameBoundary>>) -> Result<FrameBound> {
        match required(&required(bound, "a frame's bound")?.boundary, "a frame's bound")? {
            Boundary::Unbounded(_) => Ok(FrameBound::Unbounded),
            Boundary::CurrentRow(_) => Ok(FrameBound::CurrentRow),
            Boundary::Value(value) => Ok(FrameBound::Following(Box::new(self.expr(value)?))),
        }
    }

    fn subquery(&self, subquery: &proto::SubqueryExpression) -> Result<Expr> {
        let query = self.subqueries.get(&subquery.plan_id).cloned();
        let query = query.ok_or_else(|| invalid("A subquery refers to a relation that the plan lacks."))?;
        match (subquery.subquery_type(), &subquery.in_subquery_values[..]) {
            (SubqueryType::Scalar, _) => Ok(Expr::ScalarSubquery(query)),
            (SubqueryType::Exists, _) => Ok(Expr::Exists(query)),
            (SubqueryType::In, [value]) => Ok(Expr::InSubquery { expr: Box::new(self.expr(value)?), query }),
            (SubqueryType::In, values) => {
                Ok(Expr::InSubquery { expr: Box::new(Expr::call("struct", self.exprs(values)?)), query })
            }
            (SubqueryType::TableArg, _) => {
                let options = subquery.table_arg_options.clone().unwrap_or_default();
                Ok(Expr::Table(Box::new(TableArgument {
                    query,
                    partition_by: self.exprs(&options.partition_spec)?,
                    order_by: self.sort_orders(&options.order_spec)?,
                    single_partition: options.with_single_partition(),
                })))
            }
            (SubqueryType::Unknown, _) => Err(missing("a kind of subquery")),
        }
    }
}

/// Numbers the rows from 0, in the order of their partitions.
fn row_index() -> Expr {
    let order_by = vec![SortOrder::ascending(Expr::call("monotonically_increasing_id", Vec::new()))];
    let frame =
        Some(Frame { unit: FrameUnit::Rows, start: FrameBound::Unbounded, end: FrameBound::CurrentRow });
    let function = Call { name: "count".into(), args: vec![Expr::star()], ..Call::default() };
    let count = Expr::Window { function, spec: WindowSpec { order_by, frame, ..WindowSpec::default() } };
    Expr::call("-", vec![count, Expr::Literal(1_i64.into())])
}

fn star(star: &expression::UnresolvedStar) -> Result<Expr> {
    let qualifier = match star.unparsed_target.as_deref().map(|target| target.strip_suffix(".*")) {
        None => Vec::new(),
        Some(Some(qualifier)) => parser::name(qualifier)?,
        Some(None) => return Err(invalid("A star's target must end in `.*`.")),
    };
    Ok(Expr::Star { qualifier, plan: star.plan_id })
}
