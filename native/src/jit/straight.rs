//! Statements without branches that fill arrays of floats. Generators write these by the thousand.
//!
//! Their checks are made in the order of the source. Their arithmetic cannot fail, so it is left to the end, where
//! [`Pairing`] computes neighbouring elements side by side.

use super::Result;
use super::arrays::MAX_LITERAL;
use super::lower::{ILL_TYPED, Lowering, MEMORY};
use super::pairing::{Pairing, Step};
use cranelift_codegen::ir::types::{F64, F64X2, I8X16, I64, I64X2};
use cranelift_codegen::ir::{Endianness, InstBuilder, MemFlagsData, Value};
use lmd_ir::heap::layout::LENGTH;
use lmd_ir::{Element, Op, Operand, Prim, Statement, Type, Var};
use rustc_hash::{FxHashMap, FxHashSet};

const FLOATS: Element = Element::Of(Type::Float);
const CAST: MemFlagsData = MemFlagsData::new().with_endianness(Endianness::Little);

/// What a statement is to a run.
enum Role {
    Arithmetic,
    Get,
    Push,
    /// It has nothing to do with the floats.
    Other,
}

impl Lowering<'_, '_> {
    /// The roles of the first of `statements`, for as long as they have one.
    fn roles(&self, statements: &[Statement]) -> Vec<Role> {
        let (mut floats, mut rooms) = (FxHashSet::default(), FxHashMap::<Var, u64>::default());
        let role = |statement: &Statement| {
            let Statement::Let(results, op) = statement else {
                return matches!(statement, Statement::Charge(_)).then_some(Role::Other);
            };
            let is_apart = |it: &Operand| {
                it.var().is_none_or(|it| !floats.contains(&it) && !rooms.contains_key(&it))
            };
            let is_idle = |it: &Operand| is_apart(it) && !matches!(it, Operand::Last(_));
            let role = match (op.prim, &op.operands[..], &results[..]) {
                (Prim::Binary(_, Type::Float) | Prim::Negate, _, &[result])
                    if self.type_of(result) == Type::Float =>
                {
                    Role::Arithmetic
                }
                (Prim::Get(FLOATS), [array, _], [_]) if is_apart(array) => Role::Get,
                (Prim::Push(FLOATS), [ty, _, Operand::Last(array), ..], &[longer])
                    if is_idle(ty) =>
                {
                    let room = rooms.get(array)?.checked_sub(1)?;
                    rooms.insert(longer, room);
                    Role::Push
                }
                (prim, operands, _) if operands.iter().all(is_idle) => {
                    if let (Prim::Empty(FLOATS), &[_, Operand::Number(_, room @ ..MAX_LITERAL)]) =
                        (prim, operands)
                    {
                        rooms.insert(results[0], room);
                    }
                    Role::Other
                }
                _ => return None,
            };
            floats.extend(
                results.iter().filter(|_| matches!(role, Role::Arithmetic | Role::Get)).copied(),
            );
            Some(role)
        };
        statements.iter().map_while(role).collect()
    }

    /// Lowers some of the first of `statements`, and says how many.
    pub(super) fn run(&mut self, statements: &[Statement]) -> Result<usize> {
        let roles = self.roles(statements);
        let statements = &statements[..roles.len().max(1)];
        if roles.iter().filter(|it| matches!(it, Role::Push)).count() < 2 {
            return statements
                .iter()
                .try_for_each(|it| self.statement(it))
                .map(|()| statements.len());
        }
        let (mut pairing, mut spent) = (Pairing::default(), Vec::new());
        // Each float of the run, and how many of its uses lie outside.
        let (mut floats, mut uses) = (Vec::new(), FxHashMap::<Var, u32>::default());
        let mut lengths = std::collections::BTreeMap::new();
        for (statement, role) in statements.iter().zip(roles) {
            let (Statement::Let(results, op), Role::Arithmetic | Role::Get | Role::Push) =
                (statement, &role)
            else {
                self.statement(statement)?;
                continue;
            };
            op.operands
                .iter()
                .filter_map(|it| it.var())
                .for_each(|var| *uses.entry(var).or_default() += 1);
            match (role, &op.operands[..]) {
                (Role::Get, &[array, index]) => {
                    pairing.load(results[0], self.place(Type::Float, array, index)?);
                    spent.extend(array.var().filter(|_| matches!(array, Operand::Last(_))));
                }
                (Role::Push, &[_, _, array, next, _]) => {
                    let (_, address, length, room) =
                        array.var().and_then(|it| self.fresh.remove(&it)).ok_or(ILL_TYPED)?;
                    let array = self.keep(array)?;
                    self.define_all(results, &[array])?;
                    self.fresh.insert(results[0], (FLOATS, address, length + 1, room));
                    pairing.store(next, (address, 8 * length as i32));
                    lengths.insert(array, length + 1);
                    continue;
                }
                _ => pairing.compute(results[0], op).ok_or(ILL_TYPED)?,
            }
            floats.push(results[0]);
        }
        floats.retain(|var| uses.get(var) != self.uses.get(var));
        let (order, wanted) = pairing.finish(&floats);
        let mut values = FxHashMap::default();
        for (id, step, inputs) in order {
            let inputs: Vec<_> = inputs.iter().map(|input| values[input]).collect();
            values.insert(id, self.step(step, &inputs)?);
        }
        self.define_all(&floats, &wanted.iter().map(|id| values[id]).collect::<Vec<_>>())?;
        for (array, length) in lengths {
            let length = self.int(length as i64);
            self.store(length, array, 8 * LENGTH as i32);
        }
        spent.into_iter().try_for_each(|array| self.give_up(array)).map(|()| statements.len())
    }

    fn step(&mut self, step: Step, inputs: &[Value]) -> Result<Value> {
        Ok(match (step, inputs) {
            (Step::Given(operand), _) => self.read(operand, Type::Float)?,
            (Step::Literals(bits), _) => self.lanes_of(bits),
            (Step::Load((address, offset), is_pair), _) => {
                self.b.ins().load(if is_pair { F64X2 } else { F64 }, MEMORY, address, offset)
            }
            (Step::Store((address, offset)), &[value]) => {
                self.store(value, address, offset);
                value
            }
            (Step::Binary(operator), &[a, b]) => self.on_floats(operator, a, b)?,
            (Step::Negate, &[value]) => self.b.ins().fneg(value),
            (Step::Flip, &[pair, signs]) => self.b.ins().bxor(pair, signs),
            (Step::Lane(lane), &[pair]) => self.b.ins().extractlane(pair, lane),
            (Step::Spread, &[value]) => self.b.ins().splat(F64X2, value),
            (Step::Insert(None), &[pair, value]) => self.b.ins().insertlane(pair, value, 1),
            // On integers, this is one instruction with its load.
            (Step::Insert(Some((address, offset))), &[pair]) => {
                let (words, word) =
                    (self.b.ins().bitcast(I64X2, CAST, pair), self.load(I64, address, offset));
                let both = self.b.ins().insertlane(words, word, 1);
                self.b.ins().bitcast(F64X2, CAST, both)
            }
            (Step::Swap, &[pair]) => {
                let (bytes, mask) = (self.b.ins().bitcast(I8X16, CAST, pair), (8..16).chain(0..8));
                let mask = self.b.func.dfg.immediates.push(mask.collect());
                let swapped = self.b.ins().shuffle(bytes, bytes, mask);
                self.b.ins().bitcast(F64X2, CAST, swapped)
            }
            _ => return Err(ILL_TYPED.into()),
        })
    }
}

/// How often each variable is read in `function`.
pub(super) fn uses(function: &lmd_ir::Function) -> FxHashMap<Var, u32> {
    let mut uses = FxHashMap::default();
    for (block, _) in function.body.all(&[]) {
        let own = block.statements.iter().flat_map(|statement| match statement {
            Statement::Let(_, op) => &op.operands[..],
            Statement::Loop(repeated) => &repeated.start,
            _ => &[],
        });
        let last = match &block.end {
            lmd_ir::End::Yield(operands) | lmd_ir::End::Tail(Op { operands, .. }) => &operands[..],
            _ => &[],
        };
        own.chain(last)
            .filter_map(|it| it.var())
            .for_each(|var| *uses.entry(var).or_default() += 1);
    }
    uses
}
