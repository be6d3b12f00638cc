//! Full reduction: any redex, under any binder, quote or annotation.

use crate::Rule;
use crate::data::as_instance;
use crate::group::recursive;
use crate::place::Place;
use crate::semantics::{Arguments, Result, Semantics};
use crate::syntax::{Argument, Expr};
use lmd_kernel::{Error, ErrorKind, Global, Group, Guard, Term, TermView, Type, TypeView};

/// A place in a term where a rule applies.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Redex {
    rule: Rule,
    path: Path,
}

/// The position of a part, then of a part of that, and so on.
pub(crate) type Path = Vec<u32>;

impl Redex {
    /// The rule that applies.
    pub fn rule(&self) -> Rule {
        self.rule
    }

    /// The way to it from the root.
    #[doc(hidden)]
    pub fn path(&self) -> &[u32] {
        &self.path
    }
}

/// The right-hand side of a rule, before it is worked out.
enum Contractum<'a> {
    Ready(Term<'a>),
    Instance(Term<'a>, Argument<'a, 'a>),
    Members(Term<'a>, Group<'a>),
    /// The function of a `fix` or a member, that itself, and its arguments.
    Unfolding(Term<'a>, Term<'a>, Arguments<'a>),
    Lifted(Term<'a>),
}

impl<'a> Semantics<'a> {
    /// The rule that applies to the whole of `expr`.
    fn recognize(&mut self, expr: Expr<'a>) -> Result<Option<(Rule, Contractum<'a>)>> {
        use Contractum::{Instance, Lifted, Ready};
        let Expr::Term(term) = expr else { return Ok(None) };
        Ok(match term.view() {
            TermView::App(function, argument) => match function.view() {
                TermView::Lam(_, _, body) => {
                    Some((Rule::Beta, Instance(body, Argument::Term(argument))))
                }
                _ => self.recognize_call(term)?,
            },
            TermView::TypeApp(function, ty) => match function.view() {
                TermView::Lam(_, _, body) => Some((Rule::Beta, Instance(body, Argument::Type(ty)))),
                _ => None,
            },
            TermView::Case(case) => {
                self.select(&case.parts())?.map(|arm| (Rule::Match, Ready(arm.term())))
            }
            TermView::Splice(a, code) => match code.view() {
                TermView::Quote(b, body) if a == b => Some((Rule::Splice, Ready(body))),
                _ => None,
            },
            TermView::StageApp(function, stage) => match function.view() {
                TermView::StageLam(_, body) => {
                    Some((Rule::Stage, Instance(body, Argument::Stage(stage))))
                }
                _ => None,
            },
            TermView::Csp(_, body) => {
                self.is_erasable(body.into(), 0, 0)?.then_some((Rule::Erase, Lifted(body)))
            }
            TermView::Const(global) => match self.signature.definition(self.arena, global) {
                Some(body) => Some((Rule::Delta, Ready(body))),
                None => self.recognize_call(term)?,
            },
            TermView::Let(_, _, definition, body) => {
                Some((Rule::Let, Instance(body, Argument::Term(definition))))
            }
            TermView::LetGroup(group, body) => Some((Rule::Let, Contractum::Members(body, group))),
            TermView::If(test, yes, no) => match test.view() {
                TermView::Bool(test) => Some((Rule::If, Ready(if test { yes } else { no }))),
                _ => None,
            },
            TermView::Match(scrutinee, _, zero, (_, successor)) => {
                let scrutinee = self.polynomial(scrutinee)?;
                if scrutinee.is_zero() {
                    return Ok(Some((Rule::Match, Ready(zero))));
                }
                let smaller = scrutinee.predecessor().map(|p| self.polynomial_term(p));
                smaller.map(|p| (Rule::Match, Instance(successor, Argument::Term(p))))
            }
            _ => match self.operate(term)? {
                Some(result) => Some((Rule::Primitive, Ready(result))),
                None => self.simplify(term)?.map(|result| (Rule::Primitive, Ready(result))),
            },
        })
    }

    /// A primitive with all its arguments, or a `fix` with those up to its guard.
    fn recognize_call(&mut self, call: Term<'a>) -> Result<Option<(Rule, Contractum<'a>)>> {
        let (head, arguments) = self.spine(call)?;
        let Some((f, body)) = recursive(self.with_guard_written(head.into())?.term()) else {
            let Some(call) = self.saturated(call)? else { return Ok(None) };
            let result = self.call(&call)?;
            return Ok(result.map(|result| (Rule::Primitive, Contractum::Ready(result))));
        };
        let unfolds = match arguments[..] {
            [ref before @ .., Argument::Term(last)]
                if f.guard() == Guard::At(before.len() as u32) =>
            {
                self.is_known(last)?
            }
            _ => false,
        };
        Ok(unfolds.then_some((Rule::Fix, Contractum::Unfolding(body, head, arguments))))
    }

    /// Whether it is a literal, a `Nat` of the form `p + 1`, or a constructor with its arguments.
    pub(crate) fn is_known(&mut self, guard: Term<'a>) -> Result<bool> {
        Ok(matches!(guard.view(), TermView::Int(_) | TermView::Float(_) | TermView::String(_))
            || self.as_index(guard)?.is_some()
            || self.constructed(guard)?.is_some()
            || self.polynomial(guard)?.is_known())
    }

    /// A `fix` that leaves its guard to its type gets it written down, so that it stays where it is.
    pub(crate) fn with_guard_written(&mut self, expr: Expr<'a>) -> Result<Expr<'a>> {
        Ok(match expr.term_view() {
            Some(TermView::Fix(f, ty, body)) if f.guard() == Guard::FirstNumber => {
                let guard = self.first_number(ty)?.map_or(Guard::Never, Guard::At);
                self.term(TermView::Fix(f.guarded(guard), ty, body)).into()
            }
            Some(TermView::LetGroup(group, body)) => {
                let group = self.with_guards_written(group)?;
                self.term(TermView::LetGroup(group, body)).into()
            }
            Some(TermView::Member(group, position)) => {
                let group = self.with_guards_written(group)?;
                self.term(TermView::Member(group, position)).into()
            }
            _ => expr,
        })
    }

    /// The position of the first `Nat` or `Int` parameter, counting stage parameters too.
    pub(crate) fn first_number(&mut self, ty: Type<'a>) -> Result<Option<u32>> {
        let (parameters, rest) = match self.unabbreviated(ty)?.view() {
            TypeView::Pi(_, domain, codomain) => match self.unabbreviated(domain)?.view() {
                TypeView::Const(Global::NAT | Global::INT) => return Ok(Some(0)),
                _ => (1, codomain),
            },
            TypeView::Forall(_, body) => (1, body),
            TypeView::Code(_, body) => (0, body),
            _ => return Ok(None),
        };
        Ok(self.descend(|this| this.first_number(rest))?.map(|position| parameters + position))
    }

    /// Unfolds abbreviations that are not recursive, until the outermost form is another.
    pub(crate) fn unabbreviated(&mut self, ty: Type<'a>) -> Result<Type<'a>> {
        let instance =
            as_instance(ty).filter(|instance| self.signature.type_guard(instance.0).is_none());
        let Some((global, arguments)) = instance else { return Ok(ty) };
        let Some(body) = self.signature.abbreviation(self.arena, global) else { return Ok(ty) };
        let body = self.instantiate_all(body, &arguments)?;
        self.descend(|this| this.unabbreviated(body.ty()))
    }

    /// Contracts the whole of `expr`, if it is a redex.
    fn contract_root(&mut self, expr: Expr<'a>, place: &mut Place) -> Result<Option<Expr<'a>>> {
        let Some((_, contractum)) = self.recognize(expr)? else { return Ok(None) };
        Ok(Some(match contractum {
            Contractum::Ready(term) => term.into(),
            Contractum::Instance(body, argument) => {
                self.has_moved_a_type = false;
                let instance = self.instantiate(body, argument)?;
                if self.is_converting { instance } else { self.with_types_lifted(instance, place)? }
            }
            Contractum::Members(body, group) => self.with_members(body, group)?,
            Contractum::Unfolding(body, fix, arguments) => {
                let unfolded = self.with_itself(body, fix)?;
                self.apply(unfolded, &arguments).into()
            }
            Contractum::Lifted(body) => self.lift(body.into(), place)?,
        }))
    }

    /// Every redex of `expr`, which lies at `path`: outer before inner, left before right.
    pub(crate) fn find_redexes(
        &mut self,
        expr: Expr<'a>,
        path: &mut Path,
        found: &mut Vec<Redex>,
    ) -> Result<()> {
        if let Some((rule, _)) = self.recognize(expr)? {
            self.spend(path.len())?;
            found.push(Redex { rule, path: path.clone() });
        }
        for (position, part) in (0..).zip(expr.parts()) {
            path.push(position);
            self.descend(|this| this.find_redexes(part.expr, path, found))?;
            path.pop();
        }
        Ok(())
    }

    /// `M ⟶ N`, by the redex at `path`.
    pub(crate) fn contract(
        &mut self,
        expr: Expr<'a>,
        path: &[u32],
        place: &mut Place,
    ) -> Result<Expr<'a>> {
        let foreign = || Error::new(ErrorKind::Scope, "this redex belongs to another term");
        let Some((&position, rest)) = path.split_first() else {
            return self.contract_root(expr, place)?.ok_or_else(foreign);
        };
        let part = *expr.parts().get(position as usize).ok_or_else(foreign)?;
        let reduct = place
            .within(part, |place| self.descend(|this| this.contract(part.expr, rest, place)))?;
        Ok(expr.with_part(self.arena, position as usize, reduct))
    }

    /// Contracts redexes until none is left outside annotations.
    pub(crate) fn normalize(&mut self, expr: Expr<'a>, place: &mut Place) -> Result<Expr<'a>> {
        // A branch that is not taken, or the body of a `fix`, may have no normal form of its own.
        let expr = self.reduce_parts(expr, Reach::Needed, place)?;
        self.reduce_parts(expr, Reach::All, place)
    }

    /// Contracts the whole as soon as it is a redex, and otherwise its parts from left to right.
    fn reduce_parts(
        &mut self,
        mut expr: Expr<'a>,
        reach: Reach,
        place: &mut Place,
    ) -> Result<Expr<'a>> {
        let mut done = 0;
        loop {
            self.spend(1)?;
            let reduct = match expr {
                Expr::Type(ty) => self.compute_type(ty)?,
                Expr::Term(_) => self.contract_root(expr, place)?,
            };
            if let Some(reduct) = reduct {
                expr = match reach {
                    Reach::All => self.reduce_parts(reduct, Reach::Needed, place)?,
                    Reach::Needed => reduct,
                };
                done = 0;
                continue;
            }
            let Some(&part) = expr.parts().get(done) else {
                return if reach == Reach::All { self.with_guard_written(expr) } else { Ok(expr) };
            };
            let is_suspended = part.binds > 0 || (done > 0 && branches(expr));
            if !(part.annotation || (is_suspended && reach == Reach::Needed)) {
                let reduced = place.within(part, |place| {
                    self.descend(|this| match reach {
                        Reach::All if is_suspended => this.normalize(part.expr, place),
                        _ => this.reduce_parts(part.expr, reach, place),
                    })
                })?;
                expr = expr.with_part(self.arena, done, reduced);
            }
            done += 1;
        }
    }
}

/// Where a pass looks for redexes.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Reach {
    /// Outside binders and branches.
    Needed,
    /// Everywhere, in what the other pass has left.
    All,
}

/// Whether the first part of `expr` chooses among the others.
fn branches(expr: Expr) -> bool {
    match expr {
        Expr::Term(term) => {
            matches!(term.view(), TermView::If(..) | TermView::Match(..) | TermView::Case(_))
        }
        Expr::Type(ty) => {
            matches!(ty.view(), TypeView::If(..) | TypeView::Match(..) | TypeView::Case(_))
        }
    }
}
