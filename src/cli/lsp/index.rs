//! What each name in some files refers to. It only parses them, so no type error or slow item is in its way.

use crate::session::{ImportResolver, library};
use crate::{Cancel, Source};
use lmd_elab::LIBRARY;
use lmd_kernel::Signature;
use lmd_kernel::internal::with_stack;
use lmd_surface::{Binding, Item, ItemKind, Parser, Span, Tree, occurrences};
use std::collections::HashMap;
use std::path::Path;

/// The number of a file, and the position in it of an occurrence that binds or declares.
pub(super) type Place = (usize, usize);

#[derive(Clone, Copy)]
pub(super) struct Use {
    pub(super) span: Span,
    pub(super) binding: Binding,
    /// `None` for a name that is built in or unbound.
    pub(super) target: Option<Place>,
}

pub(super) struct File {
    pub(super) source: Source,
    pub(super) uses: Vec<Use>,
    /// The items that do not parse.
    pub(super) unparsed: Vec<Span>,
    /// How many top-level names it has twice.
    pub(super) clashes: usize,
    pub(super) names: im::HashMap<String, Place>,
}

pub(super) struct Index<'i> {
    pub(super) files: Vec<File>,
    numbers: HashMap<String, usize>,
    builtin: Signature,
    read: &'i dyn Fn(&Path) -> Option<Source>,
    max_nesting: usize,
    cancel: &'i Cancel,
}

impl<'i> Index<'i> {
    pub(super) fn new(
        read: &'i dyn Fn(&Path) -> Option<Source>,
        max_nesting: usize,
        cancel: &'i Cancel,
    ) -> Self {
        Index {
            files: Vec::new(),
            numbers: HashMap::new(),
            builtin: Signature::new(),
            read,
            max_nesting,
            cancel,
        }
    }

    /// Adds a file and what it imports, unless it is there, and gives its number.
    pub(super) fn add(&mut self, source: Source) -> usize {
        self.add_with(&mut ImportResolver::new(&source, self.max_nesting), source)
    }

    fn add_with(&mut self, resolver: &mut ImportResolver, source: Source) -> usize {
        let number = *self.numbers.entry(source.name().into()).or_insert(self.files.len());
        if number < self.files.len() {
            return number;
        }
        let names = im::HashMap::new();
        self.files.push(File {
            source: source.clone(),
            uses: Vec::new(),
            unparsed: Vec::new(),
            clashes: 0,
            names,
        });
        let mut parser = Parser::new(source.text()).max_nesting(self.max_nesting);
        while let (start, Some(item), false) =
            (parser.lookahead().start, parser.next_item(), self.cancel.is_cancelled())
        {
            match item {
                Ok(Item { kind: ItemKind::Import(written), .. }) => {
                    let path = resolver.resolve(&source, &written, &mut self.read);
                    self.import(number, resolver, (self.read)(&path))
                }
                Ok(Item { kind: ItemKind::Library(name), .. }) => {
                    let file = library(&name).map(|(file, text)| Source::new(&file, text));
                    self.import(number, resolver, file)
                }
                Ok(item) => self.item(number, parser.tree(), &item),
                Err(_) => {
                    self.files[number].unparsed.push(Span { start, end: parser.lookahead().start })
                }
            }
        }
        number
    }

    fn import(&mut self, importer: usize, resolver: &mut ImportResolver, source: Option<Source>) {
        let Some(imported) = source.map(|source| with_stack(|| self.add_with(resolver, source)))
        else {
            return;
        };
        for (name, place) in self.files[imported].names.clone() {
            self.declare(importer, name, place);
        }
    }

    fn item(&mut self, number: usize, tree: &Tree, item: &Item) {
        let is_constructor = |name: &str| match self.files[number].names.get(name) {
            Some(&(file, position)) => {
                self.files[file].uses[position].binding == Binding::Constructor
            }
            None => self
                .builtin
                .find(name)
                .is_some_and(|global| self.builtin.constructor(global).is_some()),
        };
        let (found, file) = (occurrences(tree, item, &is_constructor), &mut self.files[number]);
        let first = file.uses.len();
        for (position, own) in (first..).zip(&found) {
            let target = match own.binding {
                Binding::Free => file.names.get(&tree[own.name]).copied(),
                Binding::Bound(binder) => Some((number, first + binder)),
                _ => Some((number, position)),
            };
            file.uses.push(Use { span: own.span, binding: own.binding, target });
        }
        for (position, own) in (first..).zip(&found) {
            if matches!(own.binding, Binding::Declaration | Binding::Constructor) {
                self.declare(number, tree[own.name].into(), (number, position));
            }
        }
    }

    /// The first declaration stays, unless it is the library's.
    fn declare(&mut self, number: usize, name: String, place: Place) {
        let is_library = |(file, _): Place| self.files[file].source.name().starts_with(LIBRARY);
        match self.files[number].names.get(&name) {
            Some(_) if is_library(place) => {}
            Some(&first) if !is_library(first) => {
                self.files[number].clashes += usize::from(first != place)
            }
            _ => drop(self.files[number].names.insert(name, place)),
        }
    }
}

impl File {
    /// In the order of the text.
    pub(super) fn spans_of(&self, place: Place) -> impl Iterator<Item = Span> {
        let mut spans: Vec<_> =
            self.uses.iter().filter(|own| own.target == Some(place)).map(|own| own.span).collect();
        spans.sort_by_key(|span| span.start);
        spans.into_iter()
    }

    pub(super) fn text(&self, span: Span) -> &str {
        &self.source.text()[span.start as usize..span.end as usize]
    }
}
