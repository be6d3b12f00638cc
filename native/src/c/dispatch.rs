//! Applying a function that may have any of several codes. It is data with a constructor for each, so a function of its own
//! matches on it. Each arm makes the closure anew, in a variable that no other code gets to, and applies that.

use super::copy::{Callable, Target};
use lmd_ir::heap::Head;
use lmd_ir::heap::layout::CLOSURE_FIELDS;
use lmd_ir::{Block, End, Function, Op, Operand, Operands, Prim, Statement, Test, Type, Var, Vars};
use smallvec::smallvec;

impl Target {
    fn variables(&mut self, count: usize) -> Vars {
        (0..count).map(|_| self.program.variable(Type::Any, None)).collect()
    }

    /// A function that applies the first of its `count` parameters to the others. It has no arms yet.
    pub(super) fn add_dispatcher(&mut self, count: usize) -> u32 {
        let (parameters, results) = (self.variables(count), self.variables(1));
        let name = "apply".into();
        self.program.functions.push(Function { name, parameters, results, body: Block::default() });
        self.program.functions.len() as u32 - 1
    }

    /// Gives `dispatcher` an arm for a constructor with so many fields, unless it has one. It says whether it did, and
    /// which variable holds the closure there.
    pub(super) fn add_arm(
        &mut self,
        dispatcher: u32,
        head: Head,
        count: usize,
    ) -> (bool, Option<Var>) {
        let Function { parameters, body, .. } = &self.program.functions[dispatcher as usize];
        if body.end.arms().iter().any(|arm| arm.0 == Some(head.bits())) {
            return (false, None);
        }
        let parameters: Operands = parameters.iter().copied().map(Operand::Var).collect();
        let is_closure = matches!(self.callables.get(&head), Some(Callable::Closure(_)));
        let mut fields = self.variables(count);
        fields[..if is_closure { CLOSURE_FIELDS } else { 0 }].fill(Var::UNUSED);
        let read =
            |&var: &Var| if var == Var::UNUSED { Operand::Undefined } else { Operand::Var(var) };
        let mut call: Operands = fields.iter().map(read).collect();
        let open = Op::new(Prim::Open(head, count as u32), &parameters[..1]);
        let mut statements = vec![Statement::Let(fields, open)];
        // The fields of a partial application are a call already.
        let closure = is_closure.then(|| self.variables(1)[0]);
        if let Some(closure) = closure {
            statements
                .push(Statement::Let(smallvec![closure], Op::new(Prim::Construct(head), &call)));
            call = smallvec![Operand::Var(closure)];
        }
        call.extend_from_slice(&parameters[1..]);
        let arm =
            (Some(head.bits()), Block::new(statements, End::Tail(Op::new(Prim::Apply, &call))));
        match &mut self.program.functions[dispatcher as usize].body.end {
            End::Switch(.., arms) => arms.push(arm),
            end => *end = End::Switch(Test::Constructor, parameters[0], vec![arm]),
        }
        (true, closure)
    }
}
