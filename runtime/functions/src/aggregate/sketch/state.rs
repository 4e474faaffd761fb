//! One group's sketch while it is being aggregated.

use firesteel_types::Result;
use prost::Message;

use super::{Operation, Sketch, Tuning};
use crate::aggregate::summary::{Portable, Summary};

pub(super) struct State<S: Sketch> {
    /// Known from the first row on.
    tuning: Option<Tuning>,
    /// The items that this instance has seen.
    builder: Option<S::Builder>,
    /// The combination of the sketches that it has seen.
    sketch: Option<S>,
}

impl<S: Sketch> Default for State<S> {
    fn default() -> Self {
        Self { tuning: None, builder: None, sketch: None }
    }
}

#[derive(Message)]
struct Saved {
    #[prost(message, optional, tag = "1")]
    tuning: Option<Tuning>,
    #[prost(bytes, optional, tag = "2")]
    sketch: Option<Vec<u8>>,
}

/// Even one sketch is united with an empty one, which cuts it down to the size asked for.
fn combined<S: Sketch>(so_far: Option<S>, next: S, tuning: Tuning) -> Result<S> {
    match so_far {
        Some(so_far) => so_far.combine(&next, tuning),
        None if tuning.size.is_some() => S::empty(tuning)?.combine(&next, tuning),
        None => Ok(next),
    }
}

impl<S: Sketch> State<S> {
    pub fn result(&self) -> Result<Option<Vec<u8>>> {
        let Some((builder, tuning)) = self.builder.as_ref().zip(self.tuning) else {
            return Ok(self.sketch.as_ref().map(S::to_bytes));
        };
        Ok(Some(combined(self.sketch.clone(), S::seal(builder), tuning)?.to_bytes()))
    }

    fn include(&mut self, sketch: S, tuning: Tuning) -> Result<()> {
        self.sketch = Some(combined(self.sketch.take(), sketch, tuning)?);
        Ok(())
    }
}

impl<S: Sketch> Portable for State<S> {
    fn save(&self) -> Result<Vec<u8>> {
        Saved { tuning: self.tuning, sketch: self.result()? }.save()
    }

    fn load(bytes: &[u8]) -> Result<Self> {
        let Saved { tuning, sketch } = Saved::load(bytes)?;
        Ok(Self { tuning, builder: None, sketch: sketch.as_deref().map(S::read).transpose()? })
    }
}

impl<S: Sketch> Summary for State<S> {
    /// The tuning, the value that goes with a key, and the key or a sketch.
    type Row<'a> = (&'a [u8], f64, &'a [u8]);

    fn add(&mut self, (tuning, value, item): Self::Row<'_>) -> Result<()> {
        let tuning = self.tuning.map_or_else(|| Tuning::load(tuning), Ok)?;
        self.tuning = Some(tuning);
        if tuning.operation() != Operation::Build {
            return self.include(S::read(item)?, tuning);
        }
        let builder = match &mut self.builder {
            Some(builder) => builder,
            empty => empty.insert(S::builder(tuning.size(), tuning).map_err(S::invalid)?),
        };
        S::add(builder, item, value);
        Ok(())
    }

    fn absorb(&mut self, other: Self) -> Result<()> {
        self.tuning = self.tuning.or(other.tuning);
        other.sketch.zip(self.tuning).map_or(Ok(()), |(sketch, tuning)| self.include(sketch, tuning))
    }

    fn heap_bytes(&self) -> usize {
        S::heap_bytes(self.builder.as_ref(), self.sketch.as_ref())
    }
}
