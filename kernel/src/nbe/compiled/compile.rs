//! Compiling a function for a number of arguments. Each number gets code of its own, so a call
//! never has too few or too many.

use super::free::MAX_DEPTH;
use super::instruction::{ARGUMENTS, CLOSURE, FEW, Instruction, MAX_ARGUMENTS, Made, Operands};
use super::instruction::{MAX_CODE, MAX_SKIP, RETURN, Register, padded, return_address};
use crate::limits::with_stack;
use crate::nbe::heap::has_prefix;
use crate::nbe::value::Tag;
use crate::nbe::{Equality, Evaluator, Value};
use crate::syntax::{Expr, Label, Node, TypeForm};
use crate::{Global, Number};
use smallvec::SmallVec;

struct Compiler<'a, 'e> {
    nbe: &'e mut Evaluator<'a>,
    layout: usize,
    start: u32,
    first_captured: Register,
    /// The register of each variable that is bound inside the function, the nearest last.
    bound: Vec<Register>,
    /// The type variables that are known to be arguments here.
    annotated: Vec<Register>,
    depth: u32,
}

/// What is to become of the value of an expression.
#[derive(Clone)]
struct Rest {
    /// The arguments that wait for it, the next one last.
    arguments: SmallVec<[Register; 8]>,
    /// Where the result goes.
    goal: Register,
    /// The first register that holds nothing yet.
    free: Register,
}

impl Rest {
    /// Where to make the value, with an instruction that cannot return it.
    fn place(&self) -> Register {
        if self.arguments.is_empty() && self.goal != RETURN { self.goal } else { self.free }
    }
}

impl Evaluator<'_> {
    /// Where the function of `layout` starts, given `count` arguments. It has no code if it is too
    /// large, or if it is a `fix` and its guard is not among them.
    pub(crate) fn entry(&mut self, layout: usize, count: usize) -> Option<usize> {
        let known = self.program.entries[layout][count - 1] as usize;
        if known >= MAX_ARGUMENTS || self.program.unfit.contains(&(layout, count)) {
            return (known >= MAX_ARGUMENTS).then_some(known);
        }
        let (start, arms) = (self.program.code.len(), self.program.arms.len());
        let (first_captured, bound, annotated) = ((ARGUMENTS + count) as Register, vec![], vec![]);
        let mut compiler = Compiler {
            nbe: self,
            layout,
            start: start as u32,
            first_captured,
            bound,
            annotated,
            depth: 0,
        };
        if with_stack(|| compiler.function(count as u8)).is_none()
            || self.program.code.len() >= MAX_CODE
        {
            self.program.code.truncate(start);
            self.program.arms.truncate(arms);
            self.program.unfit.insert((layout, count));
            return None;
        }
        self.program.add_frames(count as u8);
        self.program.entries[layout][count - 1] = start as u32;
        Some(start)
    }
}

impl<'a> Compiler<'a, '_> {
    fn function(&mut self, count: u8) -> Option<()> {
        let layout = &self.nbe.heap.layouts[self.layout];
        let (expr, captures) = (layout.expr, layout.captures.len() as u8);
        if usize::from(captures) > FEW {
            let to = self.first_captured;
            self.emit(Instruction::Unpack { to, cell: CLOSURE, skip: 1, count: captures });
        }
        let (arguments, to) = (
            (ARGUMENTS as Register..self.first_captured).rev().collect(),
            self.first_captured + captures,
        );
        let rest = Rest { arguments, goal: RETURN, free: to };
        let Node::Fix(_, body) = *expr else { return self.nested(expr, rest) };

        let guard = self.nbe.guard(expr).ok()?.filter(|&guard| guard < count.into())?;
        let (test, known) = ((ARGUMENTS + guard) as Register, self.here() + 3);
        let first = self.emit(Instruction::Guard { test, known });
        self.emit(Instruction::Force { to, test });
        self.emit(Instruction::Await { to, test, count, known });
        self.bound.push(CLOSURE);
        self.nested(body, rest)?;
        // If the body starts with a test of the guard, that one tells as much.
        let code = &mut self.nbe.program.code;
        if let Instruction::Case { test: own, .. } | Instruction::Match { test: own, .. } =
            code[known as usize]
            && own == test
        {
            code[first] = code[known as usize];
        }
        Some(())
    }

    fn nested(&mut self, expr: Expr<'a>, rest: Rest) -> Option<()> {
        let bound = self.bound.len();
        self.depth += 1;
        (self.depth < MAX_DEPTH && self.nbe.program.code.len() < MAX_CODE).then_some(())?;
        self.expr(expr, rest)?;
        self.depth -= 1;
        self.bound.truncate(bound);
        Some(())
    }

    fn expr(&mut self, mut expr: Expr<'a>, mut rest: Rest) -> Option<()> {
        loop {
            expr = match *expr {
                Node::Var(index) => return self.finish(self.variable(index.0), rest),
                Node::App(function, argument) => {
                    let argument = self.operand(argument, &mut rest.free)?;
                    rest.arguments.push(argument);
                    function
                }
                // Q-β and Q-Λ
                Node::Lam(_, body)
                | Node::StageLam(_, body)
                | Node::Bind(_, body)
                | Node::Field(_, body)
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
                Node::If(&[test, ..]) | Node::Match(&[test, ..]) | Node::Case(&[test, ..]) => {
                    return self.branch(expr, test, rest);
                }
                Node::Csp(_, body) if self.nbe.equality == Equality::Conversion => body,
                Node::Global(global)
                    if let Some(arity) = direct_arity(global, rest.arguments.len()) =>
                {
                    let first = rest.arguments.len() - arity;
                    let parts: Vec<_> = rest.arguments.drain(first..).rev().collect();
                    return self.operation(Value::global(global), &parts, rest);
                }
                _ if is_flat(expr) => {
                    let (head, parts) = self.closure(expr)?;
                    return self.operation(head, &parts, rest);
                }
                _ => {
                    self.construct(expr, rest.place(), rest.free)?;
                    return self.finish(rest.place(), rest);
                }
            };
        }
    }

    /// A built-in primitive, a constructor or a flat closure, of these `parts`.
    fn operation(&mut self, head: Value, parts: &[Register], rest: Rest) -> Option<()> {
        let to = rest.place();
        if head.is(Tag::Operation) && !head.is_constructor() {
            let mut arguments = padded(parts);
            arguments.rotate_left(parts.len());
            self.emit(Instruction::Primitive { to, operation: head, arguments });
        } else if rest.arguments.is_empty() && parts.len() <= 8 {
            self.make(rest.goal, head, parts);
            return Some(());
        } else {
            self.make(to, head, parts);
        }
        self.finish(to, rest)
    }

    fn make(&mut self, to: Register, head: Value, parts: &[Register]) {
        let (count, first) = (parts.len() as u8, self.nbe.program.parts.len() as u32);
        let tag = if head.is(Tag::Operation) { Tag::Block } else { Tag::Flat };
        let cell = Made { to, tag, size: count.wrapping_add(1) };
        let instruction = match count {
            ..=2 => Instruction::Make2(cell, head, padded(parts)),
            3..=4 => Instruction::Make4(cell, head, padded(parts)),
            5..=8 => Instruction::Make8(cell, head, padded(parts)),
            _ => {
                self.nbe.program.parts.extend(parts);
                Instruction::MakeMany { to, head, first, count }
            }
        };
        self.emit(instruction);
    }

    fn construct(&mut self, expr: Expr<'a>, to: Register, mut free: Register) -> Option<()> {
        let instruction = match *expr {
            _ if let Some(value) = constant(expr) => Instruction::Constant { to, value },
            Node::Global(global) => Instruction::Global {
                to,
                slot: self.nbe.global_slot(global) as u32,
                index: global.index,
            },
            Node::Binary(operator, number, left, right) => {
                let left = self.operand(left, &mut free)?;
                match constant(right) {
                    Some(right) => {
                        Instruction::WithLiteral(Operands { to, operator, number, left, right })
                    }
                    None => {
                        let right = self.operand(right, &mut free)?;
                        Instruction::Binary(Operands { to, operator, number, left, right })
                    }
                }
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

    /// An `if` or `match`: the test, the code for a stuck one, and then that of each arm.
    fn branch(&mut self, whole: Expr<'a>, test: Expr<'a>, mut rest: Rest) -> Option<()> {
        let (test, to) = (self.operand(test, &mut rest.free)?, rest.free);
        let fork = self.emit(Instruction::Jump(0));
        self.emit(Instruction::Force { to, test });
        self.close(whole, to)?;
        let stuck = self.emit(Instruction::Stuck { to, test, successor: None });
        self.finish(to, rest.clone())?;

        let mut ends = Vec::new();
        let mut arm = |this: &mut Self, body, fields: u8, skip| {
            ends.push(this.emit(Instruction::Jump(0)));
            let (start, mut rest) = (this.here(), rest.clone());
            if fields > 0 && (usize::from(fields) > FEW || skip >= MAX_SKIP) {
                this.emit(Instruction::Unpack { to, cell: test, skip, count: fields });
            }
            rest.free = to.checked_add(fields)?;
            rest.arguments.extend((to..rest.free).rev());
            let annotated = this.annotated.len();
            this.nested(body, rest).map(|()| this.annotated.truncate(annotated)).map(|()| start)
        };
        self.nbe.program.code[fork] = match *whole {
            Node::If(&[_, yes, no]) => {
                Instruction::If { test, yes: arm(self, yes, 0, 0)?, no: arm(self, no, 0, 0)? }
            }
            Node::Match(&[_, _, zero, more]) => {
                let (zero, successor) = (arm(self, zero, 0, 0)?, arm(self, more, 1, 0)?);
                self.nbe.program.code[stuck] =
                    Instruction::Stuck { to, test, successor: Some(successor) };
                Instruction::Match { to, test, zero, successor }
            }
            Node::Case(&[_, _, &Node::Global(family), mut arms]) => {
                let signature = self.nbe.signature.clone();
                let data = signature.data(family)?;
                let skip = u8::try_from(1 + data.parameters).ok()?;
                // The constructors of a type follow one another in the signature.
                let first = data.constructors.first().map_or(0, |first| first.index);
                let mut starts = vec![None; data.constructors.len()];
                while let Some((constructor, body, later)) = arms.arm() {
                    let fields = signature.constructor(constructor)?.fields.try_into().ok()?;
                    starts[(constructor.index - first) as usize] =
                        Some(arm(self, body, fields, skip)?);
                    arms = later;
                }
                let default =
                    arms.present().map_or(Some(fork as u32 + 1), |body| arm(self, body, 0, 0))?;
                let (count, table) = (starts.len() as u32, self.nbe.program.arms.len() as u32);
                self.nbe.program.arms.extend(starts.iter().map(|start| start.unwrap_or(default)));
                (self.nbe.program.arms.len() < MAX_CODE).then_some(())?;
                Instruction::Case { to, test, skip, first, count, table }
            }
            _ => return None,
        };
        let end = Instruction::Jump(self.here());
        ends.into_iter().for_each(|at| self.nbe.program.code[at] = end);
        Some(())
    }

    /// Applies the value in `function` to the arguments that wait, and delivers the result.
    fn finish(&mut self, mut function: Register, mut rest: Rest) -> Option<()> {
        match rest.goal {
            _ if !rest.arguments.is_empty() || rest.goal == function => {}
            RETURN => _ = self.emit(Instruction::Return(function)),
            to => _ = self.emit(Instruction::Move { to, from: function }),
        }
        rest.arguments.reverse();
        let mut calls = rest.arguments.chunks(MAX_ARGUMENTS).peekable();
        while let Some(arguments) = calls.next() {
            let to = if calls.peek().is_some() { rest.free } else { rest.goal };
            let is_own = function == CLOSURE
                && ARGUMENTS + arguments.len() == self.first_captured.into()
                && self.nbe.heap.layouts[self.layout].captures.is_empty();
            let address = return_address(self.here() as usize + 1, to);
            self.emit(Instruction::call(
                address,
                function,
                arguments,
                is_own.then_some(self.start),
            ));
            function = rest.free;
        }
        Some(())
    }

    /// The register with the value of `expr`. Unless it is a variable, that is the next free one.
    fn operand(&mut self, expr: Expr<'a>, free: &mut Register) -> Option<Register> {
        match *expr {
            Node::Var(index) => Some(self.variable(index.0)),
            Node::Stage(stage) if let [only] = stage[..] => Some(self.variable(only.0)),
            // The argument that it becomes stands for the same type.
            Node::Typing(
                TypeForm::Annotation,
                Node::Typing(TypeForm::Variable, Node::Var(index)),
            ) => {
                let variable = self.variable(index.0);
                if !self.annotated.contains(&variable) {
                    let layout = self.closure(expr)?.0;
                    self.emit(Instruction::Annotate { variable, layout });
                    self.annotated.push(variable);
                }
                Some(variable)
            }
            _ => {
                let to = std::mem::replace(free, free.checked_add(1)?);
                self.nested(expr, Rest { arguments: SmallVec::new(), goal: to, free: to })
                    .map(|()| to)
            }
        }
    }

    fn close(&mut self, expr: Expr<'a>, to: Register) -> Option<()> {
        self.closure(expr).map(|(head, parts)| self.make(to, head, &parts))
    }

    /// The first word of a flat closure of `expr`, and where the others are.
    fn closure(&mut self, expr: Expr<'a>) -> Option<(Value, Vec<Register>)> {
        let layout = self.nbe.layout(expr)?;
        let indices = self.nbe.heap.layouts[layout].captures.iter();
        Some((Value::new(Tag::Raw, layout), indices.map(|&index| self.variable(index)).collect()))
    }

    fn variable(&self, index: u32) -> Register {
        self.bound.iter().nth_back(index as usize).copied().unwrap_or_else(|| {
            let captures = &self.nbe.heap.layouts[self.layout].captures;
            let outer = index - self.bound.len() as u32;
            self.first_captured + captures.partition_point(|&other| other < outer) as Register
        })
    }

    fn here(&self) -> u32 {
        self.nbe.program.code.len() as u32
    }

    fn emit(&mut self, instruction: Instruction) -> usize {
        self.nbe.program.code.push(instruction);
        self.nbe.program.code.len() - 1
    }
}

/// The arguments of `global`, if one instruction applies it to them and no more than `given` are needed.
fn direct_arity(global: Global, given: usize) -> Option<usize> {
    let value = Value::global(global);
    let is_direct = match value.is_constructor() {
        true => !has_prefix(value),
        false => {
            let loops = [Global::FOLD, Global::BUILD].contains(&global);
            global.is_builtin() && !loops && global.arity().is_none_or(|arity| arity <= FEW)
        }
    };
    value
        .arity()
        .filter(|arity| value.is(Tag::Operation) && is_direct && (1..=given).contains(arity))
}

/// Whether a flat closure of `expr` is its value. A type argument under a `▶` is left out, so that
/// one which is flat can be passed on as it is.
pub(super) fn is_flat(expr: Expr) -> bool {
    match expr {
        Node::Typing(form, ty) => *form == TypeForm::Annotation && !matches!(ty, Node::Quote(..)),
        _ => matches!(expr, Node::Lam(..) | Node::StageLam(..) | Node::Bind(..) | Node::Fix(..)),
    }
}

fn constant(expr: Expr) -> Option<Value> {
    match *expr {
        Node::Global(global) if global.is_rigid() || global.shape != 0 => {
            Some(Value::global(global))
        }
        Node::Bool(value) => Some(Value::bool(value)),
        Node::Int(value) => Value::small(Number::Int, value),
        Node::Nat(value) => Value::small_nat(value),
        _ => None,
    }
}
