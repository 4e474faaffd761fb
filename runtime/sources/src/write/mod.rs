//! Writes a query's rows to a folder.
//!
//! ```text
//! Write::begin ─▶ Job::plan ─▶ the engine runs it ─▶ Job::note, for each batch ─▶ Write::commit
//! ```

mod encoding;
mod exec;
mod lines;
mod rows;
mod task;

use std::collections::BTreeSet;
use std::sync::Arc;

use arrow::array::RecordBatch;
use async_trait::async_trait;
use datafusion::logical_expr::LogicalPlan;
use firesteel_functions::Typed;
use firesteel_functions::options::{Options, invalid};
use firesteel_types::{Result, SparkError};
use itertools::Itertools;
use object_store::ObjectStoreExt;
use tokio::runtime::Handle;
use uuid::Uuid;

pub use self::encoding::{Encoder, SharedBytes, refuse_types};
pub use self::exec::{Output, WriteExec, receipts_in};
use self::rows::Layout;
pub use self::task::Task;
use crate::Context;
use crate::commit::{Draft, Folder, is_scaffolding};
use crate::files::{Location, parent, table_formats};
use crate::report::warn_unread;
use crate::stores::HadoopConf;

/// A write between its beginning and its commit.
#[async_trait]
pub trait Job: Send {
    fn plan(&self, input: LogicalPlan) -> Result<LogicalPlan>;

    /// Takes a batch of the plan's result.
    fn note(&mut self, batch: &RecordBatch) -> Result<()>;

    /// Cleans up as dropping it does, and waits for that.
    async fn abandon(&mut self);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SaveMode {
    Append,
    Overwrite,
    ErrorIfExists,
    Ignore,
}

/// Where and how rows are stored.
#[derive(Clone, Debug, Default)]
pub struct Arrangement {
    pub partition_by: Vec<String>,
    pub buckets: Option<Buckets>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Buckets {
    pub count: i32,
    pub by: Vec<String>,
    pub sorted_by: Vec<String>,
}

pub struct WriteRequest {
    pub format: String,
    pub path: String,
    pub mode: SaveMode,
    /// Each column's name, and its value in terms of the plan that is written.
    pub columns: Vec<(String, Typed)>,
    pub arrangement: Arrangement,
    /// The partition columns that `INSERT … PARTITION` gave a constant. An overwrite spares other values of them.
    pub fixed: Vec<String>,
    pub options: Vec<(String, String)>,
    pub context: Context,
}

/// The part of a folder that a write replaces.
#[derive(Debug)]
enum Scope {
    Nothing,
    /// The partitions that get rows.
    Touched,
    /// At each depth, the subfolder of this name, or any.
    Matching(Vec<Option<String>>),
}

/// What a write has done to the partitions of its folder.
pub struct Outcome {
    pub added: BTreeSet<String>,
    scope: Scope,
}

/// Dropping it before it is committed leaves the folder as it was.
pub struct Write {
    folder: Folder,
    layout: Layout,
    task: Task,
    scope: Scope,
    wants_empty_folder: bool,
    pending: Pending,
}

struct Pending {
    /// `None` once the commit has taken over.
    folder: Option<Folder>,
    job: String,
    drafts: Vec<Draft>,
    is_new: bool,
}

impl Write {
    /// `None` if the mode says that there is nothing to do.
    pub async fn begin(mut request: WriteRequest) -> Result<Option<Self>> {
        let conf = HadoopConf::gather(&request.context.conf, &mut request.options)?;
        let mut options = Options::new(std::mem::take(&mut request.options));
        let layout = Layout::new(&request, &mut options)?;
        let max_records =
            request.context.option(&mut options, "maxRecordsPerFile", "spark.sql.files.maxRecordsPerFile");
        let max_records: i64 =
            max_records.parse().map_err(|_| invalid("maxRecordsPerFile", &max_records, "a whole number"))?;
        let scope = Scope::new(&request, &layout, &mut options)?;
        warn_unread(options, format_args!("{} writer", layout.encoding.name()));

        let folder = Location::parse(&request.path)?.folder(&conf)?;
        let wants_empty_folder = matches!(request.mode, SaveMode::ErrorIfExists | SaveMode::Ignore);
        let exists = inspect(&folder, wants_empty_folder).await?;
        match exists {
            true if request.mode == SaveMode::Ignore => return Ok(None),
            true if request.mode == SaveMode::ErrorIfExists => return Err(already_exists(&folder)),
            _ => {}
        }
        let job = Uuid::new_v4().to_string();
        folder.prepare(&job).await?;
        let task = Task {
            store: folder.store.address.clone(),
            path: folder.path.to_string(),
            job: job.clone(),
            encoding: layout.encoding.clone(),
            names: layout.stored_names(),
            partition_by: layout.partition_names(),
            is_bucketed: request.arrangement.buckets.is_some(),
            max_records: usize::try_from(max_records).ok().filter(|most| *most > 0).unwrap_or(usize::MAX),
        };
        let pending = Pending { folder: Some(folder.clone()), job, drafts: Vec::new(), is_new: !exists };
        Ok(Some(Self { folder, layout, task, scope, wants_empty_folder, pending }))
    }

    /// The folder's URL.
    pub fn target(&self) -> String {
        self.folder.name()
    }

    pub async fn commit(mut self) -> Result<Outcome> {
        let folder_of = |draft: &Draft| draft.name.rsplit_once('/').map(|(folder, _)| folder.to_owned());
        let added: BTreeSet<_> = self.pending.drafts.iter().filter_map(folder_of).collect();
        self.folder.recover(crate::commit::PATIENCE).await?;
        if self.wants_empty_folder && !self.folder.contents("").await?.is_empty() {
            return Err(already_exists(&self.folder));
        }
        let replaced = self.scope.files(&self.folder, &added).await?;
        let replaces_all = matches!(&self.scope, Scope::Matching(path) if path.iter().all(Option::is_none));
        let (folder, job) = (self.folder, self.pending.job.clone());
        let drafts = std::mem::take(&mut self.pending.drafts);
        self.pending.folder = None;
        // In a task of its own, so that a client who leaves does not cut it short.
        let commit = tokio::spawn(async move {
            folder.commit(&job, drafts, replaced).await?;
            if replaces_all {
                folder.sweep().await;
            }
            Ok::<_, SparkError>(())
        });
        commit.await.map_err(|error| SparkError::internal(format!("The commit stopped: {error}")))??;
        Ok(Outcome { added, scope: self.scope })
    }
}

#[async_trait]
impl Job for Write {
    fn plan(&self, input: LogicalPlan) -> Result<LogicalPlan> {
        Ok(firesteel_partitions::drain(
            self.layout.arrange(input)?,
            Arc::new(Output::Files(self.task.clone())),
        )?)
    }

    fn note(&mut self, batch: &RecordBatch) -> Result<()> {
        self.pending.drafts.extend(receipts_in(batch)?);
        Ok(())
    }

    async fn abandon(&mut self) {
        self.pending.abandon().await;
    }
}

impl Pending {
    /// The work of cleaning up, unless that has been done or a commit has taken over.
    fn abandon(&mut self) -> impl Future<Output = ()> + use<> {
        let (folder, job, is_new) = (self.folder.take(), self.job.clone(), self.is_new);
        let drafts = std::mem::take(&mut self.drafts);
        async move {
            if let Some(folder) = folder {
                folder.abandon(&job, &drafts, is_new).await;
            }
        }
    }
}

impl Drop for Pending {
    fn drop(&mut self) {
        if let (Some(_), Ok(runtime)) = (&self.folder, Handle::try_current()) {
            runtime.spawn(self.abandon());
        }
    }
}

/// Readies a folder for a write, and says whether something is there. What a failed write has left does not count.
async fn inspect(folder: &Folder, wants_empty_folder: bool) -> Result<bool> {
    let Folder { store, path, .. } = folder;
    if parent(path).is_some() && store.objects.head(path).await.is_ok() {
        let message = format!("{} is a file, and Firesteel writes only to folders.", folder.name());
        return if wants_empty_folder {
            Ok(true)
        } else {
            Err(SparkError::analysis("PATH_ALREADY_EXISTS", message))
        };
    }
    folder.recover(crate::commit::PATIENCE).await?;
    table_formats::check_enclosing(std::slice::from_ref(path), "writing to", store).await?;
    let children = store.children(path).await?;
    let paths = children.objects.iter().map(|file| &file.location).chain(&children.common_prefixes);
    let names = paths.filter_map(|path| path.filename()).collect_vec();
    let is_empty_directory =
        names.is_empty() && store.remote.is_none() && std::fs::exists(format!("/{path}")).unwrap_or(false);
    Ok(is_empty_directory || !names.into_iter().all(is_scaffolding))
}

fn already_exists(folder: &Folder) -> SparkError {
    let message = format!(
        "Path {} already exists. Set mode as \"overwrite\" to overwrite the existing path.",
        folder.name()
    );
    SparkError::analysis("PATH_ALREADY_EXISTS", message)
}

impl Scope {
    fn new(request: &WriteRequest, layout: &Layout, options: &mut Options) -> Result<Self> {
        let mode = request.context.option(
            options,
            "partitionOverwriteMode",
            "spark.sql.sources.partitionOverwriteMode",
        );
        let is_dynamic = match mode.to_lowercase().as_str() {
            "dynamic" => request.fixed.len() < request.arrangement.partition_by.len(),
            "static" => false,
            _ => return Err(invalid("partitionOverwriteMode", &mode, "static or dynamic")),
        };
        Ok(match request.mode {
            SaveMode::Overwrite if is_dynamic => Self::Touched,
            SaveMode::Overwrite => Self::Matching(layout.fixed_folders(&request.fixed)?),
            _ => Self::Nothing,
        })
    }

    async fn files(&self, folder: &Folder, touched: &BTreeSet<String>) -> Result<Vec<String>> {
        let mut files = Vec::new();
        match self {
            Self::Nothing => {}
            Self::Touched => {
                for partition in touched {
                    files.extend(folder.contents(partition).await?);
                }
            }
            Self::Matching(path) => {
                files = folder.contents(&path.iter().map_while(Option::as_ref).join("/")).await?;
                files.retain(|name| self.matches(name));
            }
        }
        Ok(files)
    }

    fn matches(&self, name: &str) -> bool {
        let (Self::Matching(path), mut parts) = (self, name.split('/')) else { return false };
        path.iter().all(|wanted| [None, parts.next()].contains(&wanted.as_deref()))
    }
}

impl Outcome {
    /// Whether a partition's old rows are gone.
    pub fn has_emptied(&self, partition: &str) -> bool {
        self.scope.matches(partition)
    }
}
