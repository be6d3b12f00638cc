//! Indices become arithmetic, and `build` and `fold` become loops.

use super::{Result, Specializer};
use crate::heap::Head;
use crate::{Element, End, Loop, Op, Operand, Operands, Prim, Service, Statement, Type};
use lmd_kernel::{Global, Operator};
use smallvec::smallvec;

/// So many pairs of a total are followed.
const MAX_PAIRS: usize = 16;

impl Specializer<'_> {
    /// The results of an operation of the source.
    pub(super) fn lower(&mut self, op: Op) -> Result<Operands> {
        Ok(smallvec![match (op.prim, &op.operands[..]) {
            (Prim::Open(..), _) => return Ok(self.emit(op)),
            (Prim::Apply, call) => self.apply(call, false).map(|end| self.join(end))?,
            (Prim::Feed, call) => self.feed(call)?,
            (Prim::Service(Service::Global(global)), _)
                if let Some(value) = self.world.global(global)? =>
            {
                self.program.operand(&value)
            }
            (Prim::Build(element) | Prim::Fold(element), &[ty, count, ref rest @ ..]) => {
                self.repeat(self.refined(element, ty), ty, [Operand::nat(0), count], rest)?
            }
            (Prim::Empty(element), &[ty, _]) =>
                self.op(Prim::Empty(self.refined(element, ty)), &op.operands),
            (Prim::Push(element), &[ty, ..]) =>
                self.op(Prim::Push(self.refined(element, ty)), &op.operands),
            (Prim::Get(element), &[ty, array, index]) => {
                let (element, (index, _)) = (self.refined(element, ty), self.open_index(index));
                self.get(element, array, index)
            }
            (
                Prim::Set(element) | Prim::Update(element),
                &[ty, size, mut array, index, mut new, site],
            ) => {
                let (element, (index, _)) = (self.refined(element, ty), self.open_index(index));
                if let Prim::Update(_) = op.prim {
                    let old = if let Element::Of(Type::Any) | Element::Unknown = element {
                        array = self.op(Prim::Unshare, &[array, site]);
                        self.op(Prim::Take, &[array, index])
                    } else {
                        self.get(element, array, index)
                    };
                    new = self.apply(&[new, old], false).map(|end| self.join(end))?;
                }
                self.op(Prim::Set(element), &[Operand::Undefined, size, array, index, new, site])
            }
            (Prim::ToNat, &[index]) => self.open_index(index).0,
            (Prim::OnIndices(global), arguments) => self.on_indices(global, arguments),
            (prim, operands) => self.op(prim, operands),
        }])
    }

    fn get(&mut self, element: Element, array: Operand, index: Operand) -> Operand {
        let found = self.emit(Op::new(Prim::Get(element), &[array, index]));
        if element == Element::Index { self.op(Prim::Index, &found) } else { found[0] }
    }

    fn refined(&self, element: Element, ty: Operand) -> Element {
        let known = self.program.value(ty).filter(|_| element == Element::Unknown);
        known.and_then(|ty| self.world.element(ty)).unwrap_or(element)
    }

    /// An index, and the last of its type.
    pub fn open_index(&mut self, index: Operand) -> (Operand, Operand) {
        let both = self.emit(Op::new(Prim::OpenIndex, &[index]));
        (both[0], both[1])
    }

    pub fn last_of(&mut self, size: Operand) -> Operand {
        self.op(Prim::Unchecked(Operator::Sub), &[size, Operand::nat(1)])
    }

    fn on_indices(&mut self, global: Global, arguments: &[Operand]) -> Operand {
        use Operator::{Add, Div, Mod, Mul};
        let (m, n) = (arguments[0], arguments[1]);
        let (index, last) = match (global, &arguments[2..]) {
            (Global::SHIFT, &[i, j]) => {
                let ((i, last), (j, k)) = (self.open_index(i), self.open_index(j));
                let last = self.op(Prim::Size(Add), &[last, k]);
                (self.op(Prim::Unchecked(Add), &[i, j]), last)
            }
            (_, &[i, j]) => {
                let ((i, rows), (j, columns)) = (self.open_index(i), self.open_index(j));
                let cells = self.op(Prim::Size(Mul), &[rows, n]);
                let (last, row) = (
                    self.op(Prim::Size(Add), &[cells, columns]),
                    self.op(Prim::Unchecked(Mul), &[i, n]),
                );
                (self.op(Prim::Unchecked(Add), &[row, j]), last)
            }
            (_, &[cell]) => {
                let ((operator, size), (cell, _)) = (
                    if global == Global::ROW { (Div, m) } else { (Mod, n) },
                    self.open_index(cell),
                );
                self.expect(Type::Nat, m);
                (self.op(Prim::Binary(operator, Type::Nat), &[cell, n]), self.last_of(size))
            }
            _ => (self.op(Prim::Wrap, &[n, m]), m),
        };
        self.op(Prim::Index, &[index, last])
    }

    /// The rounds of a `fold` from `first`, which is below `count`, on a total of which nothing is known. The first is
    /// done apart. If that makes a tuple, the loop only matches its total, and so can keep the parts in registers.
    pub fn resume_fold(
        &mut self,
        element: Element,
        ty: Operand,
        [first, count]: [Operand; 2],
        [total, function]: [Operand; 2],
    ) -> Result<Operand> {
        if !matches!(element, Element::Of(Type::Any) | Element::Unknown) {
            return self.repeat(element, ty, [first, count], &[total, function]);
        }
        self.charge(1);
        let last = self.last_of(count);
        let call = [function, self.op(Prim::Index, &[first, last]), total];
        let start = self.apply(&call, false).map(|end| self.join(end))?;
        let second = self.op(Prim::Unchecked(Operator::Add), &[first, Operand::nat(1)]);
        let total = self.repeat(element, ty, [second, count], &[start, function])?;
        Ok(self.rebuilt(total, start, &mut MAX_PAIRS.clone()))
    }

    /// `total`, made anew from its parts wherever `sample`, which the same code has made, is known to be a pair.
    fn rebuilt(&mut self, total: Operand, sample: Operand, room: &mut usize) -> Operand {
        let pair = Head::data(Global::MAKE_PAIR);
        let open = |it| Op::new(Prim::Open(pair, 4), &[it]);
        let Some(known) = self.fold(&open(sample)).filter(|_| *room > 0) else { return total };
        *room -= 1;
        let mut parts = self.emit(open(total));
        for (position, (part, &sample)) in parts.iter_mut().zip(&known).enumerate() {
            *part = match sample {
                // A type argument that is constant need not go round.
                Operand::Constant(_) if position < 2 => sample,
                _ => self.rebuilt(*part, sample, room),
            };
        }
        self.op(Prim::Construct(pair), &parts)
    }

    /// The rounds from `first` to `count` of a `fold`, if `rest` has its start and function; or of a `build`.
    pub fn repeat(
        &mut self,
        element: Element,
        ty: Operand,
        [first, count]: [Operand; 2],
        rest: &[Operand],
    ) -> Result<Operand> {
        let number = if let Element::Of(number) = element { number } else { Type::Any };
        let (rounds, last) =
            (self.op(Prim::Unchecked(Operator::Sub), &[count, first]), self.last_of(count));
        let (first, function) = (self.expect(Type::Nat, first), rest[rest.len() - 1]);
        let (start, array) = match rest {
            &[start, _] => (self.expect(number, start), None),
            _ if number == Type::Any => (self.op(Prim::Empty(element), &[ty, rounds]), None),
            _ => (ty, Some(self.program.variable(Type::Any, None))),
        };
        let (counter, total) =
            (self.program.variable(Type::Nat, None), self.program.variable(number, None));
        let body = self.nested(|this| {
            this.charge(1);
            let position = this.op(Prim::Unchecked(Operator::Add), &[Operand::Var(counter), first]);
            let call = [function, this.op(Prim::Index, &[position, last]), Operand::Var(total)];
            let next = this.apply(&call[..1 + rest.len()], false).map(|end| this.join(end))?;
            Ok(End::Yield(smallvec![match (rest, array) {
                ([_], None) => this.op(
                    Prim::Push(element),
                    &[ty, Operand::Var(counter), Operand::Var(total), next, Operand::Undefined]
                ),
                _ => this.expect(number, next),
            }]))
        })?;
        let (totals, start) = (smallvec![total], smallvec![start]);
        self.push(Statement::Loop(Box::new(Loop {
            count: rounds,
            index: counter,
            totals,
            start,
            array,
            body,
        })));
        Ok(Operand::Var(array.unwrap_or(total)))
    }
}
