//! The messages that stations have planned, until their rounds come.

use std::mem;
use std::ops::Index;

use channel_model::Message;

/// From this size on, a store that has run empty begins anew.
const SMALL: usize = 256;

#[derive(Default)]
pub(crate) struct Messages {
    /// Those at a `free` key are stale.
    all: Vec<Message>,
    free: Vec<u32>,
}

impl Messages {
    /// Takes a message in. Returns its key.
    #[inline(always)]
    pub(crate) fn insert(&mut self, message: &mut Message) -> u32 {
        let key = self.free.pop().unwrap_or_else(|| self.grow());
        self.all[key as usize] = mem::take(message);
        key
    }

    #[inline(never)]
    fn grow(&mut self) -> u32 {
        self.all.push(Message::default());
        self.all.len() as u32 - 1
    }

    /// Frees a key.
    #[inline(always)]
    pub(crate) fn remove(&mut self, key: u32) {
        self.free.push(key);
        if self.free.len() == self.all.len() && self.all.len() >= SMALL {
            // So that the next long plan is stored in order, and not in the gaps of the last.
            self.all.clear();
            self.free.clear();
        }
    }

    /// Frees a key, and moves its message to `place`.
    #[inline(always)]
    pub(crate) fn take(&mut self, key: u32, place: &mut Message) {
        *place = mem::take(&mut self.all[key as usize]);
        self.remove(key);
    }

    #[cfg(test)]
    pub(crate) fn len(&self) -> usize {
        self.all.len() - self.free.len()
    }
}

impl Index<u32> for Messages {
    type Output = Message;
    #[inline(always)]
    fn index(&self, key: u32) -> &Message {
        &self.all[key as usize]
    }
}
