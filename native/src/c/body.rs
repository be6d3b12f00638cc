//! Statements as C.

use super::{Writer, declaration};
use crate::ir::{Block, End, Loop, Op, Operand, Product, Statement, Type, Var};
use lmd_kernel::internal::with_stack;
use rustc_hash::FxHashSet;

/// What becomes of what a block yields.
pub(super) enum Goal {
    Return,
    /// It goes into these, which it may read.
    Assign(Vec<(String, Type)>),
}

/// Deeper blocks are not indented further, so that the text stays linear in size.
const MAX_INDENT: usize = 16;

impl Writer<'_> {
    pub(super) fn line(&mut self, text: &str) {
        self.text.extend([&"    ".repeat(self.indent.min(MAX_INDENT)), text, "\n"]);
    }

    pub(super) fn unused(&mut self, vars: &[Var]) {
        for &var in vars {
            if self.uses[var.0 as usize] == 0 {
                self.line(&format!("(void){};", self.names.of(var)));
            }
        }
    }

    /// The statement that leaves the function with `status`. The entry first frees what was allocated.
    fn exit(&mut self, status: &str) -> String {
        if self.function > 0 || !self.needs.pool {
            return format!("return {status};");
        }
        self.needs.exit = true;
        match status {
            "LMD_OK" | "lmd_status" => "goto done;".into(),
            _ => format!("{{ lmd_status = {status}; goto done; }}"),
        }
    }

    pub(super) fn fail_if(&mut self, condition: &str, status: &str) {
        let exit = self.exit(status);
        self.line(&format!("if ({condition}) {exit}"));
    }

    /// An array that the entry makes once, and returns, is made where the caller wants it.
    pub(super) fn find_arrays_in_place(&mut self) {
        let body = &self.program.functions[0].body;
        let (mut others, results) =
            (false, if let End::Yield(results) = &body.end { &results[..] } else { &[] });
        for statement in &body.statements {
            let made = match *statement {
                Statement::Let(var, Op::Array(..))
                | Statement::Loop(Loop { product: Product::Build(var), .. }) => Some(var),
                _ => None,
            };
            let position =
                made.and_then(|var| results.iter().position(|&it| it == Operand::Var(var)));
            self.in_place.extend(made.zip(position));
            others |= match statement {
                Statement::Let(_, op) => op.allocates() && position.is_none(),
                Statement::Call { function, .. } => self.allocating[*function as usize],
                _ => made.is_some() && position.is_none(),
            };
            others |= statement.blocks().iter().any(|block| block.allocates(&self.allocating));
        }
        self.needs.pool =
            others || matches!(body.end, End::Tail(callee, _) if self.allocating[callee as usize]);
    }

    pub(super) fn block(&mut self, block: &Block, goal: &Goal) {
        let read = block.statements.iter().flat_map(Statement::operands);
        let read: FxHashSet<_> = read.chain(block.end.operands().iter().copied()).collect();
        for (position, statement) in block.statements.iter().enumerate() {
            match statement {
                Statement::Let(var, op) => self.compute(
                    *var,
                    op,
                    self.uses[var.0 as usize] == 1 && read.contains(&Operand::Var(*var)),
                ),
                Statement::If { test, arms, results } => {
                    let are_yielded = matches!(&block.end, End::Yield(yielded)
                        if results.iter().map(|&var| Operand::Var(var)).eq(yielded.iter().copied()));
                    if are_yielded && position + 1 == block.statements.len() {
                        return self.branch(*test, arms, goal);
                    }
                    let targets = self.variables(results);
                    self.branch(*test, arms, &Goal::Assign(targets));
                    self.unused(results);
                }
                Statement::Loop(repeated) => self.repeat(repeated),
                Statement::Call { function, arguments, results } => {
                    let targets =
                        self.variables(results).into_iter().map(|(name, _)| format!("&{name}"));
                    let call = self.call(*function as usize, arguments, targets.collect());
                    self.check(&call);
                }
                Statement::Charge(_) | Statement::Foreign { .. } => {}
            }
        }
        match (&block.end, goal) {
            (End::Yield(results), Goal::Assign(targets)) => self.assign(targets, results),
            (End::Yield(results), Goal::Return) => {
                let values = results.iter().map(|&result| self.operand(result)).collect();
                self.leave(values)
            }
            (End::Tail(function, arguments), _) => self.tail_call(*function as usize, arguments),
            (End::Never, _) if matches!(block.statements.last(), Some(Statement::If { .. })) => {}
            (End::Never, _) => self.line("abort(); /* not reached */"),
        }
    }

    fn nested(&mut self, opening: &str, block: &Block, goal: &Goal) {
        self.line(opening);
        self.indent += 1;
        with_stack(|| self.block(block, goal));
        self.indent -= 1;
    }

    fn branch(&mut self, test: Operand, [yes, no]: &[Block; 2], goal: &Goal) {
        let test = self.operand(test);
        self.nested(&format!("if ({test}) {{"), yes, goal);
        self.nested("} else {", no, goal);
        self.line("}");
    }

    /// Declares `vars`, which are assigned later.
    fn variables(&mut self, vars: &[Var]) -> Vec<(String, Type)> {
        for &var in vars {
            let declared = self.declare(var);
            self.line(&format!("{declared} = 0;"));
        }
        self.targets(vars)
    }

    fn targets(&self, vars: &[Var]) -> Vec<(String, Type)> {
        vars.iter().map(|&var| self.names.of(var).into()).zip(self.program.types_of(vars)).collect()
    }

    /// All the values are computed before any is assigned.
    fn assign(&mut self, targets: &[(String, Type)], values: &[Operand]) {
        let values: Vec<_> = values.iter().map(|&value| self.operand(value)).collect();
        let mut changes: Vec<_> =
            targets.iter().zip(values).filter(|((name, _), value)| name != value).collect();
        for position in 0..changes.len() {
            let is_earlier =
                |word: &str| changes[..position].iter().any(|((name, _), _)| name == word);
            if changes[position]
                .1
                .split(|letter: char| !letter.is_alphanumeric() && letter != '_')
                .any(is_earlier)
            {
                let ((_, ty), value) = &mut changes[position];
                let next = self.names.fresh("next");
                self.line(&format!("{} = {value};", declaration(*ty, &next)));
                *value = next;
            }
        }
        changes.iter().for_each(|((name, _), value)| self.line(&format!("{name} = {value};")));
        targets
            .iter()
            .filter(|target| !changes.iter().any(|it| it.0 == *target))
            .for_each(|(name, _)| self.line(&format!("(void){name};")));
    }

    fn sweep(&mut self, mark: &str, kept: &[(String, Type)]) {
        self.needs.sweep = true;
        let kept: Vec<_> =
            kept.iter().filter(|(_, ty)| ty.is_array()).map(|(name, _)| &name[..]).collect();
        let list = if kept.is_empty() {
            "NULL".into()
        } else {
            format!("(const void *[]){{{}}}", kept.join(", "))
        };
        self.line(&format!("lmd_sweep(lmd_pool, {mark}, {}, {list});", kept.len()));
    }

    fn repeat(&mut self, Loop { count, index, body, product }: &Loop) {
        let count = self.atom(*count);
        let (array, mut totals) = match product {
            Product::Build(array) => (Some((self.new_array(*array, &count), *array)), Vec::new()),
            Product::Fold(totals, start) => {
                for (&total, &start) in totals.iter().zip(start) {
                    let (start, declared) = (self.operand(start), self.declare(total));
                    self.line(&format!("{declared} = {start};"));
                }
                self.unused(totals);
                (None, self.targets(totals))
            }
        };
        let mark = body.allocates(&self.allocating).then(|| self.names.fresh("mark"));
        mark.iter().for_each(|mark| self.line(&format!("lmd_block *{mark} = *lmd_pool;")));
        let (i, kept) = (self.names.introduce(*index, "i"), totals.clone());
        let element = |(name, var)| {
            (
                format!("{name}[{i}]"),
                Type::Scalar(self.program.type_of(Operand::Var(var)).element()),
            )
        };
        totals.extend(array.map(element));
        self.nested(
            &format!("for (int64_t {i} = 0; {i} < {count}; {i}++) {{"),
            body,
            &Goal::Assign(totals),
        );
        self.indent += 1;
        mark.iter().for_each(|mark| self.sweep(mark, &kept));
        self.indent -= 1;
        self.line("}");
    }

    fn call(&mut self, id: usize, arguments: &[Operand], results: Vec<String>) -> String {
        let pool = self.allocating[id].then(|| "lmd_pool".to_string());
        let depth = if self.function == 0 { "1, LMD_FRAME" } else { "lmd_depth + 1, lmd_base" };
        let arguments = arguments.iter().map(|&argument| self.operand(argument));
        let all: Vec<_> =
            pool.into_iter().chain([depth.into()]).chain(arguments).chain(results).collect();
        format!("{}({})", self.names.function(id), all.join(", "))
    }

    fn check(&mut self, call: &str) {
        self.needs.status = true;
        self.fail_if(&format!("(lmd_status = {call})"), "lmd_status");
    }

    fn tail_call(&mut self, id: usize, arguments: &[Operand]) {
        let function = &self.program.functions[self.function];
        if id == self.function {
            let parameters = self.targets(&function.parameters);
            self.assign(&parameters, arguments);
            if self.allocating[id] {
                self.sweep("lmd_mark", &parameters);
            }
            self.needs.again = true;
            return self.line("goto again;");
        }
        let has_arrays = function.results.iter().any(|ty| ty.is_array());
        if !(self.allocating[self.function] || (has_arrays && self.function == 0)) {
            let call = self.call(id, arguments, self.results.clone());
            return self.line(&format!("return {call};"));
        }
        let names: Vec<_> = function.results.iter().map(|_| self.names.fresh("t")).collect();
        function
            .results
            .iter()
            .zip(&names)
            .for_each(|(&ty, name)| self.line(&format!("{} = 0;", declaration(ty, name))));
        let call = self.call(id, arguments, names.iter().map(|name| format!("&{name}")).collect());
        self.check(&call);
        self.leave(names);
    }

    fn leave(&mut self, values: Vec<String>) {
        let types = &self.program.functions[self.function].results;
        for (position, value) in values.iter().enumerate() {
            let result = &self.results[position];
            let line = match self.lengths.get(position) {
                Some(Some(_)) if value == result => continue,
                Some(Some(length)) if length == "0" => format!("(void){value};"),
                Some(Some(length)) => format!(
                    "for (size_t lmd_at = 0; lmd_at < {length}; lmd_at++) {result}[lmd_at] = {value}[lmd_at];"
                ),
                _ => format!("*{result} = {value};"),
            };
            self.line(&line);
        }
        if self.function > 0 && self.allocating[self.function] {
            let kept: Vec<_> = self
                .results
                .iter()
                .map(|name| format!("*{name}"))
                .zip(types.iter().copied())
                .collect();
            self.sweep("lmd_mark", &kept);
        }
        let exit = self.exit("LMD_OK");
        self.line(&exit);
    }
}
