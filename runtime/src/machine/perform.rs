//! The operations that have no instruction of their own. Native code has them done here too.

use super::arithmetic::unary;
use super::call::{fed, takes_more};
use super::change::{COPIES_PER_STEP, set_in_place};
use super::{Machine, too_large};
use crate::Result;
use crate::border::{export, import};
use crate::code::build::{Build, Stage, build_type, type_variable};
use crate::code::needs_value;
use crate::code::value::{Form, Node, Staging, Symbol, Syntax, Value, stage};
use lmd_ir::heap::Head;
use lmd_ir::{Prim, Service, Type};
use lmd_kernel::Global;

/// The budgets are looked at before a longer array is made.
const SMALL_ARRAY: i64 = 1 << 12;

#[inline(always)]
pub(super) fn get(mut array: &Value, index: &Value) -> Option<Value> {
    let (index, _) = index.as_index()?;
    // `push` only stores its arguments, so the array under it may be a constant.
    while let Some([_, size, shorter, last]) = array.fields_of(Head::data(Global::PUSH)) {
        if size.as_nat() == Some(index) {
            return Some(last.clone());
        }
        array = shorter;
    }
    array.as_array()?.get(index as usize)
}

/// The usual case of the most common ones, for the inner loop. With `None`, nothing has changed.
#[inline(always)]
pub(super) fn quick(prim: Prim, operands: &mut [Value]) -> Option<Value> {
    match (prim, operands) {
        (Prim::ToNat, [index]) => Some(Value::nat(index.as_index()?.0)),
        (Prim::ToInt, [nat]) => Some(Value::int(nat.as_nat()?)),
        (Prim::IsEpsilon, [stage]) => Some(Value::bool(stage.take().is_epsilon())),
        (Prim::Service(Service::PassType), [ty]) => (ty.mentions() == 0).then(|| ty.take()),
        (Prim::OnIndices(global), operands) => on_indices(global, operands).ok(),
        (Prim::Set(_), [_, _, array, index, next, _]) => set_in_place(array, index, next),
        (Prim::Bits(bitwise), [a, b]) => {
            let b = b.bits(if bitwise.is_shift() { Type::Nat } else { Type::Int })?;
            Some(Value::int(bitwise.at(a.bits(Type::Int)?, b) as i64))
        }
        (
            Prim::Negate | Prim::Natural | Prim::Not | Prim::ToFloat | Prim::Floor | Prim::Math(_),
            [operand],
        ) => unary(prim, operand).ok(),
        _ => None,
    }
}

impl Machine<'_> {
    /// It may take the `operands`.
    pub(crate) fn perform(&mut self, prim: Prim, operands: &mut [Value]) -> Result<Value> {
        let nat = |value: &Value| value.as_nat().ok_or_else(|| needs_value("a primitive"));
        match (prim, operands) {
            (Prim::Service(service), operands) => self.serve(service, operands),
            (Prim::OnIndices(global), operands) => on_indices(global, operands),
            (Prim::Empty(element), [ty, room]) => self.empty(ty.take(), element, nat(room)?),
            (Prim::Push(_), [ty, size, array, next, site]) => {
                self.push([ty, size, array, next], site)
            }
            (Prim::Set(_) | Prim::Update(_), [_, _, array, index, new, site]) => {
                self.set([array, index, new], site, matches!(prim, Prim::Update(_)))
            }
            (Prim::Unshare, [array, site]) => self.unshare(array, site),
            (Prim::Build(element), [ty, count, function]) => {
                self.repeat(element, ty, nat(count)?, None, function)
            }
            (Prim::Fold(element), [ty, count, start, function]) => {
                self.repeat(element, ty, nat(count)?, Some(start.take()), function)
            }
            (Prim::Feed, [function, given @ ..]) if takes_more(function, given.len()) => {
                Ok(function.take())
            }
            (Prim::Feed, call) => self
                .apply(call.iter_mut().map(Value::take))
                .map(|result| fed(call.len() as u32 - 1, result)),
            (_, [operand]) => unary(prim, operand),
            _ => Err(needs_value("a primitive")),
        }
    }

    pub(super) fn empty(
        &mut self,
        ty: Value,
        element: lmd_ir::Element,
        room: i64,
    ) -> Result<Value> {
        let words = usize::try_from(room).unwrap_or(usize::MAX);
        if room > SMALL_ARRAY {
            self.poll(words.saturating_mul(size_of::<u64>()))?;
        }
        Ok(Value::empty(ty, element, words))
    }

    fn serve(&mut self, service: Service, operands: &mut [Value]) -> Result<Value> {
        match (service, operands) {
            (Service::Global(global), _) => self.global(global),
            (Service::Primitive(global), arguments) => self.primitive(global, arguments),
            (Service::SameString, [left, right]) => {
                let (is_same, steps) = crate::text::compare(left, right)?;
                self.spend(steps).map(|()| Value::bool(is_same))
            }
            (Service::Quote, [stage, body]) => self.quote(stage, body),
            (Service::Type, [closure]) => build_type(closure),
            // A type of a later stage has to lose its quote.
            (Service::PassType, [ty]) => Ok(match ty.fields().first().and_then(Value::as_code) {
                Some((Form::Staged(Staging::Quote), _)) => {
                    Form::TypeArgument.with([type_variable(ty.take())])
                }
                _ => ty.take(),
            }),
            (Service::Stage, parts) => {
                let symbols: Stage = parts.iter().flat_map(Value::symbols).collect();
                self.spend(symbols.len() / COPIES_PER_STEP).map(|()| stage(&symbols))
            }
            (Service::Fresh, _) => Ok(Value::symbol(Symbol::fresh())),
            (Service::Abstract, [name, variable, body])
                if let (Some(Node::Bind(_, name)), Some(variable)) =
                    (name.as_node(), variable.as_symbol()) =>
            {
                Ok(Node::StageLam(variable, name.clone()).with([body.take()]))
            }
            _ => Err(too_large()),
        }
    }

    /// Calls one that is written in Rust.
    pub(super) fn primitive(&mut self, global: Global, arguments: &[Value]) -> Result<Value> {
        let data = arguments
            .iter()
            .map(|argument| export(self.signature, argument))
            .collect::<Option<Vec<_>>>();
        let (primitive, mut data) =
            self.signature.primitive(global).zip(data).ok_or_else(|| needs_value("a primitive"))?;
        let result = primitive.call(&mut data)?;
        import(self.budget(), result, primitive.result(), &data)
    }
}

#[inline(always)]
fn on_indices(global: Global, arguments: &[Value]) -> Result<Value> {
    macro_rules! index {
        ($value:expr) => {
            $value.as_index().ok_or_else(|| needs_value("a primitive"))?
        };
    }
    let (index, last) =
        match (global, arguments[0].as_nat(), arguments[1].as_nat(), &arguments[2..]) {
            (Global::WRAP, Some(last), Some(k), _) => ((k as u64 % (last as u64 + 1)) as i64, last),
            (Global::SHIFT, _, _, [i, j]) => {
                let ((i, last), (j, k)) = (index!(i), index!(j));
                last.checked_add(k).map(|last| (i + j, last)).ok_or_else(too_large)?
            }
            (Global::CELL, _, Some(n), [i, j]) => {
                let ((i, rows), (j, columns)) = (index!(i), index!(j));
                let last = rows.checked_mul(n).and_then(|cells| cells.checked_add(columns));
                last.map(|last| (i * n + j, last)).ok_or_else(too_large)?
            }
            (Global::ROW, Some(m), Some(n @ 1..), [i]) => (index!(i).0 / n, m - 1),
            (Global::COLUMN, _, Some(n @ 1..), [i]) => (index!(i).0 % n, n - 1),
            _ => return Err(needs_value("a primitive")),
        };
    Ok(Value::index(index, last))
}
