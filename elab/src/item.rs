//! Top-level items.

use crate::elaborator::{Elaborator, LiteralLets};
use crate::report::{Code, Failure, Outcome};
use crate::types::SortOf;
use crate::unify::{Fillings, Mark, Results};
use lmd_kernel::internal::Value;
use lmd_kernel::{Kind, Term, TermView, Type};
use lmd_surface::{Definition, ExprId, ItemKind, Query};

/// An item in the core, ready for the kernel.
#[derive(Clone, Copy)]
pub enum Elaborated<'a> {
    /// `type X : K`
    Type(Kind<'a>),
    /// `type X binder* = T`, with the binders in the kind.
    Abbreviation(Kind<'a>, Type<'a>),
    /// `const c : T`
    Const(Type<'a>),
    /// `def x : T = M`
    Def(Type<'a>, Term<'a>),
    /// `def rec … with rec …`, as the first member of its group.
    Group(Term<'a>),
    /// `#check`, `#normalize`, `#eval` or `#trace`. The last two have a term.
    Query(Query, Classified<'a>),
    /// `#assert`, on two terms or two types.
    Assert(Classified<'a>, bool, Classified<'a>),
}

/// What a command is about.
#[derive(Clone, Copy)]
pub enum Classified<'a> {
    /// A term.
    Term(Term<'a>),
    /// A type or a family.
    Type(Type<'a>),
}

impl<'a> Elaborator<'a, '_> {
    /// Elaborates any item but an `import` or a declaration that mentions itself.
    pub fn item(&mut self, item: &ItemKind) -> Result<Option<Elaborated<'a>>, Failure> {
        self.whole(|this, mark| this.concluded_item(item, mark))
    }

    /// Runs `work` on all of an item or an expression.
    pub(crate) fn whole<T>(&mut self, work: impl Fn(&mut Self, Mark) -> Outcome<T>) -> Outcome<T> {
        self.with_retries(|this| this.patiently(|this| this.with_results(&work)))
    }

    /// If `work` fails while the type of a `match` is kept from mentioning a parameter, it runs again
    /// without that.
    fn with_results<T>(&mut self, work: impl Fn(&mut Self, Mark) -> Outcome<T>) -> Outcome<T> {
        let start = self.checkpoint();
        let outcome = match self.with_literals(&work) {
            Err(failure) if self.results == Results::Confined && !failure.is_interruption() => {
                self.restore(start);
                (self.results, self.literal_lets) = (Results::Lifted, LiteralLets::Unseen);
                self.with_literals(&work)
            }
            outcome => outcome,
        };
        outcome.map_err(|failure| self.with_distant_cause(self.with_doubt(failure)))
    }

    /// If `work` fails while a `let` of a literal is taken for an `Int`, it runs again with those left for
    /// the rest to decide.
    fn with_literals<T>(&mut self, work: impl Fn(&mut Self, Mark) -> Outcome<T>) -> Outcome<T> {
        let (mark, start) = (self.unknowns.mark(), self.checkpoint());
        match work(self, mark) {
            Err(failure)
                if self.literal_lets == LiteralLets::Ints && failure.has_code(Code::Type) =>
            {
                self.restore(start);
                self.literal_lets = LiteralLets::Unknown;
                work(self, mark)
                    .map_err(|second| if second.is_interruption() { second } else { failure })
            }
            outcome => outcome,
        }
    }

    fn concluded_item(&mut self, item: &ItemKind, mark: Mark) -> Outcome<Option<Elaborated<'a>>> {
        let Some(item) = self.open_item(item)? else { return Ok(None) };
        let fillings = &self.conclude(mark)?;
        Ok(Some(match item {
            Elaborated::Type(kind) => Elaborated::Type(self.fill(kind, fillings)?),
            Elaborated::Const(ty) => Elaborated::Const(self.fill(ty, fillings)?),
            Elaborated::Abbreviation(kind, body) => {
                let body = self.fill(body, fillings)?;
                self.truncate(0);
                Elaborated::Abbreviation(self.fill(kind, fillings)?, body)
            }
            Elaborated::Def(ty, term) => {
                Elaborated::Def(self.fill(ty, fillings)?, self.fill(term, fillings)?)
            }
            Elaborated::Group(member) => Elaborated::Group(self.fill(member, fillings)?),
            Elaborated::Query(query, subject) => {
                Elaborated::Query(query, self.fill_subject(subject, fillings)?)
            }
            Elaborated::Assert(left, equal, right) => Elaborated::Assert(
                self.fill_subject(left, fillings)?,
                equal,
                self.fill_subject(right, fillings)?,
            ),
        }))
    }

    fn fill_subject(
        &mut self,
        subject: Classified<'a>,
        fillings: &Fillings<'a>,
    ) -> Outcome<Classified<'a>> {
        match subject {
            Classified::Term(term) => self.fill(term, fillings).map(Classified::Term),
            Classified::Type(ty) => self.fill(ty, fillings).map(Classified::Type),
        }
    }

    /// The item, with holes.
    fn open_item(&mut self, item: &ItemKind) -> Outcome<Option<Elaborated<'a>>> {
        Ok(Some(match *item {
            ItemKind::Import(_) | ItemKind::Library(_) => return Ok(None),
            ItemKind::Data(_) | ItemKind::DataGroup(_) | ItemKind::TypeGroup(_) => return Ok(None),
            ItemKind::Type(_, kind) => Elaborated::Type(self.kind(kind)?),
            ItemKind::Const(_, ty) => Elaborated::Const(self.ty(ty)?),
            ItemKind::Abbreviation(Definition { parameters: binders, body, .. }) => {
                let mut parameters = Vec::new();
                self.bind_all(&self.tree[binders], &mut parameters)?;
                Elaborated::Abbreviation(self.kind_over(&parameters, None), self.ty(body)?)
            }
            ItemKind::Def(ref definition) => {
                let defined = self.definition(definition)?;
                let ty = defined
                    .annotation
                    .map_or_else(|| self.written(defined.ty, definition.binder.span), Ok)?;
                Elaborated::Def(ty, defined.term)
            }
            ItemKind::DefGroup(ref group) => {
                Elaborated::Group(self.arena.term(TermView::Member(self.group(group)?, 0)))
            }
            ItemKind::Query(query @ (Query::Eval | Query::Trace), expr) => {
                Elaborated::Query(query, Classified::Term(self.infer(expr)?.0))
            }
            ItemKind::Query(query, expr) => Elaborated::Query(query, self.classify(expr)?.0),
            ItemKind::Assert(left, equal, right) => {
                let (left, classifier) = self.classify(left)?;
                Elaborated::Assert(left, equal, self.classified_as(right, left, classifier)?)
            }
        }))
    }

    /// A term or a type, whichever `expr` is.
    pub fn subject(&mut self, expr: ExprId) -> Outcome<Classified<'a>> {
        self.whole(|this, mark| {
            let ((subject, _), fillings) = (this.classify(expr)?, this.conclude(mark)?);
            this.fill_subject(subject, &fillings)
        })
    }

    /// A term of the type `ty`, which has been checked.
    pub fn term_of(&mut self, expr: ExprId, ty: Type<'a>) -> Outcome<Term<'a>> {
        let ty = self.checker.delay(ty);
        self.whole(|this, mark| this.check(expr, ty).and_then(|term| this.concluded(term, mark)))
    }

    /// A term of the same type as `other`, or a type of the same kind.
    pub fn subject_like(&mut self, expr: ExprId, other: Classified<'a>) -> Outcome<Classified<'a>> {
        let classifier = match other {
            Classified::Term(term) => self.checker.infer(term)?,
            Classified::Type(ty) => self.checker.kind_of(ty)?,
        };
        self.whole(|this, mark| {
            let (subject, fillings) =
                (this.classified_as(expr, other, classifier)?, this.conclude(mark)?);
            this.fill_subject(subject, &fillings)
        })
    }

    fn classified_as(
        &mut self,
        expr: ExprId,
        like: Classified<'a>,
        classifier: Value,
    ) -> Outcome<Classified<'a>> {
        if let Classified::Term(_) = like {
            return self.check(expr, classifier).map(Classified::Term);
        }
        let (ty, kind) = self.type_or_family(expr)?;
        if self.checker.nbe.equal(classifier, kind)? {
            Ok(Classified::Type(ty))
        } else {
            Err(self.kind_mismatch(expr, classifier, kind))
        }
    }

    /// A term and its type, or a type and its kind.
    fn classify(&mut self, expr: ExprId) -> Outcome<(Classified<'a>, Value)> {
        match self.sort_of(expr) {
            SortOf::Term => self.infer(expr).map(|(term, ty)| (Classified::Term(term), ty)),
            _ => self.type_or_family(expr).map(|(ty, kind)| (Classified::Type(ty), kind)),
        }
    }
}
