//! Arrays as C: where they are made, and when they are freed.

use super::entry::is_plain_array;
use super::prepare::LITERAL;
use super::types::CType;
use super::{Writer, survey};
use lmd_ir::{End, Op, Operand, Statement, Var};

/// An array whose elements are being written.
pub(super) struct Filling {
    pub(super) memory: String,
    /// For indices, where the last of their type goes.
    pub(super) last: Option<String>,
}

impl Writer<'_> {
    /// An array of numbers that the entry makes once, and returns, is made where the caller wants it.
    pub(super) fn find_arrays_in_place(&mut self) {
        let body = &self.program.functions[0].body;
        let results = if let End::Yield(results) = &body.end { &results[..] } else { &[] };
        for statement in &body.statements {
            let made = match statement {
                Statement::Let(vars, Op { prim: LITERAL, .. }) => Some(vars[0]),
                Statement::Loop(it) => it.array,
                _ => None,
            };
            let position =
                made.and_then(|var| results.iter().position(|&it| it == Operand::Var(var)));
            let position = position.filter(|&at| is_plain_array(self.ports.results[at]));
            self.in_place.extend(made.zip(position));
            let inner = statement.block();
            self.needs.pool |= inner.is_some_and(|it| survey::allocates(it, &self.allocating))
                || (position.is_none() && survey::allocates_itself(statement, &self.allocating));
        }
    }

    /// The pointer of an array.
    pub(super) fn memory(&mut self, array: Operand) -> String {
        self.atom(array) + if self.type_of(array) == CType::Indices { ".at" } else { "" }
    }

    pub(super) fn new_array(&mut self, var: Var, length: &str) -> Filling {
        match self.in_place.iter().find(|it| it.0 == var) {
            Some(&(_, position)) => self.filling(var, self.results[position].clone()),
            None => self.allocate(var, &format!("lmd_allocate(lmd_pool, {length}")),
        }
    }

    /// `call` lacks the size of an element.
    fn allocate(&mut self, var: Var, call: &str) -> Filling {
        let stored = self.types.stored(self.types.of(var));
        let name = self.names.introduce(var, "array");
        let declared = self.types.declaration(stored, &format!("*{name}"));
        self.line(&format!("{declared} = {call}, sizeof({}));", self.types.name(stored)));
        self.fail_if(&format!("!{name}"), "LMD_OUT_OF_MEMORY");
        self.filling(var, name)
    }

    fn filling(&mut self, var: Var, memory: String) -> Filling {
        if self.types.of(var) != CType::Indices {
            self.names.alias(var, memory.clone());
            return Filling { memory, last: None };
        }
        let name = self.names.fresh("indices");
        self.line(&format!("lmd_indices {name} = {{{memory}, 0}};"));
        self.line(&format!("(void){name};"));
        self.names.alias(var, name.clone());
        Filling { memory, last: Some(format!("{name}.last")) }
    }

    /// `value` is an atom if it is an index.
    pub(super) fn store(&mut self, Filling { memory, last }: &Filling, at: &str, value: &str) {
        match last {
            Some(last) => {
                self.line(&format!("{memory}[{at}] = {value}.at, {last} = {value}.last;"))
            }
            None => self.line(&format!("{memory}[{at}] = {value};")),
        }
    }

    fn store_operand(&mut self, var: Var, filling: &Filling, at: &str, element: Operand) {
        if element != Operand::Undefined {
            let value = self.passed(element, self.types.stored(self.types.of(var)));
            self.store(filling, at, &value);
        }
    }

    pub(super) fn array_of(&mut self, var: Var, elements: &[Operand]) {
        let filling = self.new_array(var, &elements.len().to_string());
        for (at, &element) in elements.iter().enumerate() {
            self.store_operand(var, &filling, &at.to_string(), element);
        }
    }

    pub(super) fn push(&mut self, var: Var, length: Operand, array: Operand, element: Operand) {
        self.needs.push = true;
        let (array, length) = (self.memory(array), self.atom(length));
        let filling = self.allocate(var, &format!("lmd_push(lmd_pool, {array}, {length}"));
        self.store_operand(var, &filling, &length, element);
    }

    pub(super) fn set(&mut self, var: Var, [length, array, index, element]: [Operand; 4]) {
        self.needs.own = true;
        let (array, length, index) = (self.memory(array), self.atom(length), self.atom(index));
        let is_only = self.sets_in_place.contains(&var);
        let filling =
            self.allocate(var, &format!("lmd_own(lmd_pool, {is_only}, {array}, {length}"));
        self.store_operand(var, &filling, &index, element);
    }

    /// The arrays that these values point to, unless there may be more behind those.
    pub(super) fn arrays_in(&self, values: &[(String, CType)]) -> Option<Vec<String>> {
        let each = values.iter().map(|(name, ty)| self.types.arrays_in(name, *ty));
        Some(each.collect::<Option<Vec<_>>>()?.concat())
    }

    /// Frees what is newer than `mark` and not `kept`. If that is not known, an outer sweep or the end does it.
    pub(super) fn sweep(&mut self, mark: &str, kept: &[(String, CType)]) {
        let Some(kept) = self.arrays_in(kept) else { return };
        self.needs.sweep = true;
        let list = if kept.is_empty() {
            "NULL".into()
        } else {
            format!("(const void *[]){{{}}}", kept.join(", "))
        };
        self.line(&format!("lmd_sweep(lmd_pool, {mark}, {}, {list});", kept.len()));
    }
}
