//! Programs as text, to read what a pass has done.

use crate::{Block, End, Op, Operand, Program, Statement, Type, Var};
use lmd_kernel::internal::with_stack;
use std::fmt::{self, Formatter};

impl fmt::Display for Program {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for (id, function) in self.functions.iter().enumerate() {
            let (parameters, results) =
                (self.typed(&function.parameters), self.typed(&function.results));
            writeln!(f, "function {id} {}({parameters}) -> {results}", function.name)?;
            self.print(&function.body, 2, f)?;
        }
        Ok(())
    }
}

fn list(operands: &[Operand]) -> String {
    let show = |operand: &Operand| match *operand {
        Operand::Var(var) => format!("v{}", var.0),
        Operand::Last(var) => format!("v{}!", var.0),
        Operand::Number(Type::Float, bits) => format!("{:?}", f64::from_bits(bits)),
        Operand::Number(_, bits) => (bits as i64).to_string(),
        Operand::Constant(at) => format!("c{at}"),
        Operand::Undefined => "?".into(),
    };
    operands.iter().map(show).collect::<Vec<_>>().join(", ")
}

fn call(op: &Op) -> String {
    format!("{:?} {}", op.prim, list(&op.operands))
}

impl Program {
    fn typed(&self, vars: &[Var]) -> String {
        let show = |var: &Var| match self.variables.get(var.index()) {
            Some(it) => format!("v{}: {}{:?}", var.0, if it.is_borrowed { "&" } else { "" }, it.ty),
            None => "_".into(),
        };
        vars.iter().map(show).collect::<Vec<_>>().join(", ")
    }

    fn print(&self, block: &Block, indent: usize, f: &mut Formatter<'_>) -> fmt::Result {
        let mut line = |text: String, inner: Option<&Block>| {
            writeln!(f, "{:indent$}{text}", "")?;
            inner.map_or(Ok(()), |inner| with_stack(|| self.print(inner, (indent + 2).min(80), f)))
        };
        for statement in &block.statements {
            let text = match statement {
                Statement::Let(results, op) => format!("{} = {}", self.typed(results), call(op)),
                Statement::Join(results, _) => format!("{} = join", self.typed(results)),
                Statement::Loop(it) => {
                    let (made, start) = (self.typed(it.array.as_slice()), list(&it.start));
                    format!(
                        "{made} for v{} below {}, {} = {start}",
                        it.index.0,
                        list(&[it.count]),
                        self.typed(&it.totals)
                    )
                }
                Statement::Charge(steps) => format!("charge {steps}"),
                Statement::Drop(var) => format!("drop v{}", var.0),
            };
            line(text, statement.block())?;
        }
        match &block.end {
            End::Yield(results) => line(format!("yield {}", list(results)), None),
            End::Tail(op) => line(format!("tail {}", call(op)), None),
            End::Switch(_, test, arms) => arms.iter().try_for_each(|(key, arm)| {
                line(format!("if {} is {key:?}", list(&[*test])), Some(arm))
            }),
            End::Never => line("never".into(), None),
        }
    }
}
