//! Literals and operators.

use crate::elaborator::Elaborator;
use crate::report::Outcome;
use crate::term::Typed;
use lmd_kernel::internal::Value;
use lmd_kernel::{Natural, Number, Operator, TermView};
use lmd_surface::{BinaryOp, Expr, ExprId, Name};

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
    fn number_type(&mut self, ty: Option<Value>) -> Outcome<Option<Number>> {
        Ok(match ty.map(|ty| self.outermost(ty)).transpose()? {
            Some(Value::INT) => Some(Number::Int),
            Some(Value::NAT) => Some(Number::Nat),
            _ => None,
        })
    }

    #[inline(never)]
    pub(crate) fn number(
        &mut self,
        expr: ExprId,
        digits: Name,
        expected: Option<Value>,
    ) -> Outcome<Typed<'a>> {
        let digits = &self.tree[digits];
        if self.number_type(expected)? != Some(Number::Nat) {
            return self.int(expr, digits);
        }
        // Reading decimal digits takes quadratic time.
        self.checker.nbe.spend((digits.len() / 19).saturating_pow(2))?;
        let value = Natural::from_decimal(digits).ok_or_else(|| self.out_of_range(expr))?;
        Ok((self.arena.term(TermView::Nat(&value)), Value::NAT))
    }

    fn int(&mut self, expr: ExprId, text: &str) -> Outcome<Typed<'a>> {
        let value = text.parse().map_err(|_| self.out_of_range(expr))?;
        Ok((self.arena.term(TermView::Int(value)), Value::INT))
    }

    #[inline(never)]
    pub(crate) fn negate(&mut self, expr: ExprId, operand: ExprId) -> Outcome<Typed<'a>> {
        if let Expr::Number(digits) = self.tree[operand] {
            return self.int(expr, &format!("-{}", &self.tree[digits]));
        }
        let operand = self.check(operand, Value::INT)?;
        Ok((self.arena.term(TermView::Negate(operand)), Value::INT))
    }

    #[inline(never)]
    pub(crate) fn binary(
        &mut self,
        written: BinaryOp,
        left: ExprId,
        right: ExprId,
        expected: Option<Value>,
    ) -> Outcome<Typed<'a>> {
        let Some(&(_, operator)) = OPERATORS.iter().find(|&&(other, _)| other == written) else {
            let (left, right, _) = self.alike(left, right, Some(Value::BOOL))?;
            let decided = self.arena.term(TermView::Bool(written == BinaryOp::Or));
            let (yes, no) =
                if written == BinaryOp::Or { (decided, right) } else { (right, decided) };
            return Ok((self.arena.term(TermView::If(left, yes, no)), Value::BOOL));
        };
        let wanted = self.number_type(expected.filter(|_| !operator.is_comparison()))?;
        let swapped = wanted.is_none() && self.follows(left, right);
        let (leader, follower) = if swapped { (right, left) } else { (left, right) };
        let (mut first, ty) = self.elaborate(leader, wanted.map(Value::number))?;
        self.learn_stage(ty, None)?;
        let number =
            self.number_type(Some(ty))?.ok_or_else(|| self.not_a_number(written, leader, ty))?;
        let mut second = self.check(follower, ty)?;
        if swapped {
            std::mem::swap(&mut first, &mut second);
        }
        let result = if operator.is_comparison() { Value::BOOL } else { Value::number(number) };
        Ok((self.arena.term(TermView::Binary(operator, number, first, second)), result))
    }
}
