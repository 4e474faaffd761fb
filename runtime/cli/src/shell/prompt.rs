//! The interactive prompt, where an error or Ctrl-C ends only the statement.

use std::io::{self, Write};
use std::time::Instant;

use anyhow::{Context, Result};
use firesteel_sql::parser;
use nix::sys::signal::Signal;
use nix::sys::termios::{SetArg, tcgetattr, tcsetattr};
use rustyline::completion::Completer;
use rustyline::error::ReadlineError;
use rustyline::highlight::Highlighter;
use rustyline::hint::Hinter;
use rustyline::history::MemHistory;
use rustyline::validate::{ValidationContext, ValidationResult, Validator};
use rustyline::{Behavior, Config, Editor, Helper};
use tokio::task::spawn_blocking;

use super::{Script, Shell};
use crate::failure::Outcome;
use crate::stops::{Stop, Stops};

const PROMPT: &str = "firesteel> ";

impl Shell {
    pub async fn run_prompt(&self, stops: &mut Stops) -> Outcome {
        let mode = tcgetattr(io::stdin());
        let outcome = self.converse(stops).await;
        // A signal can end the prompt while the editor has the terminal in raw mode.
        let _ = mode.and_then(|mode| tcsetattr(io::stdin(), SetArg::TCSANOW, &mode));
        outcome
    }

    async fn converse(&self, stops: &mut Stops) -> Outcome {
        let _ = writeln!(io::stderr(), "End a statement with a semicolon. Ctrl-D leaves.");
        let mut history = MemHistory::new();
        loop {
            let entry;
            (entry, history) = stops.unless_stopped(spawn_blocking(move || read(history))).await???;
            let Some(text) = entry.filter(|text| !is_farewell(text)) else { return Ok(()) };
            if parser::split_statements(&text).is_empty() {
                continue;
            }
            let start = Instant::now();
            let running = self.start(Script { origin: None, text });
            let note = match stops.unless_stopped(running).await {
                Ok(ended) => match ended? {
                    Ok(rows) => format!("{rows} row(s) in {:.3} s", start.elapsed().as_secs_f64()),
                    Err(failure) => {
                        failure.print();
                        continue;
                    }
                },
                Err(Stop::Signal(Signal::SIGINT)) => "Cancelled.".to_owned(),
                Err(stop) => return Err(stop.into()),
            };
            let _ = writeln!(io::stderr(), "{note}");
        }
    }
}

/// Gives `None` at the end of input.
///
/// An editor takes SIGINT for as long as it exists, so each lives only until its statement is entered.
fn read(history: MemHistory) -> Result<(Option<String>, MemHistory)> {
    let config = Config::builder().auto_add_history(true).behavior(Behavior::PreferTerm).build();
    let mut editor = Editor::with_history(config, history).context("cannot use the terminal")?;
    editor.set_helper(Some(UntilSemicolon));
    let entry = match editor.readline(PROMPT) {
        Ok(text) => Some(text),
        Err(ReadlineError::Interrupted) => Some(String::new()),
        Err(ReadlineError::Eof) => None,
        Err(error) => return Err(error).context("cannot read the terminal"),
    };
    Ok((entry, std::mem::take(editor.history_mut())))
}

fn is_farewell(text: &str) -> bool {
    let word = text.trim().trim_end_matches(';').trim_end();
    word.eq_ignore_ascii_case("exit") || word.eq_ignore_ascii_case("quit")
}

/// Makes Enter start a new line until the statement is whole.
struct UntilSemicolon;

impl Validator for UntilSemicolon {
    fn validate(&self, context: &mut ValidationContext<'_>) -> rustyline::Result<ValidationResult> {
        let is_whole = parser::is_complete(context.input()) || is_farewell(context.input());
        Ok(if is_whole { ValidationResult::Valid(None) } else { ValidationResult::Incomplete })
    }
}

impl Completer for UntilSemicolon {
    type Candidate = String;
}

impl Hinter for UntilSemicolon {
    type Hint = String;
}

impl Highlighter for UntilSemicolon {}

impl Helper for UntilSemicolon {}
