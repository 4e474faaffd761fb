//! Functions that make many rows of one: in a select list, a lateral view or `FROM`, and time windows.

use arrow::datatypes::DataType;
use datafusion::common::{Column as PlanColumn, NullHandling, ScalarValue, UnnestOptions};
use datafusion::logical_expr::{LogicalPlan, LogicalPlanBuilder};
use firesteel_functions::{self as functions, Kind, Typed};
use firesteel_types::{Result, SparkError};

use super::Resolver;
use super::expr::{constant, refuse_aggregates};
use super::projection::{NewColumns, keep_order};
use super::relation::{Column, Relation};
use super::scope::Scope;
use crate::parser;
use crate::plan::{Call, Expr};

/// A generator whose array is being computed, and the columns that it will give.
pub struct Generation {
    /// After unnesting, it holds one struct.
    rows: Column,
    outer: bool,
    pub columns: Vec<Column>,
}

/// The call and its aliases, if `expr` is a generator.
fn as_generator(expr: &Expr) -> Option<(&Call, &[String])> {
    match expr {
        Expr::Function(call) if matches!(functions::kind(&call.name), Ok(Kind::Generator)) => {
            Some((call, &[]))
        }
        Expr::Alias { expr, name } => Some((as_generator(expr)?.0, std::slice::from_ref(name))),
        Expr::Aliases { expr, names } => Some((as_generator(expr)?.0, names)),
        _ => None,
    }
}

pub fn unnest(plan: LogicalPlan, id: &str, outer: bool) -> Result<LogicalPlan> {
    let nulls = if outer { NullHandling::PreserveAndExpandEmpty } else { NullHandling::Drop };
    let options = UnnestOptions::new().with_null_handling(nulls);
    Ok(LogicalPlanBuilder::from(plan)
        .unnest_column_with_options(PlanColumn::new_unqualified(id), options)?
        .build()?)
}

impl Resolver<'_> {
    /// The array that `expr` makes, if it is a generator, and what will become of it.
    pub(super) fn generator(&self, expr: &Expr, scope: &Scope) -> Result<Option<(Typed, Generation)>> {
        let Some((call, aliases)) = as_generator(expr) else { return Ok(None) };
        if self.grouped_window(call, scope)?.is_some() {
            return Ok(None);
        }
        let array = self.call(&call.name, self.arguments(call, scope)?)?;
        let name = call.name.to_lowercase();
        let mut generation = self.generation(&array, aliases, name.ends_with("_outer"))?;
        // Our types do not say which elements can be NULL, but a position, a map's key and a window never are.
        let certain = match (name.as_str(), generation.columns.len()) {
            ("posexplode", 3) => 2,
            ("posexplode" | "window", _) | ("explode", 2) => 1,
            _ => 0,
        };
        generation.columns.iter_mut().take(certain).for_each(|column| column.nullable = false);
        Ok(Some((array, generation)))
    }

    pub(super) fn generation(&self, array: &Typed, aliases: &[String], outer: bool) -> Result<Generation> {
        let row = if let DataType::List(row) = &array.data_type { row.data_type() } else { &array.data_type };
        let DataType::Struct(fields) = row else {
            return Err(SparkError::internal("A generator gave no structs."));
        };
        if !aliases.is_empty() && aliases.len() != fields.len() {
            let message = format!(
                "{} aliases were given for the {} columns of {}.",
                aliases.len(),
                fields.len(),
                array.sql
            );
            return Err(SparkError::analysis("UDTF_ALIAS_NUMBER_MISMATCH", message));
        }
        let columns = fields.iter().enumerate().map(|(at, field)| {
            self.new_column(aliases.get(at).unwrap_or(field.name()), field.data_type(), true)
        });
        Ok(Generation { rows: self.new_column("generated", row, true), outer, columns: columns.collect() })
    }

    /// `plan` must have the generation's array: see [`Generation::compute`].
    pub(super) fn generate(&self, plan: LogicalPlan, generation: &Generation) -> Result<LogicalPlan> {
        let field = |(at, column): (usize, &Column)| {
            Ok((column.id.clone(), functions::nth_field(generation.rows.typed(), at, self.settings)?.expr))
        };
        let fields = generation.columns.iter().enumerate().map(field).collect::<Result<_>>()?;
        NewColumns(fields).append_to(unnest(keep_order(plan)?, &generation.rows.id, generation.outer)?)
    }

    pub(super) fn generate_from(
        &self,
        plan: LogicalPlan,
        array: Typed,
        generation: &Generation,
    ) -> Result<LogicalPlan> {
        refuse_aggregates(&array.expr, "UNSUPPORTED_EXPR_FOR_OPERATOR", "a lateral view")?;
        let mut computed = NewColumns::default();
        generation.compute(array, &mut computed);
        self.generate(computed.append_to(plan)?, generation)
    }

    pub(super) fn lateral_view(
        &self,
        mut input: Relation,
        generator: &Expr,
        outer: bool,
        qualifier: Option<&str>,
    ) -> Result<Relation> {
        let Some((array, mut generation)) = self.generator(generator, &Scope::of(&input.columns))? else {
            if let Expr::Function(call) = generator {
                super::routine::kind(&call.name)?;
            }
            return Err(SparkError::analysis(
                "UNSUPPORTED_GENERATOR.NOT_GENERATOR",
                "A generator such as `explode` is needed here.",
            ));
        };
        generation.outer |= outer;
        input.plan = self.generate_from(input.plan, array, &generation)?;
        input.columns.visible.extend(generation.columns.into_iter().map(|column| Column {
            qualifier: qualifier.map(str::to_owned),
            nullable: column.nullable || outer,
            ..column
        }));
        Ok(input)
    }

    /// Puts each row into its windows, if one of `keys` is `window(…)`.
    pub(super) fn with_time_windows(&self, mut input: Relation, keys: &[Expr]) -> Result<Relation> {
        let mut calls = keys.iter().filter_map(as_generator).map(|(call, _)| call);
        let Some(call) = calls.find(|call| call.name.eq_ignore_ascii_case("window")) else {
            return Ok(input);
        };
        let array = self.call(&call.name, self.arguments(call, &Scope::of(&input.columns))?)?;
        let mut generation = self.generation(&array, &[], false)?;
        generation.columns.iter_mut().for_each(|window| window.nullable = false);
        input.columns.window =
            generation.columns.first().map(|column| Box::new((array.expr.clone(), column.clone())));
        input.plan = self.generate_from(input.plan, array, &generation)?;
        input.columns.hidden.extend(generation.columns);
        Ok(input)
    }

    /// The window that rows are grouped by, if `call` is the one that made it.
    pub(super) fn grouped_window(&self, call: &Call, scope: &Scope) -> Result<Option<Typed>> {
        let Some((made, column)) = scope.input.window.as_deref() else { return Ok(None) };
        Ok((self.call(&call.name, self.arguments(call, scope)?)?.expr == *made).then(|| column.typed()))
    }

    /// `window(time, duration [, slide [, start]])`, with the durations in microseconds.
    pub(super) fn window_arguments(
        &self,
        time: &Expr,
        durations: &[Expr],
        scope: &Scope,
    ) -> Result<Vec<Typed>> {
        let micros = |duration: &Expr| {
            let value = match constant(self.plain(self.expr(duration, scope)?)?)? {
                ScalarValue::Utf8View(Some(text)) => {
                    self.expr(&parser::interval(&text)?, scope).and_then(constant)?
                }
                other => other,
            };
            match value {
                ScalarValue::DurationMicrosecond(Some(micros)) => Ok(micros),
                _ => Err(SparkError::analysis(
                    "CANNOT_PARSE_INTERVAL",
                    "A window's durations count weeks or shorter units.",
                )),
            }
        };
        let mut durations = durations.iter().map(micros).collect::<Result<Vec<_>>>()?;
        if let [length] = durations[..] {
            durations.push(length);
        }
        durations.extend((durations.len() == 2).then_some(0));
        let durations = durations.into_iter().map(|micros| Typed::literal(micros.into()));
        Ok([self.expr(time, scope)?].into_iter().chain(durations).collect())
    }
}

impl Generation {
    pub fn compute(&self, array: Typed, computed: &mut NewColumns) {
        computed.0.push((self.rows.id.clone(), array.expr));
    }
}
