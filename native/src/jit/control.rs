//! Blocks, branches and calls.

use super::Fault;
use super::call::Anchor;
use super::lower::{ILL_TYPED, Lowering, Result, Slot, arguments, registers};
use crate::ir::{Block, End, Operand, Statement, Type, Var};
use cranelift_codegen::ir::{self, InstBuilder, Value};
use cranelift_module::Module;

impl Lowering<'_, '_> {
    /// What `block` yields goes to the block of `join`, which takes those types, or else out of the function.
    pub(super) fn block(
        &mut self,
        block: &Block,
        join: Option<(ir::Block, &[Type])>,
    ) -> Result<()> {
        self.scoped(|this| {
            // An `if` whose results are those of the block needs no join of its own.
            if let Some((Statement::If { test, arms, results }, rest)) =
                block.statements.split_last()
                && let End::Yield(yielded) = &block.end
                && results.iter().map(|&var| Operand::Var(var)).eq(yielded.iter().copied())
            {
                this.statements(rest)?;
                return this.branch(*test, arms, join);
            }
            match (this.until_yield(block)?, join) {
                (Some(results), Some((join, types))) => {
                    let values = this.values(results, types)?;
                    this.b.ins().jump(join, &arguments(&values));
                    Ok(())
                }
                (Some(results), None) => this.leave(results),
                (None, _) => Ok(()),
            }
        })
    }

    /// What `block` yields, if it gets that far.
    pub(super) fn until_yield<'b>(&mut self, block: &'b Block) -> Result<Option<&'b [Operand]>> {
        self.statements(&block.statements)?;
        match &block.end {
            End::Yield(results) => return Ok(Some(results)),
            End::Tail(function, operands) => self.tail_call(*function as usize, operands)?,
            End::Never => self.fail(Fault::Unsound, &[]),
        }
        Ok(None)
    }

    fn statements(&mut self, statements: &[Statement]) -> Result<()> {
        for statement in statements {
            match statement {
                Statement::Let(var, op) => self.compute(*var, op)?,
                Statement::Charge(steps) => {
                    let steps = self.int((*steps).min(1 << 48) as i64);
                    self.charge(steps)
                }
                Statement::If { test, arms, results } => {
                    let (join, types) =
                        (self.b.create_block(), self.shared.program.types_of(results));
                    self.branch(*test, arms, Some((join, &types)))?;
                    self.enter(join, results);
                }
                Statement::Loop(repeated) => self.repeat(repeated)?,
                Statement::Call { function, arguments, results } => {
                    let types = self.shared.program.types_of(results);
                    let values = self.call(*function as usize, arguments, &types)?;
                    self.define_all(results, &values);
                }
                Statement::Foreign { site, arguments, result } => {
                    self.foreign(*site, arguments, *result)?
                }
            }
        }
        Ok(())
    }

    fn branch(
        &mut self,
        test: Operand,
        arms: &[Block; 2],
        join: Option<(ir::Block, &[Type])>,
    ) -> Result<()> {
        let (test, starts) =
            (self.value(test, Type::BOOL)?, [(); 2].map(|()| self.b.create_block()));
        self.b.ins().brif(test, starts[0], &[], starts[1], &[]);
        arms.iter().zip(starts).try_for_each(|(arm, start)| {
            self.b.seal_block(start);
            self.b.switch_to_block(start);
            self.block(arm, join)
        })
    }

    /// The callee, and its fuel and arguments.
    fn callee(
        &mut self,
        id: usize,
        operands: &[Operand],
        results: &[Type],
    ) -> Result<(ir::FuncRef, Vec<Value>)> {
        let program = self.shared.program;
        let function = program.functions.get(id).filter(|it| id > 0 && it.results == results);
        let mut values =
            self.values(operands, &program.types_of(&function.ok_or(ILL_TYPED)?.parameters))?;
        values.insert(0, self.b.use_var(self.fuel));
        Ok((self.module.declare_func_in_func(self.shared.ids[id], self.b.func), values))
    }

    fn call(&mut self, id: usize, operands: &[Operand], results: &[Type]) -> Result<Vec<Value>> {
        let (callee, values) = self.callee(id, operands, results)?;
        let call = self.b.ins().call(callee, &values);
        let mut results = self.b.inst_results(call).to_vec();
        self.resume(results.remove(0));
        Ok(results)
    }

    fn tail_call(&mut self, id: usize, operands: &[Operand]) -> Result<()> {
        let program = self.shared.program;
        let results = &program.functions[self.id].results;
        if self.id == 0 || (self.mark.is_some() && id != self.id) {
            let values = self.call(id, operands, results)?;
            self.leave_with(&values);
            return Ok(());
        }
        let (callee, values) = self.callee(id, operands, results)?;
        if id == self.id {
            let types = program.types_of(&program.functions[id].parameters);
            self.sweep(self.mark, &values[1..], &types);
            self.b.ins().jump(self.again, &arguments(&values[1..]));
        } else {
            self.b.ins().return_call(callee, &values);
        }
        Ok(())
    }

    fn foreign(&mut self, site: u32, operands: &[Operand], result: Var) -> Result<()> {
        let types: Vec<_> = operands.iter().map(|&operand| self.type_of(operand)).collect();
        let own = (site, types.iter().map(|ty| ty.is_array()).collect());
        let position =
            self.shared.helpers.sites.iter().position(|known| *known == own).ok_or(ILL_TYPED)?;
        let [ty] = registers(&[self.type_of(Operand::Var(result))]).collect::<Vec<_>>()[..] else {
            return Err(ILL_TYPED.into());
        };
        let values = self.values(operands, &types)?;
        let (anchor, fuel) = (self.anchor(), self.b.use_var(self.fuel));
        let operands = [anchor, fuel, self.int(position as i64), self.spill(&values)];
        let fuel = self.helper(self.shared.helpers.foreign, &operands);
        self.resume(fuel);
        let answer = self.load(ty, anchor, std::mem::offset_of!(Anchor, answer) as i32);
        self.define(result, Slot(answer, None));
        Ok(())
    }
}
