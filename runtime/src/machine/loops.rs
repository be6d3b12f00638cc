//! `build` and `fold`.

use super::Machine;
use crate::code::build::Build;
use crate::code::types::element_of;
use crate::{Result, native};
use lmd_ir::Element;
use lmd_ir::heap::Value;

impl Machine<'_> {
    /// A `fold` if there is a `start`. What is left of the loop is offered for compiling each time that the rounds so
    /// far have doubled.
    pub(super) fn repeat(
        &mut self,
        element: Element,
        ty: &Value,
        count: i64,
        start: Option<Value>,
        function: &Value,
    ) -> Result<Value> {
        let element =
            if element == Element::Unknown { element_of(self.signature, ty) } else { element };
        let (is_fold, base, mut total) =
            (start.is_some(), self.stack.len(), start.unwrap_or_default());
        let first_rounds = native::first_rounds(self, count);
        let (mut round, mut stop) = (0, first_rounds);
        loop {
            if let Some(rest) = native::offer_loop(
                self,
                (element, is_fold),
                function,
                ty,
                [round, count],
                &mut total,
            )? {
                total = if is_fold || round == 0 { rest } else { total.joined(rest) };
                break;
            }
            // Room for all is made only once native code has had its chance, since that makes its own.
            if !is_fold && round == 0 {
                total = self.empty(ty.clone(), element, stop.min(count))?;
            } else if !is_fold && round == first_rounds {
                total = total.joined(self.empty(ty.clone(), element, count)?);
            }
            self.reserve(base + 3);
            for index in round..stop.min(count) {
                self.spend(1)?;
                (self.stack[base], self.stack[base + 1]) =
                    (function.clone(), Value::index(index, count - 1));
                if is_fold {
                    self.stack[base + 2] = total.take();
                }
                let next = self.apply_at(base, 1 + usize::from(is_fold))?;
                if is_fold { total = next } else { drop(total.push(next, ty)) }
            }
            if stop >= count {
                break;
            }
            (round, stop) = (stop, stop.saturating_mul(2));
        }
        self.stack.truncate(base);
        Ok(total)
    }
}
