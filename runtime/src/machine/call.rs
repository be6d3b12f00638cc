//! Application. A closure is entered as soon as it has all that it takes, which keeps the paper's order
//! of evaluation without a closure for each argument.
//!
//! A call lies on the stack: the function, and then its arguments. Its result takes the place of the function.

use super::Machine;
use crate::code::build::Build;
use crate::code::value::{Items, Node, Syntax, Value};
use crate::prepare::{lower, prepare};
use crate::{Result, native};
use lmd_ir::Type;
use lmd_ir::bytecode::Bytecode;
use lmd_ir::heap::{Head, Kind, RoutineRef};
use lmd_ir::passes::count;
use lmd_kernel::internal::Metered;

/// So many steps of native code make its caller as hot as one call does.
const STEPS_PER_CALL: u64 = 512;

/// A place in the bytecode of a routine, and where its frame starts.
pub(super) struct Place {
    pub(super) routine: RoutineRef,
    pub(super) base: usize,
    pub(super) next: usize,
}

/// What waits for the result of a call, and where on the stack that belongs.
pub(super) struct Caller(pub(super) Then, pub(super) usize);

pub(super) enum Then {
    Resume(Place),
    /// The same, in the routine that it waits for. A tail call of another one makes this a `Resume`.
    Again {
        base: usize,
        next: usize,
    },
    /// It is applied to so many arguments, which follow.
    Apply(usize),
    /// It stands for a function and so many arguments.
    Feed(u32),
}

pub(super) enum Next {
    /// Where the function is, and the number of its arguments.
    Call(usize, usize),
    Run(Place),
    Return(Value),
    /// A call of native code is all that is left to do.
    Leave(Items),
}

#[cfg_attr(not(feature = "native"), expect(dead_code))]
pub(crate) enum Ended {
    Value(Value),
    /// In this call of native code, which is left to the caller.
    Call(Items),
}

impl Machine<'_> {
    /// Applies the first of `call` to the others.
    pub(crate) fn apply(&mut self, call: impl IntoIterator<Item = Value>) -> Result<Value> {
        let base = self.stack.len();
        self.stack.extend(call);
        let result = self.apply_at(base, self.stack.len() - base - 1);
        self.stack.truncate(base);
        result
    }

    /// The same for a call that lies on the stack, above all that is in use.
    #[inline]
    pub(super) fn apply_at(&mut self, at: usize, count: usize) -> Result<Value> {
        match self.deeper(|this| this.drive(Next::Call(at, count), false))? {
            Ended::Value(value) => Ok(value),
            Ended::Call(_) => unreachable!("it has not been allowed to leave one"),
        }
    }

    /// Like [`apply`](Self::apply), for a caller that is native code.
    #[cfg(feature = "native")]
    pub(crate) fn apply_from_native(&mut self, call: Items) -> Result<Ended> {
        let (base, count) = (self.stack.len(), call.len() - 1);
        self.stack.extend(call);
        let result = self.drive(Next::Call(base, count), true);
        self.stack.truncate(base);
        result
    }

    fn drive(&mut self, mut next: Next, may_leave: bool) -> Result<Ended> {
        let floor = self.callers.len();
        loop {
            next = match next {
                Next::Call(at, count) => {
                    self.dispatch(at, count, may_leave && self.callers.len() == floor)?
                }
                Next::Run(place) => self.run(place, floor)?,
                Next::Leave(call) => return Ok(Ended::Call(call)),
                Next::Return(value)
                    if self.callers.len() > floor
                        && let Some(Caller(then, at)) = self.callers.pop() =>
                {
                    self.stack[at] = value;
                    match then {
                        Then::Resume(place) => Next::Run(place),
                        Then::Again { .. } => unreachable!("the inner loop returns to these"),
                        Then::Apply(count) => Next::Call(at, count),
                        Then::Feed(count) => Next::Return(fed(count, self.stack[at].take())),
                    }
                }
                Next::Return(value) => return Ok(Ended::Value(value)),
            }
        }
    }

    #[inline(always)]
    pub(super) fn reserve(&mut self, end: usize) {
        if self.stack.len() < end {
            self.grow(end);
        }
    }

    /// Makes room for a frame at `base`, and pays for the call.
    #[inline(always)]
    pub(super) fn enter(&mut self, base: usize, code: &Bytecode) -> Result<()> {
        self.reserve(base + code.registers as usize);
        self.spend(code.cost as usize)
    }

    #[cold]
    fn grow(&mut self, end: usize) {
        self.stack.resize_with(end, Value::default);
    }

    #[inline(always)]
    pub(super) fn wait(&mut self, then: Then, at: usize) -> Result<()> {
        self.callers.push(Caller(then, at));
        self.budget.meter.check_calls(self.callers.len())
    }

    /// Puts `function` and `earlier` in the place of the function at `at` and of so many of its `count` arguments.
    fn replace(
        &mut self,
        (at, count): (usize, usize),
        taken: usize,
        function: Value,
        earlier: &[Value],
    ) -> Next {
        let later: Items =
            self.stack[at + 1..=at + count].iter_mut().map(Value::take).skip(taken).collect();
        let count = earlier.len() + later.len();
        self.reserve(at + 1 + count);
        let call = [function].into_iter().chain(earlier.iter().cloned()).chain(later);
        self.stack[at..].iter_mut().zip(call).for_each(|(to, value)| *to = value);
        Next::Call(at, count)
    }

    fn dispatch(&mut self, at: usize, count: usize, may_leave: bool) -> Result<Next> {
        let Some(routine) = self.stack[at].routine_ref() else {
            return self.apply_other(at, count);
        };
        let arity = routine.arity as usize;
        if count < arity {
            let call = self.stack[at..=at + count].iter_mut().map(Value::take);
            return Ok(Next::Return(if count == 0 {
                call.last().unwrap_or_default()
            } else {
                Value::object(Head::new(Kind::Partial, 0), call)
            }));
        }
        if count > arity {
            // The later arguments wait below the call, after a place for its result.
            self.reserve(at + count + 2);
            self.stack[at + count + 1] = Value::NOTHING;
            self.stack[at..at + count + 2].rotate_left(1 + arity);
            self.stack[at..=at + count - arity].rotate_right(1);
            self.wait(Then::Apply(count - arity), at)?;
            return Ok(Next::Call(at + 1 + count - arity, arity));
        }
        if routine.patience.get() == 0 && routine.bytecode.get().is_none() && routine.entry() == 0 {
            routine.patience.set(native::patience(self, &routine));
        }
        match routine.patience.get().checked_sub(1) {
            Some(less) => routine.patience.set(less),
            None if let Some(enter) = native::offer(self, &routine)? => {
                let mut call: Items =
                    self.stack[at..=at + count].iter_mut().map(Value::take).collect();
                if may_leave {
                    return Ok(Next::Leave(call));
                }
                let before = self.meter().steps();
                let result = enter(self, &mut call)?;
                // A caller knows which functions it passes, so it is worth compiling if its calls take long.
                let credit = (self.meter().steps() - before) / STEPS_PER_CALL;
                if let Some(Caller(Then::Resume(caller), _)) = self.callers.last() {
                    let credit = credit.try_into().unwrap_or(u32::MAX);
                    caller.routine.patience.update(|left| left.saturating_sub(credit));
                }
                return Ok(Next::Return(result));
            }
            None => {}
        }
        let code = self.bytecode(&routine)?;
        self.enter(at, code)?;
        Ok(Next::Run(Place { routine, base: at, next: 0 }))
    }

    /// It is made at the first call. That takes no steps, since preparing has paid for it.
    fn bytecode<'r>(&mut self, routine: &'r RoutineRef) -> Result<&'r Bytecode> {
        if let Some(code) = routine.bytecode.get() {
            return Ok(code);
        }
        let (mut program, room) = (lower(self.signature, routine), self.allowance().bytes);
        if count(
            &mut program,
            |program, var| program.variables[var.index()].ty == Type::Any,
            room / 64,
        )
        .is_none()
        {
            self.poll(usize::MAX)?;
        }
        Ok(routine.bytecode.get_or_init(|| Bytecode::new(&program)))
    }

    /// Applies what is no closure.
    #[inline(never)]
    fn apply_other(&mut self, at: usize, count: usize) -> Result<Next> {
        let (function, call) = (self.stack[at].take(), (at, count));
        Ok(
            match (
                function.head().map(|it| (it.kind(), it.tag())),
                function.as_node(),
                function.fields(),
            ) {
                _ if count == 0 => Next::Return(function),
                (Some((Kind::Partial, _)), _, [closure, earlier @ ..]) => {
                    self.replace(call, 0, closure.clone(), earlier)
                }
                (Some((Kind::Fed, taken)), _, [result]) => {
                    self.replace(call, taken as usize, result.clone(), &[])
                }
                (_, Some(Node::StageLam(variable, _)), [body])
                    if body.mentions() & variable.bit() == 0 =>
                {
                    self.replace(call, 1, body.clone(), &[])
                }
                // The Λ rule. What the substitution leaves at stage ε then runs.
                (_, Some(Node::StageLam(variable, _)), [body]) => {
                    let (stage, signature, origin) =
                        (self.stack[at + 1].take(), self.signature, self.origin.clone());
                    let closure =
                        prepare(self.budget(), signature, body, Some((*variable, &stage)), origin)?;
                    self.replace(call, 1, closure, &[])
                }
                _ => {
                    let arguments = self.stack[at + 1..=at + count].iter_mut().map(Value::take);
                    Next::Return(arguments.fold(function, |function, argument| {
                        Node::Stuck.with([function, argument])
                    }))
                }
            },
        )
    }
}

/// What stands for a function and its first `count` arguments, given the result of that call.
pub(super) fn fed(count: u32, result: Value) -> Value {
    Value::object(Head::new(Kind::Fed, count), [result])
}

/// Whether `function` is known to take more than `count` arguments.
#[inline(always)]
pub(super) fn takes_more(function: &Value, count: usize) -> bool {
    match (function.head().map(|it| (it.kind(), it.tag())), function.fields()) {
        (Some((Kind::Closure, arity)), _) => arity as usize > count,
        (Some((Kind::Partial, _)), [closure, earlier @ ..]) => {
            closure.routine().is_some_and(|it| it.arity as usize > count + earlier.len())
        }
        _ => false,
    }
}
