//! `session_window(time, gap)`: groups rows that follow each other within a gap.

use arrow::datatypes::{DataType, IntervalUnit};
use datafusion::common::ScalarValue;
use firesteel_functions::Typed;
use firesteel_types::data_type::{self, STRING, TIMESTAMP_NTZ};
use firesteel_types::{Result, SparkError};

use super::Resolver;
use super::relation::Relation;
use super::scope::Scope;
use crate::parser;
use crate::plan::{Call, Expr, Frame, FrameBound, FrameUnit, SortOrder, WindowSpec};

const NAME: &str = "session_window";

fn arguments(key: &Expr) -> Option<&[Expr]> {
    match key.unaliased() {
        Expr::Function(call) if call.name.eq_ignore_ascii_case(NAME) => Some(&call.args),
        _ => None,
    }
}

impl Resolver<'_> {
    /// Gives each row its session, if one of `keys` asks for that. Each group of the other keys has its own.
    pub(super) fn with_sessions(&self, input: Relation, keys: &[Expr]) -> Result<Relation> {
        let Some(args) = keys.iter().find_map(arguments) else { return Ok(input) };
        let [time, gap] = args else {
            return Err(SparkError::analysis(
                "WRONG_NUM_ARGS.WITHOUT_SUGGESTION",
                "A session has a time and a gap.",
            ));
        };
        let scope = Scope::of(&input.columns);
        let is_local = self.expr(time, &scope)?.data_type == TIMESTAMP_NTZ;
        let time = time.clone().cast(&if is_local { TIMESTAMP_NTZ } else { data_type::timestamp() });
        let gap = match self.expr(gap, &scope)? {
            own if let Some(ScalarValue::Utf8View(Some(text))) = own.constant()? => parser::interval(&text)?,
            own if own.data_type == STRING => {
                gap.clone().cast(&DataType::Interval(IntervalUnit::MonthDayNano))
            }
            _ => gap.clone(),
        };
        let [start, end, is_first, number] = ["#start", "#end", "#is_first", "#number"].map(Expr::column);
        let others: Vec<_> = keys.iter().filter(|key| arguments(key).is_none()).cloned().collect();
        let over = |function: &str, value: &Expr, spec| Expr::Window {
            function: Call { name: function.into(), args: vec![value.clone()], ..Call::default() },
            spec,
        };
        let in_order = |frame| WindowSpec {
            partition_by: others.clone(),
            order_by: vec![SortOrder::ascending(start.clone())],
            frame,
        };
        let previous = FrameBound::Preceding(Box::new(Expr::Literal(1.into())));
        let earlier =
            in_order(Some(Frame { unit: FrameUnit::Rows, start: FrameBound::Unbounded, end: previous }));
        let whole =
            WindowSpec { partition_by: [others.clone(), vec![number]].concat(), ..WindowSpec::default() };
        let bounds =
            vec![over("min", &start, whole.clone()).alias("start"), over("max", &end, whole).alias("end")];

        let mut columns = input.columns.clone();
        let span = [("#start".into(), time.clone()), ("#end".into(), Expr::call("+", vec![time, gap]))];
        let mut rows = self
            .filter(self.with_columns(input, &span)?, &Expr::call(">", vec![end.clone(), start.clone()]))?;
        for (name, value) in [
            ("#is_first", Expr::call(">", vec![start.clone(), over("max", &end, earlier)])),
            ("#number", over("count_if", &is_first, in_order(None))),
            ("#session", Expr::call("struct", bounds)),
        ] {
            rows = self.with_columns(rows, &[(name.into(), value)])?;
        }
        let mut session =
            rows.columns.visible.pop().ok_or_else(|| SparkError::internal("A session is missing."))?;
        session.name = NAME.into();
        columns.hidden.push(session);
        Ok(Relation::of(rows.plan, columns))
    }

    /// The session that rows are grouped by.
    pub(super) fn grouped_session(&self, scope: &Scope) -> Result<Typed> {
        let session = scope.input.hidden.iter().find(|column| column.name == NAME);
        Ok(session.ok_or_else(|| SparkError::unsupported("`session_window` outside a grouping"))?.typed())
    }
}
