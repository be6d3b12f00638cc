//! What can be computed now: operations on constants, and the parts of what is known.

use super::Specializer;
use crate::heap::{Kind, Value, layout};
use crate::{Element, Op, Operand, Operands, Prim, Service, Type};
use lmd_kernel::Operator;
use lmd_kernel::internal::floor;
use smallvec::smallvec;

/// `left operator right` on the bits of two numbers of the type `ty`, unless that fails.
#[inline(always)]
pub fn binary(operator: Operator, ty: Type, left: u64, right: u64) -> Option<(Type, u64)> {
    let (floats, ints) =
        ((f64::from_bits(left), f64::from_bits(right)), (left as i64, right as i64));
    Some(match ty {
        Type::Float if operator.is_comparison() => {
            (Type::Bool, operator.holds_of_floats(floats.0, floats.1).into())
        }
        Type::Float => (ty, operator.on_floats(floats.0, floats.1)?.to_bits()),
        _ if let Some(holds) = operator.holds(ints.0.cmp(&ints.1)) => (Type::Bool, holds.into()),
        Type::Nat => (ty, operator.on_ints(ints.0, ints.1)?.max(0) as u64),
        _ => (ty, operator.on_ints(ints.0, ints.1)? as u64),
    })
}

/// `prim` on the bits of a number of the type `ty`, unless that fails or is not what it takes.
#[inline]
pub fn unary(prim: Prim, ty: Type, bits: u64) -> Option<(Type, u64)> {
    let float = f64::from_bits(bits);
    Some(match (prim, ty) {
        (Prim::Negate, Type::Float) => (ty, (-float).to_bits()),
        (Prim::Negate, Type::Int) => (ty, (bits as i64).checked_neg()? as u64),
        (Prim::Not, Type::Bool) => (ty, bits ^ 1),
        (Prim::ToInt, Type::Nat) => (Type::Int, bits),
        (Prim::Natural, Type::Int) => (Type::Nat, (bits as i64).max(0) as u64),
        (Prim::ToFloat, Type::Int) => (Type::Float, (bits as i64 as f64).to_bits()),
        (Prim::Floor, Type::Float) => (Type::Int, floor(float)? as u64),
        (Prim::Math(math), Type::Float) => (ty, math.at(float).to_bits()),
        _ => return None,
    })
}

impl Specializer<'_> {
    /// The arm that a switch on `operand` takes, if that is known.
    pub(super) fn key(&self, operand: Operand) -> Option<u32> {
        match (operand, self.origin(operand).map(|op| op.prim)) {
            (Operand::Number(Type::Bool, bits), _) => Some(bits as u32),
            (_, Some(Prim::Construct(head))) => Some(head.bits()),
            _ => self
                .program
                .value(operand)?
                .head()
                .filter(|it| it.kind() == Kind::Data)
                .map(|it| it.bits()),
        }
    }

    fn constant(&self, operand: Operand) -> Option<Value> {
        if let Operand::Number(ty, bits) = operand {
            Some(Value::number(ty, bits))
        } else {
            self.program.value(operand).cloned()
        }
    }

    pub(super) fn fold(&mut self, op: &Op) -> Option<Operands> {
        use Operand::Number;
        let number = |(ty, bits)| Number(ty, bits);
        let value = op.operands.first().and_then(|&first| self.program.value(first)).cloned();
        let origin = op.operands.first().and_then(|&first| self.origin(first));
        Some(smallvec![match (op.prim, &op.operands[..]) {
            (Prim::Expect(ty), &[same]) if self.program.type_of(same) == Some(ty) => same,
            (Prim::Binary(operator, ty), &[Number(_, a), Number(_, b)]) =>
                number(binary(operator, ty, a, b)?),
            (Prim::Size(operator) | Prim::Unchecked(operator), &[Number(_, a), Number(_, b)]) => {
                Operand::nat(operator.on_ints(a as i64, b as i64)?)
            }
            (
                Prim::Binary(operator, Type::Int | Type::Nat)
                | Prim::Size(operator)
                | Prim::Unchecked(operator),
                &[a, b],
            ) => {
                match (operator, a, b) {
                    (Operator::Add | Operator::Sub, same, Number(_, 0))
                    | (Operator::Add, Number(_, 0), same) => same,
                    (Operator::Mul, same, Number(_, 1)) | (Operator::Mul, Number(_, 1), same) => {
                        same
                    }
                    _ => Number(
                        Type::Bool,
                        operator.holds(std::cmp::Ordering::Equal).filter(|_| a == b)?.into(),
                    ),
                }
            }
            (Prim::Bits(bitwise), &[Number(_, a), Number(_, b)]) =>
                Number(Type::Int, bitwise.at(a, b)),
            (Prim::Wrap, &[Number(_, k), Number(_, last)]) =>
                Number(Type::Nat, k.checked_rem(last.wrapping_add(1))?),
            (Prim::IsEpsilon, _) => Number(Type::Bool, value?.is_epsilon().into()),
            (Prim::Service(Service::PassType), &[same]) =>
                self.world.element(&value?).map(|_| same)?,
            (Prim::Construct(head), fields) => {
                let fields =
                    fields.iter().map(|&field| self.constant(field)).collect::<Option<Vec<_>>>()?;
                self.program.constant(&Value::object(head, fields))
            }
            (Prim::Get(element), &[_, Number(_, index)]) if element != Element::Index => {
                self.program.operand(&value?.as_array()?.get(index.try_into().ok()?)?)
            }
            (Prim::OpenIndex, _) => {
                let made = origin.filter(|it| it.prim == Prim::Index).map(|it| it.operands.clone());
                return made.or_else(|| {
                    value?
                        .as_index()
                        .map(|(at, last)| smallvec![Operand::nat(at), Operand::nat(last)])
                });
            }
            (Prim::Open(head, count), _) => {
                let fields: Operands = match origin {
                    Some(made) if made.prim == Prim::Construct(head) => made.operands.clone(),
                    Some(Op { prim: Prim::Closure(_), operands })
                        if head.kind() == Kind::Closure =>
                    {
                        [Operand::Undefined; layout::CLOSURE_FIELDS]
                            .iter()
                            .chain(operands)
                            .copied()
                            .collect()
                    }
                    _ => value?
                        .fields_of(head)?
                        .iter()
                        .map(|field| self.program.operand(field))
                        .collect(),
                };
                return (fields.len() == count as usize).then_some(fields);
            }
            (prim, &[Number(ty, bits)]) => number(unary(prim, ty, bits)?),
            _ => return None,
        }])
    }
}
