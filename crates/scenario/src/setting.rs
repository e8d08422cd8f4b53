//! One key's typed value.

use std::fmt::Display;
use std::sync::Arc;

use crate::text::Text;
use crate::{Key, ScenarioError};

/// The value of one key, if it is set. Beside the value is its text, for errors and printed commands.
#[derive(Clone, Debug)]
pub struct Setting<T> {
    key: Key,
    given: Option<Arc<(T, Text)>>,
}

impl<T: Clone> Setting<T> {
    pub(crate) fn new(key: Key) -> Setting<T> {
        Setting { key, given: None }
    }

    /// The value, unless it is left to its default.
    pub fn get(&self) -> Option<T> {
        self.given.as_deref().map(|(value, _)| value.clone())
    }

    /// Whether the key has a value.
    pub fn is_set(&self) -> bool {
        self.given.is_some()
    }

    /// Leaves the key to its default.
    pub fn clear(&mut self) {
        self.given = None;
    }

    /// Sets the value, with the effect that its flag has.
    pub fn set(&mut self, value: impl Into<T>)
    where
        T: Display,
    {
        let value = value.into();
        let text = Text::flag(&self.key.flag(), value.to_string());
        self.put(value, text);
    }

    pub(crate) fn put(&mut self, value: T, text: Text) {
        self.given = Some(Arc::new((value, text)));
    }

    /// Exchanges the value for one that the same text stands for.
    pub(crate) fn exchange(&mut self, value: T) {
        self.given = self.text().map(|text| Arc::new((value, text.clone())));
    }

    pub(crate) fn read(
        &mut self,
        text: &Text,
        reader: fn(&Text) -> Result<T, ScenarioError>,
    ) -> Result<(), ScenarioError> {
        self.put(reader(text)?, text.clone());
        Ok(())
    }

    pub(crate) fn text(&self) -> Option<&Text> {
        self.given.as_deref().map(|(_, text)| text)
    }
}
