//! The built-in functions.

use super::expr::Frame;
use super::shape::{Known, Shape};
use super::{Flow, Translator, Want, ended, refuse};
use crate::code::array::Scalar;
use crate::code::instruction::Builtin;
use crate::code::unit::{Expr, ExprId};
use crate::code::value::Form;
use lmd_kernel::{Global, Number, Operator};
use lmd_native::{End, Op, Operand, Type, Unary};
use smallvec::smallvec;

const OTHER_ARRAY: &str = "an array of arrays, tuples or other data";

impl Builtin {
    /// The type of the argument at `position`, where that is always one scalar.
    pub(super) fn operand(self, position: usize) -> Option<Scalar> {
        match (self, position) {
            (Builtin::Not, 0) => Some(Scalar::Bool),
            (Builtin::ToFloat, 0) => Some(Scalar::Int),
            (Builtin::Floor | Builtin::Math(_), 0) => Some(Scalar::Float),
            (Builtin::ToInt, 0) | (Builtin::Wrap | Builtin::Build | Builtin::Fold, 1) => {
                Some(Scalar::Nat)
            }
            _ => None,
        }
    }
}

impl Translator<'_, '_> {
    pub(super) fn builtin(&mut self, builtin: Builtin, arguments: Vec<Known>) -> Flow {
        let nat = |this: &Self, known| this.as_word(known, Scalar::Nat);
        let (unary, result) = match (builtin, &arguments[..]) {
            (Builtin::Not, _) => (Unary::Not, Scalar::Bool),
            (Builtin::ToFloat, _) => (Unary::ToFloat, Scalar::Float),
            (Builtin::Floor, _) => (Unary::Floor, Scalar::Int),
            (Builtin::Math(math), _) => (Unary::Math(math), Scalar::Float),
            (Builtin::ToInt, [n]) => return Ok(Known::scalar(Scalar::Int, nat(self, n)?)),
            (Builtin::ToNat, [_, i]) => return Ok(Known::scalar(Scalar::Nat, self.as_index(i)?.0)),
            (Builtin::Empty, [ty]) => return self.array(ty, &[]),
            (Builtin::Push, [_, size, array, element]) => return self.push(size, array, element),
            (Builtin::Get, [_, _, array, index]) => return self.get(array, index),
            (Builtin::Build, [ty, count, element]) => {
                return self.build(ty, nat(self, count)?, element);
            }
            (Builtin::Fold, [_, count, start, step]) => {
                return self.fold(nat(self, count)?, start, step);
            }
            (Builtin::Cons | Builtin::Head | Builtin::Tail, _) => return refuse("a vector"),
            _ => return self.on_indices(builtin, &arguments),
        };
        let operand = self.as_word(&arguments[0], builtin.operand(0).unwrap_or(result))?;
        Ok(Known::scalar(result, self.op(Op::Unary(unary, operand))?))
    }

    /// An index, and the last of its type.
    fn as_index(&self, known: &Known) -> Flow<(Operand, Operand)> {
        self.as_word(known, Scalar::Index).map(|index| (index, known.words[1]))
    }

    fn on_indices(&mut self, builtin: Builtin, arguments: &[Known]) -> Flow {
        let (m, n) =
            (self.as_word(&arguments[0], Scalar::Nat)?, self.as_word(&arguments[1], Scalar::Nat)?);
        let (index, last) = match (builtin, &arguments[2..]) {
            (Builtin::Shift, [i, j]) => {
                let ((i, last), (j, _)) = (self.as_index(i)?, self.as_index(j)?);
                let last = self.op(Op::Size(Operator::Add, last, n))?;
                (self.op(Op::Index(Operator::Add, i, j))?, last)
            }
            (Builtin::Cell, [i, j]) => {
                let ((i, rows), (j, columns)) = (self.as_index(i)?, self.as_index(j)?);
                let cells = self.op(Op::Size(Operator::Mul, rows, n))?;
                let last = self.op(Op::Size(Operator::Add, cells, columns))?;
                let row = self.op(Op::Index(Operator::Mul, i, n))?;
                (self.op(Op::Index(Operator::Add, row, j))?, last)
            }
            (_, [cell]) => {
                let (operator, size) =
                    if builtin == Builtin::Row { (Operator::Div, m) } else { (Operator::Mod, n) };
                (
                    self.op(Op::Binary(operator, Number::Nat, self.as_index(cell)?.0, n))?,
                    self.last_of(size)?,
                )
            }
            _ => (self.op(Op::Wrap(n, m))?, m),
        };
        Ok(Known::index(index, last))
    }

    /// An array whose elements are like `element`, which is a scalar.
    fn like(&self, element: &Known, array: Operand) -> Known {
        let Shape::Scalar(scalar) = element.shape else { return element.clone() };
        Known {
            shape: Shape::Array(scalar),
            words: [array].into_iter().chain(element.words.get(1).copied()).collect(),
        }
    }

    fn array(&mut self, ty: &Known, elements: &[Known]) -> Flow {
        let scalar = match (elements.first().unwrap_or(ty).shape.clone(), elements) {
            (Shape::Scalar(scalar), _) | (Shape::Type(Some(scalar)), []) => scalar,
            (_, []) => return refuse("an empty array that is not evidently one of numbers"),
            _ => return refuse(OTHER_ARRAY),
        };
        let words =
            elements.iter().map(|element| self.as_word(element, scalar)).collect::<Flow<_>>()?;
        let array = self.op(Op::Array(scalar.element(), words))?;
        Ok(elements
            .first()
            .map_or(Known { shape: Shape::Array(scalar), words: smallvec![array] }, |first| {
                self.like(first, array)
            }))
    }

    /// A chain of `push`. One that starts with `empty` is made at once.
    pub(super) fn pushes(&mut self, mut id: ExprId, frame: &mut Frame) -> Flow {
        let mut links = Vec::new();
        let empty = loop {
            let (head, arguments) = frame.unit.spine(id);
            match (frame.at(head), &arguments[..]) {
                (Expr::Node(Form::Global(Global::PUSH), _), &[ty, size, rest, element]) => {
                    let (ty, size) = (
                        self.expr(ty, frame, Want::default())?,
                        self.expr(size, frame, Want::of(Scalar::Nat))?,
                    );
                    links.push((ty, size, element));
                    id = rest;
                }
                (Expr::Node(Form::Global(Global::EMPTY), _), [_]) => break true,
                _ => break false,
            }
        };
        let (mut array, mut elements) =
            ((!empty).then(|| self.expr(id, frame, Want::default())).transpose()?, Vec::new());
        for (ty, size, element) in links.iter().rev() {
            let element =
                self.expr(*element, frame, Want { is_tail: false, scalar: evident(ty) })?;
            match &mut array {
                Some(array) => *array = self.push(size, array, &element)?,
                None => elements.push(element),
            }
        }
        array.map_or_else(|| self.array(&Known::ANY_TYPE, &elements), Ok)
    }

    fn push(&mut self, size: &Known, array: &Known, element: &Known) -> Flow {
        let Shape::Array(scalar) = array.shape else { return self.unusable(array, OTHER_ARRAY) };
        let op = Op::Push(
            array.words[0],
            self.as_word(size, Scalar::Nat)?,
            self.as_word(element, scalar)?,
        );
        self.op(op).map(|longer| self.like(element, longer))
    }

    fn get(&mut self, array: &Known, index: &Known) -> Flow {
        let Shape::Array(scalar) = array.shape else { return self.unusable(array, OTHER_ARRAY) };
        let mut words = array.words.clone();
        words[0] = self.op(Op::Get(words[0], self.as_index(index)?.0))?;
        Ok(Known { shape: Shape::Scalar(scalar), words })
    }

    /// Opens the body of a loop. It gives the rounds that are to be done, their counter, and the index.
    fn open_loop(&mut self, count: Operand) -> Flow<(Operand, lmd_native::Var, Known)> {
        let first = self.first_round.take().unwrap_or(Operand::Int(0));
        let rounds = self.op(Op::Index(Operator::Sub, count, first))?;
        let (last, counter) = (self.last_of(count)?, self.builder.variable(Type::INT));
        self.builder.open();
        self.builder.charge(1);
        let index = self.op(Op::Index(Operator::Add, Operand::Var(counter), first))?;
        Ok((rounds, counter, Known::index(index, last)))
    }

    fn build(&mut self, ty: &Known, count: Operand, function: &Known) -> Flow {
        let (count, var, index) = self.open_loop(count)?;
        let (end, shape) = ended(self.apply(
            function.clone(),
            vec![index],
            Want { is_tail: false, scalar: evident(ty) },
        ))?;
        let (end, scalar, last) = match (end, shape) {
            (End::Yield(words), Some(Shape::Scalar(scalar))) => {
                (End::Yield(vec![words[0]]), scalar, words.get(1).copied())
            }
            (end, None) if let Some(scalar) = evident(ty) => (end, scalar, None),
            _ => return refuse(OTHER_ARRAY),
        };
        if let Some(Operand::Var(_)) = last {
            return refuse("an array of indices whose size is known only at run time");
        }
        let body = self.builder.close(end);
        let array = self.builder.build(count, var, body, scalar.element());
        Ok(Known { shape: Shape::Array(scalar), words: [array].into_iter().chain(last).collect() })
    }

    fn fold(&mut self, count: Operand, start: &Known, step: &Known) -> Flow {
        let mut totals = Vec::new();
        let (total, (count, var, index)) =
            (self.fresh(&start.shape, &mut totals), self.open_loop(count)?);
        let scalar = if let Shape::Scalar(scalar) = start.shape { Some(scalar) } else { None };
        let (end, shape) = ended(self.apply(
            step.clone(),
            vec![index, total.clone()],
            Want { is_tail: false, scalar },
        ))?;
        if shape.is_some_and(|shape| shape != start.shape) {
            return refuse("a function or constructor that is chosen at run time");
        }
        let body = self.builder.close(end);
        self.builder.fold_over(count, var, body, totals, start.words.to_vec());
        Ok(total)
    }
}

fn evident(ty: &Known) -> Option<Scalar> {
    if let Shape::Type(scalar) = ty.shape { scalar } else { None }
}
