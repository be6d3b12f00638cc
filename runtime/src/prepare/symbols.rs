//! The free symbols of a value that stands in code, each shared part looked at once.

use crate::Result;
use crate::code::budget::Budget;
use crate::code::value::{Identity, Kind, Symbol, Value};
use lmd_kernel::internal::{Meter, Metered};
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

/// What is known, by the address of an object or a unit. Each entry keeps that address in use.
#[derive(Default)]
pub(super) struct FreeSymbols(FxHashMap<Identity, (Value, Rc<[Symbol]>)>);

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
    fn value(&mut self, value: &Value) -> Result<Rc<[Symbol]>> {
        self.once(value.identity(), value, |this| this.parts(value))
    }

    /// What `search` finds outside all binders.
    fn once(
        &mut self,
        key: Identity,
        owner: &Value,
        search: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<Rc<[Symbol]>> {
        if let Some((_, known)) = self.known.0.get(&key) {
            return Ok(known.clone());
        }
        let outer = (std::mem::take(&mut self.bound), std::mem::take(&mut self.found));
        search(self)?;
        let found: Rc<[Symbol]> = self.found.iter().copied().collect();
        (self.bound, self.found) = outer;
        self.known.0.insert(key, (owner.clone(), found.clone()));
        Ok(found)
    }

    fn add(&mut self, symbols: &[Symbol]) -> Result<()> {
        let is_free = |symbol: &&Symbol| self.bound.get(symbol).is_none_or(|&binders| binders == 0);
        self.found.extend(symbols.iter().filter(is_free));
        self.budget.spend(1 + symbols.len())
    }

    fn item(&mut self, item: &Value) -> Result<()> {
        match (item, item.as_object().map(|object| &object.kind)) {
            _ if item.mentions() == 0 => self.add(&[]),
            (&Value::Symbol(symbol), _) => self.add(&[symbol]),
            (_, Some(Kind::Code(_) | Kind::Bind(..) | Kind::Stage)) => self.parts(item),
            _ => self.value(item).and_then(|symbols| self.add(&symbols)),
        }
    }

    fn parts(&mut self, value: &Value) -> Result<()> {
        let Some(object) = value.as_object() else { return Ok(()) };
        self.deeper(|this| {
            let items = |this: &mut Self, items: &[Value]| {
                items.iter().try_for_each(|item| this.item(item))
            };
            match &object.kind {
                Kind::Bind(symbol, _) | Kind::StageLam(symbol, _) => {
                    *this.bound.entry(*symbol).or_default() += 1;
                    items(this, &object.items)?;
                    *this.bound.entry(*symbol).or_default() -= 1;
                    return Ok(());
                }
                Kind::Quote(stage) => this.add(&[*stage])?,
                Kind::Closure { unit, .. } if unit.mentions != 0 => {
                    let key = Identity::Address(Rc::as_ptr(unit).addr());
                    let symbols = this.once(key, value, |this| items(this, &unit.constants))?;
                    this.add(&symbols)?;
                }
                _ => {}
            }
            items(this, &object.items)
        })
    }
}
