//! The stack machine. Calls live on the heap, so recursion is bounded by memory alone.

mod call;
mod data;
mod primitive;

use crate::Result;
use crate::code::budget::Budget;
use crate::code::build::Build;
use crate::code::needs_value;
use crate::code::unit::{Expr, Instruction, Place, Unit};
use crate::code::value::{Form, Kind, Staging, Symbol, Value};
use crate::prepare::{lower, prepare};
use call::Target;
use lmd_kernel::internal::{Meter, Metered};
use lmd_kernel::{Arena, Global, Limits, Role, Signature, Term};
use rustc_hash::FxHashMap;
use smallvec::smallvec;
use std::cell::RefCell;
use std::rc::Rc;

/// The values of the globals that have been used.
pub(crate) type Globals = RefCell<FxHashMap<Global, Value>>;

pub(crate) struct Machine<'s> {
    pub(crate) signature: &'s Signature,
    globals: &'s Globals,
    budget: Budget,
    pub(crate) stack: Vec<Value>,
    /// Where on the stack each function is that is waiting for arguments.
    callees: Vec<usize>,
    callers: Vec<Frame>,
}

/// A place in the bytecode, and the slots that it uses.
pub(crate) struct Frame {
    pub(crate) unit: Rc<Unit>,
    pub(crate) base: usize,
    pub(crate) next: u32,
    /// The body of a quote or splice borrows the slots of the function that it is in.
    pub(crate) owns_slots: bool,
}

impl Metered for Machine<'_> {
    #[inline]
    fn meter(&mut self) -> &mut Meter {
        &mut self.budget.meter
    }
}

impl Build for Machine<'_> {
    #[inline(always)]
    fn slots(&self) -> &[Value] {
        &self.stack
    }

    #[inline(always)]
    fn slots_mut(&mut self) -> &mut Vec<Value> {
        &mut self.stack
    }

    #[inline]
    fn spend(&mut self, steps: usize) -> Result<()> {
        if self.budget.meter.spend(steps) { self.budget().poll(0) } else { Ok(()) }
    }

    fn escape(&mut self, unit: &Rc<Unit>, base: usize, entry: u32) -> Result<Value> {
        self.run(Frame { unit: unit.clone(), base, next: entry, owns_slots: false })?;
        Ok(self.pop())
    }
}

impl<'s> Machine<'s> {
    pub(crate) fn new(signature: &'s Signature, globals: &'s Globals, limits: &Limits) -> Self {
        Machine {
            signature,
            globals,
            budget: Budget::new(limits),
            stack: Vec::with_capacity(64),
            callees: Vec::new(),
            callers: Vec::new(),
        }
    }

    /// The budget, for a pass, with the stacks counted as they are now.
    fn budget(&mut self) -> &mut Budget {
        self.budget.stacks =
            size_of_val(&*self.stack) + size_of_val(&*self.callees) + size_of_val(&*self.callers);
        &mut self.budget
    }

    pub(crate) fn execute(&mut self, term: Term) -> Result<Value> {
        let signature = self.signature.clone();
        lower(self.budget(), &signature, term).and_then(|code| self.compute(code))
    }

    fn compute(&mut self, code: Value) -> Result<Value> {
        let closure = prepare(self.budget(), &code, None)?;
        drop(code);
        self.stack.push(closure);
        self.feed_and_run(self.stack.len() - 1, true)?;
        Ok(self.pop())
    }

    #[inline(always)]
    pub(crate) fn pop(&mut self) -> Value {
        self.stack.pop().expect("the compiler balances the stack")
    }

    /// Runs until `frame` returns, and leaves its result on the stack.
    pub(crate) fn run(&mut self, frame: Frame) -> Result<()> {
        self.deeper(|this| this.interpret(frame))
    }

    fn interpret(&mut self, mut frame: Frame) -> Result<()> {
        let floor = self.callers.len();
        loop {
            let instruction = frame.unit.code[frame.next as usize];
            frame.next += 1;
            match instruction {
                Instruction::Local(slot) => {
                    self.stack.push(self.read(Place::Local(slot), frame.base))
                }
                Instruction::Captured(position) => {
                    self.stack.push(self.read(Place::Captured(position), frame.base))
                }
                Instruction::Constant(position) => {
                    self.stack.push(frame.unit.constants[position as usize].clone())
                }
                Instruction::Store(slot) => self.stack[frame.base + slot as usize] = self.pop(),
                Instruction::Discard => drop(self.pop()),
                Instruction::Closure(function) => {
                    self.stack.push(self.closure(&frame.unit, function, frame.base))
                }
                Instruction::Callee => self.callees.push(self.stack.len() - 1),
                Instruction::Feed | Instruction::Call | Instruction::TailCall => {
                    let is_last = !matches!(instruction, Instruction::Feed);
                    let callee = self.callees[self.callees.len() - 1];
                    self.callees.truncate(self.callees.len() - usize::from(is_last));
                    let Some(target) = self.feed(callee, is_last)? else { continue };
                    if matches!(instruction, Instruction::TailCall) && frame.owns_slots {
                        self.stack.drain(frame.base..callee);
                        frame = self.enter(target, frame.base)?;
                    } else {
                        let inner = self.enter(target, callee)?;
                        self.suspend(&mut frame, inner)?;
                    }
                }
                Instruction::Return => {
                    if frame.owns_slots {
                        let result = self.pop();
                        self.stack.truncate(frame.base);
                        self.stack.push(result);
                    }
                    if self.callers.len() == floor {
                        return Ok(());
                    }
                    frame = self.callers.pop().unwrap_or(frame);
                }
                Instruction::Jump(target) => frame.next = target,
                Instruction::JumpUnless(target) => match self.pop() {
                    Value::True => {}
                    Value::False => frame.next = target,
                    _ => return Err(needs_value("a test")),
                },
                Instruction::Match(target) => match self.pop() {
                    Value::Nat(0) => {}
                    Value::Nat(size) => {
                        self.stack.push(Value::Nat(size - 1));
                        frame.next = target;
                    }
                    _ => return Err(needs_value("a test")),
                },
                Instruction::Binary(operator) => {
                    let right = self.pop();
                    primitive::binary(operator, self.top(), &right)?;
                }
                Instruction::BinaryConstant(operator, position) => {
                    primitive::binary(
                        operator,
                        self.top(),
                        &frame.unit.constants[position as usize],
                    )?;
                }
                Instruction::Case(table) => frame.next = self.select(&frame.unit, table)?,
                Instruction::Construct(constructor) => self.construct(&frame.unit, constructor)?,
                Instruction::Type(argument) => {
                    self.type_argument(&frame.unit, argument, frame.base)?
                }
                Instruction::Builtin(builtin) => self.builtin(builtin)?,
                _ => self.staging_or_rare(instruction, &mut frame)?,
            }
        }
    }

    #[inline(always)]
    pub(crate) fn top(&mut self) -> &mut Value {
        self.stack.last_mut().expect("the compiler balances the stack")
    }

    #[inline(always)]
    fn suspend(&mut self, frame: &mut Frame, inner: Frame) -> Result<()> {
        self.callers.push(std::mem::replace(frame, inner));
        self.budget.meter.check_calls(self.callers.len())
    }

    /// Makes the frame of a closure that is at `base` with all its arguments.
    #[inline(always)]
    pub(crate) fn enter(
        &mut self,
        Target { unit, function }: Target,
        base: usize,
    ) -> Result<Frame> {
        let function = &unit.functions[function as usize];
        let (size, next) = (function.frame_size as usize, function.entry);
        self.spend(size)?;
        self.stack.resize_with(base + size, || Value::Nil);
        Ok(Frame { unit, base, next, owns_slots: true })
    }

    #[inline(never)]
    fn staging_or_rare(&mut self, instruction: Instruction, frame: &mut Frame) -> Result<()> {
        let unit = frame.unit.clone();
        let value = match instruction {
            Instruction::Negate => return primitive::negate(self.top()),
            Instruction::SharedClosure(function) => {
                let first = self.stack.len() - unit.functions[function as usize].captures.len();
                Value::object(Kind::Closure { unit, function }, self.stack.drain(first..).collect())
            }
            Instruction::Fresh => Value::Symbol(Symbol::fresh()),
            Instruction::Stage(stage) => Value::stage(&self.stage(&unit, stage, frame.base)?),
            Instruction::Global(id)
            | Instruction::Abstract(id)
            | Instruction::Staged { expr: id, .. } => {
                match unit.exprs[id as usize] {
                    Expr::Node(Form::Global(global), _) => self.global(global)?,
                    Expr::Node(Form::Constructor(constructor, arity), _) => {
                        Value::object(Kind::Data(constructor, arity), smallvec![])
                    }
                    Expr::Bind { ref name, slot, .. } => {
                        let variable = self.stack[frame.base + slot as usize].symbols().next();
                        let kind = Kind::StageLam(
                            variable.expect("a Λ binds a fresh symbol"),
                            name.clone(),
                        );
                        Value::object(kind, smallvec![self.pop()])
                    }
                    Expr::Staged { staging: Staging::Quote, stage, body, .. }
                        if let stage = self.stage(&unit, stage, frame.base)?
                            && !stage.is_empty() =>
                    {
                        self.quote(&unit, &stage, body, frame.base)?
                    }
                    // What runs is at stage ε, so a splice or `%` that is met here is one for ε.
                    Expr::Staged { entry, .. }
                        if matches!(instruction, Instruction::Staged { tail: true, .. }) =>
                    {
                        frame.next = entry;
                        return Ok(());
                    }
                    Expr::Staged { entry, .. } => {
                        let inner = Frame {
                            unit: unit.clone(),
                            base: frame.base,
                            next: entry,
                            owns_slots: false,
                        };
                        return self.suspend(frame, inner);
                    }
                    _ => unreachable!("these instructions name these expressions"),
                }
            }
            _ => return Err(primitive::too_large()),
        };
        self.stack.push(value);
        Ok(())
    }

    /// A definition is executed at its first use, once.
    fn global(&mut self, global: Global) -> Result<Value> {
        if let Some(known) = self.globals.borrow().get(&global) {
            return Ok(known.clone());
        }
        let value = match global.role() {
            Role::Definition => self.definition(global)?,
            _ if global == Global::NIL => Value::Nil,
            _ => self.apply_global(global, smallvec![])?,
        };
        self.globals.borrow_mut().insert(global, value.clone());
        Ok(value)
    }

    #[inline(never)]
    fn definition(&mut self, global: Global) -> Result<Value> {
        let code = {
            let arena = Box::new(Arena::new());
            let body = self.signature.definition(&arena, global);
            let signature = self.signature.clone();
            lower(
                self.budget(),
                &signature,
                body.expect("a checked term names only its own signature's definitions"),
            )?
        };
        self.deeper(|this| this.compute(code))
    }
}
