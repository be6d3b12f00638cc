//! `build` and `fold`.
//!
//! A body without branches, calls or counts gets a fast loop before the general one. That computes once what does not change,
//! checks once each array that it walks along, and takes fuel for many rounds at a time. Where a `build` is
//! only arithmetic on floats, it computes several elements side by side, each in the order of the source.
//! The general loop does the rounds that are left, or all of them if a check that was made early fails.
//! A body with branches may get a [tight](super::tight) version instead.

use super::Result;
use super::lower::{ILL_TYPED, Lowering, arguments, register};
use super::tight::Tight;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64X2, I64};
use cranelift_codegen::ir::{self, InstBuilder, Value};
use lmd_ir::{Element, End, Loop, Op, Operand, Prim, Program, Statement, Type, Var};
use lmd_kernel::Operator;
use lmd_kernel::internal::Math;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

const ZERO: Operand = Operand::Number(Type::Nat, 0);
const FLOATS: Element = Element::Of(Type::Float);

/// A longer body gains too little to be compiled twice.
const MAX_FAST_BODY: usize = 1024;
/// Pairs of lanes in one round. So many sums that wait for each other keep the adders busy.
const PAIRS: i64 = 4;
/// About the steps that the fast loop takes between two looks at its fuel.
const CHUNK_STEPS: u64 = 4096;

/// The index of the loop, plus an operand that does not change, plus a small constant.
#[derive(Clone, Copy)]
struct Walk(Operand, i32);

/// An array that is walked along, what it holds, and the offset.
type Track = (Operand, Type, Operand);

/// The statements of a body without branches, sorted by how often they are to be computed.
#[derive(Default)]
struct Plan<'b> {
    once: Vec<(&'b [Var], &'b Op)>,
    each_round: Vec<(&'b [Var], &'b Op)>,
    changing: FxHashSet<Var>,
    walks: FxHashMap<Var, Walk>,
    /// For each array and offset that is walked along, the greatest constant.
    spans: Vec<(Track, i32)>,
    steps: u64,
    results: &'b [Operand],
}

impl<'b> Plan<'b> {
    fn of(program: &Program, repeated: &'b Loop) -> Option<Self> {
        let End::Yield(results) = &repeated.body.end else { return None };
        let mut plan = Plan { results, ..Plan::default() };
        plan.changing.extend(repeated.totals.iter().chain([&repeated.index]));
        plan.walks.insert(repeated.index, Walk(ZERO, 0));
        let is_light = |vars: &[Var], op: &Op| {
            !(matches!(op.prim, Prim::Call(_)) || vars.iter().any(|&var| program.has_count(var)))
        };
        if repeated.totals.iter().any(|&var| program.has_count(var)) {
            return None;
        }
        for statement in &repeated.body.statements {
            match statement {
                Statement::Charge(steps) => plan.steps += steps,
                Statement::Let(vars, op) if is_light(vars, op) => plan.add(vars, op),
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

    /// The track and constant of a `get` that walks along an array.
    fn walked(&self, op: &Op) -> Option<(Track, i32)> {
        let (Prim::Get(Element::Of(ty)), &[array, index]) = (op.prim, &op.operands[..]) else {
            return None;
        };
        self.walk(index)
            .filter(|_| !self.changes(array))
            .map(|Walk(offset, at)| ((array, ty, offset), at))
    }

    fn add(&mut self, vars: &'b [Var], op: &'b Op) {
        if !op.operands.iter().any(|&operand| self.changes(operand)) {
            return self.once.push((vars, op));
        }
        if let (Prim::Unchecked(Operator::Add), &[a, b]) = (op.prim, &op.operands[..]) {
            let further = |(walk, step)| match (self.walk(walk)?, step) {
                (Walk(offset, at), Operand::Number(_, more @ 0..0x100000)) if at < 1 << 26 => {
                    Some(Walk(offset, at + more as i32))
                }
                (Walk(ZERO, at), offset) if !self.changes(offset) => Some(Walk(offset, at)),
                _ => None,
            };
            let walk = further((a, b)).or_else(|| further((b, a)));
            self.walks.extend(walk.map(|walk| (vars[0], walk)));
        }
        if let Some((key, at)) = self.walked(op) {
            match self.spans.iter_mut().find(|span| span.0 == key) {
                Some((_, most)) => *most = at.max(*most),
                None => self.spans.push((key, at)),
            }
        }
        self.changing.extend(vars);
        self.each_round.push((vars, op));
    }

    /// Whether each round reads floats along arrays, and does arithmetic on them, and nothing else.
    fn has_lanes(&self) -> bool {
        self.each_round.iter().all(|&(vars, op)| match op.prim {
            Prim::Binary(operator, Type::Float) => !operator.is_comparison(),
            Prim::Negate | Prim::Math(Math::Sqrt) => true,
            Prim::Get(FLOATS) => self.walked(op).is_some(),
            _ => self.walks.contains_key(&vars[0]),
        })
    }
}

/// What both loops know.
struct Course<'l> {
    repeated: &'l Loop,
    count: Value,
    /// The elements of the array that is being built.
    array: Option<Value>,
    /// The variables that go from round to round.
    totals: &'l [Var],
    /// The start of the general loop. It takes the index and the totals.
    general: ir::Block,
}

impl Lowering<'_, '_> {
    pub(super) fn repeat(&mut self, repeated: &Loop) -> Result<()> {
        let (count, mut start) = (self.read(repeated.count, Type::Nat)?, vec![self.int(0)]);
        let (array, totals) = match repeated.array {
            Some(var) => (
                Some(self.numbers(
                    var,
                    repeated.start[0],
                    self.type_of(repeated.totals[0]),
                    count,
                )?),
                &[][..],
            ),
            None => (None, &repeated.totals[..]),
        };
        start.extend(self.pass(&repeated.start[..totals.len()], totals)?);
        let course = Course { repeated, count, array, totals, general: self.b.create_block() };
        let mut again = course.general;
        if let Some(plan) = Plan::of(self.program, repeated) {
            self.scoped(|this| this.fast_loop(&course, &plan, &start))?;
        } else if let Some(tight) = Tight::of_loop(self.program, repeated, totals) {
            again = self.b.create_block();
            self.b.ins().jump(again, &arguments(&start));
            let start = self.round(&course, again);
            let advance = &|this: &mut Lowering, state: &[Value], results| {
                this.end_round(&course, state[0], results)
            };
            self.scoped(|it| {
                it.tight_loop(&tight, (&start, Some(count)), course.general, advance)
            })?;
        } else {
            self.b.ins().jump(course.general, &arguments(&start));
        }

        let (state, [body, next, done]) =
            (self.round(&course, course.general), [(); 3].map(|()| self.b.create_block()));
        let goes_on = self.b.ins().icmp(IntCC::UnsignedLessThan, state[0], count);
        self.b.ins().brif(goes_on, body, &[], done, &[]);
        self.b.switch_to_block(body);
        let outer = self.owned.clone();
        self.scoped(|this| -> Result<()> {
            this.define_round(&course, &state)?;
            let results = this.join(&repeated.body, &repeated.totals, next)?;
            let next = this.end_round(&course, state[0], results);
            this.b.ins().jump(again, &arguments(&next));
            Ok(())
        })?;
        self.owned = outer;
        self.b.switch_to_block(done);
        self.define_all(totals, &state[1..])
    }

    /// Goes on in `block`, which takes the index and the totals.
    fn round(&mut self, course: &Course, block: ir::Block) -> Vec<Value> {
        let types: Vec<_> = course.totals.iter().map(|&var| register(self.type_of(var))).collect();
        let state =
            [I64].into_iter().chain(types).map(|ty| self.b.append_block_param(block, ty)).collect();
        self.b.switch_to_block(block);
        state
    }

    fn define_round(&mut self, course: &Course, state: &[Value]) -> Result<()> {
        self.define_all(&[course.repeated.index], &state[..1])?;
        self.define_all(course.totals, &state[1..])
    }

    /// The next index and totals.
    fn end_round(&mut self, course: &Course, index: Value, mut results: Vec<Value>) -> Vec<Value> {
        if let Some((address, value)) =
            course.array.and_then(|address| Some((address, results.pop()?)))
        {
            let address = self.element(address, index, self.type_of(course.repeated.totals[0]));
            self.store(value, address, 0);
        }
        results.insert(0, self.b.ins().iadd_imm_s(index, 1));
        results
    }

    fn fast_loop(&mut self, course: &Course, plan: &Plan, start: &[Value]) -> Result<()> {
        let has_lanes = course.array.is_some()
            && self.type_of(course.repeated.totals[0]) == Type::Float
            && plan.has_lanes();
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
        self.define_round(course, &state)?;
        let places: FxHashMap<_, _> = plan
            .spans
            .iter()
            .map(|&(key, _)| (key, self.element(bases[&key], state[0], key.1)))
            .collect();
        let next = match course.array.filter(|_| has_lanes) {
            Some(address) => self.lanes(plan, &places, address, state[0]).map(|next| vec![next])?,
            None => {
                for &(var, op) in &plan.each_round {
                    let Some((key, at)) = plan.walked(op) else {
                        self.compute(var, op)?;
                        continue;
                    };
                    let element =
                        self.load(register(key.1), places[&key], super::arrays::width(key.1) * at);
                    self.define_all(var, &[element])?;
                }
                let results = self.pass(plan.results, &course.repeated.totals)?;
                self.end_round(course, state[0], results)
            }
        };
        let (goes_on, next) = (self.b.ins().icmp(IntCC::NotEqual, next[0], end), arguments(&next));
        self.b.ins().brif(goes_on, inner, &next, chunk, &next);
        Ok(())
    }

    /// The address of the element at `offset`, once the whole walk from there is known to be within the array.
    fn base(&mut self, (array, ty, offset): Track, most: i32, count: Value) -> Result<Value> {
        let (address, length) = self.view(array, Element::Of(ty))?;
        let (offset, most, mut room) =
            (self.read(offset, Type::Nat)?, self.int(most.into()), length);
        for part in [offset, most, count] {
            let is_outside = self.b.ins().icmp(IntCC::UnsignedGreaterThan, part, room);
            self.misfit_if(is_outside);
            room = self.b.ins().isub(room, part);
        }
        Ok(self.element(address, offset, ty))
    }

    /// One round for several elements of the array at `address`. It gives the next index.
    fn lanes(
        &mut self,
        plan: &Plan,
        places: &FxHashMap<Track, Value>,
        address: Value,
        index: Value,
    ) -> Result<Value> {
        type Pairs = SmallVec<[Value; PAIRS as usize]>;
        let mut known = FxHashMap::<Operand, Pairs>::default();
        let pairs =
            |this: &mut Self, known: &FxHashMap<Operand, Pairs>, operand| -> Result<Pairs> {
                let both = match operand {
                    _ if let Some(pairs) = known.get(&operand) => return Ok(pairs.clone()),
                    Operand::Number(Type::Float, bits) => this.lanes_of([bits; 2]),
                    _ => this
                        .read(operand, Type::Float)
                        .map(|value| this.b.ins().splat(F64X2, value))?,
                };
                Ok(SmallVec::from_elem(both, PAIRS as usize))
            };
        let offsets = || (0..PAIRS as i32).map(|pair| 16 * pair);
        for &(var, op) in &plan.each_round {
            let result = match (op.prim, &op.operands[..], plan.walked(op)) {
                (.., Some((key, at))) => offsets()
                    .map(|offset| self.load(F64X2, places[&key], 8 * at + offset))
                    .collect(),
                (Prim::Binary(operator, _), &[a, b], _) => {
                    let operands = pairs(self, &known, a)?.into_iter().zip(pairs(self, &known, b)?);
                    operands.map(|(a, b)| self.on_floats(operator, a, b)).collect::<Result<_>>()?
                }
                (prim, &[x], _) => pairs(self, &known, x)?
                    .into_iter()
                    .map(|it| self.unary(prim, it))
                    .collect::<Result<_>>()?,
                _ => continue,
            };
            known.insert(Operand::Var(var[0]), result);
        }
        let &[result] = plan.results else { return Err(ILL_TYPED.into()) };
        let address = self.element(address, index, Type::Float);
        pairs(self, &known, result)?
            .into_iter()
            .zip(offsets())
            .for_each(|(pair, offset)| self.store(pair, address, offset));
        Ok(self.b.ins().iadd_imm_s(index, 2 * PAIRS))
    }
}
