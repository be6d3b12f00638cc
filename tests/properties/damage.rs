//! Small changes to a well-typed term or type.

use crate::harness::Case;
use crate::tree::{Site, replace, sites};
use lmd_kernel::{Global, Index, Number, Operator, StageIndex, Term, TermView, TypeView};
use lmd_reference::internal::Expr;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Damage {
    /// An index just past the context, or far past it.
    OutOfRange,
    /// A stage variable for a term variable, or the reverse.
    WrongSort,
    /// A variable with a `%` too many or too few, or a `◀` or `%` of another stage variable.
    WrongStage,
    /// A size one too large, passed to `cons`, `head` or `tail`.
    WrongIndex,
    /// A family without its last index.
    WrongKind,
    /// Another literal, operator, variable or stage of the same sort, or parts swapped.
    Tweak,
    /// Another type constant, a literal of another type, or a part in place of the whole.
    Scramble,
    /// A `%` pushed into the parts of a term: convertible, but not always equivalent.
    Distribute,
}

impl<'a> Case<'a> {
    /// `root` with `damage` done at one of the sites where it can be.
    pub fn damaged(&mut self, root: impl Into<Expr<'a>>, damage: Damage) -> Option<Expr<'a>> {
        let root = root.into();
        let mut sites = sites(&self.judgment, root);
        while !sites.is_empty() {
            let site = sites.swap_remove(self.random.below(sites.len()));
            let new = match site.expr {
                Expr::Term(term) => self.damage_term(term, &site, damage).map(Expr::Term),
                Expr::Type(ty) => {
                    let view = self.damage_type(ty.view(), &site, damage);
                    view.map(|view| self.arena.ty(view).into())
                }
            };
            if let Some(new) = new {
                return Some(replace(self.arena, root, &site.path, new));
            }
        }
        None
    }

    fn damage_term(&mut self, term: Term<'a>, site: &Site<'a>, damage: Damage) -> Option<Term<'a>> {
        use TermView::*;
        let arena = self.arena;
        let make = |view| arena.term(view);
        Some(make(match (damage, term.view()) {
            (Damage::OutOfRange | Damage::WrongSort | Damage::Tweak, view)
                if matches!(view, Var(_) | Quote(..) | Splice(..) | Csp(..) | StageApp(..)) =>
            {
                let index = self.other_index(site, damage, matches!(view, Var(_)))?;
                let a = StageIndex(index);
                match view {
                    Quote(_, body) => Quote(a, body),
                    Splice(_, body) => Splice(a, body),
                    Csp(_, body) => Csp(a, body),
                    StageApp(body, stage) => {
                        return Some(arena.term(StageApp(body, &[stage, &[a]].concat())));
                    }
                    _ => Var(Index(index)),
                }
            }
            (Damage::WrongStage, Var(_)) => {
                Csp(StageIndex(self.random.pick(&site.indices(false))?), term)
            }
            (Damage::WrongStage, Csp(_, body)) if matches!(body.view(), Var(_)) => {
                return Some(body);
            }
            (Damage::WrongStage, view @ (Csp(a, body) | Splice(a, body))) => {
                let b = StageIndex(self.random.pick(&site.indices(false)).filter(|&b| b != a.0)?);
                if let Csp(..) = view { Csp(b, body) } else { Splice(b, body) }
            }
            (Damage::WrongIndex, App(function, vector)) => {
                App(self.with_larger_size(function, 0)?, vector)
            }
            (Damage::Tweak, Int(value)) => Int(value ^ 1),
            (Damage::Tweak, Bool(value)) => Bool(!value),
            (Damage::Tweak, Nat(value)) => {
                return Some(arena.term(Nat(&(value.to_u64()? ^ 1).into())));
            }
            (Damage::Tweak, If(test, yes, no)) => If(test, no, yes),
            (Damage::Tweak, Binary(op, number, a, b)) if self.random.chance(50) => {
                Binary(op, number, b, a)
            }
            (Damage::Tweak, Binary(op, number, a, b)) => {
                use Operator::*;
                let others: &[_] = match op.is_comparison() {
                    true => &[Eq, Ne, Lt, Le, Gt, Ge],
                    false => &[Add, Sub, Mul, Div, Mod],
                };
                Binary(self.random.one_of(others), number, a, b)
            }
            (Damage::Scramble, Int(_)) => Bool(true),
            (Damage::Scramble, Nat(_) | Bool(_)) => Int(1),
            (Damage::Scramble, _) => {
                let part = self.random.pick(&site.expr.parts())?;
                return if let Expr::Term(part) = part.expr { Some(part) } else { None };
            }
            (Damage::Distribute, Csp(a, body)) => match body.view() {
                App(f, x) => App(make(Csp(a, f)), make(Csp(a, x))),
                Binary(op, number, x, y) => Binary(op, number, make(Csp(a, x)), make(Csp(a, y))),
                _ => return None,
            },
            _ => return None,
        }))
    }

    fn damage_type(
        &mut self,
        view: TypeView<'a, 'a>,
        site: &Site<'a>,
        damage: Damage,
    ) -> Option<TypeView<'a, 'a>> {
        Some(match (damage, view) {
            (Damage::OutOfRange | Damage::WrongSort | Damage::Tweak, TypeView::Code(_, body)) => {
                TypeView::Code(StageIndex(self.other_index(site, damage, false)?), body)
            }
            (Damage::WrongKind, TypeView::App(family, _)) => family.view(),
            (Damage::Scramble, TypeView::Const(Global::INT)) => TypeView::Const(Global::NAT),
            (Damage::Scramble, TypeView::Const(_)) => TypeView::Const(Global::INT),
            (Damage::Scramble, TypeView::Code(_, body)) => body.view(),
            _ => return None,
        })
    }

    fn other_index(&mut self, site: &Site, damage: Damage, of_term: bool) -> Option<u32> {
        match damage {
            Damage::OutOfRange => Some(self.random.one_of(&[site.scope.len() as u32, u32::MAX])),
            Damage::WrongSort => self.random.pick(&site.indices(!of_term)),
            _ => self.random.pick(&site.indices(of_term)),
        }
    }

    /// `head (n + 1)` for `head n`, and so for `tail n` and `cons n x`. `after` counts the `x`.
    fn with_larger_size(&self, function: Term<'a>, after: usize) -> Option<Term<'a>> {
        let TermView::App(head, last) = function.view() else { return None };
        Some(self.arena.term(match (head.view(), after) {
            (TermView::Const(Global::HEAD | Global::TAIL), 0)
            | (TermView::Const(Global::CONS), 1) => {
                let one = self.arena.term(TermView::Nat(&1.into()));
                let larger = TermView::Binary(Operator::Add, Number::Nat, last, one);
                TermView::App(head, self.arena.term(larger))
            }
            (_, 0) => TermView::App(self.with_larger_size(head, 1)?, last),
            _ => return None,
        }))
    }
}
