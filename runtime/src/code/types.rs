//! What a type says of how its values are held. That is a hint: native code checks each value.

use super::value::{Form, Syntax, Value};
use lmd_ir::{Element, Type};
use lmd_kernel::{Arena, Global, Role, Signature, TypeView};

/// For the types whose head is `family`.
pub(crate) fn element_of_family(signature: &Signature, mut family: Global) -> Element {
    while family.role() == Role::Abbreviation {
        let arena = Box::new(Arena::new());
        let mut head = signature
            .abbreviation(&arena, family)
            .filter(|_| signature.type_guard(family).is_none());
        while let Some(TypeView::App(inner, _) | TypeView::TypeApp(inner, _)) =
            head.map(|it| it.view())
        {
            head = Some(inner);
        }
        let Some(TypeView::Const(next)) = head.map(|it| it.view()) else { return Element::Unknown };
        family = next;
    }
    if family == Global::FIN { Element::Index } else { Element::Of(Type::of_family(family)) }
}

/// For a type argument.
pub(crate) fn element_of(signature: &Signature, mut ty: &Value) -> Element {
    while let Some((Form::TypeArgument | Form::TypeVariable | Form::App, [inner, ..])) =
        ty.as_code()
    {
        ty = inner;
    }
    match ty.as_code() {
        Some((&Form::Global(family), _)) => element_of_family(signature, family),
        Some((Form::Pi, _)) => Element::Of(Type::Any),
        _ => Element::Unknown,
    }
}

/// `family` applied to `arguments`, as a type argument.
pub(crate) fn type_argument(family: Global, arguments: impl IntoIterator<Item = Value>) -> Value {
    let apply = |family, argument| Form::App.with([family, argument]);
    Form::TypeArgument.with([arguments.into_iter().fold(Form::Global(family).with([]), apply)])
}
