//! Writes one process's entries for the register.

use std::sync::Arc;

use super::{
    entry::{EntryAction, RegisterEntry},
    hosts::Register,
    keys::{Keys, Licence},
};

/// The identity of one process.
#[derive(Clone)]
pub struct Signer {
    pub name: String,
    /// It tells this process from others that have had the same name.
    pub nonce: u64,
    pub keys: Arc<dyn Keys>,
    pub licence: Option<Licence>,
}

impl Signer {
    pub fn ask_for_ids(&self, register: &Register, count: u32) -> Result<Vec<u8>, String> {
        self.next_entry(register, EntryAction::Ids(count))
    }

    pub fn leave(&self, register: &Register) -> Result<Vec<u8>, String> {
        self.next_entry(register, EntryAction::Leave)
    }

    /// The bytes of the register's next entry, or why the register would count it void.
    pub(in crate::host) fn next_entry(
        &self,
        register: &Register,
        action: EntryAction,
    ) -> Result<Vec<u8>, String> {
        let number = register.entries + 1;
        let is_founding = matches!(action, EntryAction::Found(..));
        let entry = RegisterEntry {
            number,
            generation: if is_founding { number } else { register.generation },
            host: self.name.clone(),
            nonce: self.nonce,
            key: self.keys.public(),
            licence: self.licence.clone(),
            action,
        };
        register.after(&entry)?;
        Ok(entry.sign(&*self.keys))
    }
}
