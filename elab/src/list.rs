//! Data types that are shaped like a list, and so may be written `[a, b]`.

use crate::elaborator::Elaborator;
use crate::report::Outcome;
use lmd_kernel::internal::Metered;
use lmd_kernel::{Arena, Global, Signature, Type, TypeView};

/// The two constructors of `family`, if one has no explicit field, and the other an element and then the rest.
pub(crate) fn list_shape<'a>(
    signature: &Signature,
    arena: &'a Arena<'a>,
    family: Global,
) -> Option<(Global, Global)> {
    let &[first, second] = signature.data(family)?.constructors else { return None };
    let fields = [first, second].map(|constructor| explicit_fields(signature, arena, constructor));
    match (&fields[0][..], &fields[1][..]) {
        ([], &[_, rest]) if is_instance(rest, family) => Some((first, second)),
        (&[_, rest], []) if is_instance(rest, family) => Some((second, first)),
        _ => None,
    }
}

fn explicit_fields<'a>(
    signature: &Signature,
    arena: &'a Arena<'a>,
    constructor: Global,
) -> Vec<Type<'a>> {
    let (mut rest, mut fields) = (signature.type_of(arena, constructor), Vec::new());
    while let Some(TypeView::Pi(binder, domain, codomain)) = rest.map(Type::view) {
        fields.extend((!binder.is_implicit()).then_some(domain));
        rest = Some(codomain);
    }
    fields
}

fn is_instance(mut ty: Type, family: Global) -> bool {
    loop {
        ty = match ty.view() {
            TypeView::App(head, _) | TypeView::TypeApp(head, _) | TypeView::StageApp(head, _) => {
                head
            }
            view => return matches!(view, TypeView::Const(own) if own == family),
        };
    }
}

impl Elaborator<'_, '_> {
    /// The constructor that ends a list of `family`, and the one that prepends to it.
    pub(crate) fn list_shape(&mut self, family: Global) -> Outcome<Option<(Global, Global)>> {
        self.checker.nbe.spend(8)?;
        Ok(list_shape(self.signature, self.arena, family))
    }
}
