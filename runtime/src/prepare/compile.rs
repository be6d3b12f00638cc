//! Bytecode for a stack machine. Annotations get none.

use crate::Result;
use crate::code::budget::Budget;
use crate::code::unit::{ArmEntry, Builtin, Expr, ExprId, Instruction, Place, Table, Unit};
use crate::code::value::{Form, Staging};
use lmd_kernel::internal::{Meter, Metered};
use rustc_hash::FxHashSet;

pub(crate) fn compile(budget: &mut Budget, unit: &mut Unit) -> Result<()> {
    let mut compiler = Compiler {
        budget,
        unit,
        code: Vec::new(),
        tables: Vec::new(),
        bodies: Vec::new(),
        functions: vec![0],
        shared: FxHashSet::default(),
    };
    let (mut function_entries, mut body_entries) = (Vec::new(), Vec::new());
    while !(compiler.functions.is_empty() && compiler.bodies.is_empty()) {
        let entry = compiler.code.len() as u32;
        if let Some((staged, body)) = compiler.bodies.pop() {
            body_entries.push((staged, entry));
            compiler.expr(body, true)?;
        } else if let Some(id) = compiler.functions.pop() {
            function_entries.push((id, entry));
            let function = &compiler.unit.functions[id as usize];
            compiler.code.extend(
                function
                    .itself
                    .iter()
                    .flat_map(|&slot| [Instruction::Local(0), Instruction::Store(slot)]),
            );
            compiler.expr(function.body, true)?;
        }
    }
    (unit.code, unit.tables) = (compiler.code, compiler.tables);
    for (id, entry) in function_entries {
        unit.functions[id as usize].entry = entry;
    }
    for (staged, position) in body_entries {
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
    /// Staged expressions and functions that still need bytecode.
    bodies: Vec<(ExprId, ExprId)>,
    functions: Vec<u32>,
    /// The shared functions that have been met.
    shared: FxHashSet<u32>,
}

impl Metered for Compiler<'_> {
    fn meter(&mut self) -> &mut Meter {
        &mut self.budget.meter
    }
}

impl<'m> Compiler<'m> {
    fn at(&self, id: ExprId) -> &'m Expr {
        &self.unit.exprs[id as usize]
    }

    /// In `tail` position, the code ends with a return.
    fn expr(&mut self, id: ExprId, tail: bool) -> Result<()> {
        self.budget.spend(1)?;
        let instruction = match *self.at(id) {
            Expr::Var(Place::Local(slot)) => Instruction::Local(slot),
            Expr::Var(Place::Captured(position)) => Instruction::Captured(position),
            Expr::Constant(position) => Instruction::Constant(position),
            Expr::Stage(_) => Instruction::Stage(id),
            Expr::Function(function) => {
                self.functions.push(function);
                Instruction::Closure(function)
            }
            Expr::Shared(function, ref captures) => {
                captures.iter().try_for_each(|&capture| self.expr(capture, false))?;
                self.functions.extend(self.shared.insert(function).then_some(function));
                Instruction::SharedClosure(function)
            }
            Expr::Staged { staging, body, .. } => {
                self.bodies.extend((staging != Staging::Code).then_some((id, body)));
                if staging == Staging::Csp
                    && matches!(self.at(body), Expr::Var(_) | Expr::Constant(_))
                {
                    return self.expr(body, tail);
                }
                Instruction::Staged { expr: id, tail }
            }
            Expr::Bind { slot, body, .. } => {
                self.code.push(Instruction::Store(slot));
                return self.deeper(|this| this.expr(body, tail));
            }
            Expr::Node(ref form, ref children) => {
                match self.deeper(|this| this.node(id, form, children, tail))? {
                    Some(instruction) => instruction,
                    None => return Ok(()),
                }
            }
        };
        self.code.push(instruction);
        self.code.extend(tail.then_some(Instruction::Return));
        Ok(())
    }

    /// Compiles the operands, and returns the instruction that uses them if there is one.
    fn node(
        &mut self,
        id: ExprId,
        form: &Form,
        children: &[ExprId],
        tail: bool,
    ) -> Result<Option<Instruction>> {
        Ok(Some(match (form, children) {
            (Form::Global(_), _) => Instruction::Global(id),
            (Form::Constructor(_, 0), _) => Instruction::Construct(id),
            (Form::Constructor(..), _) => Instruction::Global(id),
            (Form::TypeArgument, _) => Instruction::Type(id),
            (Form::Arm(..) | Form::Field, &[.., body]) => {
                return self.expr(body, tail).map(|()| None);
            }
            (Form::Case(_), &[scrutinee, _, ref arms @ ..]) => {
                return self.case(scrutinee, arms, tail).map(|()| None);
            }
            (Form::App | Form::StageApp, _) => self.application(id, tail)?,
            (Form::StageLam, &[binder]) => {
                self.code.push(Instruction::Fresh);
                self.expr(binder, false)?;
                Instruction::Abstract(binder)
            }
            (Form::Let, &[definition, binder, ..]) => {
                self.expr(definition, false)?;
                return self.expr(binder, tail).map(|()| None);
            }
            (Form::If, &[test, yes, no]) => {
                return self.branch(test, Instruction::JumpUnless, yes, no, tail).map(|()| None);
            }
            (Form::Match, &[size, _, zero, successor]) => {
                return self.branch(size, Instruction::Match, zero, successor, tail).map(|()| None);
            }
            (&Form::Binary(operator, _), &[left, right]) => {
                self.expr(left, false)?;
                match *self.at(right) {
                    Expr::Constant(position) => Instruction::BinaryConstant(operator, position),
                    _ => self.expr(right, false).map(|()| Instruction::Binary(operator))?,
                }
            }
            (Form::Negate, &[operand]) => {
                self.expr(operand, false).map(|()| Instruction::Negate)?
            }
            (Form::HugeNat(_), _) => Instruction::HugeNat,
            _ => unreachable!(
                "functions and staged forms have their own nodes, and types are not executed"
            ),
        }))
    }

    #[inline(never)]
    fn case(&mut self, scrutinee: ExprId, arms: &[ExprId], tail: bool) -> Result<()> {
        self.expr(scrutinee, false)?;
        let (fork, mut table, mut exits) =
            (self.code.len(), Table { arms: Vec::new(), default: None }, Vec::new());
        self.code.push(Instruction::Case(0));
        for &arm in arms {
            let entry = self.code.len() as u32;
            match self.at(arm) {
                &Expr::Node(Form::Arm(constructor, fields), _) => {
                    table.arms.push(ArmEntry { constructor: constructor.position(), fields, entry })
                }
                _ => table.default = Some(entry),
            }
            self.expr(arm, tail)?;
            exits.push(self.code.len());
            self.code.push(Instruction::Jump(0));
        }
        let end = self.code.len() as u32;
        exits.into_iter().for_each(|exit| self.code[exit] = Instruction::Jump(end));
        table.arms.sort_unstable();
        self.code[fork] = Instruction::Case(self.tables.len() as u32);
        self.tables.push(table);
        Ok(())
    }

    fn branch(
        &mut self,
        test: ExprId,
        jump: fn(u32) -> Instruction,
        first: ExprId,
        second: ExprId,
        tail: bool,
    ) -> Result<()> {
        self.expr(test, false)?;
        let fork = self.code.len();
        self.code.push(jump(0));
        self.expr(first, tail)?;
        let exit = self.code.len();
        self.code.push(Instruction::Jump(0));
        self.code[fork] = jump(self.code.len() as u32);
        self.expr(second, tail)?;
        self.code[exit] = Instruction::Jump(self.code.len() as u32);
        Ok(())
    }

    #[inline(never)]
    fn application(&mut self, mut head: ExprId, tail: bool) -> Result<Instruction> {
        let mut arguments = smallvec::SmallVec::<[ExprId; 4]>::new();
        while let Expr::Node(Form::App | Form::StageApp, children) = self.at(head) {
            arguments.push(children[1]);
            head = children[0];
        }
        if matches!(*self.at(head), Expr::Node(Form::Constructor(_, arity), _) if arity as usize == arguments.len())
        {
            arguments.iter().rev().try_for_each(|&argument| self.expr(argument, false))?;
            return Ok(Instruction::Construct(head));
        }
        let builtin = match self.at(head) {
            &Expr::Node(Form::Global(global), _) => {
                Builtin::of(global).filter(|builtin| builtin.arity() == arguments.len())
            }
            _ => None,
        };
        if builtin.is_none() {
            self.expr(head, false)?;
            self.code.push(Instruction::Callee);
        }
        while let Some(argument) = arguments.pop() {
            // `head` and `tail` never look at their size, so one that cannot fail is not computed.
            let is_size =
                matches!(builtin, Some(Builtin::Head | Builtin::Tail)) && !arguments.is_empty();
            if !(is_size && matches!(self.at(argument), Expr::Var(_) | Expr::Constant(_))) {
                self.expr(argument, false)?;
                self.code.extend(is_size.then_some(Instruction::Discard));
            }
            self.code
                .extend((builtin.is_none() && !arguments.is_empty()).then_some(Instruction::Feed));
        }
        Ok(builtin.map_or(
            if tail { Instruction::TailCall } else { Instruction::Call },
            Instruction::Builtin,
        ))
    }
}
