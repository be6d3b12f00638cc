//! Makes a program of a function and of those that it is known to call.
//!
//! It copies their code, and uses what it knows on the way: constants, and which operation has made a variable. So a
//! known function is inlined or called directly, and a `match` on a known constructor goes. Whatever is not known
//! stays as it was. The copy takes the steps that the original would, and keeps the order of all that can fail.

mod bounds;
mod call;
mod fold;
mod lower;

pub use fold::{binary, unary};

use crate::heap::{RoutineRef, Value};
use crate::{
    Block, Element, End, Function, Op, Operand, Operands, Prim, Program, Statement, Test, Type,
    Var, Variable, Vars,
};
use lmd_kernel::internal::with_stack;
use lmd_kernel::{Error, Global};
use rustc_hash::FxHashMap;
use smallvec::smallvec;
use std::collections::hash_map::Entry;
use std::rc::Rc;

type Result<T> = std::result::Result<T, Error>;

/// What the runtime is asked.
pub trait World {
    /// A program of one function, whose parameters are a closure of `routine` and its arguments.
    fn source(&mut self, routine: &RoutineRef) -> Result<Program>;
    /// The value of `global`, if it is to be had now.
    fn global(&mut self, global: Global) -> Result<Option<Value>>;
    /// How an array holds what has this type argument. `None` if the value is no type argument, or mentions a symbol.
    fn element(&self, ty: &Value) -> Option<Element>;
    /// Checks the budgets, given the bytes of the program so far.
    fn poll(&mut self, bytes: usize) -> Result<()>;
}

pub struct Specializer<'w> {
    world: &'w mut dyn World,
    pub program: Program,
    /// Those of the innermost block so far.
    statements: Vec<Statement>,
    /// The last charge among them that later ones can be added to.
    charge: Option<usize>,
    /// The operation that each variable is known to be the result of.
    origins: FxHashMap<Var, Op>,
    /// The results of the operations that need not be done again.
    computed: FxHashMap<Op, Operands>,
    /// What of these two holds only to the end of its block, in order.
    log: Vec<Known>,
    calls: call::Calls,
    work: usize,
    /// Past so much work, calls stay as they are.
    most_work: usize,
}

enum Known {
    Origin(Var),
    Computed(Op),
}

/// A function that is being copied, and what stands for each of its variables.
struct Frame {
    source: Rc<Program>,
    values: FxHashMap<Var, Operand>,
}

impl<'w> Specializer<'w> {
    /// It starts in the body of the entry.
    pub fn new(world: &'w mut dyn World, name: &str, most_work: usize) -> Self {
        let mut program = Program::default();
        program.functions.push(Function { name: name.into(), ..Function::default() });
        let (statements, origins, computed, log, calls) = Default::default();
        Specializer {
            world,
            program,
            statements,
            charge: None,
            origins,
            computed,
            log,
            calls,
            work: 0,
            most_work,
        }
    }

    /// Gives the entry one more parameter.
    pub fn parameter(&mut self, ty: Type) -> Operand {
        let var = self.program.variable(ty, None);
        self.program.functions[0].parameters.push(var);
        Operand::Var(var)
    }

    /// Ends the entry, whose results have these types. It also gives the most calls of the source that one call in
    /// the program stands for.
    pub fn finish(mut self, mut end: End, types: &[Type]) -> (Program, usize) {
        self.end_entry(&mut end);
        let results = types.iter().map(|&ty| self.program.variable(ty, None)).collect();
        let entry = &mut self.program.functions[0];
        (entry.results, entry.body) = (results, Block::new(self.statements, end));
        (self.program, self.calls.most_nested + 1)
    }

    fn push(&mut self, statement: Statement) {
        // A charge does not move across what may take long.
        let is_brief = matches!(&statement, Statement::Let(_, op)
            if !matches!(op.prim, Prim::Apply | Prim::Feed | Prim::Call(_) | Prim::Service(_)));
        self.charge = self.charge.filter(|_| is_brief);
        self.statements.push(statement);
    }

    fn charge(&mut self, steps: u64) {
        match self.charge.map(|position| &mut self.statements[position]) {
            Some(Statement::Charge(total)) => *total += steps,
            _ => {
                self.charge = Some(self.statements.len());
                self.statements.push(Statement::Charge(steps));
            }
        }
    }

    fn fresh(&mut self, ty: Type, count: usize) -> (Vars, Operands) {
        let vars: Vars = (0..count).map(|_| self.program.variable(ty, None)).collect();
        let operands = vars.iter().copied().map(Operand::Var).collect();
        (vars, operands)
    }

    fn note_origin(&mut self, operand: Operand, op: Op) {
        if let Some(var) = operand.var() {
            self.origins.entry(var).or_insert(op);
        }
    }

    /// To the end of the block, `op` has these results.
    fn remember(&mut self, op: Op, results: Operands) {
        if let Entry::Vacant(entry) = self.computed.entry(op) {
            self.log.push(Known::Computed(entry.key().clone()));
            entry.insert(results);
        }
    }

    fn origin(&self, operand: Operand) -> Option<&Op> {
        self.origins.get(&operand.var()?)
    }

    /// The results of `op`, whose operands have the types that it wants.
    pub fn emit(&mut self, op: Op) -> Operands {
        if let Some(known) = self.fold(&op).or_else(|| self.computed.get(&op).cloned()) {
            return known;
        } else if let Some(cheaper) = self.cheaper(&op) {
            return self.emit(cheaper);
        }
        let count = match op.prim {
            Prim::Open(_, fields) => fields as usize,
            Prim::OpenIndex | Prim::Get(Element::Index) => 2,
            _ => 1,
        };
        let ty = op.prim.gives().or_else(|| {
            self.program.type_of(op.operands.first().copied().filter(|_| op.prim == Prim::Negate)?)
        });
        let (vars, results) = self.fresh(ty.unwrap_or(Type::Any), count);
        match op.prim {
            Prim::Construct(_) | Prim::Closure(_) | Prim::Partial | Prim::Index => {
                self.note_origin(results[0], op.clone())
            }
            // A value that is held for longer than the source holds it would be copied where that changes it.
            Prim::Open(..) | Prim::Get(Element::Of(Type::Any) | Element::Unknown) => {}
            Prim::Apply
            | Prim::Feed
            | Prim::Call(_)
            | Prim::Service(_)
            | Prim::Empty(_)
            | Prim::Push(_)
            | Prim::Set(_)
            | Prim::Unshare
            | Prim::Take => {}
            _ => self.remember(op.clone(), results.clone()),
        }
        match op.prim {
            Prim::Binary(_, Type::Int | Type::Nat) => self.note_origin(results[0], op.clone()),
            Prim::Get(_) => self.note_below_something(Type::Nat, op.operands[1]),
            _ => {}
        }
        self.push(Statement::Let(vars, op));
        results
    }

    /// The one result of `prim`, on operands that have yet to get their types.
    pub fn op(&mut self, prim: Prim, operands: &[Operand]) -> Operand {
        let typed = |(position, &operand)| {
            prim.wants(position).map_or(operand, |ty| self.expect(ty, operand))
        };
        let operands = operands.iter().enumerate().map(typed).collect();
        self.emit(Op { prim, operands })[0]
    }

    pub fn expect(&mut self, ty: Type, operand: Operand) -> Operand {
        if ty == Type::Any { operand } else { self.emit(Op::new(Prim::Expect(ty), &[operand]))[0] }
    }

    /// The block that `write` writes. What is learned in there is forgotten after it.
    pub fn nested(&mut self, write: impl FnOnce(&mut Self) -> Result<End>) -> Result<Block> {
        let (outer, charge, mark) =
            (std::mem::take(&mut self.statements), self.charge.take(), self.log.len());
        let end = with_stack(|| write(self))?;
        for known in self.log.drain(mark..) {
            match known {
                Known::Origin(var) => drop(self.origins.remove(&var)),
                Known::Computed(op) => drop(self.computed.remove(&op)),
            }
        }
        self.charge = charge;
        Ok(Block::new(std::mem::replace(&mut self.statements, outer), end))
    }

    fn read(&mut self, operand: Operand, frame: &Frame) -> Operand {
        match (operand.var(), frame.source.value(operand)) {
            // Once a value has been seen to be a number, the bare one stands for it.
            (Some(var), _) => {
                let own = frame.values[&var];
                let bare =
                    |ty| self.computed.get(&Op::new(Prim::Expect(ty), &[own])).map(|it| it[0]);
                let is_boxed = own.var().is_some() && self.program.type_of(own) == Some(Type::Any);
                is_boxed
                    .then(|| [Type::Int, Type::Float, Type::Nat].into_iter().find_map(bare))
                    .flatten()
                    .unwrap_or(own)
            }
            (_, Some(value)) => self.program.operand(value),
            _ => operand,
        }
    }

    fn bind(&mut self, vars: &[Var], values: &[Operand], frame: &mut Frame) {
        for (&var, &value) in vars.iter().zip(values).filter(|it| *it.0 != Var::UNUSED) {
            if let Some(own) = value.var() {
                let (Variable { name, site, .. }, source) = (
                    &mut self.program.variables[own.index()],
                    &frame.source.variables[var.index()],
                );
                *name = name.take().or_else(|| source.name.clone());
                *site = if site.is_some() { *site } else { source.site };
            }
            let routine = frame.source.variables[var.index()].routine;
            if let (Some(routine), Some(_), None) = (routine, value.var(), self.origin(value)) {
                self.assume_closure(value, &frame.source.routines[routine as usize]);
            }
            frame.values.insert(var, value);
        }
    }

    fn copy(&mut self, op: &Op, frame: &Frame) -> Result<Op> {
        self.work += 1;
        if self.work.is_multiple_of(1 << 10) {
            self.world.poll(256 * self.program.variables.len())?;
        }
        let prim = match op.prim {
            Prim::Closure(position) => {
                Prim::Closure(self.routine(&frame.source.routines[position as usize]))
            }
            prim => prim,
        };
        Ok(Op {
            prim,
            operands: op.operands.iter().map(|&operand| self.read(operand, frame)).collect(),
        })
    }

    fn block(&mut self, block: &Block, frame: &mut Frame, is_tail: bool) -> Result<End> {
        for statement in &block.statements {
            match statement {
                Statement::Let(vars, op) => {
                    let results = self.copy(op, frame).and_then(|op| self.lower(op))?;
                    self.bind(vars, &results, frame);
                }
                Statement::Join(vars, body) => {
                    let result =
                        with_stack(|| self.block(body, frame, false)).map(|end| self.join(end))?;
                    self.bind(vars, &[result], frame);
                }
                &Statement::Charge(steps) => self.charge(steps),
                Statement::Loop(_) | Statement::Drop(_) => {
                    unreachable!("only later passes make these")
                }
            }
        }
        match &block.end {
            End::Yield(results) => Ok(End::Yield(smallvec![self.read(results[0], frame)])),
            End::Tail(op) => self.copy(op, frame).and_then(|op| self.apply(&op.operands, is_tail)),
            End::Switch(test, operand, arms) => {
                let operand = self.read(*operand, frame);
                let operand =
                    if *test == Test::Bool { self.expect(Type::Bool, operand) } else { operand };
                if let Some(key) = self.key(operand) {
                    let arm = arms.iter().find(|arm| arm.0.is_none_or(|own| own == key));
                    return arm.map_or(Ok(End::Never), |arm| {
                        with_stack(|| self.block(&arm.1, frame, is_tail))
                    });
                }
                let copy = |(key, arm): &(_, Block)| {
                    let arm = self.nested(|this| {
                        if *test == Test::Bool {
                            this.assume(operand, *key == Some(1));
                        }
                        this.block(arm, frame, is_tail)
                    })?;
                    Ok((*key, arm))
                };
                Ok(End::Switch(*test, operand, arms.iter().map(copy).collect::<Result<_>>()?))
            }
            End::Never => Ok(End::Never),
        }
    }
}
