//! Statements as C.

use super::types::CType;
use super::{Writer, survey};
use lmd_ir::{Block, End, Loop, Op, Operand, Prim, Statement, Test, Var};
use lmd_kernel::internal::with_stack;
use rustc_hash::FxHashSet;

/// What becomes of what a block yields.
pub(super) enum Goal {
    Return,
    /// It goes into these, which it may read.
    Assign(Vec<(String, CType)>),
}

/// Deeper blocks are not indented further, so that the text stays linear in size.
const MAX_INDENT: usize = 16;

impl Writer<'_> {
    pub(super) fn line(&mut self, text: &str) {
        self.text.extend([&"    ".repeat(self.indent.min(MAX_INDENT)), text, "\n"]);
    }

    pub(super) fn unused(&mut self, vars: &[Var]) {
        for &var in vars {
            if self.uses[var.index()] == 0 || self.types.of(var) == CType::Erased {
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

    pub(super) fn block(&mut self, block: &Block, goal: &Goal) {
        let read: FxHashSet<_> = survey::reads(block).collect();
        for (position, statement) in block.statements.iter().enumerate() {
            match statement {
                Statement::Let(results, Op { prim: Prim::Call(function), operands }) => {
                    let targets =
                        self.variables(results).into_iter().map(|(name, _)| format!("&{name}"));
                    let call = self.call(*function as usize, operands, targets.collect());
                    self.check(&call);
                }
                Statement::Let(results, op) => {
                    let is_local = |var: &Var| read.contains(var) && self.uses[var.index()] == 1;
                    self.compute(results, op, results.first().is_some_and(is_local))
                }
                Statement::Join(results, inner) => {
                    let are_yielded = matches!(&block.end, End::Yield(yielded)
                        if results.iter().map(|&var| Operand::Var(var)).eq(yielded.iter().copied()));
                    if are_yielded && position + 1 == block.statements.len() {
                        return with_stack(|| self.block(inner, goal));
                    }
                    let targets = self.variables(results);
                    with_stack(|| self.block(inner, &Goal::Assign(targets)));
                    self.unused(results);
                }
                Statement::Loop(repeated) => self.repeat(repeated),
                Statement::Charge(_) | Statement::Drop(_) => {}
            }
        }
        match (&block.end, goal) {
            (End::Yield(results), Goal::Assign(targets)) => self.assign(targets, results),
            (End::Yield(results), Goal::Return) => {
                let values =
                    self.all_passed(results, &self.program.functions[self.function].results);
                self.leave(values)
            }
            (End::Tail(Op { prim: Prim::Call(function), operands }), _) => {
                self.tail_call(*function as usize, operands)
            }
            (End::Switch(test, operand, arms), _) if !arms.is_empty() => {
                self.branch(*test, *operand, arms, goal)
            }
            (End::Switch(_, operand, _), _) => {
                let operand = self.atom(*operand);
                self.line(&format!("(void){operand}, abort(); /* not reached */"))
            }
            _ => self.line("abort(); /* not reached */"),
        }
    }

    fn all_passed(&mut self, operands: &[Operand], targets: &[Var]) -> Vec<String> {
        operands
            .iter()
            .zip(targets)
            .map(|(&it, &var)| self.passed(it, self.types.of(var)))
            .collect()
    }

    fn nested(&mut self, opening: &str, block: &Block, goal: &Goal) {
        self.line(opening);
        self.indent += 1;
        with_stack(|| self.block(block, goal));
        self.indent -= 1;
    }

    fn branch(&mut self, test: Test, operand: Operand, arms: &[(Option<u32>, Block)], goal: &Goal) {
        let tested = match test {
            Test::Bool if arms.len() > 1 => self.operand(operand),
            Test::Constructor => self.atom(operand) + ".tag",
            _ => self.atom(operand),
        };
        if let [(_, only)] = arms {
            self.line(&format!("(void){tested};"));
            return with_stack(|| self.block(only, goal));
        }
        for (at, (key, arm)) in arms.iter().enumerate() {
            let before = if at == 0 { "" } else { "} else " };
            let opening = match key.filter(|_| at + 1 < arms.len()) {
                Some(_) if test == Test::Bool => format!("if ({tested}) {{"),
                Some(key) => format!("{before}if ({tested} == {key}) {{"),
                None => format!("{before}{{"),
            };
            self.nested(&opening, arm, goal);
        }
        self.line("}");
    }

    /// Declares `vars`, which are assigned later.
    fn variables(&mut self, vars: &[Var]) -> Vec<(String, CType)> {
        for &var in vars {
            let declared = self.declare(var);
            self.line(&format!("{declared} = {};", self.types.of(var).zero()));
        }
        self.targets(vars)
    }

    fn targets(&self, vars: &[Var]) -> Vec<(String, CType)> {
        vars.iter().map(|&var| (self.names.of(var).into(), self.types.of(var))).collect()
    }

    /// All the values are computed before any is assigned.
    fn assign(&mut self, targets: &[(String, CType)], values: &[Operand]) {
        let values: Vec<_> = values
            .iter()
            .zip(targets)
            .map(|(&value, target)| self.passed(value, target.1))
            .collect();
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
                self.line(&format!("{} = {value};", self.types.declaration(*ty, &next)));
                *value = next;
            }
        }
        changes.iter().for_each(|((name, _), value)| self.line(&format!("{name} = {value};")));
        targets
            .iter()
            .filter(|target| !changes.iter().any(|it| it.0 == *target))
            .for_each(|(name, _)| self.line(&format!("(void){name};")));
    }

    fn repeat(&mut self, Loop { count, index, totals, start, array, body }: &Loop) {
        let count = self.atom(*count);
        let filling = array.map(|array| self.new_array(array, &count));
        // An index is taken apart after the body, so it needs a variable as a total does.
        let is_direct = filling.as_ref().is_some_and(|it| it.last.is_none());
        let mut kept = Vec::new();
        if !is_direct {
            for (&total, &start) in totals.iter().zip(start) {
                let start = self.passed(start, self.types.of(total));
                let declared = self.declare(total);
                self.line(&format!("{declared} = {start};"));
            }
            self.unused(if array.is_none() { totals } else { &[] });
            kept = self.targets(totals);
        }
        let (i, mut targets) = (self.names.introduce(*index, "i"), kept.clone());
        if let Some(filling) = filling.as_ref().filter(|_| is_direct) {
            targets.push((format!("{}[{i}]", filling.memory), self.types.of(totals[0])));
            kept = targets.clone();
        }
        let sweeps = survey::allocates(body, &self.allocating) && self.arrays_in(&kept).is_some();
        let mark = sweeps.then(|| self.names.fresh("mark"));
        let marking = mark.as_ref().map(|mark| format!("lmd_block *{mark} = *lmd_pool;"));
        // The elements so far stay, so each round of a `build` has its own mark.
        marking.iter().filter(|_| array.is_none()).for_each(|line| self.line(line));
        self.line(&format!("for (int64_t {i} = 0; {i} < {count}; {i}++) {{"));
        self.indent += 1;
        marking.iter().filter(|_| array.is_some()).for_each(|line| self.line(line));
        with_stack(|| self.block(body, &Goal::Assign(targets)));
        filling.iter().filter(|_| !is_direct).for_each(|it| self.store(it, &i, &kept[0].0));
        mark.iter().for_each(|mark| self.sweep(mark, &kept));
        self.indent -= 1;
        self.line("}");
    }

    fn call(&mut self, id: usize, arguments: &[Operand], results: Vec<String>) -> String {
        let pool = self.allocating[id].then(|| "lmd_pool".to_string());
        let depth = if self.function == 0 { "1, LMD_FRAME" } else { "lmd_depth + 1, lmd_base" };
        let arguments = self.all_passed(arguments, &self.program.functions[id].parameters);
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
        if self.cycles.are_together(self.function, id) {
            let parameters = self.targets(&self.program.functions[id].parameters);
            self.assign(&parameters, arguments);
            if self.allocating[id] {
                self.sweep("lmd_mark", &parameters);
            }
            self.needs.again = self.cycles.members(id).len() == 1;
            return self.line(&format!("goto {};", self.label(id)));
        }
        if !self.allocating[self.function] && self.function > 0 {
            let call = self.call(id, arguments, self.results.clone());
            return self.line(&format!("return {call};"));
        }
        let names: Vec<_> = function.results.iter().map(|_| self.names.fresh("t")).collect();
        for (&var, name) in function.results.iter().zip(&names) {
            let ty = self.types.of(var);
            self.line(&format!("{} = {};", self.types.declaration(ty, name), ty.zero()));
        }
        let call = self.call(id, arguments, names.iter().map(|name| format!("&{name}")).collect());
        self.check(&call);
        self.leave(names);
    }

    fn leave(&mut self, values: Vec<String>) {
        let results = &self.program.functions[self.function].results;
        let types: Vec<_> = results.iter().map(|&var| self.types.of(var)).collect();
        for (position, value) in values.iter().enumerate() {
            match self.function {
                0 => self.give(position, types[position], value),
                _ => self.line(&format!("*{} = {value};", self.results[position])),
            }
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
