//! A pickled function, with all that a worker needs to run it. It travels inside the plan.

use std::fmt;
use std::hash::{Hash, Hasher};

use bytes::Bytes;
use prost::Message;

#[derive(Clone, Message)]
#[prost(skip_debug)]
pub struct PythonFunction {
    /// Tells functions apart without comparing their code.
    #[prost(string, tag = "1")]
    pub id: String,
    #[prost(string, tag = "2")]
    pub name: String,
    /// One of PySpark's `PythonEvalType`.
    #[prost(int32, tag = "3")]
    pub kind: i32,
    /// The function and its return type.
    #[prost(bytes = "bytes", tag = "4")]
    pub pickle: Bytes,
    /// Of the client, such as `3.11`.
    #[prost(string, tag = "5")]
    pub python_version: String,
    #[prost(string, tag = "6")]
    pub time_zone: String,
    #[prost(message, required, tag = "7")]
    pub environment: Environment,
}

#[derive(Clone, Message)]
#[prost(skip_debug)]
pub struct Environment {
    /// A worker only ever serves one. It differs between sessions, and changes with their files.
    #[prost(string, tag = "1")]
    pub id: String,
    #[prost(string, optional, tag = "2")]
    pub interpreter: Option<String>,
    #[prost(message, repeated, tag = "3")]
    pub files: Vec<File>,
}

#[derive(Clone, Message)]
#[prost(skip_debug)]
pub struct File {
    /// Within the worker's folder.
    #[prost(string, tag = "1")]
    pub path: String,
    #[prost(bytes = "bytes", tag = "2")]
    pub content: Bytes,
}

/// What a function takes and gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// A value for each row.
    Scalar,
    /// A value for each group, whose rows it gets as an array of structs.
    Aggregate,
    /// Any number of rows.
    Map,
    /// An array of rows for each row.
    Table,
}

/// Which run of a partition this is, for `TaskContext`. An executor leaves it in a task's configuration.
#[derive(Clone, Copy, Debug, Default)]
pub struct Attempt {
    pub stage: u32,
    pub number: u32,
}

impl PythonFunction {
    /// `None` for the kinds that we lack: those with state.
    pub fn shape(&self) -> Option<Shape> {
        match self.kind {
            100 | 101 | 200 | 203 | 204 | 250 | 251 | 253 => Some(Shape::Scalar),
            202 | 217 | 252 | 254 => Some(Shape::Aggregate),
            201 | 205..=207 | 209 | 210 | 215 | 216 => Some(Shape::Map),
            300..=302 => Some(Shape::Table),
            _ => None,
        }
    }

    /// The same function as it runs over a window, if it is an aggregate that takes whole columns.
    pub fn over_window(&self) -> Option<Self> {
        matches!(self.kind, 202 | 252).then(|| Self {
            id: format!("{}/window", self.id),
            kind: self.kind + 1,
            ..self.clone()
        })
    }
}

impl PartialEq for PythonFunction {
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id
    }
}

impl Eq for PythonFunction {}

impl Hash for PythonFunction {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.id.hash(state);
    }
}

/// A closure may hold secrets.
impl fmt::Debug for PythonFunction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)
    }
}
