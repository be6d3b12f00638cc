//! Structs and constants as C.

use super::types::CType;
use super::{Writer, expression, names};
use lmd_ir::heap::{Array, Head, Value};
use lmd_ir::{Operand, Var};
use lmd_kernel::internal::with_stack;
use std::fmt::Write;

impl Writer<'_> {
    /// The initializer of a struct. `field` gives that of the field at a position, if it has one.
    fn fill(
        &mut self,
        ty: CType,
        head: Head,
        mut field: impl FnMut(&mut Self, usize, CType) -> Option<String>,
    ) -> String {
        let mut text = format!("{{.tag = {}", head.bits());
        for (_, at, name, ty) in self.types.members(ty).into_iter().filter(|it| it.0 == head) {
            text.extend(field(self, at, ty).map(|value| format!(", .{name} = {value}")));
        }
        text + "}"
    }

    pub(super) fn construct(&mut self, var: Var, head: Head, fields: &[Operand]) {
        let text = self.fill(self.types.of(var), head, |this, at, _| {
            (fields[at] != Operand::Undefined).then(|| this.operand(fields[at]))
        });
        self.bind(var, &text);
    }

    pub(super) fn open(&mut self, results: &[Var], head: Head, object: Operand) {
        let members = self.types.members(self.type_of(object));
        let (object, mut is_read) = (self.atom(object), false);
        for (at, &var) in results.iter().enumerate().filter(|it| *it.1 != Var::UNUSED) {
            let member = members.iter().find(|it| (it.0, it.1) == (head, at));
            is_read |= member.is_some();
            match member {
                Some((.., name, _)) => self.bind(var, &format!("{object}.{name}")),
                None => self.names.alias(var, "false".into()),
            }
        }
        if !is_read {
            self.line(&format!("(void){object};"));
        }
    }

    /// An initializer that may be static.
    pub(super) fn initializer(&mut self, value: &Value, ty: CType) -> String {
        if let Some((number, bits)) = value.as_number() {
            return expression::literal(number, bits).0;
        }
        with_stack(|| match (ty, value.as_index(), value.as_array(), value.head()) {
            (_, Some((at, last)), ..) => format!("{{{at}, {last}}}"),
            (_, _, Some(array), _) => {
                let table = self.table(value.identity(), array, ty);
                if ty == CType::Indices { format!("{{{table}, {}}}", array.last()) } else { table }
            }
            (CType::Struct(_), .., Some(head)) => self
                .fill(ty, head, |this, at, ty| Some(this.initializer(value.fields().get(at)?, ty))),
            _ => ty.zero().into(),
        })
    }

    /// The name of a static array with these elements.
    fn table(&mut self, identity: u64, array: Array, ty: CType) -> String {
        if let Some(&position) = self.needs.tables.get(&(identity, ty)) {
            return names::table(position);
        }
        let stored = self.types.stored(ty);
        let mut elements: Vec<_> = match ty {
            CType::Indices => array.to_words().iter().map(u64::to_string).collect(),
            _ => array.iter().map(|element| self.initializer(&element, stored)).collect(),
        };
        // C has no empty arrays.
        elements.extend(array.is_empty().then(|| stored.zero().into()));
        let position = self.needs.tables.len();
        self.needs.tables.insert((identity, ty), position);
        let declared = self.types.constant(stored, &names::table(position));
        let _ = write!(self.tables, "static {declared}[] = {{");
        for row in elements.chunks(4) {
            let _ = write!(self.tables, "\n    {},", row.join(", "));
        }
        self.tables += "\n};\n\n";
        names::table(position)
    }
}
