//! What C cannot do, in the words of the source.

use super::survey;
use lmd_ir::heap::Head;
use lmd_ir::{Prim, Program, Service, Var};
use lmd_kernel::{Global, Signature};
use std::rc::Rc;

/// What to look for in the source.
#[derive(Clone, Copy)]
pub enum Culprit {
    /// A use of this `const` or primitive.
    Global(Global),
    /// A constructor of this type.
    Data(Global),
    /// A choice among functions.
    Function,
    /// A quote, or an application to a stage.
    Stage,
    /// Just the variable.
    Variable,
}

/// What a program uses that C cannot do.
pub struct Refused {
    /// In words.
    pub what: String,
    /// As a construct.
    pub culprit: Culprit,
    /// The variable that has to do with it.
    pub binder: Option<Rc<str>>,
}

#[derive(Clone, Copy)]
pub(super) enum Construct {
    Function,
    Service(Service),
    /// A value that a `const` has kept from being computed.
    Stuck,
    /// The values of one variable have no one type in C.
    Mixed,
    /// Data without a bound on its size, and one of its constructors.
    Recursive(Option<Head>),
    TooLarge,
}

pub(super) struct Refusal {
    pub(super) construct: Construct,
    pub(super) function: usize,
    pub(super) var: Option<Var>,
}

/// Refuses the operations that need the machine.
pub(super) fn check(program: &Program) -> Result<(), Refusal> {
    for (function, own) in program.functions.iter().enumerate() {
        for (var, op) in own.body.all(&[]).flat_map(|(block, _)| survey::ops(block)) {
            let service = match op.prim {
                Prim::Service(Service::Type | Service::PassType) => continue,
                Prim::Service(service) => service,
                Prim::IsEpsilon => Service::Stage,
                _ => continue,
            };
            return Err(Refusal { construct: Construct::Service(service), function, var });
        }
    }
    Ok(())
}

impl Refusal {
    pub(super) fn describe(&self, program: &Program, signature: &Signature) -> Refused {
        let name = |global| signature.name(global).unwrap_or_default();
        let family = |head: Head| {
            let constructor = signature.globals().find(|&global| Head::data(global) == head)?;
            Some(signature.constructor(constructor)?.family)
        };
        let construct = match self.construct {
            Construct::Function => "a function or constructor that is chosen at run time".into(),
            Construct::Service(Service::Global(global) | Service::Primitive(global)) => {
                let is_primitive = signature.primitive(global).is_some();
                let sort = if is_primitive { "primitive" } else { "constant" };
                format!("the {sort} `{}`", name(global))
            }
            Construct::Service(Service::HugeNat) => "a `Nat` that is too large".into(),
            Construct::Service(Service::Quote) => "a quote".into(),
            Construct::Service(_) => "a stage".into(),
            Construct::Stuck => "a value that depends on a `const`".into(),
            Construct::Mixed => "a value whose type is known only at run time".into(),
            Construct::Recursive(head) => match head.and_then(family) {
                Some(Global::VECTOR) => "a vector".into(),
                Some(family) => format!("the recursive data type `{}`", name(family)),
                None => "arrays that nest without bound".into(),
            },
            Construct::TooLarge => "data that is too large".into(),
        };
        let var = self.var.and_then(|var| program.variables.get(var.index())?.name.as_ref());
        let function = (self.function > 0).then(|| &program.functions[self.function].name);
        let what = match (var, function.filter(|name| !name.is_empty())) {
            (Some(var), Some(function)) => format!("{construct}, for `{var}` in `{function}`"),
            (Some(var), None) => format!("{construct}, for `{var}`"),
            (None, Some(function)) => format!("{construct}, in `{function}`"),
            (None, None) => construct,
        };
        let culprit = match self.construct {
            Construct::Function => Culprit::Function,
            Construct::Service(Service::Global(it) | Service::Primitive(it)) => Culprit::Global(it),
            Construct::Service(Service::HugeNat) => Culprit::Variable,
            Construct::Service(_) => Culprit::Stage,
            Construct::Recursive(Some(head)) => {
                family(head).map_or(Culprit::Variable, Culprit::Data)
            }
            _ => Culprit::Variable,
        };
        Refused { what, culprit, binder: var.cloned() }
    }
}
