//! Evaluation: call by value, from syntax and an environment to a value.
//!
//! Arguments wait on a stack until a λ takes them, so a spine meets nested λs without building
//! the closures in between, and a tail call takes no depth.

use super::value::{Env, Object, Suspension, Tag, Value};
use super::{Equality, Evaluator};
use crate::error::Result;
use crate::limits::Metered;
use crate::syntax::{Expr, Group, Node, PlainForm, StagedForm, TypeForm, unbound};

impl<'a> Evaluator<'a> {
    #[inline(always)]
    pub(crate) fn eval(&mut self, expr: Expr<'a>, env: Env) -> Result<Value> {
        match self.immediate(expr, env) {
            Some(value) => Ok(value),
            None => self.eval_compound(expr, env),
        }
    }

    fn eval_compound(&mut self, expr: Expr<'a>, env: Env) -> Result<Value> {
        let base = self.arguments.len();
        self.deeper(|this| this.reduce(expr, env, base).and_then(|head| this.call(head, base)))
    }

    /// Evaluates `expr`, applied to the arguments above `base`, as far as a value that has yet to
    /// be applied to those that are then left.
    #[inline(always)]
    fn reduce(&mut self, mut expr: Expr<'a>, mut env: Env, base: usize) -> Result<Value> {
        loop {
            (expr, env) = match *expr {
                Node::App(function, argument) => {
                    self.spend(1)?;
                    let argument = self.eval(argument, env)?;
                    self.arguments.push(argument);
                    (function, env)
                }
                // Q-β and Q-Λ
                Node::Lam(_, body)
                | Node::StageLam(_, body)
                | Node::Bind(_, body)
                | Node::Field(_, body)
                    if self.arguments.len() > base =>
                {
                    let argument = self.pop_argument();
                    (body, self.heap.extend(env, argument))
                }
                Node::Let(definition, rest) => {
                    self.spend(1)?;
                    let definition = self.eval(definition, env)?;
                    (rest.binding().1, self.heap.extend(env, definition))
                }
                Node::If(&[test, yes, no]) => match self.eval_forced(test, env)? {
                    Value::TRUE => (yes, env),
                    Value::FALSE => (no, env),
                    test => return self.stuck_on(test, expr, env),
                },
                Node::Match(&[scrutinee, _, zero, successor]) => {
                    let scrutinee = self.eval_forced(scrutinee, env)?;
                    match self.predecessor(scrutinee) {
                        Some(smaller) => (successor.binding().1, self.heap.extend(env, smaller)),
                        None if scrutinee == Value::ZERO => (zero, env),
                        None => return self.stuck_on(scrutinee, expr, env),
                    }
                }
                Node::Case(parts) => {
                    let scrutinee = self.eval_forced(parts[0], env)?;
                    match self.select(scrutinee, parts[3])? {
                        Some(arm) => (arm, env),
                        None => return self.stuck_on(scrutinee, expr, env),
                    }
                }
                Node::LetGroup(parts) => {
                    (unbound(parts[2]), self.under_group(Group::of(parts), env)?)
                }
                Node::Weaken(count, body) => {
                    self.spend(1)?;
                    (body, self.heap.outside(env, count))
                }
                Node::Csp(_, body) if self.equality == Equality::Conversion => {
                    self.spend(1)?;
                    (body, env)
                }
                _ => {
                    return self.immediate(expr, env).map_or_else(|| self.construct(expr, env), Ok);
                }
            };
        }
    }

    /// The forms that evaluate their parts, if any, and then make a value of them.
    #[inline(never)]
    fn construct(&mut self, expr: Expr<'a>, env: Env) -> Result<Value> {
        self.spend(2)?;
        let mut staged = |form, stage: crate::StageIndex, body| {
            let (stage, body) = (self.heap.lookup(env, stage.0), self.eval(body, env)?);
            self.staged(form, stage.as_stage(), body)
        };
        Ok(match *expr {
            Node::Quote(stage, body) => staged(StagedForm::Quote, stage, body)?,
            Node::Splice(stage, body) => staged(StagedForm::Splice, stage, body)?,
            Node::Csp(stage, body) => staged(StagedForm::Csp, stage, body)?,
            Node::Code(stage, body) => staged(StagedForm::Code, stage, body)?,
            Node::Stage(stage) => self.eval_stage(stage, env)?,
            Node::Global(global) => self.global_value(global)?,
            Node::Binary(operator, number, left, right) => {
                let (left, right) = (self.eval(left, env)?, self.eval(right, env)?);
                self.binary_or_fold(operator, number, left, right)?
            }
            Node::Negate(operand) => {
                let operand = self.eval(operand, env)?;
                self.negate(operand)?
            }
            Node::Member(parts) => {
                let (group, position) = Node::member(parts);
                self.member(group, position as usize, env)?
            }
            Node::Link(first, rest) => {
                let parts = [self.thunk(first, env), self.thunk(rest, env)];
                self.stuck(PlainForm::Link, &parts)
            }
            Node::Int(value) => self.int(value),
            Node::Float(value) => self.float(value),
            Node::Nat(value) => self.nat(value.clone(), None),
            Node::Bool(value) => Value::bool(value),
            Node::Host(value) => self.heap.new_object(Object::Host(value)),
            Node::String(bytes) => self.string(bytes),
            Node::Bytes(bytes) => self.byte_array(bytes)?,
            Node::Star => Value::STAR,
            Node::Hole(hole) => hole.into(),
            Node::Typing(TypeForm::Variable, variable) => {
                let variable = self.eval(variable, env)?;
                self.as_type(variable)?
            }
            Node::Typing(form, ty) => {
                let ty = self.thunk(ty, env);
                self.type_argument(ty, form == TypeForm::Index)
            }
            _ => self.heap.new_closure(expr, env),
        })
    }

    /// Applies `function` to the arguments above `base`.
    #[inline(always)]
    fn call(&mut self, mut function: Value, base: usize) -> Result<Value> {
        while self.arguments.len() > base {
            function = if function.is_rigid() {
                let argument = self.pop_argument();
                self.heap.new_app(function, argument)
            } else if self.is_hot(function) {
                self.run_compiled(function, base)?
            } else {
                self.step(function, base)?
            };
        }
        Ok(function)
    }

    /// One step of applying `function` to the arguments above `base`, of which there are some. The
    /// result has yet to be applied to those that are then there.
    #[inline(never)]
    pub(super) fn step(&mut self, function: Value, base: usize) -> Result<Value> {
        match function.tag() {
            Tag::Closure | Tag::Flat => match self.heap.closure(function) {
                (fix @ &Node::Fix(_, body), env) if self.unfolds(fix, body, base)? => {
                    let env = self.heap.extend(env, function);
                    self.reduce(body, env, base)
                }
                (fix @ Node::Fix(..), _) => self.folded_fix(function, fix, base),
                (binder, env) => self.reduce(binder, env, base),
            },
            Tag::Lazy => self.apply_lazy(function),
            Tag::Partial => self.apply_partial(function, base),
            Tag::Operation => self.apply_operation(function, base),
            Tag::Object if let Some(member) = self.as_member(function) => {
                self.apply_member(function, member, base)
            }
            _ => Ok(self.applied_to_rest(Tag::App, function, base)),
        }
    }

    /// `function` applied to all the arguments above `base`, without computing.
    pub(super) fn applied_to_rest(&mut self, tag: Tag, function: Value, base: usize) -> Value {
        let arguments = &mut self.arguments.drain(base..);
        arguments.rfold(function, |call, argument| self.heap.new_pair(tag, [call, argument]))
    }

    fn eval_forced(&mut self, expr: Expr<'a>, env: Env) -> Result<Value> {
        self.spend(2)?;
        self.eval(expr, env).and_then(|value| self.force(value))
    }

    /// An `if` or `match` whose test is stuck. Its branches are not evaluated until looked at.
    pub(super) fn stuck_on(&mut self, test: Value, expr: Expr<'a>, env: Env) -> Result<Value> {
        Ok(match *expr {
            Node::If(&[_, yes, no]) => {
                let parts = [test, self.thunk(yes, env), self.thunk(no, env)];
                self.stuck(PlainForm::If, &parts)
            }
            Node::Match(&[_, motive, zero, successor]) => {
                let (zero, successor) =
                    (self.thunk(zero, env), self.heap.new_closure(successor, env));
                let parts = [test, zero, successor, self.heap.new_closure(motive, env)];
                self.stuck(PlainForm::Match, &parts)
            }
            Node::Case(parts) => self.stuck_case(test, parts, env)?,
            _ => unreachable!("only `if` and `match` have a test"),
        })
    }

    #[inline(always)]
    pub(super) fn pop_argument(&mut self) -> Value {
        self.arguments.pop().expect("a function is applied only while an argument waits")
    }

    /// `function argument`
    pub(crate) fn apply(&mut self, function: Value, argument: Value) -> Result<Value> {
        let base = self.arguments.len();
        self.arguments.push(argument);
        self.deeper(|this| this.call(function, base))
    }

    /// The body of a closure of any form, with `argument` for its variable.
    #[inline(always)]
    pub(crate) fn open(&mut self, closure: Value, argument: Value) -> Result<Value> {
        let (binder, env) = self.heap.closure(closure);
        let (body, env) = (binder.binding().1, self.heap.extend(env, argument));
        self.eval(body, env)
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
            Node::Global(global) if global.is_rigid() || global.shape != 0 => {
                Some(Value::global(global))
            }
            Node::Lam(..) | Node::Pi(..) => Some(self.heap.new_closure(expr, env)),
            _ => None,
        }
    }

    pub(super) fn stuck(&mut self, form: PlainForm, parts: &[Value]) -> Value {
        let mut padded = [Value::STAR; 4];
        padded[..parts.len()].copy_from_slice(parts);
        self.heap.new_object(Object::Stuck(form, padded))
    }
}
