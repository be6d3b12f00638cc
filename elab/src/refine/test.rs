//! What a test says of a size.

use crate::elaborator::{Elaborator, Resolved};
use crate::report::Outcome;
use lmd_kernel::internal::{Level, LocalKind, Value};
use lmd_kernel::{Global, Number, Operator, Term, TermView};
use lmd_surface::{BinaryOp, Expr, ExprId};

/// The core takes a size apart one `match` at a time, so a large literal would make a long term.
pub(crate) const LARGEST_LITERAL: u64 = 16;
const NORMALIZING_STEPS: u64 = 1 << 12;

/// What a branch learns of a size.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Knowledge {
    Nothing,
    Exactly(u64),
    AtLeast(u64),
}

#[derive(Clone, Copy)]
pub(super) struct Test {
    pub(super) n: Level,
    /// For `then` and for `else`.
    pub(super) branches: [Knowledge; 2],
}

/// Why a test did not refine what a branch may have needed.
#[derive(Clone, Copy)]
pub(crate) enum Obstacle {
    /// It is not about sizes.
    None,
    Form,
    /// It has the right form, but for what is compared.
    NoParameter,
    /// This size is of an earlier stage.
    EarlierSize(Level),
    /// This variable, whose type mentions the size, is.
    EarlierType(Level),
}

impl Test {
    /// `n operator c`
    fn new(n: Level, operator: Operator, c: u64) -> Self {
        use Knowledge::{AtLeast, Exactly, Nothing};
        let below = |bound| [if bound == 1 { Exactly(0) } else { Nothing }, AtLeast(bound)];
        let mut branches = match operator {
            Operator::Lt | Operator::Ge => below(c),
            Operator::Le | Operator::Gt => below(c + 1),
            _ => [Exactly(c), if c == 0 { AtLeast(1) } else { Nothing }],
        };
        if matches!(operator, Operator::Ge | Operator::Gt | Operator::Ne) {
            branches.reverse();
        }
        Test { n, branches }
    }
}

impl<'a> Elaborator<'a, '_> {
    /// `n == 0`, written just so, for a `Nat` parameter of the current stage.
    pub(super) fn written_zero_test(&mut self, test: ExprId) -> Outcome<Option<Test>> {
        let Expr::Binary(BinaryOp::Eq, left, right) = self.tree[test] else { return Ok(None) };
        let (Some(Resolved::Variable(n)), Expr::Number(digits)) =
            (self.peek(left), self.tree[right])
        else {
            return Ok(None);
        };
        let local = self.checker.locals()[n.0 as usize];
        let qualifies = self.tree[digits].bytes().all(|digit| digit == b'0')
            && (local.kind, local.stage) == (LocalKind::Parameter, self.checker.stage())
            && self.outermost(local.ty)? == Value::NAT;
        Ok(qualifies.then(|| Test::new(n, Operator::Eq, 0)))
    }

    /// What the normal form of `test` says.
    pub(super) fn analyse(&mut self, test: Term<'a>) -> Outcome<Result<Test, Obstacle>> {
        self.checker.nbe.spend(16)?;
        let Some(mut test) = self.checker.normal_form_within(test, NORMALIZING_STEPS) else {
            return Ok(Err(Obstacle::None));
        };
        let mut is_negated = false;
        while let TermView::App(function, operand) = test.view()
            && let TermView::Const(Global::NOT) = function.view()
        {
            (test, is_negated) = (operand, !is_negated);
        }
        let TermView::Binary(operator, Number::Nat, left, right) = test.view() else {
            return Ok(Err(if compares_sizes(test) { Obstacle::Form } else { Obstacle::None }));
        };
        let (size, operator, literal) = match (left.view(), right.view(), operator) {
            (_, TermView::Nat(c), _) => (left, operator, c),
            (TermView::Nat(c), _, Operator::Lt) => (right, Operator::Gt, c),
            (TermView::Nat(c), _, Operator::Le) => (right, Operator::Ge, c),
            (TermView::Nat(c), _, Operator::Gt) => (right, Operator::Lt, c),
            (TermView::Nat(c), _, Operator::Ge) => (right, Operator::Le, c),
            (TermView::Nat(c), ..) => (right, operator, c),
            _ => return Ok(Err(Obstacle::Form)),
        };
        let (mut variable, mut is_earlier) = (size, false);
        while let TermView::Csp(_, inner) | TermView::Splice(_, inner) | TermView::Quote(_, inner) =
            variable.view()
        {
            (variable, is_earlier) = (inner, true);
        }
        Ok(match (variable.view(), literal.to_u64()) {
            (TermView::Var(index), _) if is_earlier => {
                Err(Obstacle::EarlierSize(Level(self.depth() - 1 - index.0)))
            }
            (TermView::Var(index), Some(c @ ..=LARGEST_LITERAL)) => {
                let mut test = Test::new(Level(self.depth() - 1 - index.0), operator, c);
                if is_negated {
                    test.branches.reverse();
                }
                Ok(test)
            }
            (TermView::Var(_), _) => Err(Obstacle::Form),
            _ => Err(Obstacle::NoParameter),
        })
    }
}

/// Whether `test` compares two `Nat`s, or one that was made an `Int`, under `&&`, `||` and `not`.
fn compares_sizes(test: Term) -> bool {
    const MOST_PARTS: usize = 64;
    let mut pending = vec![test];
    (0..MOST_PARTS).any(|_| {
        match pending.pop().map(Term::view) {
            Some(TermView::Binary(_, Number::Nat, ..) | TermView::Const(Global::TO_INT)) => {
                return true;
            }
            Some(TermView::If(first, yes, no)) => pending.extend([no, yes, first]),
            Some(TermView::App(left, right) | TermView::Binary(_, _, left, right)) => {
                pending.extend([right, left])
            }
            _ => {}
        }
        false
    })
}
