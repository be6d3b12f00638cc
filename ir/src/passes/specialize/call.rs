//! Calls of known functions: inlined, or of a copy that is made for the functions among their arguments.

use super::{Frame, Known, Result, Specializer};
use crate::heap::{Head, Heap, Kind, RoutineRef, Value, layout};
use crate::{Block, End, Function, Op, Operand, Operands, Prim, Program, Type, Vars};
use lmd_kernel::internal::with_stack;
use rustc_hash::FxHashMap;
use smallvec::smallvec;
use std::rc::Rc;

/// Once so much work has gone into inlining a function, it is copied once more, and called from then on.
const MAX_INLINED_WORK: usize = 2000;
/// A recursive function of no more nodes is inlined into itself once, which halves its calls.
const MAX_UNROLLED: u32 = 64;
/// How many parts of its arguments a copy is made for.
const MAX_SHAPE: usize = 200;
/// How often a function is copied for new arguments inside a copy of itself, by way of other functions.
const MAX_REENTRIES: usize = 4;

/// What a copy knows of an argument.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Shape {
    /// It is a parameter. An `Int` and a `Float` get different copies, so that both can stay bare.
    Passed(Type),
    Constant(Operand),
    /// This has made it, and its operands are parameters.
    Made(Prim, Vec<Shape>),
}

impl Shape {
    /// Forgets what differs from `other`.
    fn keep_common(&mut self, other: &Shape) {
        match (&mut *self, other) {
            (Shape::Made(prim, parts), Shape::Made(same, others))
                if prim == same && parts.len() == others.len() =>
            {
                parts.iter_mut().zip(others).for_each(|(part, other)| part.keep_common(other))
            }
            (Shape::Passed(_), _) => {}
            (own, _) if own == other => {}
            _ => *self = Shape::Passed(Type::Any),
        }
    }
}

/// How deep constant data is searched for a function.
const MAX_LOOKS: u32 = 4;

fn holds_function(value: &Value, depth: u32) -> bool {
    match value.kind() {
        Some(Kind::Data) if depth > 0 => {
            value.fields().iter().take(8).any(|it| holds_function(it, depth - 1))
        }
        kind => matches!(kind, Some(Kind::Closure | Kind::Partial)),
    }
}

#[derive(Default)]
pub(super) struct Calls {
    /// By the word of each routine.
    routines: FxHashMap<u64, u32>,
    sources: FxHashMap<u32, Rc<Program>>,
    /// The work that has gone into inlining each.
    inlined: FxHashMap<u32, usize>,
    copies: FxHashMap<Vec<Shape>, u32>,
    /// The routines that are being copied, and for what.
    open: Vec<(u32, Vec<Shape>)>,
    nested: usize,
    pub(super) most_nested: usize,
}

impl Specializer<'_> {
    pub(super) fn routine(&mut self, routine: &RoutineRef) -> u32 {
        *self.calls.routines.entry(routine.word()).or_insert_with(|| {
            self.program.routines.push(routine.clone());
            self.program.routines.len() as u32 - 1
        })
    }

    /// From here on, `closure` is known to be one of `routine`.
    pub fn assume_closure(&mut self, closure: Operand, routine: &RoutineRef) {
        let open = Prim::Open(routine.head(), layout::CLOSURE_FIELDS as u32 + routine.captures);
        let (fields, prim) =
            (self.emit(Op::new(open, &[closure])), Prim::Closure(self.routine(routine)));
        self.log
            .extend(closure.var().filter(|var| !self.origins.contains_key(var)).map(Known::Origin));
        self.note_origin(closure, Op::new(prim, &fields[layout::CLOSURE_FIELDS..]));
    }

    /// What a block that has no tail call gives, if it ends so. A function stays known if all arms agree on its code.
    pub fn join(&mut self, mut end: End) -> Operand {
        if let End::Yield(results) = &end {
            return results[0];
        }
        let (mut pending, mut yields) = (vec![&mut end], Vec::new());
        while let Some(end) = pending.pop() {
            match end {
                End::Yield(results) => yields.push(results),
                End::Switch(.., arms) => pending.extend(arms.iter_mut().map(|arm| &mut arm.1.end)),
                _ => {}
            }
        }
        let mut shapes =
            yields.iter().map(|results| self.shape(results[0], &mut MAX_SHAPE.clone()));
        let mut common = shapes.next().unwrap_or(Shape::Passed(Type::Any));
        shapes.for_each(|other| common.keep_common(&other));
        for results in yields {
            self.spread(&common, results.remove(0), results);
        }
        let (mut vars, position) = (Vars::new(), self.statements.len());
        self.push(crate::Statement::Charge(0));
        let result = self.gather(&common, &mut vars);
        // The arms may differ in the types of their numbers.
        vars.iter().for_each(|var| self.program.variables[var.index()].ty = Type::Any);
        self.statements[position] = crate::Statement::Join(vars, Block::new(Vec::new(), end));
        result
    }

    /// The fields of an object of this kind, if it is known to be one.
    fn parts(&mut self, operand: Operand, kind: Kind) -> Option<Operands> {
        match (self.origin(operand), self.program.value(operand).cloned()) {
            (Some(Op { prim: Prim::Partial, operands }), _) if kind == Kind::Partial => {
                Some(operands.clone())
            }
            (_, value) => Some(
                value
                    .filter(|it| it.kind() == Some(kind))?
                    .fields()
                    .iter()
                    .map(|it| self.program.operand(it))
                    .collect(),
            ),
        }
    }

    /// `call` with its function a closure, if that is known, and the routine of that.
    fn resolve(&mut self, call: &[Operand]) -> (Operands, Option<u32>) {
        if let Some(&Op { prim: Prim::Construct(head), ref operands }) = self.origin(call[0])
            && head.kind() == Kind::Fed
        {
            let rest: Operands =
                operands.iter().chain(&call[1 + head.tag() as usize..]).copied().collect();
            return self.resolve(&rest);
        }
        let mut all = self.parts(call[0], Kind::Partial).unwrap_or(smallvec![call[0]]);
        all.extend_from_slice(&call[1..]);
        let routine = match self.origin(all[0]) {
            Some(&Op { prim: Prim::Closure(routine), .. }) => Some(routine),
            _ => self
                .program
                .value(all[0])
                .and_then(|it| it.routine_ref())
                .map(|it| self.routine(&it)),
        };
        (all, routine)
    }

    fn arity(&self, routine: u32) -> usize {
        self.program.routines[routine as usize].arity as usize
    }

    pub(super) fn feed(&mut self, call: &[Operand]) -> Result<Operand> {
        Ok(match self.resolve(call) {
            (all, Some(routine)) if all.len() <= self.arity(routine) => call[0],
            (_, Some(_)) => {
                let result = self.apply(call, false).map(|end| self.join(end))?;
                // It is not folded into a constant, so that what follows finds its origin.
                let (vars, fed) = self.fresh(Type::Any, 1);
                let op = Op::new(
                    Prim::Construct(Head::new(Kind::Fed, call.len() as u32 - 1)),
                    &[result],
                );
                self.note_origin(fed[0], op.clone());
                self.push(crate::Statement::Let(vars, op));
                fed[0]
            }
            _ => self.op(Prim::Feed, call),
        })
    }

    /// How a block ends that applies the first of `call` to the others.
    pub fn apply(&mut self, call: &[Operand], is_tail: bool) -> Result<End> {
        let (mut call, routine) = self.resolve(call);
        let taken = match routine.map(|routine| self.arity(routine)) {
            Some(arity) if call.len() <= arity => {
                return Ok(End::Yield(smallvec![if call.len() == 1 {
                    call[0]
                } else {
                    self.op(Prim::Partial, &call)
                }]));
            }
            Some(arity) => arity,
            None => (call.len() - 1).min(Heap::MOST_ARGUMENTS - 1),
        };
        let mut later: Operands = call.drain(1 + taken..).collect();
        let is_last = is_tail && later.is_empty();
        let end = match routine {
            Some(routine) => self.enter(routine, call, is_last)?,
            None => self.end_in(Op { prim: Prim::Apply, operands: call }, is_last),
        };
        if later.is_empty() {
            return Ok(end);
        }
        later.insert(0, self.join(end));
        with_stack(|| self.apply(&later, is_tail))
    }

    fn end_in(&mut self, op: Op, is_tail: bool) -> End {
        if is_tail { End::Tail(op) } else { End::Yield(self.emit(op)) }
    }

    fn enter(&mut self, id: u32, mut call: Operands, is_tail: bool) -> Result<End> {
        let routine = self.program.routines[id as usize].clone();
        let is_affordable = self.work + routine.size as usize <= self.most_work;
        let source = match self.calls.sources.get(&id) {
            Some(source) => source.clone(),
            None if is_affordable => {
                let source = Rc::new(self.world.source(&routine)?);
                self.calls.sources.entry(id).or_insert(source).clone()
            }
            None => return Ok(self.end_in(Op { prim: Prim::Apply, operands: call }, is_tail)),
        };
        for (argument, parameter) in call.iter_mut().zip(&source.functions[0].parameters) {
            *argument = self.expect(source.variables[parameter.index()].ty, *argument);
        }
        let is_own = self.calls.nested == 0 && self.calls.open.last().is_some_and(|it| it.0 == id);
        if is_own && is_affordable && !is_tail && routine.size <= MAX_UNROLLED {
            return self.inline(source, &call, is_tail);
        }
        let (before, inlined) = (self.work, self.calls.inlined.get(&id).copied().unwrap_or(0));
        if is_affordable
            && !routine.is_recursive
            && inlined <= MAX_INLINED_WORK
            && !self.calls.open.iter().any(|it| it.0 == id)
        {
            // Meanwhile it counts as spent, which ends a recursion that goes through data.
            self.calls.inlined.insert(id, inlined + MAX_INLINED_WORK / 8);
            let end = self.inline(source, &call, is_tail)?;
            self.calls.inlined.insert(id, inlined + self.work - before);
            return Ok(end);
        }
        let (mut room, mut operands) =
            (MAX_SHAPE.max(1 + routine.captures as usize), Operands::new());
        let mut shapes: Vec<_> =
            call.iter().map(|&operand| self.shape(operand, &mut room)).collect();
        // What changes from one level of a recursion to the next would ask for copies without end.
        // A call from another function may be no recursion: a loop in the function that a loop was given.
        let is_direct =
            self.calls.nested == 0 && self.calls.open.last().is_some_and(|it| it.0 == id);
        let mut same = self.calls.open.iter().rev().filter(|it| it.0 == id && it.1[0] == shapes[0]);
        if let Some((_, outer)) = same.next().filter(|_| is_direct || same.count() >= MAX_REENTRIES)
        {
            shapes.iter_mut().zip(outer).for_each(|(own, outer)| own.keep_common(outer));
        }
        let function = match self.calls.copies.get(&shapes) {
            Some(&function) => function,
            None if is_affordable => self.copy_for(id, source, &shapes)?,
            None => return Ok(self.end_in(Op { prim: Prim::Apply, operands: call }, is_tail)),
        };
        shapes
            .iter()
            .zip(call)
            .for_each(|(shape, operand)| self.spread(shape, operand, &mut operands));
        Ok(self.end_in(Op { prim: Prim::Call(function), operands }, is_tail))
    }

    fn inline(&mut self, source: Rc<Program>, call: &[Operand], is_tail: bool) -> Result<End> {
        self.calls.nested += 1;
        self.calls.most_nested = self.calls.most_nested.max(self.calls.nested);
        let end = self.body(source, call, is_tail);
        self.calls.nested -= 1;
        end
    }

    fn body(&mut self, source: Rc<Program>, call: &[Operand], is_tail: bool) -> Result<End> {
        let (function, mut frame) =
            (&source.functions[0], Frame { source: source.clone(), values: FxHashMap::default() });
        self.work += 1;
        self.bind(&function.parameters, call, &mut frame);
        with_stack(|| self.block(&function.body, &mut frame, is_tail))
    }

    fn shape(&self, operand: Operand, room: &mut usize) -> Shape {
        let is_data = |value: &Value| {
            matches!(value.kind(), Some(Kind::Data | Kind::Array)) || value.as_index().is_some()
        };
        let is_code = |value: &Value| !is_data(value) || holds_function(value, MAX_LOOKS);
        match self.origin(operand) {
            Some(Op { prim: prim @ (Prim::Closure(_) | Prim::Partial), operands })
                if operands.len() < *room =>
            {
                *room -= 1 + operands.len();
                Shape::Made(*prim, operands.iter().map(|&part| self.shape(part, room)).collect())
            }
            // Data is looked into for the sake of a function in it.
            Some(Op { prim: prim @ Prim::Construct(_), operands }) if operands.len() < *room => {
                let mut left = *room - 1 - operands.len();
                let parts: Vec<_> =
                    operands.iter().map(|&part| self.shape(part, &mut left)).collect();
                let is_function = |part: &Shape| match part {
                    &Shape::Constant(it) => {
                        self.program.value(it).is_some_and(|it| holds_function(it, MAX_LOOKS))
                    }
                    part => matches!(part, Shape::Made(..)),
                };
                *room = left;
                if parts.iter().any(is_function) {
                    Shape::Made(*prim, parts)
                } else {
                    Shape::Passed(Type::Any)
                }
            }
            _ if self.program.value(operand).is_some_and(is_code) => Shape::Constant(operand),
            _ => Shape::Passed(self.program.type_of(operand).unwrap_or(Type::Any)),
        }
    }

    /// Adds the arguments for `operand`, which has `shape`.
    fn spread(&self, shape: &Shape, operand: Operand, arguments: &mut Operands) {
        if let (Shape::Made(_, parts), Some(op)) = (shape, self.origin(operand)) {
            parts
                .iter()
                .zip(&op.operands)
                .for_each(|(part, &own)| self.spread(part, own, arguments));
        }
        arguments.extend(self.is_passed(shape).then_some(operand));
    }

    /// If not, it is made again from its parts where it is needed, which is mostly nowhere. A recursive function is
    /// needed by each closure in it that calls it.
    fn is_passed(&self, shape: &Shape) -> bool {
        match *shape {
            Shape::Made(Prim::Closure(routine), _) => {
                self.program.routines[routine as usize].is_recursive
            }
            _ => matches!(shape, Shape::Passed(_)),
        }
    }

    /// The inverse, inside the copy.
    fn gather(&mut self, shape: &Shape, parameters: &mut Vars) -> Operand {
        let (ty, origin) = match shape {
            &Shape::Constant(operand) => return operand,
            &Shape::Passed(ty) => (ty, None),
            Shape::Made(prim, parts) => (
                Type::Any,
                Some(Op {
                    prim: *prim,
                    operands: parts.iter().map(|part| self.gather(part, parameters)).collect(),
                }),
            ),
        };
        if let Some(op) = origin.as_ref().filter(|_| !self.is_passed(shape)) {
            return self.emit(op.clone())[0];
        }
        let (vars, own) = self.fresh(ty, 1);
        parameters.push(vars[0]);
        origin.into_iter().for_each(|op| self.note_origin(own[0], op));
        own[0]
    }

    fn copy_for(&mut self, routine: u32, source: Rc<Program>, shapes: &[Shape]) -> Result<u32> {
        let (id, name) = (self.program.functions.len(), source.functions[0].name.clone());
        self.program.functions.push(Function::default());
        self.calls.copies.insert(shapes.to_vec(), id as u32);
        self.calls.open.push((routine, shapes.to_vec()));
        // What has been computed here is out of reach there.
        let (computed, nested) =
            (std::mem::take(&mut self.computed), std::mem::take(&mut self.calls.nested));
        let mut parameters = Vars::new();
        let body = self.nested(|this| {
            let call: Operands =
                shapes.iter().map(|shape| this.gather(shape, &mut parameters)).collect();
            this.body(source, &call, true)
        })?;
        (self.computed, self.calls.nested) = (computed, nested);
        self.calls.open.pop();
        self.program.functions[id] =
            Function { name, parameters, results: self.fresh(Type::Any, 1).0, body };
        Ok(id as u32)
    }

    /// The entry returns a value, and a function that it ends in would have to do so too. So such a call is kept a
    /// tail call only if it can lead to one of an unknown function, which may come back here.
    pub(super) fn end_entry(&mut self, end: &mut End) {
        let functions = &self.program.functions;
        let (mut callers, mut pending) = (vec![Vec::new(); functions.len()], Vec::new());
        for (id, function) in functions.iter().enumerate() {
            for (block, _) in function.body.all(&[]) {
                match &block.end {
                    End::Tail(Op { prim: Prim::Call(callee), .. }) => {
                        callers[*callee as usize].push(id)
                    }
                    End::Tail(_) => pending.push(id),
                    _ => {}
                }
            }
        }
        let mut goes_on = vec![false; functions.len()];
        while let Some(id) = pending.pop() {
            if !std::mem::replace(&mut goes_on[id], true) {
                pending.extend(&callers[id]);
            }
        }
        let mut pending = vec![(&mut self.statements, end)];
        while let Some((statements, end)) = pending.pop() {
            match end {
                End::Switch(.., arms) => pending.extend(
                    arms.iter_mut().map(|(_, Block { statements, end })| (statements, end)),
                ),
                End::Tail(op) if matches!(op.prim, Prim::Call(callee) if !goes_on[callee as usize]) =>
                {
                    let result = self.program.variable(Type::Any, None);
                    statements.push(crate::Statement::Let(smallvec![result], op.clone()));
                    *end = End::Yield(smallvec![Operand::Var(result)]);
                }
                _ => {}
            }
        }
    }
}
