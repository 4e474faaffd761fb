//! `ignoreCorruptFiles` and `ignoreMissingFiles`.

use std::future::ready;

use firesteel_functions::options::Options;
use firesteel_types::{ErrorKind, Result, SparkError};
use futures::{Stream, StreamExt};
use serde::{Deserialize, Serialize};

use crate::Context;
use crate::report::{MALFORMED_RECORD, warn_once};

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Leniency {
    corrupt: bool,
    missing: bool,
}

impl Leniency {
    pub fn new(options: &mut Options, context: &Context) -> Result<Self> {
        let mut flag = |name| {
            options.flag(name, context.conf.is_enabled(&format!("spark.sql.files.{name}")).unwrap_or(false))
        };
        Ok(Self { corrupt: flag("ignoreCorruptFiles")?, missing: flag("ignoreMissingFiles")? })
    }

    /// `None`, after a warning, if the rest of the file is to be skipped. A store that fails is never taken for damage.
    pub fn excuse<T>(self, outcome: Result<T>) -> Result<Option<T>> {
        let Err(error) = outcome else { return outcome.map(Some) };
        let is_excused = match error.condition.strip_prefix("FAILED_READ_FILE.") {
            Some("FILE_NOT_EXIST") => self.missing,
            Some("NO_HINT" | "CANNOT_READ_FILE_FOOTER") => {
                self.corrupt && error.kind == ErrorKind::Runtime && !error.message.contains(MALFORMED_RECORD)
            }
            _ => false,
        };
        if !is_excused {
            return Err(error);
        }
        warn_once(format!("The rest of a file is skipped. {}", error.message));
        Ok(None)
    }

    /// Ends one file's batches at an error that is excused.
    pub fn until_excused<T>(
        self,
        batches: impl Stream<Item = Result<T, SparkError>>,
    ) -> impl Stream<Item = Result<T>> {
        batches.scan((), move |(), batch| ready(self.excuse(batch).transpose()))
    }
}
