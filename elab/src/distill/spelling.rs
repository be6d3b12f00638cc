//! The names of the declarations of a program that is printed whole.

use lmd_kernel::{Global, Signature};
use rustc_hash::{FxHashMap, FxHashSet};
use std::cell::RefCell;

/// It notes each built-in name that is printed where a declaration hides it.
#[derive(Default)]
pub struct Spelling {
    needed: RefCell<FxHashSet<String>>,
    renamed: FxHashMap<String, String>,
}

impl Spelling {
    /// Gives new names to the declarations that were in the way, and says whether there were any.
    pub fn rename_hiding(&mut self, signature: &Signature) -> bool {
        for name in self.needed.take() {
            let mut candidates = (1..).map(|number| format!("{name}_{number}"));
            self.renamed.extend(
                candidates.find(|new| signature.find(new).is_none()).map(|new| (name.clone(), new)),
            );
        }
        !self.renamed.is_empty()
    }

    pub(super) fn declared<'s>(&'s self, name: &'s str) -> &'s str {
        self.renamed.get(name).map_or(name, String::as_str)
    }

    /// Whether a renaming has changed what `name` means.
    pub(super) fn is_affected(&self, name: &str) -> bool {
        self.renamed.iter().any(|(old, new)| old == name || new == name)
    }

    pub(super) fn note_builtin(&self, name: &str, signature: &Signature) {
        if signature.find(name).is_some_and(|global| !Global::is_builtin(global)) {
            self.needed.borrow_mut().insert(name.into());
        }
    }
}
