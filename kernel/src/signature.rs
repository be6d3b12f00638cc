//! Signatures, and the judgment ⊢ Σ: a declaration is added only once it has been checked.

use crate::api::SealedInput;
use crate::error::{Error, ErrorKind, Result};
use crate::host::{Interface, Primitive};
use crate::limits::Metered;
use crate::slots::Slots;
use crate::syntax::{Expr, Label, Node, Packed};
use crate::typing::Checker;
use crate::{Abbreviation, Arena, Datum, Global, Input, Kind, Limits, Role, Term, Type};
use rustc_hash::FxBuildHasher;
use smallvec::{SmallVec, smallvec};
use std::fmt;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, LazyLock};

/// A well-formed signature: the built-in declarations, and those that you add.
///
/// It is persistent. A clone takes constant time and is a snapshot, and a declaration is freed
/// with the last signature that holds it. Names are labels for printing: declaring a name twice
/// makes two distinct [`Global`]s.
#[derive(Clone)]
pub struct Signature {
    by_slot: Map<u32, Arc<Declaration>>,
    by_name: Map<Arc<str>, Global>,
    /// Each comes after all that it mentions, but for the members of its group.
    order: im::Vector<Global>,
    /// A declaration is found only beside all of the signature that it was added to. These are enough to
    /// imply the rest in that way.
    newest: SmallVec<[Global; 1]>,
}

type Map<K, V> = im::GenericHashMap<K, V, FxBuildHasher, im::shared_ptr::DefaultSharedPtr>;

pub(crate) struct Declaration {
    pub(crate) global: Global,
    pub(crate) name: Arc<str>,
    /// The kind of a type, or the type of a term.
    pub(crate) classifier: Packed,
    pub(crate) body: Option<Packed>,
    pub(crate) primitive: Option<Primitive>,
    pub(crate) detail: Detail,
    /// They stay taken for as long as it lives. A built-in one takes none.
    pub(crate) slots: Option<Arc<Slots>>,
}

pub(crate) enum Detail {
    None,
    /// The number of its parameters, and its constructors.
    Data(usize, Vec<Global>),
    Constructor(crate::Constructor),
    /// An abbreviation that mentions itself, with its guard.
    Recursive(Option<u32>),
    /// A definition of a group: the first, which the others follow, and the body of that.
    Member(Global, Arc<Packed>),
}

static NEXT_STAMP: AtomicU64 = AtomicU64::new(crate::global::FIRST_STAMP);

impl Signature {
    /// The built-in declarations alone: see the constants of [`Global`].
    pub fn new() -> Self {
        static BUILTIN: LazyLock<Signature> = LazyLock::new(|| {
            let (by_slot, by_name, order, newest) = Default::default();
            let mut signature = Signature { by_slot, by_name, order, newest };
            crate::builtin::declarations().into_iter().for_each(|builtin| signature.push(builtin));
            signature
        });
        BUILTIN.clone()
    }

    /// Adds the type constant `name :: kind`.
    pub fn declare_type<'a>(
        &mut self,
        arena: &'a Arena<'a>,
        name: &str,
        kind: impl Input<'a, Kind<'a>>,
        limits: &Limits,
    ) -> Result<Global> {
        self.add(arena, name, Role::Type, limits, |checker| {
            let kind = kind.detach(limits)?.lower(checker)?;
            checker.check_kind(kind.0)?;
            Ok((kind.0, None, None))
        })
    }

    /// Adds a type abbreviation. The binders of `kind` are its parameters, and scope over `body`.
    pub fn define_type<'a>(
        &mut self,
        arena: &'a Arena<'a>,
        name: &str,
        kind: impl Input<'a, Kind<'a>>,
        body: impl Input<'a, Type<'a>>,
        limits: &Limits,
    ) -> Result<Global> {
        self.add(arena, name, Role::Abbreviation, limits, |checker| {
            let (kind, body) =
                (kind.detach(limits)?.lower(checker)?, body.detach(limits)?.lower(checker)?);
            abbreviation(checker, kind.0, body.0)
        })
    }

    /// The same, for an abbreviation that a [`Builder`](crate::Builder) has made.
    pub fn define_abbreviation<'a>(
        &mut self,
        arena: &'a Arena<'a>,
        name: &str,
        draft: Abbreviation<'a>,
        limits: &Limits,
    ) -> Result<Global> {
        self.add(arena, name, Role::Abbreviation, limits, |checker| {
            let (mut body, mut parameters) =
                (draft.closed.detach(limits)?.lower(checker)?.0, Vec::new());
            for _ in 0..draft.parameters {
                parameters.push(Label::split(body));
                body = body.binding().1;
            }
            let kind =
                parameters.into_iter().rfold(arena.node(Node::Star), |rest, (label, mut parts)| {
                    parts.pop();
                    parts.push(rest);
                    label.join(arena, &parts)
                });
            abbreviation(checker, kind, body)
        })
    }

    /// Adds the constant `name : ty`.
    pub fn declare_constant<'a>(
        &mut self,
        arena: &'a Arena<'a>,
        name: &str,
        ty: impl Input<'a, Type<'a>>,
        limits: &Limits,
    ) -> Result<Global> {
        self.add(arena, name, Role::Constant, limits, |checker| {
            let ty = ty.detach(limits)?.lower(checker)?;
            checker.check_type(ty)?;
            Ok((ty.0, None, None))
        })
    }

    /// Adds the definition `name : ty = body`.
    pub fn define<'a>(
        &mut self,
        arena: &'a Arena<'a>,
        name: &str,
        ty: impl Input<'a, Type<'a>>,
        body: impl Input<'a, Term<'a>>,
        limits: &Limits,
    ) -> Result<Global> {
        self.add(arena, name, Role::Definition, limits, |checker| {
            let (ty, body) =
                (ty.detach(limits)?.lower(checker)?, body.detach(limits)?.lower(checker)?);
            let expected = checker.check_type(ty)?;
            checker.check(body, expected)?;
            Ok((ty.0, Some(body.0), None))
        })
    }

    /// Adds `name : ty`, computed by `implementation` once all its arguments are known.
    ///
    /// Each parameter and the result is `Int`, `Nat`, `Float`, `Bool` or a `Fin`; an array or a tuple of
    /// those; a `Vector`; or a declared type with `Nat` indices, whose values are opaque. Sizes are
    /// polynomials in the `Nat` parameters.
    /// The implementation receives every argument, implicit ones too, and must be a pure function
    /// of them. An `Err`, a panic, or a result that does not fit `ty` becomes an [`Error`].
    pub fn declare_primitive<'a>(
        &mut self,
        arena: &'a Arena<'a>,
        name: &str,
        ty: impl Input<'a, Type<'a>>,
        implementation: impl Fn(&[Datum]) -> std::result::Result<Datum, String> + Send + Sync + 'static,
        limits: &Limits,
    ) -> Result<Global> {
        self.add(arena, name, Role::Primitive, limits, |checker| {
            let ty = ty.detach(limits)?.lower(checker)?;
            let value = checker.check_type(ty)?;
            let interface = Interface::of(checker, value)?;
            Ok((ty.0, None, Some(Primitive::new(name, interface, Box::new(implementation)))))
        })
    }

    pub(crate) fn add<'a>(
        &mut self,
        arena: &'a Arena<'a>,
        name: &str,
        role: Role,
        limits: &Limits,
        check: impl FnOnce(&mut Checker<'a>) -> Result<Parts<'a>>,
    ) -> Result<Global> {
        let mut checker = Checker::new(arena, self, limits);
        let (classifier, body, primitive) = check(&mut checker)?;
        let arity = primitive.as_ref().map_or(0, Primitive::arity);
        let slots = Slots::take(1)?;
        let global @ Global { stamp, .. } = fresh(slots.0.start, role).taking(arity);
        let declaration = Declaration {
            global,
            name: name.into(),
            classifier: Packed::new(classifier, checker.meter())?,
            body: body.map(|body| Packed::new(body, checker.meter())).transpose()?,
            primitive,
            detail: Detail::None,
            slots: Some(slots),
        };
        drop(checker);
        self.push(declaration);
        let mut unpacked = arena.unpacked.borrow_mut();
        unpacked.insert((stamp, false), classifier);
        unpacked.extend(body.map(|body| ((stamp, true), body)));
        Ok(global)
    }

    /// Completes a declaration that mentions itself. Each is completed at most once.
    pub(crate) fn close<'a>(
        &mut self,
        arena: &'a Arena<'a>,
        global: Global,
        body: Option<Expr<'a>>,
        detail: Detail,
        checker: &mut Checker<'a>,
    ) -> Result<()> {
        let open = self.get(global)?;
        let classifier = Packed::new(open.classifier(arena), checker.meter())?;
        let body = body.map(|body| Packed::new(body, checker.meter())).transpose()?;
        let closed = Declaration {
            global,
            name: open.name.clone(),
            classifier,
            body,
            primitive: None,
            detail,
            slots: open.slots.clone(),
        };
        self.by_slot.insert(global.index, Arc::new(closed));
        Ok(())
    }

    pub(crate) fn push(&mut self, declaration: Declaration) {
        self.by_name.insert(declaration.name.clone(), declaration.global);
        self.order.push_back(declaration.global);
        self.newest = smallvec![declaration.global];
        self.by_slot.insert(declaration.global.index, Arc::new(declaration));
    }

    /// A signature with the declarations of both, in which the [`Global`]s of both are valid. So threads
    /// can each go on from a clone, and have their work put together.
    ///
    /// It is a `Scope` error if each has a declaration of one name that the other lacks. It takes time in
    /// the size of `other`, and checks nothing again.
    pub fn join(&self, other: &Signature) -> Result<Signature> {
        let mut joined = self.clone();
        for global in other.globals() {
            let (declaration, own) =
                (&other.by_slot[&global.index], self.by_slot.get(&global.index));
            let name = &declaration.name;
            let why = match (own, self.find(name)) {
                (Some(own), _) if Arc::ptr_eq(own, declaration) => continue,
                (Some(_), _) => "is complete in only one of the signatures",
                (None, Some(own)) if other.get(own).is_err() => "is declared in both signatures",
                (None, _) => {
                    joined.by_slot.insert(global.index, declaration.clone());
                    joined.by_name.insert(name.clone(), global);
                    joined.order.push_back(global);
                    continue;
                }
            };
            return Err(Error::new(ErrorKind::Scope, format!("`{name}` {why}")));
        }
        joined.newest.extend(other.newest.iter().copied().filter(|&last| self.get(last).is_err()));
        Ok(joined)
    }

    /// The latest declaration of this name.
    pub fn find(&self, name: &str) -> Option<Global> {
        self.by_name.get(name).copied()
    }

    /// Every declaration, each after those that it mentions and that are not of its group.
    pub fn globals(&self) -> impl DoubleEndedIterator<Item = Global> + '_ {
        self.order.iter().copied()
    }

    /// The name of `global`, if it belongs to this signature.
    pub fn name(&self, global: Global) -> Option<&str> {
        self.get(global).ok().map(|declaration| &*declaration.name)
    }

    /// The type of a constant, definition or primitive.
    pub fn type_of<'a>(&self, arena: &'a Arena<'a>, global: Global) -> Option<Type<'a>> {
        self.get(global).ok().filter(|_| !global.is_type()).map(|d| Type(d.classifier(arena)))
    }

    /// The kind of a type constant or abbreviation.
    pub fn kind_of<'a>(&self, arena: &'a Arena<'a>, global: Global) -> Option<Kind<'a>> {
        self.get(global).ok().filter(|_| global.is_type()).map(|d| Kind(d.classifier(arena)))
    }

    /// The body of a definition.
    pub fn definition<'a>(&self, arena: &'a Arena<'a>, global: Global) -> Option<Term<'a>> {
        self.get(global).ok().filter(|_| !global.is_type())?.body(arena).map(Term)
    }

    /// The body of an abbreviation, under the binders of its kind.
    pub fn abbreviation<'a>(&self, arena: &'a Arena<'a>, global: Global) -> Option<Type<'a>> {
        let mut body = self.get(global).ok().filter(|_| global.is_type())?.body(arena)?;
        while let Node::Bind(_, inner) = body {
            body = inner;
        }
        Some(Type(body))
    }

    /// The Rust side of a declared primitive.
    #[doc(hidden)]
    pub fn primitive(&self, global: Global) -> Option<&Primitive> {
        self.get(global).ok()?.primitive.as_ref()
    }

    /// The global that has this [position](Global::position).
    #[doc(hidden)]
    pub fn global_at(&self, position: u32) -> Option<Global> {
        self.by_slot.get(&position).map(|declaration| declaration.global)
    }

    pub(crate) fn get(&self, global: Global) -> Result<&Declaration> {
        match self.by_slot.get(&global.index) {
            Some(declaration) if declaration.global == global => Ok(declaration),
            _ => {
                let message = "this global is newer than the signature here, or belongs to another: \
                               `Context::with_signature` lets a context see later declarations";
                Err(Error::new(ErrorKind::Scope, message))
            }
        }
    }

    /// The declaration behind a value, which can only have come from this signature.
    pub(crate) fn at(&self, index: u32) -> &Declaration {
        &self.by_slot[&index]
    }

    /// Whether every declaration of `other` is also here.
    pub(crate) fn extends(&self, other: &Signature) -> bool {
        // The same record, and not just the same global: what mentions itself is open at first.
        other.newest.iter().all(|last| {
            let own = self.by_slot.get(&last.index);
            own.is_some_and(|own| Arc::ptr_eq(own, &other.by_slot[&last.index]))
        })
    }
}

/// A global that differs from every other.
pub(crate) fn fresh(index: u32, role: Role) -> Global {
    Global { index, stamp: NEXT_STAMP.fetch_add(1, Ordering::Relaxed), role, shape: 0 }
}

/// The classifier and the body of a declaration, and its Rust side.
pub(crate) type Parts<'a> = (Expr<'a>, Option<Expr<'a>>, Option<Primitive>);

pub(crate) fn abbreviation<'a>(
    checker: &mut Checker<'a>,
    kind: Expr<'a>,
    body: Expr<'a>,
) -> Result<Parts<'a>> {
    let (arena, binders) = (checker.nbe.arena(), checker.check_abbreviation(kind, Some(body))?);
    let bind = |body, &binder| arena.node(Node::Bind(arena.parameter(binder, None), body));
    Ok((kind, Some(binders.iter().rev().fold(body, bind)), None))
}

impl Declaration {
    pub(crate) fn classifier<'a>(&self, arena: &'a Arena<'a>) -> Expr<'a> {
        self.unpack(arena, &self.classifier, false)
    }

    pub(crate) fn body<'a>(&self, arena: &'a Arena<'a>) -> Option<Expr<'a>> {
        if let Detail::Member(first, body) = &self.detail {
            return Some(crate::group::member(arena, (*first, body), self.global));
        }
        self.body.as_ref().map(|body| self.unpack(arena, body, true))
    }

    fn unpack<'a>(&self, arena: &'a Arena<'a>, packed: &Packed, is_body: bool) -> Expr<'a> {
        let mut unpacked = arena.unpacked.borrow_mut();
        unpacked.entry((self.global.stamp, is_body)).or_insert_with(|| packed.unpack(arena))
    }
}

impl Default for Signature {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Signature {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.globals().map(|global| &self.at(global.index).name)).finish()
    }
}
