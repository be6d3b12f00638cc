//! What names mean: the top-level ones of a file, and the local ones of an item.

use lmd_kernel::{Global, Signature};
use lmd_surface::{Name, Span, Tree};
use rustc_hash::FxBuildHasher;
use std::sync::Arc;

/// What a top-level name stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Meaning {
    /// A declaration.
    Global(Global),
    /// A declaration that was transcribed, so that its type has no implicit parameter at any depth.
    Explicit(Global),
    /// A declaration that failed. Using it fails too, without a second error.
    Broken,
}

impl Meaning {
    /// The declaration, if it is one.
    pub fn global(self) -> Option<Global> {
        match self {
            Meaning::Global(global) | Meaning::Explicit(global) => Some(global),
            _ => None,
        }
    }
}

/// Where a name was declared.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Origin {
    /// The name of the source.
    pub file: Arc<str>,
    /// The name in it.
    pub span: Span,
}

/// A second name for the built-in `fold`, which that of lists hides.
pub(crate) const FOLD_FIN: &str = "foldFin";

/// How the name of each source of the standard library starts.
pub const LIBRARY: &str = "<std>/";

impl Origin {
    /// Whether that is in the standard library, whose names any other source may hide.
    pub fn is_library(&self) -> bool {
        self.file.starts_with(LIBRARY)
    }
}

type Entries = im::GenericHashMap<Arc<str>, Entry, FxBuildHasher, im::shared_ptr::DefaultSharedPtr>;

/// The top-level names that a file sees. It is persistent.
#[derive(Clone)]
pub struct Names {
    entries: Entries,
    /// Those of the library that others hide. One comes back when what hides it is taken away.
    hidden: Entries,
}

#[derive(Clone)]
struct Entry {
    meaning: Meaning,
    /// `None` for what is built in or came from Rust, which a file may shadow.
    origin: Option<Origin>,
}

impl Entry {
    /// `None` if no source declared it.
    fn is_library(&self) -> Option<bool> {
        self.origin.as_ref().map(Origin::is_library)
    }
}

impl Names {
    /// The declarations of `signature`, the later hiding the earlier.
    pub fn of(signature: &Signature) -> Self {
        let mut names = Names { entries: Entries::default(), hidden: Entries::default() };
        for global in signature.globals() {
            names.insert(signature.name(global).unwrap_or_default(), Meaning::Global(global), None);
        }
        if signature.find(FOLD_FIN).is_none() {
            names.insert(FOLD_FIN, Meaning::Global(Global::FOLD), None);
        }
        names
    }

    /// Adds a name, in place of any other of that spelling.
    pub fn insert(&mut self, name: &str, meaning: Meaning, origin: Option<Origin>) {
        let old = self.entries.insert(name.into(), Entry { meaning, origin });
        if let Some(old) = old.filter(|old| old.is_library() == Some(true)) {
            self.hidden.insert(name.into(), old);
        }
    }

    /// If `name` is broken, gives it back the meaning that it has in the library or in `prelude`, or none.
    pub fn mend(&mut self, name: &str, prelude: &Names) {
        if self.meaning(name) == Some(Meaning::Broken) {
            self.reset(name, prelude);
        }
    }

    /// The same for each name that still means what it does in `module`, unless that `is_kept`.
    pub fn withdraw(
        &mut self,
        module: &Names,
        prelude: &Names,
        is_kept: impl Fn(&str, Meaning) -> bool,
    ) {
        for (name, entry) in module
            .entries
            .iter()
            .filter(|(name, entry)| entry.origin.is_some() && !is_kept(name, entry.meaning))
        {
            if self.meaning(name) == Some(entry.meaning) {
                self.reset(name, prelude);
            }
        }
    }

    fn reset(&mut self, name: &str, prelude: &Names) {
        self.entries.remove(name);
        let entry = self.hidden.remove(name).or_else(|| prelude.entries.get(name).cloned());
        self.entries.extend(entry.map(|entry| (Arc::<str>::from(name), entry)));
    }

    /// What `name` stands for.
    pub fn meaning(&self, name: &str) -> Option<Meaning> {
        self.entries.get(name).map(|entry| entry.meaning)
    }

    /// Where `name` was declared, if a source declared it without error.
    pub fn origin(&self, name: &str) -> Option<&Origin> {
        self.entries.get(name).filter(|entry| entry.meaning != Meaning::Broken)?.origin.as_ref()
    }

    /// Where `name` was declared, if a source may not declare it again.
    pub fn rival(&self, name: &str) -> Option<&Origin> {
        self.origin(name).filter(|origin| !origin.is_library())
    }

    /// Every usable name, in no order.
    pub fn iter(&self) -> impl Iterator<Item = (&str, Meaning)> {
        let all = self.entries.iter().map(|(name, entry)| (&**name, entry.meaning));
        all.filter(|&(_, meaning)| meaning != Meaning::Broken)
    }

    /// Whether it is a clone of `other` to which nothing has been added.
    pub fn is_clone_of(&self, other: &Names) -> bool {
        self.entries.ptr_eq(&other.entries)
    }

    /// Adds what sources declared in `module`. A name that is declared here too, as something
    /// else, is kept unless `replace` is set; the first of those in alphabetical order is returned.
    /// But a name of the library always gives way.
    pub fn import(&mut self, module: &Names, replace: bool) -> Option<Arc<str>> {
        let mut clash = None;
        let declared = module.entries.iter().filter(|(_, entry)| entry.origin.is_some());
        for (name, entry) in module.hidden.iter().chain(declared) {
            let is_own = || self.entries.get(name).and_then(Entry::is_library) == Some(false);
            if entry.is_library() == Some(true) && is_own() {
                self.hidden.insert(name.clone(), entry.clone());
            } else if (replace && entry.meaning != Meaning::Broken) || self.rival(name).is_none() {
                self.insert(name, entry.meaning, entry.origin.clone());
            } else if entry.meaning != Meaning::Broken && self.meaning(name) != Some(entry.meaning)
            {
                clash = clash.into_iter().chain([name.clone()]).min();
            }
        }
        clash
    }
}

/// What each name of one [`Tree`] means, in a table by its number, so that a use costs no hashing.
#[derive(Default)]
pub struct Resolver {
    slots: Vec<Slot>,
}

#[derive(Clone, Copy, Default)]
struct Slot {
    /// The level of the nearest variable of this name.
    local: Option<u32>,
    global: Option<Meaning>,
}

impl Resolver {
    /// To be called when the top-level meaning of `name` changes.
    pub fn forget(&mut self, name: Name) {
        self.slot(name).global = None;
    }

    #[inline]
    pub(crate) fn local(&mut self, name: Name) -> &mut Option<u32> {
        &mut self.slot(name).local
    }

    pub(crate) fn nearest(&self, name: Name) -> Option<u32> {
        self.slots.get(name.number())?.local
    }

    #[inline]
    pub(crate) fn global(&mut self, name: Name, tree: &Tree, names: &Names) -> Option<Meaning> {
        let slot = self.slot(name);
        if slot.global.is_none() {
            slot.global = names.meaning(&tree[name]);
        }
        slot.global
    }

    #[inline]
    fn slot(&mut self, name: Name) -> &mut Slot {
        if name.number() >= self.slots.len() {
            self.slots.resize(name.number() + 1, Slot::default());
        }
        &mut self.slots[name.number()]
    }
}
