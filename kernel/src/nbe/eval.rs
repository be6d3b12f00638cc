//! Evaluation: call by value, from syntax and an environment to a value.
//!
//! Arguments wait on a stack until a λ takes them, so a spine meets nested λs without building
//! the closures in between. In `f M`, the function waits on a second stack while `M` is evaluated.
//! So neither a tail call nor a chain `f (g (h x))` takes any depth.

use super::heap::{CallKey, Mark};
use super::value::{Env, Object, Suspension, Tag, Value};
use super::{Equality, Evaluator};

use crate::error::Result;
use crate::limits::Metered;
use crate::syntax::{Expr, Node, PlainForm, StagedForm};

/// A call is worth remembering once it has taken this many steps.
const COSTLY: u64 = 128;

/// Where a `let`, `if` or `match` leads.
enum Next<'a> {
    Continue(Expr<'a>, Env),
    Done(Value),
}

/// A function whose only argument is being evaluated, and the scratch space from before that.
#[derive(Clone, Copy)]
pub(crate) struct Waiting {
    function: Value,
    mark: Mark,
}

/// The call that an evaluation began with.
struct Call {
    closure: Value,
    arguments: CallKey,
    started: u64,
}

impl<'a> Evaluator<'a, '_> {
    #[inline(always)]
    pub(crate) fn eval(&mut self, expr: Expr<'a>, env: Env) -> Result<Value> {
        match *expr {
            Node::Var(index) => Ok(self.heap.lookup(env, index.0)),
            _ => self.enter(expr, env, self.arguments.len()),
        }
    }

    /// Evaluates `expr`, applied to the arguments above `base`.
    #[inline(always)]
    fn enter(&mut self, expr: Expr<'a>, env: Env, base: usize) -> Result<Value> {
        self.deeper(|evaluator| evaluator.reduce(expr, env, base))
    }

    #[inline(never)]
    fn reduce(&mut self, mut expr: Expr<'a>, mut env: Env, base: usize) -> Result<Value> {
        let (mark, floor) = (self.heap.mark(), self.waiting.len());
        let mut call: Option<Call> = None;
        let result = 'eval: loop {
            let mut value = match *expr {
                Node::Var(index) => self.heap.lookup(env, index.0),
                Node::App(function, argument) => {
                    self.spend(1)?;
                    expr = self.start_application(function, argument, env, base)?;
                    continue;
                }
                // Q-β and Q-Λ
                Node::Lam(_, body) | Node::StageLam(_, body) | Node::Bind(_, body)
                    if self.arguments.len() > base =>
                {
                    let argument = self.pop_argument();
                    (expr, env) = (body, self.heap.extend(env, argument));
                    continue;
                }
                Node::Lam(..)
                | Node::StageLam(..)
                | Node::Bind(..)
                | Node::Pi(..)
                | Node::Forall(..) => self.heap.new_closure(expr, env),
                Node::Global(global) if global.is_rigid() => Value::global(global),
                _ => match self.reduce_other(expr, env)? {
                    Next::Done(value) => value,
                    Next::Continue(next, next_env) => {
                        (expr, env) = (next, next_env);
                        continue;
                    }
                },
            };
            // Applies `value` to its arguments, and hands the result to each function that waits.
            loop {
                if self.arguments.len() == base {
                    let Some(Waiting { function, mark }) = self.next_waiting(floor) else {
                        break 'eval value;
                    };
                    if function.is_rigid() {
                        value = self.heap.new_app(function, value);
                        continue;
                    }
                    self.heap.release(mark, value);
                    self.arguments.push(std::mem::replace(&mut value, function));
                }
                if value.tag() != Tag::Closure {
                    value = self.apply_stuck(value)?;
                } else if let [argument] = self.arguments[base..]
                    && let Some(result) = self.replay(value, argument)?
                {
                    self.arguments.truncate(base);
                    value = result;
                } else {
                    break;
                }
            }
            if call.is_none()
                && self.waiting.len() == floor
                && let Some(arguments) = self.call_key(base)
            {
                if let Some(result) = self.heap.recall(value, arguments) {
                    self.arguments.truncate(base);
                    break result;
                }
                call = Some(Call { closure: value, arguments, started: self.meter.steps() });
            }
            (expr, env) = self.heap.closure(value);
        };
        if let Some(call) = call
            .filter(|call| self.meter.steps() - call.started > self.shortcuts.threshold(COSTLY, 0))
        {
            self.heap.remember(call.closure, call.arguments, result);
        }
        self.heap.release(mark, result);
        Ok(result)
    }

    /// Sets one half of an application aside, and returns the half to evaluate next.
    #[inline(always)]
    fn start_application(
        &mut self,
        function: Expr<'a>,
        argument: Expr<'a>,
        env: Env,
        base: usize,
    ) -> Result<Expr<'a>> {
        if let Node::Var(index) = *function
            && self.arguments.len() == base
        {
            let function = self.heap.lookup(env, index.0);
            self.waiting.push(Waiting { function, mark: self.heap.mark() });
            return Ok(argument);
        }
        let argument = self.eval(argument, env)?;
        self.arguments.push(argument);
        Ok(function)
    }

    /// The forms that pure λ-terms do not have, kept out of the inner loop.
    #[inline(never)]
    fn reduce_other(&mut self, expr: Expr<'a>, env: Env) -> Result<Next<'a>> {
        self.spend(2)?;
        Ok(Next::Done(match *expr {
            Node::Global(global) => self.global_value(global)?,
            Node::Stage(stage) => self.eval_stage(stage, env)?,
            Node::Quote(stage, body) => self.eval_staged(StagedForm::Quote, stage, body, env)?,
            Node::Splice(stage, body) => self.eval_staged(StagedForm::Splice, stage, body, env)?,
            Node::Code(stage, body) => self.eval_staged(StagedForm::Code, stage, body, env)?,
            Node::Csp(stage, body) => match self.equality {
                Equality::Conversion => return Ok(Next::Continue(body, env)),
                Equality::Equivalence => self.eval_staged(StagedForm::Csp, stage, body, env)?,
            },
            Node::Let(definition, rest) => {
                let definition = self.eval(definition, env)?;
                return Ok(Next::Continue(rest.binding().1, self.heap.extend(env, definition)));
            }
            Node::If(parts) => return self.reduce_if(parts, env),
            Node::Match(parts) => return self.reduce_match(parts, env),
            Node::Fix(parameter, _) => self.eval_fix(expr, parameter.domain(), env)?,
            Node::Binary(operator, number, left, right) => {
                let (left, right) = (self.eval(left, env)?, self.eval(right, env)?);
                self.binary_or_fold(operator, number, left, right)?
            }
            Node::Negate(operand) => {
                let operand = self.eval(operand, env)?;
                self.negate(operand)?
            }
            Node::Int(value) => self.heap.new_object(Object::Int(value)),
            Node::Nat(value) => self.nat(value.clone(), None),
            Node::Bool(value) => Value::bool(value),
            Node::Host(value) => self.heap.new_object(Object::Host(value)),
            Node::Star => Value::STAR,
            _ => return Ok(Next::Continue(expr, env)),
        }))
    }

    fn reduce_if(&mut self, &[test, yes, no]: &[Expr<'a>; 3], env: Env) -> Result<Next<'a>> {
        let test = self.eval(test, env)?;
        Ok(match self.force(test)? {
            Value::TRUE => Next::Continue(yes, env),
            Value::FALSE => Next::Continue(no, env),
            test => {
                let parts = [test, self.thunk(yes, env), self.thunk(no, env)];
                Next::Done(self.stuck(PlainForm::If, &parts))
            }
        })
    }

    fn reduce_match(&mut self, parts: &[Expr<'a>; 4], env: Env) -> Result<Next<'a>> {
        let &[scrutinee, motive, zero, successor] = parts;
        let scrutinee = self.eval(scrutinee, env)?;
        let scrutinee = self.force(scrutinee)?;
        if self.is_zero(scrutinee) {
            return Ok(Next::Continue(zero, env));
        }
        if let Some(smaller) = self.predecessor(scrutinee) {
            return Ok(Next::Continue(successor.binding().1, self.heap.extend(env, smaller)));
        }
        let (zero, successor) = (self.thunk(zero, env), self.heap.new_closure(successor, env));
        let parts = [scrutinee, zero, successor, self.heap.new_closure(motive, env)];
        Ok(Next::Done(self.stuck(PlainForm::Match, &parts)))
    }

    #[inline(always)]
    fn next_waiting(&mut self, floor: usize) -> Option<Waiting> {
        if self.waiting.len() > floor { self.waiting.pop() } else { None }
    }

    #[inline(always)]
    fn call_key(&self, base: usize) -> Option<CallKey> {
        match self.arguments[base..] {
            [a] => Some([a, Value::STAR, Value::STAR]),
            [a, b] => Some([a, b, Value::STAR]),
            [a, b, c] => Some([a, b, c]),
            _ => None,
        }
    }

    /// Applies something other than a closure to the next argument. It may instead leave the
    /// argument where it is, and return the function in a form that can take it.
    #[inline(always)]
    fn apply_stuck(&mut self, function: Value) -> Result<Value> {
        match function.tag() {
            Tag::Lazy => match self.heap.lazy(function).forced {
                Some(forced) if self.folding.eager => Ok(forced),
                _ => self.apply_lazy(function),
            },
            Tag::Object => self.apply_object(function),
            _ => {
                let argument = self.pop_argument();
                Ok(self.heap.new_app(function, argument))
            }
        }
    }

    #[inline(always)]
    pub(crate) fn pop_argument(&mut self) -> Value {
        self.arguments.pop().expect("a function is applied only while an argument waits")
    }

    /// `function argument`
    pub(crate) fn apply(&mut self, function: Value, argument: Value) -> Result<Value> {
        static FUNCTION: Node<'static> = Node::Var(crate::Index(0));
        let (base, env) = (self.arguments.len(), self.heap.extend(Env::EMPTY, function));
        self.arguments.push(argument);
        self.enter(&FUNCTION, env, base)
    }

    /// The body of a closure of any form, with `argument` for its variable.
    #[inline(always)]
    pub(crate) fn open(&mut self, closure: Value, argument: Value) -> Result<Value> {
        let (binder, env) = self.heap.closure(closure);
        let (body, env) = (binder.binding().1, self.heap.extend(env, argument));
        self.eval_type(body, env)
    }

    /// [`eval`](Self::eval), with shortcuts for what types mostly are.
    #[inline(always)]
    pub(crate) fn eval_type(&mut self, expr: Expr<'a>, env: Env) -> Result<Value> {
        match self.immediate(expr, env) {
            Some(value) => Ok(value),
            None => self.enter(expr, env, self.arguments.len()),
        }
    }

    #[inline]
    pub(crate) fn thunk(&mut self, expr: Expr<'a>, env: Env) -> Value {
        self.immediate(expr, env).unwrap_or_else(|| self.heap.suspend(Suspension::Thunk(expr, env)))
    }

    /// The value of syntax that takes no evaluation.
    #[inline(always)]
    fn immediate(&mut self, expr: Expr<'a>, env: Env) -> Option<Value> {
        match *expr {
            Node::Var(index) => Some(self.heap.lookup(env, index.0)),
            Node::Global(global) if global.is_rigid() => Some(Value::global(global)),
            Node::Lam(..) | Node::Pi(..) => Some(self.heap.new_closure(expr, env)),
            _ => None,
        }
    }

    pub(crate) fn stuck(&mut self, form: PlainForm, parts: &[Value]) -> Value {
        let mut padded = [Value::STAR; 4];
        padded[..parts.len()].copy_from_slice(parts);
        self.heap.new_object(Object::Stuck(form, padded))
    }
}
