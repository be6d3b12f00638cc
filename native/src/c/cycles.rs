//! Functions that call each other in tail position. C promises nothing of such a call, so they become one function
//! with a label for each, and the call becomes a `goto`.

use super::body::Goal;
use super::{Writer, survey};
use lmd_ir::{End, Op, Prim, Program};

/// For each function, the cycle of tail calls that it is on, named by one of its functions.
pub(super) struct Cycles {
    of: Vec<usize>,
    members: Vec<Vec<usize>>,
    /// Whether a function is called other than by a jump.
    is_entered: Vec<bool>,
}

fn callee(op: &Op) -> Option<usize> {
    if let Prim::Call(callee) = op.prim { Some(callee as usize) } else { None }
}

impl Cycles {
    /// Kosaraju's algorithm.
    pub(super) fn new(program: &Program) -> Self {
        let count = program.functions.len();
        let (mut callees, mut callers) = (vec![Vec::new(); count], vec![Vec::new(); count]);
        let mut is_entered = vec![false; count];
        for (id, function) in program.functions.iter().enumerate() {
            for (block, _) in function.body.all(&[]) {
                let mut calls: Vec<_> = survey::ops(block).filter_map(|it| callee(it.1)).collect();
                if matches!(&block.end, End::Tail(op) if callee(op).is_some()) {
                    callers[calls[calls.len() - 1]].push(id);
                    callees[id].extend(calls.pop());
                }
                calls.into_iter().for_each(|callee| is_entered[callee] = true);
            }
        }
        let (mut finished, mut is_seen) = (Vec::new(), vec![false; count]);
        for root in 0..count {
            let mut path =
                Vec::from_iter((!std::mem::replace(&mut is_seen[root], true)).then_some(root));
            while let Some(&id) = path.last() {
                match callees[id].pop() {
                    Some(next) if !std::mem::replace(&mut is_seen[next], true) => path.push(next),
                    Some(_) => {}
                    None => finished.extend(path.pop()),
                }
            }
        }
        let mut of = vec![usize::MAX; count];
        for &root in finished.iter().rev() {
            let mut pending = vec![root];
            while let Some(id) = pending.pop() {
                if of[id] == usize::MAX {
                    of[id] = root;
                    pending.extend(&callers[id]);
                }
            }
        }
        let mut members = vec![Vec::new(); count];
        for id in 0..count {
            members[of[id]].push(id);
            is_entered[id] |= callers[id].iter().any(|&caller| of[caller] != of[id]);
        }
        Cycles { of, members, is_entered }
    }

    /// The functions on the cycle of `id`, in order. It may be alone.
    pub(super) fn members(&self, id: usize) -> &[usize] {
        &self.members[self.of[id]]
    }

    pub(super) fn are_together(&self, caller: usize, callee: usize) -> bool {
        self.of[caller] == self.of[callee]
    }
}

impl Writer<'_> {
    /// The headings and bodies for a cycle of several functions: the one that holds them all, and one for each that
    /// is called from elsewhere. That passes on the addresses of its parameters.
    pub(super) fn cycle(&mut self, members: &[usize]) -> Vec<(String, String)> {
        let (functions, first) = (&self.program.functions, members[0]);
        self.names.start_function();
        let name = self.names.global(&format!("{}_group", self.names.function(first)));
        let entered: Vec<_> =
            members.iter().copied().filter(|&id| self.cycles.is_entered[id]).collect();
        let mut all = Vec::new();
        for &id in &entered {
            let parameters = self.start(id);
            let addresses =
                functions[id].parameters.iter().map(|&var| format!("&{}, ", self.names.of(var)));
            let addresses: String = addresses.collect();
            let pool = if self.allocating[id] { "lmd_pool, " } else { "" };
            let results: String = self.results.iter().map(|result| format!(", {result}")).collect();
            let body = format!(
                "    const void *lmd_arguments[] = {{{addresses}NULL}};\n    \
                 return {name}({pool}lmd_depth, lmd_base, {id}, lmd_arguments{results});\n"
            );
            all.push((self.heading(self.names.function(id), parameters), body));
        }

        let mut declarations = self.start(first);
        let variables = || members.iter().flat_map(|&id| &functions[id].parameters);
        let later: Vec<_> =
            variables().skip(declarations.len()).map(|&var| self.declare(var)).collect();
        declarations.extend(later);
        for (declared, &var) in declarations.iter().zip(variables()) {
            self.line(&format!("{declared} = {};", self.types.of(var).zero()));
        }
        self.line("(void)lmd_arguments;");
        self.line("switch (lmd_start) {");
        for &id in &entered {
            self.line(&format!("case {id}:"));
            for (position, &var) in functions[id].parameters.iter().enumerate() {
                let own = self.names.of(var);
                self.line(&format!("    memcpy(&{own}, lmd_arguments[{position}], sizeof {own});"));
            }
            self.line(&format!("    goto {};", self.label(id)));
        }
        self.line("}");
        for &id in members {
            self.function = id;
            self.line(&format!("{}: {{", self.label(id)));
            self.indent += 1;
            self.unused(&functions[id].parameters);
            self.block(&functions[id].body, &Goal::Return);
            self.indent -= 1;
            self.line("}");
        }
        let parameters = ["int lmd_start", "const void **lmd_arguments"].map(String::from);
        all.push((self.heading(&name, parameters.into()), self.inner_body()));
        all
    }

    /// Where a tail call of `id` jumps to.
    pub(super) fn label(&self, id: usize) -> String {
        match self.cycles.members(id) {
            [_] => "again".into(),
            _ => format!("at_{}", self.names.function(id)),
        }
    }
}
