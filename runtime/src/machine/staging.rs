//! The instructions for stages, quotes and type arguments.

use super::{Caller, Frame, Machine};
use crate::Result;
use crate::code::build::Build;
use crate::code::instruction::Instruction;
use crate::code::unit::{Expr, ExprId, Unit};
use crate::code::value::{Form, Kind, Staging, Symbol, Value};
use smallvec::smallvec;
use std::rc::Rc;

impl Machine<'_> {
    /// It gives the frame to go on in.
    pub(super) fn staging(
        &mut self,
        instruction: Instruction,
        unit: &Rc<Unit>,
        frame: Frame,
    ) -> Result<Frame> {
        let (base, at) = (frame.base, |register: u32| frame.base + register as usize);
        let (to, value) = match instruction {
            Instruction::Reserve(registers) => {
                self.reserve(at(registers));
                return Ok(frame);
            }
            Instruction::SharedClosure { at: first, function } => {
                let count = unit.functions[function as usize].captures.len();
                let captured =
                    self.stack[at(first)..][..count].iter_mut().map(Value::take).collect();
                (first, Value::object(Kind::Closure { unit: unit.clone(), function }, captured))
            }
            Instruction::Type { to, expr } | Instruction::PassType { to, expr, .. } => {
                (to, self.type_argument(unit, expr, base)?)
            }
            Instruction::Fresh(to) => (to, Value::Symbol(Symbol::fresh())),
            Instruction::Stage { to, expr } => (to, Value::stage(&self.stage(unit, expr, base)?)),
            Instruction::Abstract { at: body, binder }
                if let Expr::Bind { ref name, slot, .. } = unit.exprs[binder as usize]
                    && let Value::Symbol(variable) = self.stack[at(slot)] =>
            {
                let kind = Kind::StageLam(variable, name.clone());
                (body, Value::object(kind, smallvec![self.stack[at(body)].take()]))
            }
            Instruction::Staged { to, expr, tail }
                if let Expr::Staged { staging, stage, body, entry } = unit.exprs[expr as usize] =>
            {
                let stage = self.stage(unit, stage, base)?;
                if staging == Staging::Quote && !stage.is_empty() {
                    (to, self.quote(unit, &stage, body, base)?)
                } else if tail {
                    // What runs is at stage ε, so a splice or `%` that is met here is one for ε.
                    return Ok(Frame { next: entry, ..frame });
                } else {
                    self.callers.push(Caller { unit: None, frame, result: at(to) });
                    self.budget.meter.check_calls(self.callers.len())?;
                    return Ok(Frame { base, next: entry, size: 0, drift: 0 });
                }
            }
            _ => unreachable!("these instructions name these expressions"),
        };
        self.stack[at(to)] = value;
        Ok(frame)
    }

    /// A type parameter that is passed on as it is costs no more than any variable.
    fn type_argument(&mut self, unit: &Rc<Unit>, id: ExprId, base: usize) -> Result<Value> {
        let is_quoted = |value: &Value| matches!(value.as_code(), Some((_, [ty])) if matches!(ty.as_code(), Some((Form::Staged(Staging::Quote), _))));
        let passed_on = unit.type_variable(id).map(|place| self.read(place, base));
        passed_on
            .filter(|value| !is_quoted(value))
            .map_or_else(|| self.annotation(unit, id, base), Ok)
    }
}
