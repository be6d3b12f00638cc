//! String patterns. A few are each tried with `==`. Among many, the length and the bytes in which
//! they differ lead to the only one that can fit.

use super::resolve::{Form, Pattern};
use super::search::Probe;
use super::{Lets, Source, Step};
use crate::elaborator::{Elaborator, Site};
use crate::report::Outcome;
use lmd_kernel::internal::{Metered, Value};
use lmd_kernel::{Binder, Global, Index, Number, Term, TermView, TypeView};
use lmd_surface::Name;
use rustc_hash::FxHashMap;
use std::ops::Range;

/// The strings of a column. The key of each is its position, and any other has the next number.
#[derive(Default)]
pub(super) struct Strings {
    /// By length, and then by their bytes.
    sorted: Vec<Vec<u8>>,
    spellings: Vec<Name>,
    pub(super) keys: FxHashMap<Name, usize>,
}

impl Strings {
    pub(super) fn count(&self) -> usize {
        self.sorted.len()
    }

    /// Cuts `keys` where `feature` changes. Each part comes with its feature.
    fn parts(
        &self,
        keys: Range<usize>,
        feature: impl Fn(&[u8]) -> usize,
    ) -> Vec<(usize, Range<usize>)> {
        let mut end = keys.start;
        let part = |alike: &[Vec<u8>]| {
            end += alike.len();
            (feature(&alike[0]), end - alike.len()..end)
        };
        self.sorted[keys].chunk_by(|a, b| feature(a) == feature(b)).map(part).collect()
    }

    /// An example of a string with this key.
    pub(super) fn step(&self, key: usize) -> Step {
        if let Some(&spelling) = self.spellings.get(key) {
            return Step::String(spelling);
        }
        let is_named = |length| {
            let wanted = vec![b'a'; length];
            self.sorted.binary_search_by(|it| (it.len(), it).cmp(&(length, &wanted))).is_ok()
        };
        Step::OtherString((0..self.count()).find(|&it| !is_named(it)).unwrap_or(self.count()))
    }
}

/// The variables of a search, under `m` and `xs : Array Byte (m + 1)`.
#[derive(Clone, Copy)]
struct Searched<'a> {
    string: Term<'a>,
    last: Term<'a>,
    array: Term<'a>,
}

impl<'a> Elaborator<'a, '_> {
    /// `patterns` are refutable, and are for a `String` or an array of bytes of the type `ty`.
    pub(super) fn strings_of(&mut self, patterns: &[Pattern], ty: Value) -> Outcome<Strings> {
        let mut all = Vec::new();
        for pattern in patterns {
            let Form::String(spelling) = pattern.form else {
                let written = self.written_family(*pattern, &[*pattern]);
                return Err(self.foreign_pattern(pattern.expr, written, ty));
            };
            self.check(pattern.expr, ty)?;
            all.push((self.bytes_of(spelling)?, spelling));
        }
        all.sort_by(|(a, _), (b, _)| (a.len(), a).cmp(&(b.len(), b)));
        let mut strings = Strings::default();
        for (bytes, spelling) in all {
            if strings.sorted.last() != Some(&bytes) {
                strings.sorted.push(bytes);
                strings.spellings.push(spelling);
            }
            strings.keys.insert(spelling, strings.sorted.len() - 1);
        }
        Ok(strings)
    }

    /// What is at `source`, as a variable of the type `String`.
    pub(super) fn as_string(
        &mut self,
        strings: &Strings,
        source: Source<'a>,
        lets: &mut Lets<'a>,
    ) -> Outcome<Source<'a>> {
        let (mut term, ty) = self.typed(source);
        if self.expected_family(Some(ty))? == Some(Global::ARRAY) {
            term =
                self.builtin_call(Global::FROM_BYTES, [self.size(strings.sorted[0].len()), term]);
        } else if !matches!(source, Source::Term(..)) {
            return Ok(source);
        }
        let typed = (term, Value::STRING);
        Ok(Source::Variable(self.name_value(Binder::new("s"), Site::default(), typed, lets)))
    }

    /// Whether `string` is the one with this key.
    pub(super) fn is_string(&self, strings: &Strings, string: Term<'a>, key: usize) -> Term<'a> {
        let literal = self.arena.term(TermView::String(&strings.sorted[key]));
        self.builtin_call(Global::SAME_STRING, [string, literal])
    }

    /// The key of the variable `string`, as an `Int`.
    pub(super) fn key_of_string(&mut self, strings: &Strings, string: Index) -> Outcome<Term<'a>> {
        let arena = self.arena;
        let [array, last, outer, middle, inner] = [0, 1, string.0, string.0 + 1, string.0 + 3]
            .map(|it| arena.term(TermView::Var(Index(it))));
        let searched = Searched { string: inner, last, array };
        let first = usize::from(strings.sorted[0].is_empty());
        let by_length = strings.parts(first..strings.count(), |it| it.len() - 1);
        let longer = self.among_parts(strings, searched, last, by_length, 0)?;
        let empty = arena.term(TermView::Int(if first == 1 { 0 } else { strings.count() as i64 }));

        let [family, byte, int] =
            [Global::ARRAY, Global::BYTE, Global::INT].map(|it| arena.ty(TypeView::Const(it)));
        let of_size =
            |size| arena.ty(TypeView::App(arena.ty(TypeView::TypeApp(family, byte)), size));
        let function =
            |size, body| arena.term(TermView::Lam(Binder::new("xs"), of_size(size), body));
        let nearest = arena.term(TermView::Var(Index(0)));
        let search = arena.term(TermView::Match(
            self.builtin_call(Global::BYTE_COUNT, [middle]),
            (Binder::new("k"), arena.ty(TypeView::Pi(Binder::new("_"), of_size(nearest), int))),
            function(self.size(0), empty),
            (Binder::new("m"), function(self.successor_of(nearest), longer)),
        ));
        let (bytes, body) =
            (self.builtin_call(Global::BYTES, [outer]), self.applied_to(search, [nearest]));
        Ok(arena.term(TermView::Let(Binder::new("xs"), None, bytes, body)))
    }

    /// Searches for `feature` among `parts`, whose strings each agree in their first `shared` bytes.
    fn among_parts(
        &mut self,
        strings: &Strings,
        searched: Searched<'a>,
        feature: Term<'a>,
        parts: Vec<(usize, Range<usize>)>,
        shared: usize,
    ) -> Outcome<Term<'a>> {
        let intervals: Vec<_> = parts.iter().map(|part| part.0 as i128).zip(0..).collect();
        let branches = (parts.into_iter())
            .map(|(_, keys)| self.deeper(|this| this.among_alike(strings, searched, keys, shared)))
            .collect::<Outcome<Vec<_>>>()?;
        let probe = Probe { arena: self.arena, term: feature, number: Number::Nat };
        Ok(probe.search(&intervals, &|part| branches[part]))
    }

    /// The same for some strings of one length.
    fn among_alike(
        &mut self,
        strings: &Strings,
        searched: Searched<'a>,
        keys: Range<usize>,
        shared: usize,
    ) -> Outcome<Term<'a>> {
        let arena = self.arena;
        let (least, most) = (&strings.sorted[keys.start], &strings.sorted[keys.end - 1]);
        self.checker.nbe.spend(16 + keys.len())?;
        let Some(at) = (shared..least.len()).find(|&at| least[at] != most[at]) else {
            let [yes, no] =
                [keys.start, strings.count()].map(|it| arena.term(TermView::Int(it as i64)));
            let test = self.is_string(strings, searched.string, keys.start);
            return Ok(arena.term(TermView::If(test, yes, no)));
        };
        let sizes = [self.successor_of(searched.last), searched.last];
        let byte =
            self.element_at(arena.ty(TypeView::Const(Global::BYTE)), sizes, searched.array, at);
        let byte = self.builtin_call(Global::TO_NAT, [self.size(256), byte]);
        self.among_parts(strings, searched, byte, strings.parts(keys, |it| it[at].into()), at + 1)
    }

    fn successor_of(&self, size: Term<'a>) -> Term<'a> {
        let add = lmd_kernel::Operator::Add;
        self.arena.term(TermView::Binary(add, Number::Nat, size, self.size(1)))
    }
}
