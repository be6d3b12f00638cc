//! Turns the application of a closure into a call, if all that can get there have the same code.
//!
//! Unification tells which those are. The specializer then writes a function for that code, which may bring new
//! applications and new closures, so this goes in rounds. If several codes get to one place, each application can go through a
//! [dispatcher](super::dispatch) instead.

use super::copy::{Callable, Target, is_callable};
use super::prepare::each_block;
use super::refusal::{Construct, Refusal};
use super::unify::Unifier;
use super::{MOST_WORK, infer};
use lmd_ir::heap::{Head, Kind, RoutineRef};
use lmd_ir::passes::specialize::{Specializer, World};
use lmd_ir::{Block, End, Op, Operand, Prim, Program, Statement, Type, Var};
use lmd_kernel::Error;
use rustc_hash::FxHashSet;

/// How many variables all rounds together may look at.
const MAX_LOOKS: usize = 1 << 23;
/// So many functions may be written for the numbers that they are given, which can change without end.
const MAX_FOR_NUMBERS: usize = 256;

/// The code of a function, and if it has arguments already, the constructor that holds those and its fields.
type Callee = (Head, RoutineRef, Option<(Head, u32)>);

/// A function that applies a closure.
struct Stub {
    /// What was known of the types of the closure and the arguments.
    outline: Vec<u64>,
    /// The arguments that it takes for granted.
    numbers: Vec<Option<Operand>>,
    function: u32,
    /// The stub that it was written for a part of.
    outer: Option<usize>,
}

struct Rounds<'r> {
    world: &'r mut dyn World,
    target: &'r mut Target,
    types: Unifier,
    stubs: Vec<Stub>,
    /// The dispatchers so far, in order. With `None`, none are made.
    dispatchers: Option<Vec<u32>>,
    /// The closures that their arms have made.
    sorted: FxHashSet<Var>,
    is_refused: bool,
    has_changed: bool,
}

/// If it `dispatches`, every application goes through a dispatcher. If it gives a refusal, the program is not one to run.
pub(super) fn resolve(
    world: &mut dyn World,
    target: &mut Target,
    dispatches: bool,
) -> Result<Option<Refusal>, Error> {
    let (types, stubs, mut looks) = (Unifier::default(), Vec::new(), 0);
    let (dispatchers, (sorted, is_refused, has_changed)) =
        (dispatches.then(Vec::new), Default::default());
    let mut this =
        Rounds { world, target, types, stubs, dispatchers, sorted, is_refused, has_changed };
    loop {
        let program = &this.target.program;
        let mut sites = Vec::new();
        for (id, function) in program.functions.iter().enumerate() {
            let ops = function.body.all(&[]).flat_map(|(block, _)| super::survey::ops(block));
            sites.extend(ops.filter(|it| is_site(it.1)).map(|it| (id, it.1.clone())));
        }
        if sites.is_empty() && !dispatches {
            return Ok(None);
        }
        looks += program.variables.len();
        this.world.poll(256 * program.variables.len())?;
        match infer::flows(program) {
            Some(types) => this.types = types,
            None => return Ok(sites.last().map(|(function, op)| refusal(*function, op))),
        }
        let (mut prims, known_dispatchers) =
            (Vec::new(), this.dispatchers.as_ref().map_or(0, Vec::len));
        for (function, op) in &sites {
            prims.push(this.site(*function, op)?);
            if this.is_refused || looks + this.target.program.variables.len() > MAX_LOOKS {
                return Ok(Some(refusal(*function, op)));
            }
        }
        this.add_arms(known_dispatchers);
        let is_last = !std::mem::take(&mut this.has_changed);
        if let Some(at) = prims.iter().position(Option::is_none)
            && is_last
            && this.types.has_clashed()
        {
            return Ok(Some(refusal(sites[at].0, &sites[at].1)));
        }
        let known = sites.into_iter().zip(prims).filter_map(|((_, op), prim)| Some((op, prim?)));
        let known: rustc_hash::FxHashMap<_, _> = known.collect();
        each_block(&mut this.target.program, |_, block| {
            // What still has no code in the last round comes out of something that never returns.
            rewrite(block, |op| known.get(op).copied().or((!is_last).then_some(op.prim)))
        });
        if is_last {
            return Ok(None);
        }
    }
}

fn is_site(op: &Op) -> bool {
    match op.prim {
        Prim::Open(head, _) => head.kind() == Kind::Closure || is_callable(head),
        prim => prim == Prim::Apply,
    }
}

fn refusal(function: usize, op: &Op) -> Refusal {
    Refusal { construct: Construct::Function, function, var: op.operands[0].var() }
}

/// Gives each site its new operation, and ends the block at one that has none.
fn rewrite(block: &mut Block, new: impl Fn(&Op) -> Option<Prim>) {
    let is_dead = |op: &mut Op| is_site(op) && new(op).map(|prim| op.prim = prim).is_none();
    let mut statements = block.statements.iter_mut();
    let dead =
        statements.position(|it| if let Statement::Let(_, op) = it { is_dead(op) } else { false });
    if dead.is_some() || if let End::Tail(op) = &mut block.end { is_dead(op) } else { false } {
        block.statements.truncate(dead.unwrap_or(usize::MAX));
        block.end = End::Never;
    }
}

impl Rounds<'_> {
    /// `Ok(None)` if nothing is known to get there yet.
    fn callee(&mut self, ty: usize) -> Result<Option<Callee>, Construct> {
        let Some((head, fields)) = self.types.only_constructor(ty)? else { return Ok(None) };
        match self.target.callables.get(&head).ok_or(Construct::Function)? {
            Callable::Closure(routine) => Ok(Some((head, routine.clone(), None))),
            Callable::Partial => {
                let Some((own, _)) = self.types.only_constructor(fields[0])? else {
                    return Ok(None);
                };
                let Some(Callable::Closure(routine)) = self.target.callables.get(&own) else {
                    return Err(Construct::Function);
                };
                Ok(Some((own, routine.clone(), Some((head, fields.len() as u32)))))
            }
        }
    }

    /// Gives each of the first `known` dispatchers, whose types have been found, an arm for each code that gets to it by now.
    fn add_arms(&mut self, known: usize) {
        for &dispatcher in self.dispatchers.iter().flatten().take(known) {
            let function = self.target.program.functions[dispatcher as usize].parameters[0];
            for (head, fields) in self.types.constructors(function.index()) {
                let (is_new, closure) = self.target.add_arm(dispatcher, head, fields);
                self.has_changed |= is_new;
                self.sorted.extend(closure);
            }
        }
    }

    /// The stub that `function` is a part of.
    fn stub_around(&self, function: usize) -> Option<usize> {
        self.stubs.partition_point(|it| it.function as usize <= function).checked_sub(1)
    }

    /// What a site becomes, if a dispatcher has to do with it.
    fn dispatched(&mut self, function: usize, op: &Op) -> Option<Prim> {
        let outer = self.stub_around(function);
        let dispatchers = self.dispatchers.as_mut()?;
        if op.prim != Prim::Apply {
            return dispatchers.binary_search(&(function as u32)).is_ok().then_some(op.prim);
        } else if op.operands[0].var().is_some_and(|it| self.sorted.contains(&it)) {
            return None;
        }
        let function = self.target.add_dispatcher(op.operands.len());
        dispatchers.push(function);
        // No application has this outline, so it only passes on which stubs lie around it.
        self.stubs.push(Stub { outline: Vec::new(), numbers: Vec::new(), function, outer });
        self.has_changed = true;
        Some(Prim::Call(function))
    }

    /// What an application or an opening becomes. One that is settled is looked at again, since other code may get
    /// there by now.
    fn site(&mut self, function: usize, op: &Op) -> Result<Option<Prim>, Error> {
        if let Some(prim) = self.dispatched(function, op) {
            return Ok(Some(prim));
        }
        let types = op.operands.iter().map(|&it| self.types.operand(&self.target.program, it));
        let callee = types
            .collect::<Result<Vec<_>, _>>()
            .and_then(|types| Ok(self.callee(types[0])?.map(|callee| (callee, types))));
        let prim = match (callee, op.prim) {
            (Ok(None), _) => return Ok(None),
            (Ok(Some(_)), Prim::Open(head, _)) if is_callable(head) => return Ok(Some(op.prim)),
            (Ok(Some(((head, ..), _))), Prim::Open(_, fields)) => Some(Prim::Open(head, fields)),
            (Ok(Some((callee, types))), _) => {
                self.stub(function, op, callee, types)?.map(Prim::Call)
            }
            (Err(_), _) => None,
        };
        self.has_changed = true;
        self.is_refused = prim.is_none();
        Ok(prim)
    }

    /// The function that `caller` calls with operands of these types. `None` if the program would be too large.
    fn stub(
        &mut self,
        caller: usize,
        op: &Op,
        (_, routine, partial): Callee,
        types: Vec<usize>,
    ) -> Result<Option<u32>, Error> {
        let outer = self.stub_around(caller);
        // A number may decide which function is used further on.
        let knows = !self.target.is_sharing && self.stubs.len() < MAX_FOR_NUMBERS;
        let number = |&it: &Operand| (knows && matches!(it, Operand::Number(..))).then_some(it);
        let numbers: Vec<_> = op.operands.iter().map(number).collect();
        let outline = self.types.outline(types);
        let is_same =
            |&at: &usize| self.stubs[at].outline == outline && self.stubs[at].numbers == numbers;
        let same = match self.target.is_sharing {
            true => (0..self.stubs.len()).find(is_same),
            false => std::iter::successors(outer, |&at| self.stubs[at].outer).find(is_same),
        };
        if let Some(at) = same {
            return Ok(Some(self.stubs[at].function));
        }
        let function = self.target.add(&application(self.world, &routine, partial, &numbers)?);
        self.stubs.extend(function.map(|function| Stub { outline, numbers, function, outer }));
        Ok(function)
    }
}

/// A program that applies its first parameter to the others, or to `numbers` in their place.
fn application(
    world: &mut dyn World,
    routine: &RoutineRef,
    partial: Option<(Head, u32)>,
    numbers: &[Option<Operand>],
) -> Result<Program, Error> {
    let name = world.source(routine)?.functions[0].name.clone();
    let mut specializer = Specializer::new(world, &name, MOST_WORK);
    let mut call: Vec<Operand> =
        numbers.iter().map(|it| it.unwrap_or(specializer.parameter(Type::Any))).collect();
    if let Some((head, fields)) = partial {
        let fields = specializer.emit(Op::new(Prim::Open(head, fields), &call[..1]));
        call.splice(..1, fields);
    }
    specializer.assume_closure(call[0], routine);
    let end = specializer.apply(&call, true)?;
    Ok(specializer.finish(end, &[Type::Any]).0)
}
