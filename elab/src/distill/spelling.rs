//! The names of the declarations of a program that is printed whole.

use lmd_kernel::{Global, Signature};
use rustc_hash::{FxHashMap, FxHashSet};
use std::cell::RefCell;
use std::collections::BTreeSet;

/// It notes each built-in name that is printed where a declaration hides it, and each name that both the
/// library and the program declare.
#[derive(Default)]
pub struct Spelling {
    needed: RefCell<FxHashSet<String>>,
    renamed: FxHashMap<String, String>,
    /// Each name that has been declared, and whether by the library.
    declared: RefCell<BTreeSet<(String, bool)>>,
    /// The new names of the library's declarations.
    relabelled: FxHashMap<String, String>,
}

impl Spelling {
    /// Gives new names to the declarations that were in the way, and says whether there were any.
    pub fn rename_hiding(&mut self, signature: &Signature) -> bool {
        let unused = |name: &str, skipped: usize| {
            let candidates = (1..).map(|number| format!("{name}_{number}"));
            let new = candidates.filter(|new| signature.find(new).is_none()).nth(skipped)?;
            Some((name.to_owned(), new))
        };
        self.renamed.extend(self.needed.take().iter().filter_map(|name| unused(name, 0)));
        let declared = self.declared.take();
        for (name, _) in declared.iter().filter(|(_, is_library)| *is_library) {
            if declared.contains(&(name.clone(), false)) {
                self.relabelled.extend(unused(name, usize::from(self.renamed.contains_key(name))));
            }
        }
        !(self.renamed.is_empty() && self.relabelled.is_empty())
    }

    /// Notes a declaration of `name`, and says what the signature is to call it.
    pub fn label<'s>(&'s self, name: &'s str, is_library: bool) -> &'s str {
        self.declared.borrow_mut().insert((name.into(), is_library));
        self.relabelled.get(name).filter(|_| is_library).map_or(name, String::as_str)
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
