//! Preparing a function for a number of arguments. Each number gets code of its own, so a call
//! never has too few or too many.

use super::free::MAX_DEPTH;
use super::instruction::{ARGUMENTS, FEW, Instruction, MAX_ARGUMENTS, MAX_CODE, Register};
use crate::Number;
use crate::limits::with_stack;
use crate::nbe::heap::header;
use crate::nbe::{Equality, Evaluator, Value};
use crate::syntax::{Expr, Label, Node};
use smallvec::SmallVec;

struct Compiler<'a, 'e> {
    nbe: &'e mut Evaluator<'a>,
    layout: usize,
    first_captured: Register,
    /// The register of each variable that is bound inside the function, the nearest last.
    bound: Vec<Register>,
    depth: u32,
}

/// What is to become of the value of an expression.
#[derive(Clone)]
struct Rest {
    /// The arguments that wait for it, the next one last.
    arguments: SmallVec<[Register; 8]>,
    /// Where the result goes. `None` returns it.
    goal: Option<Register>,
    /// The first register that holds nothing yet.
    free: Register,
}

impl Rest {
    /// Where to make the value.
    fn place(&self) -> Register {
        self.goal.filter(|_| self.arguments.is_empty()).unwrap_or(self.free)
    }
}

impl Evaluator<'_> {
    /// Where the function of `layout` starts, given `count` arguments, unless it is too large.
    pub(super) fn entry(&mut self, layout: usize, count: usize) -> Option<usize> {
        let (entries, start) = (header(layout).payload(), self.program.code.len());
        let known = self.program.entries[entries][count - 1] as usize;
        if known >= MAX_ARGUMENTS || self.program.unfit.contains(&(layout, count)) {
            return (known >= MAX_ARGUMENTS).then_some(known);
        }
        let first_captured = (ARGUMENTS + count) as Register;
        let mut compiler =
            Compiler { nbe: self, layout, first_captured, bound: Vec::new(), depth: 0 };
        if with_stack(|| compiler.function()).is_none() || self.program.code.len() >= MAX_CODE {
            self.program.code.truncate(start);
            self.program.unfit.insert((layout, count));
            return None;
        }
        self.program.counts.resize(self.program.code.len(), count as u8);
        self.program.entries[entries][count - 1] = start as u32;
        Some(start)
    }
}

impl<'a> Compiler<'a, '_> {
    fn function(&mut self) -> Option<()> {
        let layout = &self.nbe.heap.layouts[self.layout];
        let (expr, count, to) = (layout.expr, layout.captures.len() as u8, self.first_captured);
        if usize::from(count) > FEW {
            self.emit(Instruction::Unpack { to, count });
        }
        let arguments = (ARGUMENTS as Register..to).rev().collect();
        self.nested(expr, Rest { arguments, goal: None, free: to + count })
    }

    fn nested(&mut self, expr: Expr<'a>, rest: Rest) -> Option<()> {
        let bound = self.bound.len();
        self.depth += 1;
        (self.depth < MAX_DEPTH).then_some(())?;
        self.expr(expr, rest)?;
        self.depth -= 1;
        self.bound.truncate(bound);
        Some(())
    }

    fn expr(&mut self, mut expr: Expr<'a>, mut rest: Rest) -> Option<()> {
        loop {
            expr = match *expr {
                Node::Var(index) => return self.finish(self.variable(index.0), rest),
                Node::Stage(stage) if let [only] = stage[..] => {
                    return self.finish(self.variable(only.0), rest);
                }
                Node::App(function, argument) => {
                    let argument = self.operand(argument, &mut rest.free)?;
                    rest.arguments.push(argument);
                    function
                }
                // Q-β and Q-Λ
                Node::Lam(_, body) | Node::StageLam(_, body) | Node::Bind(_, body)
                    if let Some(argument) = rest.arguments.pop() =>
                {
                    self.bound.push(argument);
                    body
                }
                Node::Let(definition, body) => {
                    let definition = self.operand(definition, &mut rest.free)?;
                    self.bound.push(definition);
                    body.binding().1
                }
                Node::If(&[test, yes, no]) => return self.branch(expr, test, [yes, no], rest),
                Node::Match(&[test, _, zero, successor]) => {
                    return self.branch(expr, test, [zero, successor.binding().1], rest);
                }
                // The plain loop takes an arm as a tail call, which a call out of this one would not be.
                Node::Case(_) => return None,
                Node::Csp(_, body) if self.nbe.equality == Equality::Conversion => body,
                _ => {
                    self.construct(expr, rest.place(), rest.free)?;
                    if let (None, [], Some(last)) =
                        (rest.goal, &rest.arguments[..], self.nbe.program.code.last_mut())
                        && let Instruction::Close { count, captured, header, .. } = *last
                    {
                        *last = Instruction::ReturnClosure { count, captured, header };
                        return Some(());
                    }
                    return self.finish(rest.place(), rest);
                }
            };
        }
    }

    fn construct(&mut self, expr: Expr<'a>, to: Register, mut free: Register) -> Option<()> {
        let instruction = match *expr {
            _ if let Some(value) = constant(expr) => Instruction::Constant { to, value },
            Node::Global(global) => Instruction::Global {
                to,
                slot: self.nbe.global_slot(global) as u32,
                index: global.index,
            },
            Node::Lam(..) | Node::StageLam(..) | Node::Bind(..) => return self.close(expr, to),
            Node::Binary(operator, number, left, right) => {
                let (left, right) =
                    (self.operand(left, &mut free)?, self.operand(right, &mut free)?);
                Instruction::Binary { to, operator, number, left, right }
            }
            Node::Negate(operand) => {
                Instruction::Negate { to, operand: self.operand(operand, &mut free)? }
            }
            _ if let (Label::Staged(form, stage), body) = Label::split(expr) => {
                let (stage, body) = (self.variable(stage.0), self.operand(body[0], &mut free)?);
                Instruction::Staged { to, form, stage, body }
            }
            _ => self.close(expr, to).map(|()| Instruction::Eval { to })?,
        };
        self.emit(instruction);
        Some(())
    }

    /// An `if` or `match`: the code for a stuck test, and then that of each case.
    fn branch(
        &mut self,
        whole: Expr<'a>,
        test: Expr<'a>,
        cases: [Expr<'a>; 2],
        mut rest: Rest,
    ) -> Option<()> {
        let (test, to) = (self.operand(test, &mut rest.free)?, rest.free);
        let (fork, is_match) = (self.emit(Instruction::Jump(0)), matches!(whole, Node::Match(_)));
        let after = to.checked_add(1)?;
        self.close(whole, after)?;
        self.emit(Instruction::Stuck { to });
        self.finish(to, rest.clone())?;

        let first = self.emit(Instruction::Jump(0));
        self.nested(cases[0], rest.clone())?;
        let second = self.emit(Instruction::Jump(0));
        if is_match {
            self.bound.push(to);
            rest.free = after;
        }
        self.nested(cases[1], rest)?;

        let (code, [a, b]) =
            (&mut self.nbe.program.code, [first, second].map(|jump| jump as u32 + 1));
        let end = Instruction::Jump(code.len() as u32);
        (code[first], code[second]) = (end, end);
        code[fork] = match is_match {
            true => Instruction::Match { to, test, zero: a, successor: b },
            false => Instruction::If { to, test, yes: a, no: b },
        };
        Some(())
    }

    /// Applies the value in `function` to the arguments that wait, and delivers the result.
    fn finish(&mut self, mut function: Register, mut rest: Rest) -> Option<()> {
        if rest.arguments.is_empty() && rest.goal != Some(function) {
            let deliver = |to| Instruction::Move { to, from: function };
            self.emit(rest.goal.map_or(Instruction::Return(function), deliver));
        }
        rest.arguments.reverse();
        let mut calls = rest.arguments.chunks(MAX_ARGUMENTS).peekable();
        while let Some(arguments) = calls.next() {
            let goal = if calls.peek().is_some() { Some(rest.free) } else { rest.goal };
            self.emit(Instruction::call(goal, function, arguments));
            function = rest.free;
        }
        Some(())
    }

    /// The register with the value of `expr`. Unless it is a variable, that is the next free one.
    fn operand(&mut self, expr: Expr<'a>, free: &mut Register) -> Option<Register> {
        if let Node::Var(index) = *expr {
            return Some(self.variable(index.0));
        }
        let to = std::mem::replace(free, free.checked_add(1)?);
        self.nested(expr, Rest { arguments: SmallVec::new(), goal: Some(to), free: to })
            .map(|()| to)
    }

    fn close(&mut self, expr: Expr<'a>, to: Register) -> Option<()> {
        let layout = self.nbe.layout(expr)?;
        let indices = self.nbe.heap.layouts[layout].captures.iter();
        let registers: Vec<_> = indices.map(|&index| self.variable(index)).collect();
        let instruction = if registers.len() <= FEW {
            let captured =
                std::array::from_fn(|position| registers.get(position).copied().unwrap_or(0));
            Instruction::Close {
                to,
                count: registers.len() as u8,
                captured,
                header: header(layout),
            }
        } else {
            let first = self.nbe.program.captures.len() as u32;
            self.nbe.program.captures.extend(registers);
            Instruction::CloseMany { to, layout: layout as u32, first }
        };
        self.emit(instruction);
        Some(())
    }

    fn variable(&self, index: u32) -> Register {
        self.bound.iter().nth_back(index as usize).copied().unwrap_or_else(|| {
            let captures = &self.nbe.heap.layouts[self.layout].captures;
            let outer = index - self.bound.len() as u32;
            self.first_captured + captures.partition_point(|&other| other < outer) as Register
        })
    }

    fn emit(&mut self, instruction: Instruction) -> usize {
        self.nbe.program.code.push(instruction);
        self.nbe.program.code.len() - 1
    }
}

fn constant(expr: Expr) -> Option<Value> {
    match *expr {
        Node::Global(global) if global.is_rigid() => Some(Value::global(global)),
        Node::Bool(value) => Some(Value::bool(value)),
        Node::Int(value) => Value::small(Number::Int, value),
        Node::Nat(value) => Value::small_nat(value),
        _ => None,
    }
}
