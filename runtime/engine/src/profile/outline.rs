//! A plan as a list of lines of bounded size.

use std::fmt::{self, Write};

use datafusion::execution::TaskContext;
use datafusion::physical_plan::{DisplayFormatType, ExecutionPlan};
use firesteel_events::{Operator, Purpose};

use crate::plan::Plan;
use crate::shuffle::ShuffleReaderExec;

const MAX_DETAIL_BYTES: usize = 600;
/// Operators past this many show only their names, since a driver keeps the plans of many jobs.
const MAX_DETAILED_OPERATORS: usize = 200;

pub fn purpose(context: &TaskContext) -> Purpose {
    context.session_config().get_extension::<Purpose>().as_deref().cloned().unwrap_or_default()
}

/// In the order in which a [`Meter`](super::Meter) counts them.
pub fn operators(root: &Plan, depth: usize) -> Vec<Operator> {
    let (mut listed, mut unvisited) = (Vec::new(), vec![(root, depth)]);
    while let Some((operator, depth)) = unvisited.pop() {
        let detail =
            if listed.len() < MAX_DETAILED_OPERATORS { detail(operator.as_ref()) } else { String::new() };
        let reads = operator.downcast_ref::<ShuffleReaderExec>().map(ShuffleReaderExec::stage);
        listed.push(Operator { name: operator.name().replace("Exec", ""), detail, depth, reads });
        unvisited.extend(operator.children().into_iter().rev().map(|input| (input, depth + 1)));
    }
    listed
}

fn detail(operator: &dyn ExecutionPlan) -> String {
    let mut line = Clipped(String::new());
    if write!(line, "{}", fmt::from_fn(|f| operator.fmt_as(DisplayFormatType::Default, f))).is_err() {
        line.0.push('…');
    }
    line.0.split_once(": ").map(|(_name, detail)| detail.to_owned()).unwrap_or_default()
}

/// Fails once it is full, which spares the rest of a large expression's formatting.
struct Clipped(String);

impl Write for Clipped {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        let end = text.floor_char_boundary(MAX_DETAIL_BYTES - self.0.len());
        self.0.push_str(&text[..end]);
        if end == text.len() { Ok(()) } else { Err(fmt::Error) }
    }
}
