//! The type of a refined `if`, from that of one branch: `Vector (n' + 2)` where `n` is `n' + 1` gives
//! `Vector (n + 1)`. It is only a proposal, against which both branches are checked.

use super::Knowledge;
use super::cases::Cases;
use super::dependence::Replacements;
use crate::elaborator::{Elaborator, Site};
use crate::report::Outcome;
use lmd_kernel::internal::{Level, Metered, Outline, Reading, Solution, Value};
use lmd_kernel::{Number, Operator, Term, TermView, Type, TypeView};
use lmd_surface::ExprId;

/// `n = smaller + c`
#[derive(Clone, Copy)]
struct Case {
    n: Level,
    smaller: Level,
    c: u64,
}

impl<'a> Elaborator<'a, '_> {
    pub(super) fn widened(
        &mut self,
        cases: &Cases,
        found: Value,
        (smaller, knowledge): (Level, Knowledge),
        body: ExprId,
    ) -> Outcome<Value> {
        let (n, first) = (cases.dependence.n, Level(cases.depth));
        let (mut ty, open) = self.instantiate(found)?;
        if let (Knowledge::AtLeast(c), true) = (knowledge, open.is_empty()) {
            let syntax = self.checker.read_back(ty, Reading::UNSTAGED.unfolding_from(first))?;
            let syntax = self.widen_type(syntax, Case { n, smaller, c })?;
            ty = self.checker.delay(syntax);
        }
        if self.mentions(ty, first)?.is_empty() {
            Ok(ty)
        } else {
            Err(self.needs_type_of_if(body, found))
        }
    }

    fn widen_type(&mut self, ty: Type<'a>, case: Case) -> Outcome<Type<'a>> {
        self.checker.nbe.spend(4)?;
        let depth = self.depth();
        let view = self.deeper(|this| -> Outcome<_> {
            Ok(match ty.view() {
                TypeView::App(family, index) => {
                    TypeView::App(this.widen_type(family, case)?, this.widen_index(index, case)?)
                }
                TypeView::Code(a, inner) => TypeView::Code(a, this.widen_type(inner, case)?),
                TypeView::Pi(x, domain, rest) => {
                    let (wider, domain) =
                        (this.widen_type(domain, case)?, this.checker.delay(domain));
                    this.assume(x, Site::default(), domain);
                    TypeView::Pi(x, wider, this.widen_type(rest, case)?)
                }
                TypeView::Forall(a, rest) => {
                    this.assume_stage(a, Site::default());
                    TypeView::Forall(a, this.widen_type(rest, case)?)
                }
                view => view,
            })
        })?;
        self.truncate(depth);
        Ok(self.arena.ty(view))
    }

    /// `e[n - c]`. If `e` is linear and large enough, that is the `x` in `x + e[c] = e[n] + e[0]`.
    fn widen_index(&mut self, index: Term<'a>, Case { n, smaller, c }: Case) -> Outcome<Term<'a>> {
        let (arena, value, variable) =
            (self.arena, self.checker.evaluate(index)?, self.value_at(smaller));
        if !self.mentions(value, smaller)?.contains(&variable) {
            return Ok(index);
        }
        let binary = |operator, left, right| {
            arena.term(TermView::Binary(operator, Number::Nat, left, right))
        };
        let (n, c, zero) = (
            arena.term(TermView::Var(self.checker.index(n))),
            self.plus(None, c),
            self.plus(None, 0),
        );
        let at = |this: &mut Self, size| -> Outcome<Term<'a>> {
            let replacements = Replacements::of(variable, this.checker.delay(size));
            let value = this.replaced(value, smaller, &replacements)?;
            Ok(this.checker.read_back(value, Reading::UNSTAGED)?)
        };
        if self.checker.nbe.outline(value) == Outline::Arithmetic {
            let x = self.checker.nbe.probe();
            let left = binary(Operator::Add, self.checker.nbe.hole(x), at(self, c)?);
            let right = binary(Operator::Add, at(self, n)?, at(self, zero)?);
            let sides = [left, right].map(|side| self.checker.delay(side));
            if let Solution::Found(_, solution) =
                self.checker.solve(sides, &[x], Reading::UNSTAGED, false)?
            {
                return Ok(self.checker.read_back(solution, Reading::UNSTAGED)?);
            }
        }
        at(self, binary(Operator::Sub, n, c))
    }
}
