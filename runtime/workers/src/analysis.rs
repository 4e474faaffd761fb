//! Asks a table function's `analyze` method, in a worker beside the driver, what it gives and needs.

use arrow::array::{ArrayRef, AsArray, RecordBatch};
use arrow::datatypes::Schema;
use firesteel_types::{Result, SparkError};
use serde::Deserialize;
use uuid::Uuid;

use crate::run::for_python;
use crate::worker::Reply;
use crate::{PythonFunction, pool};

/// The kind of task, which is none of PySpark's.
const ANALYZE: i32 = -1;

/// PySpark's `AnalyzeResult`. The columns are SQL expressions.
#[derive(Deserialize)]
pub struct Analysis {
    /// As JSON.
    pub schema: String,
    pub single_partition: bool,
    pub partition_by: Vec<String>,
    /// Each with whether it ascends, and whether nulls come first.
    pub order_by: Vec<(String, bool, Option<bool>)>,
    /// Each with its alias, or an empty one.
    pub select: Vec<(String, String)>,
}

impl PythonFunction {
    /// Each of the `arguments` has one row. Also gives the function with the analysis bound to it.
    pub async fn analyze(&self, names: &[String], arguments: &[ArrayRef]) -> Result<(Analysis, Self)> {
        let mut worker = pool::take(&self.environment).await?;
        let (mut question, mut answer) = (Some(for_python(names, arguments, 1)?), None);
        worker
            .begin(&Self { kind: ANALYZE, ..self.clone() }, names, Schema::empty(), Default::default())
            .await?;
        loop {
            match worker.receive().await? {
                Reply::Next => worker.send(question.take()).await?,
                Reply::Rows(row) => answer = self.read_answer(&row),
                Reply::Done => break pool::put_back(worker),
            }
        }
        answer.ok_or_else(|| SparkError::external("The result of `analyze` has members of the wrong type."))
    }

    fn read_answer(&self, row: &RecordBatch) -> Option<(Analysis, Self)> {
        let [description, class] = row.columns() else { return None };
        let analysis = serde_json::from_str(description.as_string_opt::<i32>()?.iter().next()??).ok()?;
        let pickle = class.as_binary_opt::<i32>()?.iter().next()??.to_vec().into();
        Some((analysis, Self { id: Uuid::new_v4().to_string(), pickle, ..self.clone() }))
    }
}
