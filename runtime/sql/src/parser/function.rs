//! Lowers function calls, with their windows, and the functions that have syntax of their own.

use datafusion::common::ScalarValue;
use firesteel_types::{Result, SparkError};
use sqlparser::ast::{self, CeilFloorKind, DateTimeField, FunctionArg, FunctionArgExpr, TrimWhereField};

use super::{Lowering, invalid, literal, object_name, refuse_clauses, unsupported_sql};
use crate::plan::{Call, Expr, Frame, FrameBound, FrameUnit, Name, WindowSpec};

impl Lowering {
    pub(super) fn function(&self, function: &ast::Function) -> Result<Expr> {
        let ast::Function {
            name,
            uses_odbc_syntax: _,
            parameters,
            args,
            filter,
            null_treatment,
            over,
            within_group,
        } = function;
        refuse_clauses(&[("WITHIN GROUP", !within_group.is_empty())])?;
        let (args, distinct) = match (parameters, args) {
            (ast::FunctionArguments::None, ast::FunctionArguments::None) => (Vec::new(), false),
            (ast::FunctionArguments::None, ast::FunctionArguments::List(list)) if list.clauses.is_empty() => {
                let distinct = list.duplicate_treatment == Some(ast::DuplicateTreatment::Distinct);
                (self.arguments(&list.args)?, distinct)
            }
            _ => return Err(unsupported_sql(function)),
        };
        let filter = self.optional(filter.as_deref())?.map(Box::new);
        let mut function = Call { name: object_name(name)?.join("."), args, distinct, filter };
        name_time_unit(&mut function);
        if *null_treatment == Some(ast::NullTreatment::IgnoreNulls) {
            ignore_nulls(&mut function)?;
        }
        match over {
            None => Ok(Expr::Function(function)),
            Some(ast::WindowType::WindowSpec(spec)) if spec.window_name.is_none() => {
                Ok(Expr::Window { function, spec: self.window(spec)? })
            }
            Some(ast::WindowType::WindowSpec(_)) => Err(invalid("a named window cannot be extended")),
            Some(ast::WindowType::NamedWindow(name)) => {
                Ok(Expr::Window { function, spec: self.named_window(name)? })
            }
        }
    }

    pub(super) fn arguments(&self, args: &[FunctionArg]) -> Result<Vec<Expr>> {
        let star = |qualifier| Expr::Star { qualifier, plan: None };
        let argument = |arg: &FunctionArg| match arg {
            FunctionArg::Unnamed(FunctionArgExpr::Expr(expr)) => self.expr(expr),
            FunctionArg::Unnamed(FunctionArgExpr::Wildcard) => Ok(star(Name::new())),
            FunctionArg::Unnamed(FunctionArgExpr::QualifiedWildcard(name)) => object_name(name).map(star),
            other => Err(unsupported_sql(other)),
        };
        args.iter().map(argument).collect()
    }

    pub(super) fn special_function(&self, expr: &ast::Expr) -> Result<Expr> {
        use ast::Expr as Sql;
        match expr {
            Sql::Extract { field, expr, .. } => {
                let field = match field {
                    DateTimeField::Custom(name) => name.value.clone(),
                    other => other.to_string(),
                };
                Ok(Expr::call("extract", vec![Expr::string(&field), self.expr(expr)?]))
            }
            Sql::Ceil { expr, field } => self.rounding("ceil", expr, field),
            Sql::Floor { expr, field } => self.rounding("floor", expr, field),
            Sql::Position { expr, r#in } => self.call("locate", [expr.as_ref(), r#in]),
            Sql::Substring { expr, substring_from, substring_for, shorthand, .. } => {
                let args = [Some(expr), substring_from.as_ref(), substring_for.as_ref()];
                self.call(
                    if *shorthand { "substr" } else { "substring" },
                    args.into_iter().flatten().map(|arg| &**arg),
                )
            }
            Sql::Trim { trim_where, trim_what, expr, trim_characters } => {
                let name = match trim_where {
                    None | Some(TrimWhereField::Both) => "trim",
                    Some(TrimWhereField::Leading) => "ltrim",
                    Some(TrimWhereField::Trailing) => "rtrim",
                };
                let args = trim_what.as_deref().into_iter().chain([expr.as_ref()]);
                self.call(name, args.chain(trim_characters.iter().flatten()))
            }
            Sql::Overlay { expr, overlay_what, overlay_from, overlay_for } => {
                let args = [expr.as_ref(), overlay_what, overlay_from];
                self.call("overlay", args.into_iter().chain(overlay_for.as_deref()))
            }
            Sql::Tuple(values) if values.is_empty() => Err(invalid("empty brackets are not an expression")),
            Sql::Tuple(values) => self.call("struct", values),
            Sql::Struct { values, fields } if fields.is_empty() => self.call("struct", values),
            Sql::Lambda(lambda) if lambda.params.iter().all(|parameter| parameter.data_type.is_none()) => {
                let parameters = lambda.params.iter().map(|parameter| parameter.name.value.clone()).collect();
                Ok(Expr::Lambda { parameters, body: Box::new(self.expr(&lambda.body)?) })
            }
            other => Err(unsupported_sql(other)),
        }
    }

    fn rounding(&self, name: &str, value: &ast::Expr, kind: &CeilFloorKind) -> Result<Expr> {
        match kind {
            CeilFloorKind::DateTimeField(DateTimeField::NoDateTime) => self.call(name, [value]),
            CeilFloorKind::DateTimeField(field) => {
                Err(invalid(format_args!("{name} cannot round to {field}")))
            }
            CeilFloorKind::Scale(scale) => {
                Ok(Expr::call(name, vec![self.expr(value)?, literal::value(&scale.value)?]))
            }
        }
    }

    fn named_window(&self, name: &ast::Ident) -> Result<WindowSpec> {
        let is_named =
            |window: &&ast::NamedWindowDefinition| window.0.value.eq_ignore_ascii_case(&name.value);
        let definition = self.windows.borrow().iter().find(is_named).map(|window| window.1.clone());
        self.depth.nested(|| match &definition {
            Some(ast::NamedWindowExpr::WindowSpec(spec)) if spec.window_name.is_none() => self.window(spec),
            Some(ast::NamedWindowExpr::WindowSpec(_)) => Err(invalid("a named window cannot be extended")),
            Some(ast::NamedWindowExpr::NamedWindow(other)) => self.named_window(other),
            None => {
                let message = format!("The window {name} is not defined in the WINDOW clause.");
                Err(SparkError::analysis("MISSING_WINDOW_SPECIFICATION", message))
            }
        })
    }

    fn window(&self, spec: &ast::WindowSpec) -> Result<WindowSpec> {
        Ok(WindowSpec {
            partition_by: self.exprs(&spec.partition_by)?,
            order_by: spec.order_by.iter().map(|order| self.sort_order(order)).collect::<Result<_>>()?,
            frame: spec.window_frame.as_ref().map(|frame| self.frame(frame)).transpose()?,
        })
    }

    fn frame(&self, frame: &ast::WindowFrame) -> Result<Frame> {
        use ast::WindowFrameBound::{CurrentRow, Following, Preceding};
        let unit = match frame.units {
            ast::WindowFrameUnits::Rows => FrameUnit::Rows,
            ast::WindowFrameUnits::Range => FrameUnit::Range,
            ast::WindowFrameUnits::Groups => return Err(invalid("a window frame counts ROWS or a RANGE")),
        };
        let end = frame.end_bound.as_ref().unwrap_or(&CurrentRow);
        if matches!(frame.start_bound, Following(None)) || matches!(end, Preceding(None)) {
            return Err(invalid("the window frame ends before it starts"));
        }
        let offset = |expr: &ast::Expr| match self.expr(expr)? {
            Expr::Literal(ScalarValue::Int32(Some(offset))) => Ok(i64::from(offset)),
            _ => Err(SparkError::unsupported(format_args!("the window frame bound `{expr}`"))),
        };
        let bound = |bound: &ast::WindowFrameBound| -> Result<FrameBound> {
            Ok(match bound {
                CurrentRow => FrameBound::CurrentRow,
                Preceding(None) | Following(None) => FrameBound::Unbounded,
                Preceding(Some(expr)) => FrameBound::Offset(-offset(expr)?),
                Following(Some(expr)) => FrameBound::Offset(offset(expr)?),
            })
        };
        Ok(Frame { unit, start: bound(&frame.start_bound)?, end: bound(end)? })
    }
}

/// In `timestampadd(DAY, …)` and its kin, the first argument is a keyword.
fn name_time_unit(call: &mut Call) {
    let name = match call.name.to_lowercase().as_str() {
        "timestampadd" | "dateadd" | "date_add" => "timestampadd",
        "timestampdiff" | "datediff" | "date_diff" | "timediff" => "timestampdiff",
        _ => return,
    };
    if let [first, _, _] = call.args.as_mut_slice()
        && let Expr::Column { name: unit, .. } = first
    {
        (*first, call.name) = (Expr::string(&unit.join(".")), name.to_owned());
    }
}

/// `IGNORE NULLS` is the last argument of the functions that have it.
fn ignore_nulls(call: &mut Call) -> Result<()> {
    match (call.name.to_lowercase().as_str(), call.args.len()) {
        ("first" | "last" | "first_value" | "last_value" | "any_value", 1) | ("nth_value", 2) => {}
        ("lag" | "lead", count @ 1..=3) => {
            call.args.extend([1.into(), ScalarValue::Null].into_iter().skip(count - 1).map(Expr::Literal));
        }
        _ => {
            return Err(SparkError::unsupported(format_args!(
                "IGNORE NULLS in this call of `{}`",
                call.name
            )));
        }
    }
    call.args.push(Expr::Literal(true.into()));
    Ok(())
}
