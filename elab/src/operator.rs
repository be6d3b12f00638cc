//! Operators.

use crate::elaborator::Elaborator;
use crate::report::{Failure, Outcome};
use crate::term::Typed;
use crate::unify::Rest;
use lmd_kernel::internal::Value;
use lmd_kernel::{Global, Number, Operator, Term, TermView};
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

/// The core's operators compare only numbers, so the others are turned into those, or into a call.
enum Operands {
    Numbers(Number),
    Bools,
    Indices,
    Strings,
}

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
        if self.tree.is_numeral(operand)
            && let Some(hole) = self.await_type(expr, expected)?
        {
            return Ok(hole);
        }
        let (term, ty) = match (self.tree[operand], self.number_type(expected)?) {
            (Expr::Number(digits), Some(Number::Float)) => {
                return self.whole_float(expr, &format!("-{}", &self.tree[digits]));
            }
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
            self.retries.has_branches = true;
            if self.retries.is_on {
                return self.connective(whole, written == BinaryOp::Or, [left, right]);
            }
            let (left, right, _) = self.alike(left, right, Some(Value::BOOL))?;
            let decided = self.arena.term(TermView::Bool(written == BinaryOp::Or));
            let (yes, no) =
                if written == BinaryOp::Or { (decided, right) } else { (right, decided) };
            return Ok((self.arena.term(TermView::If(left, yes, no)), Value::BOOL));
        };
        let wanted = self.number_type(expected.filter(|_| !operator.is_comparison()))?;
        if wanted.is_none()
            && let (Expr::Number(_), Expr::Float(_)) = (self.tree[left], self.tree[right])
        {
            return Err(self.unlike_literals(left, right));
        }
        let swapped = wanted.is_none() && self.follows(left, right);
        let (leader, follower) = if swapped { (right, left) } else { (left, right) };
        let typed = self.elaborate(leader, wanted.map(Value::number))?;
        let (first, ty) = self.with_implicits(leader, typed)?;
        self.learn_stage(ty, None)?;
        if self.operands(operator, ty)?.is_none() && self.blockers(ty)?.is_empty() {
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
        let operator = core_operator(written).ok_or(Failure::Inherited)?;
        let arena = self.arena;
        let (number, [first, second]) = match self.operands(operator, ty)? {
            Some(Operands::Numbers(number))
                if (operator, number) != (Operator::Mod, Number::Float) =>
            {
                (number, operands)
            }
            // No operand is copied or put under a binder, so each runs once, and in its turn.
            Some(Operands::Bools) => {
                let [one, zero] = [1, 0].map(|bit| arena.term(TermView::Int(bit)));
                (Number::Int, operands.map(|test| arena.term(TermView::If(test, one, zero))))
            }
            Some(Operands::Indices) => {
                let size = self.first_argument(ty)?;
                let size = self.written(size, self.tree.span(whole))?;
                let to_nat = arena.term(TermView::Const(Global::TO_NAT));
                (Number::Nat, operands.map(|index| self.applied_to(to_nat, [size, index])))
            }
            Some(Operands::Strings) => {
                let same = self.builtin_call(Global::SAME_STRING, operands);
                let is_negated = operator == Operator::Ne;
                return Ok(if is_negated { self.builtin_call(Global::NOT, [same]) } else { same });
            }
            _ => return Err(self.not_a_number(written, left, ty)),
        };
        Ok(arena.term(TermView::Binary(operator, number, first, second)))
    }

    /// What values of `ty` are to `operator`, if it takes them.
    #[inline]
    fn operands(&mut self, operator: Operator, ty: Value) -> Outcome<Option<Operands>> {
        if let Some(number) = self.number_type(Some(ty))? {
            return Ok(Some(Operands::Numbers(number)));
        }
        Ok(match (self.expected_family(Some(ty))?, operator) {
            (Some(Global::BOOL), Operator::Eq | Operator::Ne) => Some(Operands::Bools),
            (Some(Global::STRING), Operator::Eq | Operator::Ne) => Some(Operands::Strings),
            (Some(Global::FIN), _) if operator.is_comparison() => Some(Operands::Indices),
            _ => None,
        })
    }
}

fn core_operator(written: BinaryOp) -> Option<Operator> {
    OPERATORS.iter().find(|pair| pair.0 == written).map(|pair| pair.1)
}
