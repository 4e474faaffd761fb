//! Runs SQL statements, and prints their rows as `spark-sql` does.

mod backend;
mod cells;
mod prompt;

use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Result;
use firesteel_conf::text;
use firesteel_sql::{Variables, parser};
use futures::TryStreamExt;
use nix::sys::signal::Signal;
use tokio::runtime::Handle;
use tokio_util::task::AbortOnDropHandle;

use self::backend::{Answer, Backend};
use crate::client::Client;
use crate::driver::Driver;
use crate::failure::{Failure, Outcome};
use crate::progress;
use crate::stops::Stops;

pub struct Script {
    pub origin: Option<PathBuf>,
    pub text: String,
}

impl Script {
    pub fn read(path: &Path) -> Result<Self> {
        Ok(Self { origin: Some(path.to_owned()), text: text::read(path)? })
    }

    /// Where `statement`, a slice of the text, is; `None` when that goes without saying.
    fn place_of(&self, statement: &str) -> Option<String> {
        let offset =
            parser::skip_comments(statement).as_ptr().addr().checked_sub(self.text.as_ptr().addr())?;
        let line = 1 + self.text.get(..offset)?.matches('\n').count();
        match &self.origin {
            Some(path) => Some(format!("{}:{line}", path.display())),
            None => (line > 1).then(|| format!("line {line}")),
        }
    }
}

/// Clones share their session.
#[derive(Clone)]
pub struct Shell {
    backend: Arc<Backend>,
    variables: Arc<Variables>,
    threads: Handle,
}

impl Shell {
    pub fn on(driver: &Driver, variables: Variables) -> Result<Self> {
        let backend = Arc::new(Backend::Own(driver.session()?));
        Ok(Self { backend, variables: Arc::new(variables), threads: driver.session_threads() })
    }

    pub fn of(client: &Client, variables: Variables) -> Result<Self> {
        let backend = Arc::new(Backend::Remote(Box::new(client.session()?)));
        Ok(Self { backend, variables: Arc::new(variables), threads: Handle::current() })
    }

    /// Stops at the first error.
    pub async fn run_script(&self, script: Script, stops: &mut Stops) -> Outcome {
        stops.unless_stopped(self.start(script)).await??.map(drop)
    }

    /// Dropping the handle cancels it.
    fn start(&self, script: Script) -> AbortOnDropHandle<Outcome<usize>> {
        AbortOnDropHandle::new(self.threads.spawn(self.clone().run_statements(script)))
    }

    /// Gives the number of rows printed.
    async fn run_statements(self, script: Script) -> Outcome<usize> {
        let mut rows = 0;
        for statement in parser::split_statements(&script.text) {
            rows +=
                self.run_statement(statement).await.map_err(|failure| match script.place_of(statement) {
                    Some(place) => failure.at(&place),
                    None => failure,
                })?;
        }
        Ok(rows)
    }

    async fn run_statement(&self, text: &str) -> Outcome<usize> {
        let Answer { layout, settings, mut batches } = self.backend.run(text, &self.variables).await?;
        let mut rows = 0;
        while let Some(batch) = batches.try_next().await? {
            print(&layout.lines(&batch, &settings)?)?;
            rows += batch.num_rows();
        }
        Ok(rows)
    }
}

pub fn print(text: &str) -> Outcome {
    progress::erase();
    match io::stdout().write_all(text.as_bytes()) {
        Ok(()) => Ok(()),
        // The reader, such as `head`, has had enough.
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Err(Failure::stopped_by(Signal::SIGPIPE)),
        Err(error) => Err(Failure::new(1, format!("cannot write to standard output: {error}"))),
    }
}
