//! Names, as users know them, for the messages that Firesteel does not run.

use firesteel_types::SparkError;

use crate::proto::command::CommandType;
use crate::proto::relation::RelType;

pub(super) fn relation(relation: &RelType) -> SparkError {
    use RelType::*;
    SparkError::unsupported(match relation {
        ApplyInPandasWithState(_) => "Structured Streaming",
        Parse(_) => "reading CSV, JSON or XML from a DataFrame",
        RelationChanges(_) => "`read.changes`",
        CachedLocalRelation(_) | ChunkedCachedLocalRelation(_) => "cached local relations",
        CommonInlineUserDefinedDataSource(_) => "Python data sources",
        MlRelation(_) => "MLlib",
        ShowString(_) | HtmlString(_) => "the text of `show` as the input of a query",
        Catalog(_) => "a catalog call as the input of a query",
        _ => "this Spark Connect relation",
    })
}

pub fn command(command: &CommandType) -> SparkError {
    use CommandType::*;
    SparkError::unsupported(match command {
        RegisterDataSource(_) => "Python data sources",
        MergeIntoTableCommand(_) => "`DataFrame.mergeInto`",
        WriteStreamOperationStart(_)
        | StreamingQueryCommand(_)
        | StreamingQueryManagerCommand(_)
        | StreamingQueryListenerBusCommand(_) => "Structured Streaming",
        GetResourcesCommand(_) | CreateResourceProfileCommand(_) => "resource profiles",
        MlCommand(_) => "MLlib",
        ExecuteExternalCommand(_) => "`executeCommand`",
        PipelineCommand(_) => "declarative pipelines",
        Extension(_) => return extension(),
        _ => "this Spark Connect command",
    })
}

pub fn extension() -> SparkError {
    SparkError::unsupported("Spark Connect extensions")
}

pub fn compressed_plan() -> SparkError {
    SparkError::unsupported("compressed Spark Connect plans")
}
