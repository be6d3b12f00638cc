//! Constructors, `match` on them, and type arguments.

use super::Machine;
use crate::Result;
use crate::code::build::Build;
use crate::code::needs_value;
use crate::code::unit::{Expr, ExprId, Unit};
use crate::code::value::{Form, Kind, Object, Staging, Value};
use lmd_kernel::Global;
use std::rc::Rc;

impl Machine<'_> {
    #[inline]
    pub(super) fn construct(&mut self, unit: &Unit, id: ExprId) -> Result<()> {
        let Expr::Node(Form::Constructor(constructor, arity), _) = unit.exprs[id as usize] else {
            unreachable!("this instruction names a constructor")
        };
        let arguments = self.stack.drain(self.stack.len() - arity as usize..).collect();
        self.stack.push(Value::object(Kind::Data(constructor, arity), arguments));
        self.spend(1)
    }

    /// Pops the scrutinee, pushes the fields that its arm binds, and returns where that arm starts.
    #[inline]
    pub(super) fn select(&mut self, unit: &Unit, table: u32) -> Result<u32> {
        let (scrutinee, table, cell_fields) = (self.pop(), &unit.tables[table as usize], &mut None);
        let (constructor, arguments): (_, &[Value]) = match (&scrutinee, scrutinee.as_object()) {
            (
                _,
                Some(Object {
                    kind: Kind::Data(constructor, _) | Kind::Applied(constructor @ Global::CONS),
                    items,
                    ..
                }),
            ) => (*constructor, items),
            (Value::True, _) => (Global::TRUE, &[]),
            (Value::False, _) => (Global::FALSE, &[]),
            (Value::Nil, _) => (Global::NIL, &[]),
            (Value::Cons(cell), _) => (
                Global::CONS,
                cell_fields.insert([
                    Value::Nat(cell.size),
                    Value::Int(cell.head),
                    Value::vector(cell.tail.clone()),
                ]),
            ),
            _ => return Err(needs_value("a `match`")),
        };
        let Ok(arm) =
            table.arms.binary_search_by_key(&constructor.position(), |arm| arm.constructor)
        else {
            return table.default.ok_or_else(|| needs_value("a `match`"));
        };
        self.stack.extend(arguments.iter().rev().take(table.arms[arm].fields as usize).cloned());
        Ok(table.arms[arm].entry)
    }

    /// A type parameter that is passed on as it is costs no more than any variable.
    pub(super) fn type_argument(&mut self, unit: &Rc<Unit>, id: ExprId, base: usize) -> Result<()> {
        let child = |id: ExprId| {
            if let Expr::Node(form, children) = &unit.exprs[id as usize] {
                children.first().map(|&child| (form, child))
            } else {
                None
            }
        };
        let passed_on = match child(id).and_then(|(_, ty)| child(ty)) {
            Some((Form::TypeVariable, variable))
                if let Expr::Var(place) = unit.exprs[variable as usize] =>
            {
                Some(self.read(place, base))
            }
            _ => None,
        };
        let is_quoted = |value: &Value| matches!(value.as_code(), Some((_, [ty])) if matches!(ty.as_code(), Some((Form::Staged(Staging::Quote), _))));
        let argument = match passed_on.filter(|value| !is_quoted(value)) {
            Some(argument) => argument,
            None => self.annotation(unit, id, base)?,
        };
        self.stack.push(argument);
        Ok(())
    }
}
