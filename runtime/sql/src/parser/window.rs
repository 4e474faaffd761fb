//! What follows `OVER`, and the `WINDOW` clause.

use firesteel_types::{Result, SparkError};

use super::{Grammar, invalid};
use crate::plan::{Frame, FrameBound, FrameUnit, WindowSpec};

pub struct NamedWindow {
    name: String,
    spec: WindowSpec,
    /// In tokens.
    size: usize,
}

impl Grammar<'_> {
    pub(super) fn window(&mut self) -> Result<WindowSpec> {
        if !self.at("(") {
            return self.named_window();
        }
        self.bracketed(|own| {
            if own.is_word(0) && own.is_ahead(1, ")") { own.named_window() } else { own.window_spec() }
        })
    }

    fn named_window(&mut self) -> Result<WindowSpec> {
        let name = self.identifier()?;
        let Some(window) = self.windows.iter().find(|window| window.name.eq_ignore_ascii_case(&name)) else {
            let message = format!("The window {name} is not defined in the WINDOW clause.");
            return Err(SparkError::analysis("MISSING_WINDOW_SPECIFICATION", message));
        };
        let (spec, size) = (window.spec.clone(), window.size);
        self.note_copy(size).map(|()| spec)
    }

    fn window_spec(&mut self) -> Result<WindowSpec> {
        let mut spec = WindowSpec::default();
        if self.eat("CLUSTER BY") {
            spec.partition_by = self.exprs()?;
        }
        if self.eat_any(&["PARTITION BY", "DISTRIBUTE BY"]) {
            spec.partition_by = self.exprs()?;
        }
        if self.eat_any(&["ORDER BY", "SORT BY"]) {
            spec.order_by = self.sort_orders()?;
        }
        let Some(unit) = self.eat_one_of(&["ROWS", "RANGE"]) else { return Ok(spec) };
        let has_end = self.eat("BETWEEN");
        let (start, mut end) = (self.frame_bound("UNBOUNDED PRECEDING")?, FrameBound::CurrentRow);
        if has_end {
            self.expect("AND")?;
            end = self.frame_bound("UNBOUNDED FOLLOWING")?;
        }
        let unit = if unit == "ROWS" { FrameUnit::Rows } else { FrameUnit::Range };
        Ok(WindowSpec { frame: Some(Frame { unit, start, end }), ..spec })
    }

    fn frame_bound(&mut self, unbounded: &str) -> Result<FrameBound> {
        if self.eat(unbounded) {
            return Ok(FrameBound::Unbounded);
        }
        if self.at("UNBOUNDED") {
            return Err(invalid("the window frame ends before it starts"));
        }
        if self.eat("CURRENT ROW") {
            return Ok(FrameBound::CurrentRow);
        }
        let distance = Box::new(self.expr()?);
        match self.eat("PRECEDING") {
            true => Ok(FrameBound::Preceding(distance)),
            false => self.expect("FOLLOWING").map(|()| FrameBound::Following(distance)),
        }
    }

    /// Reads the `WINDOW` clause ahead of its place, because the select list before it uses the names.
    pub(super) fn read_windows_ahead(&mut self) -> Result<()> {
        let start = self.position();
        let is_inside = |&ahead: &usize| {
            !(self.is_end(ahead) || self.is_one_of(ahead, &[")", "SELECT"]) || self.at_pipe(ahead))
        };
        let mut inside =
            std::iter::successors(Some(0), |&ahead| Some(self.after(ahead))).take_while(is_inside);
        let clause = inside.find(|&ahead| self.at_window_clause(ahead));
        self.windows.clear();
        let Some(ahead) = clause else { return Ok(()) };
        self.seek(start + ahead + 1);
        self.list(|own| {
            let name = own.identifier()?;
            own.expect("AS")?;
            let before = own.position() + own.copied;
            let spec = own.window()?;
            let size = own.position() + own.copied - before;
            own.windows.push(NamedWindow { name, spec, size });
            Ok(())
        })?;
        self.seek(start);
        Ok(())
    }

    /// Passes over the `WINDOW` clause, if it comes next.
    pub(super) fn skip_windows(&mut self) -> Result<()> {
        if self.at_window_clause(0) {
            self.advance();
            self.list(|own| {
                own.seek(own.position() + own.after(2));
                Ok(())
            })?;
        }
        Ok(())
    }

    pub(super) fn at_window_clause(&self, ahead: usize) -> bool {
        self.is_ahead(ahead, "WINDOW") && self.is_word(ahead + 1) && self.is_ahead(ahead + 2, "AS")
    }
}
