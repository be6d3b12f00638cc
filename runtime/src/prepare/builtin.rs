//! Constructors, built-in functions and primitives, as operations.

use super::lower::Lowering;
use crate::code::tree::{Expr, Function, Tree};
use crate::code::value::{Form, Node, Value};
use crate::machine::Change;
use lmd_ir::heap::Head;
use lmd_ir::{Element, Operand, Prim, Service};
use lmd_kernel::internal::{Bitwise, Math};
use lmd_kernel::{Global, Signature};

/// How many arguments `global` takes, if it is one of these and takes some.
pub(super) fn arity(signature: &Signature, global: Global) -> Option<usize> {
    let arity = match global {
        _ if global.role() == lmd_kernel::Role::Definition => return None,
        Global::EMPTY => 1,
        Global::PUSH => 4,
        _ if let Some(it) = signature.constructor(global) => it.parameters + it.fields,
        _ if global.is_builtin() => global.arity()?,
        _ => signature.primitive(global)?.arity(),
    };
    (arity > 0).then_some(arity)
}

/// The closure that stands for such a global where it lacks arguments.
pub(crate) fn as_function(signature: &Signature, global: Global) -> Option<Value> {
    let (arity, mut tree) = (arity(signature, global)? as u32, Tree::default());
    tree.exprs.push(Expr::Node(Form::of(signature, global), Default::default()));
    tree.functions.push(Function {
        arity,
        frame_size: 1 + arity,
        size: 1,
        applies: Some(global),
        ..Function::default()
    });
    Some(tree.into_closure(Vec::new()))
}

impl Lowering<'_> {
    /// An operation on an array, with the place to blame if it copies. That of a literal never does.
    fn change(&mut self, operation: &'static str, prim: Prim, arguments: &[Operand]) -> Operand {
        let mut site = Operand::Undefined;
        if self.last_change != Some(arguments[2]) {
            let array =
                arguments[2].var().and_then(|var| self.program.variables[var.index()].name.clone());
            let change = Change {
                operation,
                array,
                origin: self.tree.origin.clone(),
                copies: Default::default(),
            };
            site = self.program.constant(&Node::Change(Box::new(change)).with([]));
        }
        self.has_sets |= operation != "push";
        let result = self.op(prim, &[arguments, &[site]].concat());
        self.last_change = Some(result);
        result
    }

    /// It has all its `arguments`. For one on arrays, `element` is what its type argument says.
    pub(super) fn builtin(
        &mut self,
        global: Global,
        element: Element,
        arguments: &[Operand],
    ) -> Operand {
        let prim = match (global, arguments) {
            (Global::HEAD | Global::TAIL, &[_, vector]) => {
                let fields = self.open(vector, Head::data(Global::CONS), 1, 2);
                return Operand::Var(fields[usize::from(global == Global::TAIL)]);
            }
            (Global::BYTE_COUNT | Global::BYTES, &[string]) => {
                let fields = self.open(string, Head::data(Global::FROM_BYTES), 0, 2);
                return Operand::Var(fields[usize::from(global == Global::BYTES)]);
            }
            (Global::TO_NAT, &[_, index]) => return self.op(Prim::ToNat, &[index]),
            (Global::EMPTY, &[ty]) => {
                let room = Operand::nat(std::mem::take(&mut self.room));
                return self.op(Prim::Empty(element), &[ty, room]);
            }
            (Global::GET, &[ty, _, array, index]) => {
                return self.op(Prim::Get(element), &[ty, array, index]);
            }
            (Global::FROM_BYTES, _) => Prim::Construct(Head::data(global)),
            (Global::SAME_STRING, _) => Prim::Service(Service::SameString),
            (Global::NOT, _) => Prim::Not,
            (Global::TO_INT, _) => Prim::ToInt,
            (Global::TO_FLOAT, _) => Prim::ToFloat,
            (Global::FLOOR, _) => Prim::Floor,
            (Global::WRAP | Global::SHIFT | Global::CELL | Global::ROW | Global::COLUMN, _) => {
                Prim::OnIndices(global)
            }
            (Global::PUSH, _) => return self.change("push", Prim::Push(element), arguments),
            (Global::SET, _) => return self.change("set", Prim::Set(element), arguments),
            (Global::UPDATE, _) => return self.change("update", Prim::Update(element), arguments),
            (Global::NATURAL, _) => Prim::Natural,
            _ if let Some(bitwise) = Bitwise::of(global) => Prim::Bits(bitwise),
            (Global::BUILD, _) => Prim::Build(element),
            (Global::FOLD, _) => Prim::Fold(element),
            _ if let Some(math) = Math::of(global) => Prim::Math(math),
            _ if self.signature.constructor(global).is_none() => {
                Prim::Service(Service::Primitive(global))
            }
            _ => match arguments
                .iter()
                .map(|&it| self.program.value(it).cloned())
                .collect::<Option<Vec<_>>>()
            {
                Some(fields) => return self.program.constant(&Value::data(global, fields)),
                None => Prim::Construct(Head::data(global)),
            },
        };
        self.op(prim, arguments)
    }
}
