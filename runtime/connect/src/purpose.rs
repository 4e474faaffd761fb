//! What the UI calls a job: its SQL text, or the calls that built its DataFrame.

use crate::decode::decode;
use crate::proto::Relation;
use crate::proto::read::ReadType;
use crate::proto::relation::RelType;

const MAX_CALLS: usize = 12;

/// Follows the first input of each call, as the chain in a program does.
pub fn of(relation: &Relation) -> String {
    let (mut calls, mut next) = (Vec::new(), Some(relation));
    while let Some(kind) = next.take().and_then(|relation| relation.rel_type.as_ref()) {
        if calls.len() == MAX_CALLS {
            calls.push("…".to_owned());
        } else if let Some((name, input)) = call(kind) {
            if !name.is_empty() && calls.last().is_none_or(|last| last != name) {
                calls.push(name.to_owned());
            }
            next = input.as_deref();
        } else {
            calls.extend(source(kind));
        }
    }
    calls.reverse();
    calls.join(" → ")
}

fn call(kind: &RelType) -> Option<(&'static str, &Option<Box<Relation>>)> {
    Some(match kind {
        RelType::Project(call) => ("select", &call.input),
        RelType::WithColumns(call) => ("withColumn", &call.input),
        RelType::WithColumnsRenamed(call) => ("withColumnRenamed", &call.input),
        RelType::Drop(call) => ("drop", &call.input),
        RelType::Filter(call) => ("filter", &call.input),
        RelType::Sort(call) => ("sort", &call.input),
        RelType::Limit(call) => ("limit", &call.input),
        RelType::Offset(call) => ("offset", &call.input),
        RelType::Deduplicate(call) => ("distinct", &call.input),
        RelType::Repartition(call) => ("repartition", &call.input),
        RelType::RepartitionByExpression(call) => ("repartition", &call.input),
        RelType::Aggregate(call) => ("agg", &call.input),
        RelType::Join(call) => ("join", &call.left),
        RelType::SetOp(call) => ("set operation", &call.left_input),
        RelType::DropNa(call) => ("dropna", &call.input),
        RelType::FillNa(call) => ("fillna", &call.input),
        RelType::Replace(call) => ("replace", &call.input),
        RelType::Sample(call) => ("sample", &call.input),
        RelType::Tail(call) => ("tail", &call.input),
        RelType::Unpivot(call) => ("unpivot", &call.input),
        RelType::Describe(call) => ("describe", &call.input),
        RelType::Summary(call) => ("summary", &call.input),
        RelType::MapPartitions(call) => ("map", &call.input),
        RelType::GroupMap(call) => ("apply", &call.input),
        RelType::CoGroupMap(call) => ("cogroup", &call.input),
        RelType::ShowString(call) => ("show", &call.input),
        RelType::ToDf(call) => ("", &call.input),
        RelType::SubqueryAlias(call) => ("", &call.input),
        RelType::Hint(call) => ("", &call.input),
        RelType::WithRelations(call) => ("", &call.root),
        _ => return None,
    })
}

fn source(kind: &RelType) -> Option<String> {
    match kind {
        RelType::Sql(sql) => Some(sql.query.trim().to_owned()),
        // What `spark.sql` returned. Only a forged one holds anything but the call.
        RelType::Extension(pin) => match decode::<Relation>(pin.value.clone().into()).ok()?.rel_type? {
            sql @ RelType::Sql(_) => source(&sql),
            _ => Some("sql".to_owned()),
        },
        RelType::Range(range) => Some(format!("range({}, {})", range.start.unwrap_or(0), range.end)),
        RelType::LocalRelation(_) => Some("createDataFrame".to_owned()),
        RelType::Read(read) => Some(match read.read_type.as_ref()? {
            ReadType::NamedTable(table) => table.unparsed_identifier.clone(),
            ReadType::DataSource(files) => {
                format!("read({})", files.paths.first().map_or("", String::as_str))
            }
        }),
        _ => None,
    }
}
