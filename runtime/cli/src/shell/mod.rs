//! Runs SQL statements, and prints their rows as `spark-sql` does.

mod cells;
mod prompt;

use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Result;
use firesteel_conf::text;
use firesteel_sql::{Session, Variables, parser};
use futures::TryStreamExt;
use nix::sys::signal::Signal;

use self::cells::Layout;

use crate::driver::Driver;
use crate::failure::{Failure, Outcome};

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
    session: Arc<Session>,
    variables: Arc<Variables>,
}

impl Shell {
    pub fn new(session: Session, variables: Variables) -> Self {
        Self { session: Arc::new(session), variables: Arc::new(variables) }
    }

    /// Stops at the first error.
    pub async fn run_script(&self, script: Script, driver: &mut Driver) -> Outcome {
        let running = driver.spawn(self.clone().run_statements(script));
        driver.unless_stopped(running).await??.map(drop)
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
        let statement = self.session.parse(text, &self.variables)?;
        let layout = Layout::of(&statement);
        let relation = self.session.execute(statement).await?;
        let settings = self.session.settings();
        let mut batches = self.session.stream(&relation).await?;
        let mut rows = 0;
        while let Some(batch) = batches.try_next().await? {
            print(&layout.lines(&batch, &settings)?)?;
            rows += batch.num_rows();
        }
        Ok(rows)
    }
}

fn print(text: &str) -> Outcome {
    match io::stdout().write_all(text.as_bytes()) {
        Ok(()) => Ok(()),
        // The reader, such as `head`, has had enough.
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Err(Failure::stopped_by(Signal::SIGPIPE)),
        Err(error) => Err(Failure::new(1, format!("cannot write to standard output: {error}"))),
    }
}
