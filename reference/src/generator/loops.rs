//! Recursion on trees, recursion that may never end, and loops that make a term costly.

use super::Generator;
use super::library::LIBRARY;
use crate::semantics::Result;
use crate::syntax::Expr;
use lmd_kernel::{Arm, Binder, Cases, Global, Guard, Term, TermView, Type, TypeView};

type Outcome<'a> = Result<Option<Term<'a>>>;

/// Enough calls for the kernel to compile a function, and to remember a call of it.
const HOT_ROUNDS: u32 = 700;

impl<'a> Generator<'a, '_> {
    pub(super) fn tree(&self, content: Type<'a>) -> Type<'a> {
        self.make_type(TypeView::TypeApp(self.family(LIBRARY.tree, &[]), content))
    }

    /// A term of the type `Tree content`.
    pub(super) fn planted(&mut self, content: Type<'a>, size: usize) -> Result<Term<'a>> {
        let constructor = if size > 0 { LIBRARY.fork } else { LIBRARY.tip };
        let mut tree = self.make(TermView::TypeApp(self.call(constructor, &[]), content));
        for ty in [self.tree(content), content, self.tree(content)].into_iter().take(3 * size) {
            let field = self.term(ty, size / 2)?;
            tree = self.make(TermView::App(tree, field));
        }
        Ok(tree)
    }

    /// `(fix f. λt. match t with tip => M | fork l x r => let y = f l in let z = f r in N) T`
    pub(super) fn traversal(&mut self, ty: Type<'a>, size: usize) -> Outcome<'a> {
        let content = self.any_type(size.min(2))?;
        let tree = self.tree(content);
        let start = match self.random.chance(70) {
            true => self.planted(content, size / 2)?,
            false => self.term(tree, size / 2)?,
        };
        let function = self.recursive(tree, ty, |this| {
            let mut cases = Cases::new(this.variable(0), LIBRARY.tree);
            let here = this.shift(ty, 2)?;
            cases.arms.push(Arm::new(LIBRARY.tip, Vec::new(), this.term(here, size / 4)?));
            let types = [(tree, 2), (content, 3), (tree, 4), (ty, 5), (ty, 6)];
            let outside = this.locals.len();
            let mut binders = Vec::new();
            for (ty, count) in types {
                let ty = this.shift(ty, count)?;
                binders.push(this.declare("x", Some(ty)));
            }
            let inside = this.shift(ty, 7)?;
            let mut body = this.term(inside, size / 2)?;
            this.locals.truncate(outside);
            this.offered.truncate(outside);
            for (name, f, subtree) in [(binders[4], 5, 1), (binders[3], 4, 2)] {
                let call = this.make(TermView::App(this.variable(f), this.variable(subtree)));
                body = this.make(TermView::Let(name, None, call, body));
            }
            let fields = binders[..3].iter().map(|&field| (field, None)).collect();
            cases.arms.push(Arm::new(LIBRARY.fork, fields, body));
            cases.motive = Some((vec![Binder::new("z0")], this.shift(ty, 3)?));
            Ok(this.make(TermView::Case(this.semantics.arena.case(&cases))))
        })?;
        Ok(Some(self.make(TermView::App(function, start))))
    }

    /// A call whose result is that of its recursive call: `(fix f. λn. match n with 0 => M | m + 1 => f m) 2`.
    pub(super) fn relay(&mut self, ty: Type<'a>, size: usize) -> Outcome<'a> {
        let slips = self.random.chance(self.slips);
        self.relay_that(slips, ty, size).map(Some)
    }

    /// If it `slips`, it has `f n` for `f m`, and so no head normal form.
    pub(super) fn relay_that(
        &mut self,
        slips: bool,
        ty: Type<'a>,
        size: usize,
    ) -> Result<Term<'a>> {
        let nat = self.family(Global::NAT, &[]);
        let function = self.recursive(nat, ty, |this| {
            let motive = this.shift(ty, 3)?;
            this.match_on(this.variable(0), motive, size / 2, |this, ty| {
                let (mut f, argument) = (this.variable(2), this.variable(slips.into()));
                if this.sample.options.data && this.random.chance(60) {
                    let call = this.make(TermView::TypeApp(this.call(LIBRARY.call, &[]), ty));
                    f = this.make(TermView::App(call, f));
                }
                let call = this.make(TermView::App(f, argument));
                (0..this.random.below(3)).try_fold(call, |term, _| this.around(term, ty, size / 4))
            })
        })?;
        let start = self.semantics.nat(1 + self.random.below(3));
        Ok(self.make(TermView::App(function, start)))
    }

    /// A larger term that reduces to `term`.
    fn around(&mut self, term: Term<'a>, ty: Type<'a>, size: usize) -> Result<Term<'a>> {
        let view = match self.random.below(4) {
            0 => TermView::If(self.make(TermView::Bool(true)), term, self.term(ty, 0)?),
            1 => {
                let (x, itself) = self.under("x", Some(ty), |this| Ok(this.variable(0)))?;
                TermView::App(self.make(TermView::Lam(x, ty, itself)), term)
            }
            _ => {
                let work = self.term(self.family(Global::NAT, &[]), size)?;
                TermView::Let(Binder::new("w0"), None, work, self.semantics.shift(term, 1)?.term())
            }
        };
        Ok(self.make(view))
    }

    /// `fix f : domain -> result. λx. body`, in which no term chooses `f` for itself.
    fn recursive(
        &mut self,
        domain: Type<'a>,
        result: Type<'a>,
        body: impl FnOnce(&mut Self) -> Result<Term<'a>>,
    ) -> Result<Term<'a>> {
        let (result, inner) = (self.shift(result, 1)?, self.shift(domain, 1)?);
        let whole = self.make_type(TypeView::Pi(Binder::new("_"), domain, result));
        let (f, (x, body)) = self.under("f", Some(whole), |this| {
            this.offered[this.locals.len() - 1] = false;
            this.under("n", Some(inner), body)
        })?;
        let function = self.make(TermView::Lam(x, inner, body));
        Ok(self.make(TermView::Fix(f.guarded(Guard::At(0)), whole, function)))
    }

    /// `term` with hot loops around some subterms. None goes around a call of the `functions`, which
    /// are the indices of the recursive functions outside, since the rounds would multiply.
    pub(super) fn heated(&mut self, term: Term<'a>, functions: &[u32]) -> Result<Term<'a>> {
        let mut whole = Expr::Term(term);
        let is_recursive = matches!(
            term.view(),
            TermView::Fix(..) | TermView::Member(..) | TermView::LetGroup(..)
        );
        let may_wrap = !functions.iter().any(|&f| self.mentions(whole, f..f + 1));
        let parts = whole.parts();
        if may_wrap && (parts.is_empty() || self.random.chance(30)) {
            return self.in_hot_loop(term);
        }
        let chosen = self.random.below(parts.len().max(1));
        for (position, part) in parts.iter().enumerate() {
            let is_hot = position == chosen || !may_wrap || self.random.chance(20);
            if let (Expr::Term(inner), true) = (part.expr, is_hot) {
                let functions = functions
                    .iter()
                    .map(|f| f + part.binds)
                    .chain((0..part.binds).filter(|_| is_recursive));
                let inner = self.heated(inner, &functions.collect::<Vec<_>>())?;
                whole = whole.with_part(self.semantics.arena, position, inner.into());
            }
        }
        Ok(whole.term())
    }

    /// `let t = λ_. M in let _ = (fix f. λn. let _ = t n in match n with 0 => 0 | m + 1 => f m) 700 in t 0`
    fn in_hot_loop(&mut self, term: Term<'a>) -> Result<Term<'a>> {
        let (nat, zero) = (self.family(Global::NAT, &[]), self.semantics.nat(0u8));
        let thunk = TermView::Lam(Binder::new("u0"), nat, self.semantics.shift(term, 1)?.term());
        let call = |function, argument| self.make(TermView::App(self.variable(function), argument));
        let after = |first, body| self.make(TermView::Let(Binder::new("w0"), None, first, body));
        let (m, again) = (Binder::new("m0"), call(3, self.variable(0)));
        let rest = self.make(TermView::Match(self.variable(1), (m, nat), zero, (m, again)));
        let round = TermView::Lam(Binder::new("n0"), nat, after(call(2, self.variable(0)), rest));
        let ty = self.make_type(TypeView::Pi(Binder::new("_"), nat, nat));
        let rounds = self.make(TermView::Fix(Binder::new("f0"), ty, self.make(round)));
        let rounds = self.make(TermView::App(rounds, self.semantics.nat(HOT_ROUNDS)));
        let body = after(rounds, call(1, zero));
        Ok(self.make(TermView::Let(Binder::new("t0"), None, self.make(thunk), body)))
    }
}
