//! `build` and `fold`.
//!
//! A body without branches gets a fast loop before the general one. That computes once what does not change,
//! checks once each array that it walks along, and takes fuel for many rounds at a time. Where a `build` is
//! only arithmetic on floats, it computes several elements side by side, each in the order of the source.
//! The general loop does the rounds that are left, or all of them if a check that was made early fails.

use super::Fault;
use super::lower::{ILL_TYPED, Lowering, Result, Slot, arguments, registers};
use crate::ir::{Element, End, Loop, Op, Operand, Product, Statement, Type, Unary, Var};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64X2, I64};
use cranelift_codegen::ir::{self, InstBuilder, Value};
use lmd_kernel::internal::Math;
use lmd_kernel::{Number, Operator};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

/// A longer body gains too little to be compiled twice.
const MAX_FAST_BODY: usize = 1024;
/// Pairs of lanes in one round. So many sums that wait for each other keep the adders busy.
const PAIRS: i64 = 4;
/// About the steps that the fast loop takes between two looks at its fuel.
const CHUNK_STEPS: u64 = 4096;

/// The index of the loop, plus an operand that does not change, plus a small constant.
#[derive(Clone, Copy)]
struct Walk(Operand, i32);

/// The statements of a body without branches, sorted by how often they are to be computed.
#[derive(Default)]
struct Plan<'b> {
    once: Vec<(Var, &'b Op)>,
    each_round: Vec<(Var, &'b Op)>,
    changing: FxHashSet<Var>,
    walks: FxHashMap<Var, Walk>,
    /// For each array and offset that is walked along, the greatest constant.
    spans: Vec<((Operand, Operand), i32)>,
    steps: u64,
    results: &'b [Operand],
}

impl<'b> Plan<'b> {
    fn of(repeated: &'b Loop) -> Option<Self> {
        let End::Yield(results) = &repeated.body.end else { return None };
        let mut plan = Plan { results, ..Plan::default() };
        plan.changing.extend(repeated.totals().iter().chain([&repeated.index]));
        plan.walks.insert(repeated.index, Walk(Operand::Int(0), 0));
        for statement in &repeated.body.statements {
            match statement {
                Statement::Charge(steps) => plan.steps += steps,
                Statement::Let(var, op) if !op.allocates() => plan.add(*var, op),
                _ => return None,
            }
        }
        (plan.each_round.len() <= MAX_FAST_BODY && plan.steps < 1 << 32).then_some(plan)
    }

    fn changes(&self, operand: Operand) -> bool {
        matches!(operand, Operand::Var(var) if self.changing.contains(&var))
    }

    fn walk(&self, operand: Operand) -> Option<Walk> {
        if let Operand::Var(var) = operand { self.walks.get(&var).copied() } else { None }
    }

    /// The array, offset and constant of a `get` that walks along an array.
    fn walked(&self, op: &Op) -> Option<((Operand, Operand), i32)> {
        let &Op::Get(array, index) = op else { return None };
        self.walk(index)
            .filter(|_| !self.changes(array))
            .map(|Walk(offset, at)| ((array, offset), at))
    }

    fn add(&mut self, var: Var, op: &'b Op) {
        if !op.operands().into_iter().any(|operand| self.changes(operand)) {
            return self.once.push((var, op));
        }
        if let &Op::Index(Operator::Add, a, b) = op {
            let further = |(walk, step)| match (self.walk(walk)?, step) {
                (Walk(offset, at), Operand::Int(more @ 0..0x100000)) if at < 1 << 26 => {
                    Some(Walk(offset, at + more as i32))
                }
                (Walk(Operand::Int(0), at), offset) if !self.changes(offset) => {
                    Some(Walk(offset, at))
                }
                _ => None,
            };
            let walk = further((a, b)).or_else(|| further((b, a)));
            self.walks.extend(walk.map(|walk| (var, walk)));
        }
        if let Some((key, at)) = self.walked(op) {
            match self.spans.iter_mut().find(|span| span.0 == key) {
                Some((_, most)) => *most = at.max(*most),
                None => self.spans.push((key, at)),
            }
        }
        self.changing.insert(var);
        self.each_round.push((var, op));
    }

    /// Whether each round reads floats along arrays, and does arithmetic on them, and nothing else.
    fn has_lanes(&self) -> bool {
        self.each_round.iter().all(|&(var, op)| match op {
            Op::Binary(operator, Number::Float, ..) => !operator.is_comparison(),
            Op::Unary(unary, _) => matches!(unary, Unary::Negate | Unary::Math(Math::Sqrt)),
            _ => self.walks.contains_key(&var) || self.walked(op).is_some(),
        })
    }
}

impl Loop {
    fn totals(&self) -> &[Var] {
        if let Product::Fold(totals, _) = &self.product { totals } else { &[] }
    }
}

/// What both loops know.
struct Course<'l> {
    repeated: &'l Loop,
    count: Value,
    /// The array that is being built, and the type of its elements.
    array: Option<(Value, Element)>,
    totals: Vec<Type>,
    /// The start of the general loop. It takes the index and the totals.
    general: ir::Block,
}

impl Lowering<'_, '_> {
    pub(super) fn repeat(&mut self, repeated: &Loop) -> Result<()> {
        let count = self.value(repeated.count, Type::INT)?;
        let (totals, mut start) =
            (self.shared.program.types_of(repeated.totals()), vec![self.int(0)]);
        let array = match &repeated.product {
            &Product::Build(var) if let Type::Array(element) = self.type_of(Operand::Var(var)) => {
                Some((self.allocate(count), element))
            }
            Product::Fold(_, operands)
                if self.type_of(Operand::Var(repeated.index)) == Type::INT =>
            {
                start.extend(self.values(operands, &totals)?);
                None
            }
            _ => return Err(ILL_TYPED.into()),
        };
        let mark = repeated.body.allocates(&self.shared.allocating).then(|| self.mark_arrays());
        let course = Course { repeated, count, array, totals, general: self.b.create_block() };
        match Plan::of(repeated) {
            Some(plan) => self.scoped(|this| this.fast_loop(&course, &plan, &start))?,
            None => drop(self.b.ins().jump(course.general, &arguments(&start))),
        }

        let (state, [body, done]) =
            (self.round(&course, course.general), [(); 2].map(|()| self.b.create_block()));
        let goes_on = self.b.ins().icmp(IntCC::UnsignedLessThan, state[0], count);
        self.b.ins().brif(goes_on, body, &[], done, &[]);
        self.b.switch_to_block(body);
        self.scoped(|this| -> Result<()> {
            this.define_round(&course, &state);
            let Some(results) = this.until_yield(&repeated.body)? else { return Ok(()) };
            let next = this.end_round(&course, state[0], results)?;
            this.sweep(mark, &next[1..], &course.totals);
            this.b.ins().jump(course.general, &arguments(&next));
            Ok(())
        })?;
        self.b.switch_to_block(done);
        match (&repeated.product, array) {
            (&Product::Build(var), Some((address, _))) => {
                self.define(var, Slot(address, Some(count)))
            }
            _ => self.define_all(repeated.totals(), &state[1..]),
        }
        Ok(())
    }

    /// Goes on in `block`, which takes the index and the totals.
    fn round(&mut self, course: &Course, block: ir::Block) -> Vec<Value> {
        let types = [I64].into_iter().chain(registers(&course.totals));
        let state = types.map(|ty| self.b.append_block_param(block, ty)).collect();
        self.b.switch_to_block(block);
        state
    }

    fn define_round(&mut self, course: &Course, state: &[Value]) {
        self.define(course.repeated.index, Slot(state[0], None));
        self.define_all(course.repeated.totals(), &state[1..]);
    }

    /// The next index and totals.
    fn end_round(
        &mut self,
        course: &Course,
        index: Value,
        results: &[Operand],
    ) -> Result<Vec<Value>> {
        let mut next = Vec::new();
        match course.array {
            Some((address, element)) => {
                let (value, address) = (
                    self.values(results, &[Type::Scalar(element)])?[0],
                    self.element(address, index),
                );
                self.store(value, address, 0);
            }
            None => next = self.values(results, &course.totals)?,
        }
        next.insert(0, self.b.ins().iadd_imm_s(index, 1));
        Ok(next)
    }

    fn fast_loop(&mut self, course: &Course, plan: &Plan, start: &[Value]) -> Result<()> {
        let is_float = |&(var, op): &(Var, &Op)| {
            plan.walked(op).is_none() || self.type_of(Operand::Var(var)) == Type::FLOAT
        };
        let has_lanes = matches!(course.array, Some((_, Element::Float)))
            && plan.has_lanes()
            && plan.each_round.iter().all(is_float);
        let width = if has_lanes { 2 * PAIRS } else { 1 };

        let [slow, chunk, charged, inner] = [(); 4].map(|()| self.b.create_block());
        let is_short = self.b.ins().icmp_imm_u(IntCC::UnsignedLessThan, course.count, width);
        self.leave_if(is_short, slow);
        self.fallback = Some(slow);
        plan.once.iter().try_for_each(|&(var, op)| self.compute(var, op))?;
        let bases =
            plan.spans.iter().map(|&(key, most)| Ok((key, self.base(key, most, course.count)?)));
        let bases = bases.collect::<Result<FxHashMap<_, _>>>()?;
        self.fallback = None;
        self.b.ins().jump(chunk, &arguments(start));
        self.b.switch_to_block(slow);
        self.b.ins().jump(course.general, &arguments(start));

        let state = self.round(course, chunk);
        let (left, most) =
            (self.b.ins().isub(course.count, state[0]), (CHUNK_STEPS / plan.steps.max(1)) as i64);
        let most = self.int(most.max(width));
        let rounds = self.b.ins().umin(left, most);
        let rounds = self.b.ins().band_imm_s(rounds, -width);
        self.b.ins().brif(rounds, charged, &[], course.general, &arguments(&state));
        self.b.switch_to_block(charged);
        let (steps, end) = (
            self.b.ins().imul_imm_s(rounds, plan.steps as i64),
            self.b.ins().iadd(state[0], rounds),
        );
        self.charge(steps);
        self.b.ins().jump(inner, &arguments(&state));

        let state = self.round(course, inner);
        self.define_round(course, &state);
        let places: FxHashMap<_, _> =
            plan.spans.iter().map(|&(key, _)| (key, self.element(bases[&key], state[0]))).collect();
        let next = match course.array.filter(|_| has_lanes) {
            Some((address, _)) => {
                self.lanes(plan, &places, address, state[0]).map(|next| vec![next])?
            }
            None => {
                for &(var, op) in &plan.each_round {
                    let Some((key, at)) = plan.walked(op) else {
                        self.compute(var, op)?;
                        continue;
                    };
                    let ty = registers(&[self.require_type(var, op)?]).next().ok_or(ILL_TYPED)?;
                    let element = self.load(ty, places[&key], 8 * at);
                    self.define(var, Slot(element, None));
                }
                self.end_round(course, state[0], plan.results)?
            }
        };
        let (goes_on, next) = (self.b.ins().icmp(IntCC::NotEqual, next[0], end), arguments(&next));
        self.b.ins().brif(goes_on, inner, &next, chunk, &next);
        Ok(())
    }

    /// The address of the element at `offset`, once the whole walk from there is known to be within the array.
    fn base(
        &mut self,
        (array, offset): (Operand, Operand),
        most: i32,
        count: Value,
    ) -> Result<Value> {
        let Slot(address, Some(length)) = self.slot(array)? else { return Err(ILL_TYPED.into()) };
        let (offset, most, mut room) =
            (self.value(offset, Type::INT)?, self.int(most.into()), length);
        for part in [offset, most, count] {
            let is_outside = self.b.ins().icmp(IntCC::UnsignedGreaterThan, part, room);
            self.check(is_outside, Fault::Unsound, &[]);
            room = self.b.ins().isub(room, part);
        }
        Ok(self.element(address, offset))
    }

    /// One round for several elements of the array at `address`. It gives the next index.
    fn lanes(
        &mut self,
        plan: &Plan,
        places: &FxHashMap<(Operand, Operand), Value>,
        address: Value,
        index: Value,
    ) -> Result<Value> {
        type Pairs = SmallVec<[Value; PAIRS as usize]>;
        let mut known = FxHashMap::<Operand, Pairs>::default();
        let pairs =
            |this: &mut Self, known: &FxHashMap<Operand, Pairs>, operand| -> Result<Pairs> {
                let both = match operand {
                    _ if let Some(pairs) = known.get(&operand) => return Ok(pairs.clone()),
                    Operand::Float(bits) => this.both_lanes(bits),
                    _ => this
                        .value(operand, Type::FLOAT)
                        .map(|value| this.b.ins().splat(F64X2, value))?,
                };
                Ok(SmallVec::from_elem(both, PAIRS as usize))
            };
        let offsets = || (0..PAIRS as i32).map(|pair| 16 * pair);
        for &(var, op) in &plan.each_round {
            self.require_type(var, op)?;
            let result = match (op, plan.walked(op)) {
                (_, Some((key, at))) => offsets()
                    .map(|offset| self.load(F64X2, places[&key], 8 * at + offset))
                    .collect(),
                (&Op::Binary(operator, _, a, b), _) => {
                    let operands = pairs(self, &known, a)?.into_iter().zip(pairs(self, &known, b)?);
                    operands.map(|(a, b)| self.on_floats(operator, a, b)).collect::<Result<_>>()?
                }
                (&Op::Unary(unary, x), _) => {
                    pairs(self, &known, x)?.into_iter().map(|it| self.unary(unary, it, x)).collect()
                }
                _ => continue,
            };
            known.insert(Operand::Var(var), result);
        }
        let &[result] = plan.results else { return Err(ILL_TYPED.into()) };
        let address = self.element(address, index);
        pairs(self, &known, result)?
            .into_iter()
            .zip(offsets())
            .for_each(|(pair, offset)| self.store(pair, address, offset));
        Ok(self.b.ins().iadd_imm_s(index, 2 * PAIRS))
    }
}
