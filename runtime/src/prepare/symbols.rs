//! The free symbols of a value that stands in code, each shared part looked at once.

use crate::Result;
use crate::code::budget::Budget;
use crate::code::value::{Node, Symbol, Syntax, Value};
use lmd_kernel::internal::{Meter, Metered};
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

/// What is known, by the address of an object. Each entry keeps that address in use.
#[derive(Default)]
pub(super) struct FreeSymbols(FxHashMap<u64, (Value, Rc<[Symbol]>)>);

impl FreeSymbols {
    pub(super) fn of(&mut self, budget: &mut Budget, value: &Value) -> Result<Rc<[Symbol]>> {
        Search { known: self, budget, bound: FxHashMap::default(), found: FxHashSet::default() }
            .value(value)
    }
}

struct Search<'s> {
    known: &'s mut FreeSymbols,
    budget: &'s mut Budget,
    /// How many binders of each symbol lie around this place.
    bound: FxHashMap<Symbol, u32>,
    found: FxHashSet<Symbol>,
}

impl Metered for Search<'_> {
    fn meter(&mut self) -> &mut Meter {
        &mut self.budget.meter
    }
}

impl Search<'_> {
    /// What `value` mentions outside all binders.
    fn value(&mut self, value: &Value) -> Result<Rc<[Symbol]>> {
        if let Some((_, known)) = self.known.0.get(&value.identity()) {
            return Ok(known.clone());
        }
        let outer = (std::mem::take(&mut self.bound), std::mem::take(&mut self.found));
        self.parts(value)?;
        let found: Rc<[Symbol]> = self.found.iter().copied().collect();
        (self.bound, self.found) = outer;
        self.known.0.insert(value.identity(), (value.clone(), found.clone()));
        Ok(found)
    }

    fn add(&mut self, symbols: &[Symbol]) -> Result<()> {
        let is_free = |symbol: &&Symbol| self.bound.get(symbol).is_none_or(|&binders| binders == 0);
        self.found.extend(symbols.iter().filter(is_free));
        self.budget.spend(1 + symbols.len())
    }

    fn item(&mut self, item: &Value) -> Result<()> {
        match (item.as_symbol(), item.as_node()) {
            _ if item.mentions() == 0 => self.add(&[]),
            (Some(symbol), _) => self.add(&[symbol]),
            (_, Some(Node::Code(_) | Node::Bind(..) | Node::Stage)) => self.parts(item),
            _ => self.value(item).and_then(|symbols| self.add(&symbols)),
        }
    }

    fn parts(&mut self, value: &Value) -> Result<()> {
        let items = |this: &mut Self| value.parts().try_for_each(|item| this.item(item));
        self.deeper(|this| match value.as_node() {
            Some(Node::Bind(symbol, _) | Node::StageLam(symbol, _)) => {
                *this.bound.entry(*symbol).or_default() += 1;
                items(this)?;
                *this.bound.entry(*symbol).or_default() -= 1;
                Ok(())
            }
            Some(Node::Quote(stage)) => this.add(&[*stage]).and_then(|()| items(this)),
            _ => items(this),
        })
    }
}
