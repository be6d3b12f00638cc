//! Handles to declarations.

/// A declaration in a [`Signature`](crate::Signature).
///
/// It belongs to the signature that made it and to that signature's later clones. Any other
/// signature refuses it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Global {
    /// The position in its signature.
    pub(crate) index: u32,
    /// Unique in the process, to tell apart signatures that have diverged.
    pub(crate) stamp: u64,
    pub(crate) role: Role,
}

/// What a [`Global`] was declared as.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Role {
    /// A type constant, or a family of them.
    Type,
    /// A type that unfolds.
    Abbreviation,
    /// A term that does not compute, such as a constructor.
    Constant,
    /// A term that unfolds.
    Definition,
    /// A term that is computed by Rust code.
    Primitive,
}

impl Global {
    /// `Int : *`
    pub const INT: Global = Global::builtin(0, Role::Type);
    /// `Nat : *`
    pub const NAT: Global = Global::builtin(1, Role::Type);
    /// `Bool : *`
    pub const BOOL: Global = Global::builtin(2, Role::Type);
    /// `Vector : Nat -> *`
    pub const VECTOR: Global = Global::builtin(3, Role::Type);
    /// `nil : Vector 0`
    pub const NIL: Global = Global::builtin(4, Role::Constant);
    /// `cons : {n : Nat} -> Int -> Vector n -> Vector (n + 1)`
    pub const CONS: Global = Global::builtin(5, Role::Constant);
    /// `head : {n : Nat} -> Vector (n + 1) -> Int`
    pub const HEAD: Global = Global::builtin(6, Role::Primitive);
    /// `tail : {n : Nat} -> Vector (n + 1) -> Vector n`
    pub const TAIL: Global = Global::builtin(7, Role::Primitive);
    /// `not : Bool -> Bool`
    pub const NOT: Global = Global::builtin(8, Role::Primitive);
    /// `toInt : Nat -> Int`
    pub const TO_INT: Global = Global::builtin(9, Role::Primitive);

    /// `true`, as a constructor. As a term it is a [literal](crate::TermView::Bool).
    pub const TRUE: Global = Global::builtin(10, Role::Constant);
    /// `false`, likewise.
    pub const FALSE: Global = Global::builtin(11, Role::Constant);
    /// `Unit : *`
    pub const UNIT: Global = Global::builtin(12, Role::Type);
    /// `unit : Unit`
    pub const MAKE_UNIT: Global = Global::builtin(13, Role::Constant);
    /// `Pair : * -> * -> *`
    pub const PAIR: Global = Global::builtin(14, Role::Type);
    /// `pair : {A B : *} -> A -> B -> Pair A B`
    pub const MAKE_PAIR: Global = Global::builtin(15, Role::Constant);

    const fn builtin(index: u32, role: Role) -> Self {
        Global { index, stamp: index as u64, role }
    }

    /// Whether it stands for itself, and never computes.
    #[inline(always)]
    pub(crate) fn is_rigid(self) -> bool {
        matches!(self.role, Role::Type | Role::Constant)
    }

    /// Its position in its signature.
    #[doc(hidden)]
    pub fn position(self) -> u32 {
        self.index
    }

    /// What it was declared as.
    pub fn role(self) -> Role {
        self.role
    }

    /// Whether it stands for a type, and not a term.
    pub fn is_type(self) -> bool {
        matches!(self.role, Role::Type | Role::Abbreviation)
    }
}
