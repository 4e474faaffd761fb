//! `PIVOT` and `UNPIVOT`, from the word after those on.

use firesteel_types::Result;

use super::Grammar;
use crate::plan::{Node, Pivot, Query, Unpivot};

impl Grammar<'_> {
    pub(super) fn pivot(&mut self, input: Query) -> Result<Query> {
        let pivot = self.bracketed(|own| {
            let aggregates = own.list(Self::named_expr)?;
            own.expect("FOR")?;
            let column = own.primary()?;
            own.expect("IN")?;
            let values = own.bracketed_list(Self::named_expr)?;
            Ok(Pivot { input, grouping: None, column, values, aggregates })
        })?;
        self.table_alias(Node::Pivot(pivot).into())
    }

    pub(super) fn unpivot(&mut self, input: Query) -> Result<Query> {
        let keeps_nulls = self.eat_one_of(&["INCLUDE NULLS", "EXCLUDE NULLS"]) == Some("INCLUDE NULLS");
        let unpivot = self.bracketed(|own| {
            let value_columns = if own.at("(") { own.column_names()? } else { vec![own.identifier()?] };
            own.expect("FOR")?;
            let name_column = own.identifier()?;
            own.expect("IN")?;
            let values = Some(own.bracketed_list(Self::named_expr)?);
            Ok(Unpivot { input, ids: None, values, name_column, value_columns, keeps_nulls })
        })?;
        self.table_alias(Node::Unpivot(unpivot).into())
    }
}
