//! Operators.

use crate::elaborator::Elaborator;
use crate::report::{Failure, Outcome};
use crate::term::Typed;
use crate::unify::Rest;
use lmd_kernel::internal::Value;
use lmd_kernel::{Number, Operator, Term, TermView};
use lmd_surface::{BinaryOp, Expr, ExprId};

/// The operators that the core has. `&&` and `||` are forms of `if`.
pub(crate) const OPERATORS: [(BinaryOp, Operator); 11] = [
    (BinaryOp::Add, Operator::Add),
    (BinaryOp::Sub, Operator::Sub),
    (BinaryOp::Mul, Operator::Mul),
    (BinaryOp::Div, Operator::Div),
    (BinaryOp::Rem, Operator::Mod),
    (BinaryOp::Eq, Operator::Eq),
    (BinaryOp::Ne, Operator::Ne),
    (BinaryOp::Lt, Operator::Lt),
    (BinaryOp::Le, Operator::Le),
    (BinaryOp::Gt, Operator::Gt),
    (BinaryOp::Ge, Operator::Ge),
];

impl<'a> Elaborator<'a, '_> {
    pub(crate) fn number_type(&mut self, ty: Option<Value>) -> Outcome<Option<Number>> {
        Ok(match ty.map(|ty| self.outermost(ty)).transpose()? {
            Some(Value::INT) => Some(Number::Int),
            Some(Value::NAT) => Some(Number::Nat),
            Some(Value::FLOAT) => Some(Number::Float),
            _ => None,
        })
    }

    #[inline(never)]
    pub(crate) fn negate(
        &mut self,
        expr: ExprId,
        operand: ExprId,
        expected: Option<Value>,
    ) -> Outcome<Typed<'a>> {
        let (term, ty) = match (self.tree[operand], self.number_type(expected)?) {
            (Expr::Number(digits), _) => {
                return self.int(expr, &format!("-{}", &self.tree[digits]));
            }
            (Expr::Float(digits), _) => {
                return self.float(expr, &format!("-{}", &self.tree[digits]));
            }
            (_, Some(Number::Int)) => (self.check(operand, Value::INT)?, Value::INT),
            (_, Some(Number::Float)) => (self.check(operand, Value::FLOAT)?, Value::FLOAT),
            _ => self.int_or_other(operand)?,
        };
        if self.number_type(Some(ty))? != Some(Number::Float) {
            self.require(operand, Value::INT, ty)?;
        }
        let negation = match (self.tree[operand], term.view()) {
            // `-infinity` is a literal too.
            (Expr::Name(_), TermView::Float(value)) => TermView::Float(-value),
            _ => TermView::Negate(term),
        };
        Ok((self.arena.term(negation), ty))
    }

    #[inline(never)]
    pub(crate) fn binary(
        &mut self,
        whole: ExprId,
        written: BinaryOp,
        [left, right]: [ExprId; 2],
        expected: Option<Value>,
    ) -> Outcome<Typed<'a>> {
        let Some(operator) = core_operator(written) else {
            let (left, right, _) = self.alike(left, right, Some(Value::BOOL))?;
            let decided = self.arena.term(TermView::Bool(written == BinaryOp::Or));
            let (yes, no) =
                if written == BinaryOp::Or { (decided, right) } else { (right, decided) };
            return Ok((self.arena.term(TermView::If(left, yes, no)), Value::BOOL));
        };
        let wanted = self.number_type(expected.filter(|_| !operator.is_comparison()))?;
        let swapped = wanted.is_none() && self.follows(left, right);
        let (leader, follower) = if swapped { (right, left) } else { (left, right) };
        let typed = self.elaborate(leader, wanted.map(Value::number))?;
        let (first, ty) = self.with_implicits(leader, typed)?;
        self.learn_stage(ty, None)?;
        if self.number_type(Some(ty))?.is_none() && self.blockers(ty)?.is_empty() {
            return Err(self.not_a_number(written, leader, ty));
        }
        let mut operands = [first, self.check(follower, ty)?];
        if swapped {
            operands.reverse();
        }
        Ok((
            self.operate(whole, operands, ty)?,
            if operator.is_comparison() { Value::BOOL } else { ty },
        ))
    }

    /// The operator `whole`, on operands of the type `ty`. It waits until that is known, or is `Int`.
    pub(crate) fn operate(
        &mut self,
        whole: ExprId,
        operands: [Term<'a>; 2],
        ty: Value,
    ) -> Outcome<Term<'a>> {
        let blockers = self.blockers(ty)?;
        if let Some(hole) = self.wait(whole, ty, &blockers, Rest::Operate(operands)) {
            return Ok(hole);
        }
        if !blockers.is_empty() {
            self.require(whole, ty, Value::INT)?;
        }
        let Expr::Binary(written, left, _) = self.tree[whole] else {
            return Err(Failure::Inherited);
        };
        match core_operator(written).zip(self.number_type(Some(ty))?) {
            Some((Operator::Mod, Number::Float)) | None => {
                Err(self.not_a_number(written, left, ty))
            }
            Some((operator, number)) => {
                Ok(self.arena.term(TermView::Binary(operator, number, operands[0], operands[1])))
            }
        }
    }
}

fn core_operator(written: BinaryOp) -> Option<Operator> {
    OPERATORS.iter().find(|pair| pair.0 == written).map(|pair| pair.1)
}
