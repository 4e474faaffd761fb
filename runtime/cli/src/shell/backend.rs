//! Where a shell's statements run.

use std::cell::RefCell;

use arrow::array::RecordBatch;
use firesteel_functions::Settings;
use firesteel_sql::parser::Parameters;
use firesteel_sql::plan::{Command, Statement};
use firesteel_sql::{Session, Variables, parser};
use firesteel_types::Result;
use futures::stream::BoxStream;

use super::cells::Layout;

const TIME_ZONE: &str = "spark.sql.session.timeZone";

pub(super) enum Backend {
    Own(Session),
    Remote(Box<firesteel_connect::Client>),
}

pub(super) struct Answer {
    pub layout: Layout,
    pub settings: Settings,
    pub batches: BoxStream<'static, Result<RecordBatch>>,
}

impl Backend {
    pub async fn run(&self, text: &str, variables: &Variables) -> Result<Answer> {
        match self {
            Self::Own(session) => {
                let statement = session.parse(text, variables, Parameters::default())?;
                let layout = Layout::of(&statement);
                let purpose = if matches!(statement, Statement::Query(_)) { text } else { Command::PURPOSE };
                let relation = session.execute(statement).await?;
                Ok(Answer {
                    layout,
                    settings: session.settings(),
                    batches: session.stream(&relation, purpose).await?,
                })
            }
            Self::Remote(session) => {
                let known = session.settings(settings_named_by(text, variables)).await?;
                let text = variables.substitute(text, &|key| known.get(key).cloned())?;
                // What we cannot parse, Apache Spark may.
                let layout = parser::statement(&text, Parameters::default())
                    .map_or(Layout::Rows, |statement| Layout::of(&statement));
                let time_zone = known.get(TIME_ZONE).map_or("UTC", String::as_str).parse()?;
                let settings = Settings { time_zone, ..Settings::default() };
                Ok(Answer { layout, settings, batches: session.sql(text).await? })
            }
        }
    }
}

/// Those that a statement's variables may stand for, and the one that its rows are printed by.
fn settings_named_by(text: &str, variables: &Variables) -> Vec<String> {
    let keys = RefCell::new(vec![TIME_ZONE.to_owned()]);
    let note = |key: &str| {
        keys.borrow_mut().push(key.to_owned());
        None
    };
    // It fails again when it is done in earnest.
    variables.substitute(text, &note).ok();
    keys.into_inner()
}
