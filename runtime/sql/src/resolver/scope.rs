//! Finds the column that a name means.

use datafusion::common::ScalarValue;
use firesteel_functions::{self as functions, Typed};
use firesteel_types::{Result, SparkError};
use itertools::Itertools;

use super::Resolver;
use super::projection::{NewColumns, check_expr_size};
use super::relation::{Column, Columns, quote};
use crate::plan::PlanId;

/// The columns that an expression can name.
#[derive(Clone)]
pub struct Scope<'a> {
    pub input: &'a Columns,
    /// The parameters of the lambdas around the expression, innermost last.
    pub variables: Vec<Column>,
    /// Searched in order. A name is ambiguous only within one tier.
    tiers: Vec<&'a [Column]>,
    /// What the aliases of a select list stand for, while they are not yet computed.
    aliases: Option<&'a NewColumns>,
    /// In the body of a SQL function, the scope of its call. Its arguments use those columns.
    caller: Option<&'a Scope<'a>>,
    /// DataFusion can plan `EXISTS` and `IN` subqueries only in a filter.
    pub in_filter: bool,
    /// There, Spark's name for an expression shows which of its parts are aliases.
    in_select_list: bool,
}

impl<'a> Scope<'a> {
    pub fn of(input: &'a Columns) -> Self {
        Self {
            input,
            variables: Vec::new(),
            tiers: vec![&input.visible, &input.hidden],
            aliases: None,
            caller: None,
            in_filter: false,
            in_select_list: false,
        }
    }

    /// Also reaches the columns that projections dropped, the latest first.
    pub fn and_dropped(mut self) -> Self {
        self.tiers.extend(self.input.dropped.rchunks(1));
        self
    }

    pub fn preferring(mut self, columns: &'a [Column]) -> Self {
        self.tiers.insert(0, columns);
        self
    }

    pub fn falling_back_on(mut self, columns: &'a [Column]) -> Self {
        self.tiers.push(columns);
        self
    }

    pub fn with_aliases(self, aliases: &'a NewColumns) -> Self {
        Self { aliases: Some(aliases), ..self }
    }

    pub fn called_from(self, caller: &'a Scope<'a>) -> Self {
        Self { caller: Some(caller), variables: caller.variables.iter().map(nameless).collect(), ..self }
    }

    pub fn selecting(self) -> Self {
        Self { in_select_list: true, ..self }
    }

    pub fn filtering(self) -> Self {
        Self { in_filter: true, ..self }
    }

    /// An aggregate's arguments are input rows' values, whatever the clause around it prefers.
    pub fn inside_aggregate(&self) -> Self {
        Self { in_filter: false, ..self.clone() }.preferring(&self.input.visible)
    }

    pub fn value_of(&self, column: &Column) -> Typed {
        match self.aliases.and_then(|aliases| aliases.definition(&column.id)) {
            Some(expr) => Typed { expr: expr.clone(), ..column.typed() },
            None => column.typed(),
        }
    }

    pub fn by_id(&self, id: &str) -> Option<&'a Column> {
        let own = self.tiers.iter().flat_map(|tier| tier.iter()).find(|column| column.id == id);
        own.or_else(|| self.caller?.by_id(id))
    }
}

/// A lambda's parameter that keeps its id taken, but cannot be named.
fn nameless(variable: &Column) -> Column {
    Column { name: String::new(), ..variable.clone() }
}

/// A column, named as the user wrote it, and the fields of it that the rest of the name selects.
pub struct Found<'n> {
    pub column: Column,
    pub fields: &'n [String],
}

impl Resolver<'_> {
    pub(super) fn column(&self, name: &[String], plan: Option<PlanId>, scope: &Scope) -> Result<Typed> {
        let (value, fields) = if let Some(found) = self.variable(name, scope).filter(|_| plan.is_none()) {
            found
        } else if let Some(found) = self.find(name, plan, scope)? {
            let mut value = scope.value_of(&found.column);
            if scope.in_select_list && value.expr != found.column.expr() {
                value.sql = format!("lateralAliasReference({})", value.sql);
            }
            (value, found.fields)
        } else if let Some(outer) = self.outer
            && let Some(found) = self.find(name, plan, outer)?
        {
            let written = found.column.qualifier.iter().chain([&found.column.name]).join(".");
            let value = self.outer_reference(outer.value_of(&found.column), outer)?;
            (Typed { sql: format!("outer({written})"), ..value }, found.fields)
        } else if plan.is_none()
            && let Some(found) = self.outside_columns(name, scope)?
        {
            found
        } else {
            return Err(match plan {
                Some(_) => SparkError::analysis(
                    "CANNOT_RESOLVE_DATAFRAME_COLUMN",
                    format!(
                        "Cannot resolve the column {}: its DataFrame is not an input here, or lacks it.",
                        quote(name)
                    ),
                ),
                None => unresolved(name, &scope.input.visible),
            });
        };
        check_expr_size(&value.expr, "An alias")?;
        fields.iter().try_fold(value, |value, field| self.field(value, field))
    }

    pub(super) fn field(&self, value: Typed, name: &str) -> Result<Typed> {
        functions::extract(value, Typed::literal(ScalarValue::Utf8View(Some(name.to_owned()))), self.settings)
    }

    pub(super) fn find<'n>(
        &self,
        name: &'n [String],
        plan: Option<PlanId>,
        scope: &Scope,
    ) -> Result<Option<Found<'n>>> {
        let Some(plan) = plan else {
            return scope.tiers.iter().find_map(|tier| self.find_among(name, tier).transpose()).transpose();
        };
        let in_scope = |columns: &[Column]| {
            let Some(found) = self.find_among(name, columns)? else { return Ok(None) };
            let now = scope.by_id(&found.column.id);
            Ok(now.map(|now| Found { column: Column { nullable: now.nullable, ..found.column }, ..found }))
        };
        self.in_data_frame(plan, &quote(name), in_scope)
    }

    pub(super) fn find_among<'n>(&self, name: &'n [String], columns: &[Column]) -> Result<Option<Found<'n>>> {
        let matching = |qualifier: Option<&String>, rest: &'n [String]| -> Vec<Found<'n>> {
            let Some((name, fields)) = rest.split_first() else { return Vec::new() };
            (columns.iter())
                .filter(|column| {
                    self.same_name(&column.name, name) && self.is_qualified_by(column, qualifier)
                })
                .unique_by(|column| &column.id)
                .map(|column| Found { column: Column { name: name.clone(), ..column.clone() }, fields })
                .collect()
        };
        let mut found =
            name.split_first().map(|(first, rest)| matching(Some(first), rest)).unwrap_or_default();
        if found.is_empty() {
            found = matching(None, name);
        }
        if found.len() > 1 {
            let candidates = found.iter().map(|found| found.column.quoted()).sorted().join(", ");
            let message = format!("Reference {} is ambiguous, could be: [{candidates}].", quote(name));
            return Err(SparkError::analysis("AMBIGUOUS_REFERENCE", message));
        }
        Ok(found.pop())
    }

    pub(super) fn is_qualified_by(&self, column: &Column, qualifier: Option<&String>) -> bool {
        qualifier
            .is_none_or(|wanted| column.qualifier.as_ref().is_some_and(|own| self.same_name(own, wanted)))
    }

    /// Looks in each appearance of a DataFrame. Of several answers, a direct input's wins.
    pub(super) fn in_data_frame<T>(
        &self,
        plan: PlanId,
        what: &str,
        look: impl Fn(&[Column]) -> Result<Option<T>>,
    ) -> Result<Option<T>> {
        let mut answers = Vec::new();
        for data_frame in self.walk.data_frames.borrow().iter().filter(|data_frame| data_frame.id == plan) {
            let is_direct = data_frame.query_depth == self.walk.query_depth.get() + 1;
            answers.extend(look(&data_frame.columns)?.map(|answer| (is_direct, answer)));
        }
        if answers.iter().any(|(is_direct, _)| *is_direct) {
            answers.retain(|(is_direct, _)| *is_direct);
        }
        if answers.len() > 1 {
            let message = format!(
                "Column {what} is ambiguous, because its DataFrame is on both sides of a join. \
                 Name the sides with `DataFrame.alias`, and qualify the column."
            );
            return Err(SparkError::analysis("AMBIGUOUS_COLUMN_REFERENCE", message));
        }
        Ok(answers.pop().map(|(_, answer)| answer))
    }
}

pub fn unresolved(name: &[String], columns: &[Column]) -> SparkError {
    const SUGGESTIONS: usize = 5;
    let problem =
        format!("A column, variable, or function parameter with name {} cannot be resolved.", quote(name));
    if columns.is_empty() {
        return SparkError::analysis("UNRESOLVED_COLUMN.WITHOUT_SUGGESTION", problem);
    }
    let wanted = name.last().map(|name| name.to_lowercase()).unwrap_or_default();
    let nearest = columns
        .iter()
        .sorted_by_cached_key(|column| strsim::levenshtein(&column.name.to_lowercase(), &wanted));
    let nearest = nearest
        .take(SUGGESTIONS)
        .map(|column| if name.len() > 1 { column.quoted() } else { quote([&column.name]) });
    let message = format!("{problem} Did you mean one of the following? [{}].", nearest.format(", "));
    SparkError::analysis("UNRESOLVED_COLUMN.WITH_SUGGESTION", message)
}
