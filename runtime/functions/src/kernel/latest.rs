//! What was last parsed from an argument that is nearly always a constant.

use firesteel_types::Result;

pub struct Latest<'a, T>(Option<(&'a str, T)>);

impl<'a, T> Latest<'a, T> {
    pub fn new() -> Self {
        Self(None)
    }

    pub fn get(&mut self, text: &'a str, parse: impl FnOnce(&'a str) -> Result<T>) -> Result<&T> {
        self.0.take_if(|(known, _)| *known != text);
        Ok(match &mut self.0 {
            Some((_, parsed)) => parsed,
            empty => &empty.insert((text, parse(text)?)).1,
        })
    }
}
