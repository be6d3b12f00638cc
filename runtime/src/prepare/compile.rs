//! Bytecode for the register machine. Annotations get none.

use super::liveness::mark_last_uses;
use crate::Result;
use crate::code::budget::Budget;
use crate::code::instruction::{Builtin, Instruction, Register};
use crate::code::unit::{ArmEntry, Expr, ExprId, Place, Table, Unit};
use crate::code::value::{Form, Staging, Value};
use lmd_kernel::Operator;
use lmd_kernel::internal::{Meter, Metered};
use rustc_hash::FxHashSet;

pub(crate) fn compile(budget: &mut Budget, unit: &mut Unit) -> Result<()> {
    let mut compiler = Compiler {
        budget,
        unit,
        code: Vec::new(),
        tables: Vec::new(),
        globals: 0,
        owner: 0,
        registers: 0,
        borrows_frame: false,
        bodies: Vec::new(),
        functions: vec![0],
        shared: FxHashSet::default(),
    };
    let (mut functions, mut bodies) = (Vec::new(), Vec::new());
    while !(compiler.functions.is_empty() && compiler.bodies.is_empty()) {
        if let Some(body) = compiler.bodies.pop() {
            bodies.push((body.staged, compiler.body(body)?));
        } else if let Some(id) = compiler.functions.pop() {
            let entry = compiler.function(id)?;
            functions.push((id, entry, compiler.here() - entry, compiler.registers));
        }
    }
    let globals = compiler.globals as usize;
    (unit.code, unit.tables) = (compiler.code, compiler.tables);
    unit.globals.resize_with(globals, Default::default);
    for (id, entry, length, registers) in functions {
        let function = &mut unit.functions[id as usize];
        (function.entry, function.length, function.registers) = (entry, length, registers);
    }
    for (staged, position) in bodies {
        if let Expr::Staged { entry, .. } = &mut unit.exprs[staged as usize] {
            *entry = position;
        }
    }
    Ok(())
}

struct Compiler<'m> {
    budget: &'m mut Budget,
    unit: &'m Unit,
    code: Vec<Instruction>,
    tables: Vec<Table>,
    globals: u32,
    /// The function whose frame is in use, and how many registers that needs so far.
    owner: u32,
    registers: u32,
    /// Whether this is the body of a staged expression, after which the frame is still needed.
    borrows_frame: bool,
    /// What still needs bytecode.
    bodies: Vec<Body>,
    functions: Vec<u32>,
    /// The shared functions that have been met.
    shared: FxHashSet<u32>,
}

#[derive(Clone, Copy)]
struct Body {
    staged: ExprId,
    body: ExprId,
    owner: u32,
    free: Register,
}

/// What is to become of the value of an expression.
#[derive(Clone, Copy)]
struct Goal {
    /// It is written last, since an inner variable may have the same slot. `None` returns the value.
    to: Option<Register>,
    /// The first temporary that holds nothing yet.
    free: Register,
}

impl Goal {
    fn temporary(free: Register) -> Self {
        Goal { to: Some(free), free }
    }

    fn place(self) -> Register {
        self.to.unwrap_or(self.free)
    }
}

impl Metered for Compiler<'_> {
    fn meter(&mut self) -> &mut Meter {
        &mut self.budget.meter
    }
}

impl<'m> Compiler<'m> {
    fn function(&mut self, id: u32) -> Result<u32> {
        let (function, start) = (&self.unit.functions[id as usize], self.here());
        (self.owner, self.registers, self.borrows_frame) = (id, 0, false);
        self.code.extend(function.itself.map(|to| Instruction::Copy { to, from: 0 }));
        let entry = self.here();
        self.expr(function.body, Goal { to: None, free: function.frame_size })?;
        let code = (&mut self.code[..], entry as usize);
        let read = mark_last_uses(self.budget, self.unit, function, code, &mut self.tables)?;
        // Only a template looks for the function in a slot of its own.
        Ok(if function.itself.is_some_and(|slot| read.has(slot)) { start } else { entry })
    }

    fn body(&mut self, Body { body, owner, free, .. }: Body) -> Result<u32> {
        (self.owner, self.registers, self.borrows_frame) = (owner, 0, true);
        let entry = self.emit(Instruction::Reserve(0));
        self.expr(body, Goal { to: None, free })?;
        self.code[entry] = Instruction::Reserve(self.registers);
        Ok(entry as u32)
    }

    fn at(&self, id: ExprId) -> &'m Expr {
        &self.unit.exprs[id as usize]
    }

    fn here(&self) -> u32 {
        self.code.len() as u32
    }

    fn emit(&mut self, instruction: Instruction) -> usize {
        self.code.push(instruction);
        self.code.len() - 1
    }

    /// The register of a variable of this frame.
    fn local(&self, id: ExprId) -> Option<Register> {
        let &Expr::Var(Place::Local(slot)) = self.at(id) else { return None };
        let is_itself = self.unit.functions[self.owner as usize].itself == Some(slot);
        Some(if is_itself && !self.borrows_frame { 0 } else { slot })
    }

    /// The register with the value of `id`. Unless it is a variable, that is the next free one.
    fn operand(&mut self, id: ExprId, free: &mut Register) -> Result<Register> {
        if let Some(register) = self.local(id) {
            return Ok(register);
        }
        self.expr(id, Goal::temporary(*free))?;
        Ok(std::mem::replace(free, *free + 1))
    }

    /// Takes the value in the register `from` to its goal.
    fn deliver(&mut self, from: Register, goal: Goal) {
        match goal.to {
            None => self.code.push(Instruction::Return(from)),
            Some(to) => self.code.extend((to != from).then_some(Instruction::Move { to, from })),
        }
    }

    fn expr(&mut self, id: ExprId, goal: Goal) -> Result<()> {
        self.budget.spend(1)?;
        self.registers = self.registers.max(goal.free + 1);
        let to = goal.place();
        let instruction = match *self.at(id) {
            Expr::Var(Place::Captured(position)) => Instruction::Captured { to, position },
            Expr::Var(Place::Local(slot)) => match self.local(id).unwrap_or(slot) {
                from if goal.to.is_none() && !self.borrows_frame => {
                    self.deliver(from, goal);
                    return Ok(());
                }
                from => Instruction::Copy { to, from },
            },
            Expr::Constant(position) => Instruction::Constant { to, position },
            Expr::Stage(_) => Instruction::Stage { to, expr: id },
            Expr::Function(function) => {
                self.functions.push(function);
                // In a template, the slot of a `fix` holds its name, and is read like any other.
                let itself = self.unit.functions[self.owner as usize].itself;
                let itself = itself.filter(|_| !self.borrows_frame).unwrap_or(0);
                Instruction::Closure { to, function, itself }
            }
            Expr::Shared(function, ref captures) => {
                self.in_order(captures, goal.free)?;
                self.functions.extend(self.shared.insert(function).then_some(function));
                self.emit(Instruction::SharedClosure { at: goal.free, function });
                self.deliver(goal.free, goal);
                return Ok(());
            }
            Expr::Staged { staging, body, .. } => {
                let pending = Body { staged: id, body, owner: self.owner, free: goal.free };
                self.bodies.extend((staging != Staging::Code).then_some(pending));
                if staging == Staging::Csp && self.unit.is_leaf(body) {
                    return self.expr(body, goal);
                }
                Instruction::Staged { to, expr: id, tail: goal.to.is_none() }
            }
            Expr::Bind { body, .. } => return self.deeper(|this| this.expr(body, goal)),
            Expr::Node(ref form, ref children) => {
                match self.deeper(|this| this.node(id, form, children, goal))? {
                    Some(instruction) => instruction,
                    None => return Ok(()),
                }
            }
        };
        self.emit(instruction);
        self.deliver(to, goal);
        Ok(())
    }

    fn in_order(&mut self, exprs: &[ExprId], first: Register) -> Result<()> {
        (first..).zip(exprs).try_for_each(|(to, &expr)| self.expr(expr, Goal::temporary(to)))
    }

    /// Compiles the operands, and returns the instruction that uses them if there is one.
    fn node(
        &mut self,
        id: ExprId,
        form: &Form,
        children: &[ExprId],
        goal: Goal,
    ) -> Result<Option<Instruction>> {
        let (to, mut free) = (goal.place(), goal.free);
        match (form, children) {
            (Form::Global(_) | Form::Constructor(..), _) => {
                self.globals += 1;
                return Ok(Some(Instruction::Global { to, expr: id, position: self.globals - 1 }));
            }
            (Form::TypeArgument, _) => {
                return Ok(Some(match self.unit.type_variable(id) {
                    Some(Place::Local(from)) => Instruction::PassType { to, from, expr: id },
                    _ => Instruction::Type { to, expr: id },
                }));
            }
            (&Form::Binary(operator, _), &[left, right]) => {
                let left = self.operand(left, &mut free)?;
                return Ok(Some(match (operator, self.small_literal(right)) {
                    (Operator::Add | Operator::Sub, Some(right)) => {
                        Instruction::Offset { operator, to, left, right }
                    }
                    (Operator::Add, _) => {
                        Instruction::Add { to, left, right: self.operand(right, &mut free)? }
                    }
                    _ => {
                        let right = self.operand(right, &mut free)?;
                        Instruction::Binary { operator, to, left, right }
                    }
                }));
            }
            (Form::Negate, &[operand]) => {
                let operand = self.operand(operand, &mut free)?;
                return Ok(Some(Instruction::Negate { to, operand }));
            }
            (Form::HugeNat(_), _) => return Ok(Some(Instruction::HugeNat)),
            (Form::Arm(..) | Form::Field, &[.., body]) => self.expr(body, goal)?,
            (Form::Case(_), &[scrutinee, _, ref arms @ ..]) => self.case(scrutinee, arms, goal)?,
            (Form::App | Form::StageApp, _) => self.application(id, goal)?,
            (Form::StageLam, &[binder]) => {
                self.emit(Instruction::Fresh(self.slot(binder)));
                self.expr(binder, Goal::temporary(free))?;
                self.emit(Instruction::Abstract { at: free, binder });
                self.deliver(free, goal);
            }
            (Form::Let, &[definition, binder, ..]) => {
                self.expr(definition, Goal { to: Some(self.slot(binder)), free })?;
                self.expr(binder, goal)?;
            }
            (Form::If, &[test, yes, no]) => {
                let fork = self.test(test, free)?;
                self.branch(fork, [yes, no], goal)?;
            }
            (Form::Match, &[size, _, zero, successor]) => {
                let (size, to) = (self.operand(size, &mut free)?, self.slot(successor));
                self.branch(Instruction::Match { size, to, target: 0 }, [zero, successor], goal)?;
            }
            _ => unreachable!(
                "functions and staged forms have their own nodes, and types are not executed"
            ),
        }
        Ok(None)
    }

    /// The slot of the first variable that a binder or an arm binds.
    fn slot(&self, mut id: ExprId) -> Register {
        while let Expr::Node(Form::Arm(_, 1..) | Form::Field, children) = self.at(id) {
            id = children[children.len() - 1];
        }
        if let &Expr::Bind { slot, .. } = self.at(id) { slot } else { 0 }
    }

    fn small_literal(&self, id: ExprId) -> Option<i32> {
        let &Expr::Constant(position) = self.at(id) else { return None };
        let (Value::Int(value) | Value::Nat(value)) = self.unit.constants[position as usize] else {
            return None;
        };
        value.try_into().ok()
    }

    /// The instruction that jumps if `test` fails.
    fn test(&mut self, test: ExprId, mut free: Register) -> Result<Instruction> {
        let target = 0;
        let (operator, left, right) = match self.at(test) {
            Expr::Node(Form::Binary(operator, _), operands) => {
                (*operator, operands[0], operands[1])
            }
            _ => return Ok(Instruction::Unless { test: self.operand(test, &mut free)?, target }),
        };
        let left = self.operand(left, &mut free)?;
        Ok(match self.small_literal(right) {
            Some(right) => Instruction::CompareLiteral { operator, left, right, target },
            None => Instruction::Compare {
                operator,
                left,
                right: self.operand(right, &mut free)?,
                target,
            },
        })
    }

    fn branch(
        &mut self,
        fork: Instruction,
        [first, second]: [ExprId; 2],
        goal: Goal,
    ) -> Result<()> {
        let (fork, mut exits) = (self.emit(fork), Vec::new());
        self.arm(first, goal, &mut exits)?;
        self.land(fork);
        self.expr(second, goal)?;
        exits.into_iter().for_each(|exit| self.land(exit));
        Ok(())
    }

    fn arm(&mut self, arm: ExprId, goal: Goal, exits: &mut Vec<usize>) -> Result<()> {
        self.expr(arm, goal)?;
        exits.extend(goal.to.map(|_| self.emit(Instruction::Jump(0))));
        Ok(())
    }

    /// Has the jump at `position` go to the next instruction.
    fn land(&mut self, position: usize) {
        let here = self.here();
        self.code[position].target().into_iter().for_each(|target| *target = here);
    }

    #[inline(never)]
    fn case(&mut self, scrutinee: ExprId, arms: &[ExprId], goal: Goal) -> Result<()> {
        let scrutinee = self.operand(scrutinee, &mut goal.free.clone())?;
        let (mut table, mut exits) = (Table { arms: Vec::new(), default: None }, Vec::new());
        let fork = self.emit(Instruction::Jump(0));
        for &arm in arms {
            match (self.at(arm), self.here()) {
                (&Expr::Node(Form::Arm(constructor, fields), _), entry) => {
                    let (constructor, first) = (constructor.position(), self.slot(arm));
                    table.arms.push(ArmEntry { constructor, fields, first, unused: 0, entry })
                }
                (_, entry) => table.default = Some(entry),
            }
            self.arm(arm, goal, &mut exits)?;
        }
        exits.into_iter().for_each(|exit| self.land(exit));
        table.arms.sort_unstable_by_key(|arm| arm.constructor);
        let (position, is_last_use) = (self.tables.len() as u32, scrutinee == goal.free);
        self.code[fork] = Instruction::Case { scrutinee, table: position, is_last_use };
        self.tables.push(table);
        Ok(())
    }

    #[inline(never)]
    fn application(&mut self, id: ExprId, goal: Goal) -> Result<()> {
        let ((head, arguments), at) = (self.unit.spine(id), goal.free);
        let instruction = match *self.at(head) {
            Expr::Node(Form::Constructor(_, arity), _) if arity as usize == arguments.len() => {
                self.in_order(&arguments, at)?;
                Instruction::Construct { at, expr: head }
            }
            Expr::Node(Form::Global(global), _)
                if let Some((builtin, arity)) = Builtin::of(global)
                    && arity == arguments.len() =>
            {
                for (position, &argument) in arguments.iter().enumerate() {
                    let is_type = matches!(self.at(argument), Expr::Node(Form::TypeArgument, _));
                    if position >= builtin.ignored() || !(is_type || self.unit.is_leaf(argument)) {
                        self.expr(argument, Goal::temporary(at + position as u32))?;
                    }
                }
                Instruction::Builtin { builtin, at }
            }
            _ => self.call(head, &arguments, goal)?,
        };
        self.emit(instruction);
        self.deliver(at, goal);
        Ok(())
    }

    /// A function is entered as soon as it has all that it takes, which keeps the paper's order.
    fn call(&mut self, head: ExprId, arguments: &[ExprId], goal: Goal) -> Result<Instruction> {
        let (callee, count) = (goal.free, arguments.len() as u32);
        let is_itself = self.local(head) == Some(0);
        let takes = if is_itself { self.unit.functions[self.owner as usize].arity } else { 1 };
        self.expr(head, Goal::temporary(callee))?;
        for (count, &argument) in (0..).zip(arguments) {
            if count >= takes && !self.unit.is_harmless(argument) {
                self.emit(Instruction::Feed { callee, count });
            }
            self.expr(argument, Goal::temporary(callee + 1 + count))?;
        }
        Ok(match goal.to {
            Some(_) => Instruction::Call { callee, count },
            None => Instruction::TailCall { callee, count },
        })
    }
}
