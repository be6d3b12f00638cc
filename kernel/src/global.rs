//! Handles to declarations.

/// A declaration in a [`Signature`](crate::Signature).
///
/// It belongs to the signature that made it and to that signature's later clones, and to those that are
/// joined with one. Any other signature refuses it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Global {
    /// Its [slot](crate::slots).
    pub(crate) index: u32,
    /// Unique in the process, to tell apart signatures that have diverged.
    pub(crate) stamp: u64,
    pub(crate) role: Role,
    /// For a constructor or primitive, how many arguments it takes, up to [`MANY`], and perhaps
    /// [`CONSTRUCTS`]. Evaluation then need not look it up.
    pub(crate) shape: u8,
}

pub(crate) const MANY: u8 = 15;
pub(crate) const CONSTRUCTS: u8 = 16;
/// A value has room for a shape and a position below this.
pub(crate) const MAX_DECLARATIONS: usize = 1 << 23;
/// Positions below this are kept for built-in declarations.
pub(crate) const BUILTIN_SLOTS: u32 = 1 << 8;

/// Stamps below this are kept for built-in declarations.
pub(crate) const FIRST_STAMP: u64 = 1 << 16;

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
    pub const NIL: Global = Global::builtin(4, Role::Constant).constructing(0);
    /// `cons : {n : Nat} -> Int -> Vector n -> Vector (n + 1)`
    pub const CONS: Global = Global::builtin(5, Role::Constant).constructing(3);
    /// `head : {n : Nat} -> Vector (n + 1) -> Int`
    pub const HEAD: Global = Global::builtin(6, Role::Primitive).taking(2);
    /// `tail : {n : Nat} -> Vector (n + 1) -> Vector n`
    pub const TAIL: Global = Global::builtin(7, Role::Primitive).taking(2);
    /// `not : Bool -> Bool`
    pub const NOT: Global = Global::builtin(8, Role::Primitive).taking(1);
    /// `toInt : Nat -> Int`
    pub const TO_INT: Global = Global::builtin(9, Role::Primitive).taking(1);

    /// `true`, as a constructor. As a term it is a [literal](crate::TermView::Bool).
    pub const TRUE: Global = Global::builtin(10, Role::Constant).constructing(0);
    /// `false`, likewise.
    pub const FALSE: Global = Global::builtin(11, Role::Constant).constructing(0);
    /// `Unit : *`
    pub const UNIT: Global = Global::builtin(12, Role::Type);
    /// `unit : Unit`
    pub const MAKE_UNIT: Global = Global::builtin(13, Role::Constant).constructing(0);
    /// `Pair : * -> * -> *`
    pub const PAIR: Global = Global::builtin(14, Role::Type);
    /// `pair : {A B : *} -> A -> B -> Pair A B`
    pub const MAKE_PAIR: Global = Global::builtin(15, Role::Constant).constructing(4);

    /// `Float : *`
    pub const FLOAT: Global = Global::builtin(16, Role::Type);
    /// `infinity`, as a name. As a term it is a [literal](crate::TermView::Float).
    pub const INFINITY: Global = Global::builtin(17, Role::Primitive);
    /// `nan`, likewise.
    pub const NAN: Global = Global::builtin(18, Role::Primitive);
    /// `toFloat : Int -> Float`
    pub const TO_FLOAT: Global = Global::builtin(19, Role::Primitive).taking(1);
    /// `floor : Float -> Int`
    pub const FLOOR: Global = Global::builtin(20, Role::Primitive).taking(1);
    /// `sqrt : Float -> Float`
    pub const SQRT: Global = Global::builtin(21, Role::Primitive).taking(1);
    /// `sin : Float -> Float`
    pub const SIN: Global = Global::builtin(22, Role::Primitive).taking(1);
    /// `cos : Float -> Float`
    pub const COS: Global = Global::builtin(23, Role::Primitive).taking(1);
    /// `exp : Float -> Float`
    pub const EXP: Global = Global::builtin(24, Role::Primitive).taking(1);
    /// `log : Float -> Float`
    pub const LOG: Global = Global::builtin(25, Role::Primitive).taking(1);
    /// `Fin : Nat -> *`
    pub const FIN: Global = Global::builtin(26, Role::Type);
    /// `toNat : {n : Nat} -> Fin n -> Nat`
    pub const TO_NAT: Global = Global::builtin(27, Role::Primitive).taking(2);
    /// `wrap : {n : Nat} -> Nat -> Fin (n + 1)`
    pub const WRAP: Global = Global::builtin(28, Role::Primitive).taking(2);
    /// `shift : {m k : Nat} -> Fin m -> Fin (k + 1) -> Fin (m + k)`
    pub const SHIFT: Global = Global::builtin(29, Role::Primitive).taking(4);
    /// `cell : {m n : Nat} -> Fin m -> Fin n -> Fin (m * n)`
    pub const CELL: Global = Global::builtin(30, Role::Primitive).taking(4);
    /// `row : (m n : Nat) -> Fin (m * n) -> Fin m`
    pub const ROW: Global = Global::builtin(31, Role::Primitive).taking(3);
    /// `column : (m n : Nat) -> Fin (m * n) -> Fin n`
    pub const COLUMN: Global = Global::builtin(32, Role::Primitive).taking(3);
    /// `Array : * -> Nat -> *`
    pub const ARRAY: Global = Global::builtin(33, Role::Type);
    /// `empty : {T : *} -> Array T 0`
    pub const EMPTY: Global = Global::builtin(34, Role::Constant);
    /// `push : {T : *} {n : Nat} -> Array T n -> T -> Array T (n + 1)`
    pub const PUSH: Global = Global::builtin(35, Role::Constant).taking(4);
    /// `get : {T : *} {n : Nat} -> Array T n -> Fin n -> T`
    pub const GET: Global = Global::builtin(36, Role::Primitive).taking(4);
    /// `build : {T : *} (n : Nat) -> (Fin n -> T) -> Array T n`
    pub const BUILD: Global = Global::builtin(37, Role::Primitive).taking(3);
    /// `fold : {T : *} (n : Nat) -> T -> (Fin n -> T -> T) -> T`
    pub const FOLD: Global = Global::builtin(38, Role::Primitive).taking(4);
    /// `set : {T : *} {n : Nat} -> Array T n -> Fin n -> T -> Array T n`
    pub const SET: Global = Global::builtin(39, Role::Primitive).taking(5);
    /// `update : {T : *} {n : Nat} -> Array T n -> Fin n -> (T -> T) -> Array T n`
    pub const UPDATE: Global = Global::builtin(40, Role::Primitive).taking(5);

    /// `natural : Int -> Nat`
    pub const NATURAL: Global = Global::builtin(41, Role::Primitive).taking(1);
    /// `bitAnd : Int -> Int -> Int`
    pub const BIT_AND: Global = Global::builtin(42, Role::Primitive).taking(2);
    /// `bitOr : Int -> Int -> Int`
    pub const BIT_OR: Global = Global::builtin(43, Role::Primitive).taking(2);
    /// `bitXor : Int -> Int -> Int`
    pub const BIT_XOR: Global = Global::builtin(44, Role::Primitive).taking(2);
    /// `wrappingAdd : Int -> Int -> Int`
    pub const WRAPPING_ADD: Global = Global::builtin(45, Role::Primitive).taking(2);
    /// `wrappingMul : Int -> Int -> Int`
    pub const WRAPPING_MUL: Global = Global::builtin(46, Role::Primitive).taking(2);
    /// `shiftLeft : Int -> Nat -> Int`
    pub const SHIFT_LEFT: Global = Global::builtin(47, Role::Primitive).taking(2);
    /// `shiftRight : Int -> Nat -> Int`
    pub const SHIFT_RIGHT: Global = Global::builtin(48, Role::Primitive).taking(2);

    /// `Byte`, which abbreviates `Fin 256`.
    pub const BYTE: Global = Global::builtin(49, Role::Abbreviation);
    /// `String : *`
    pub const STRING: Global = Global::builtin(50, Role::Type);
    /// `fromBytes : {n : Nat} -> Array Byte n -> String`
    pub const FROM_BYTES: Global = Global::builtin(51, Role::Primitive).taking(2);
    /// `byteCount : String -> Nat`
    pub const BYTE_COUNT: Global = Global::builtin(52, Role::Primitive).taking(1);
    /// `bytes : (s : String) -> Array Byte (byteCount s)`
    pub const BYTES: Global = Global::builtin(53, Role::Primitive).taking(1);
    /// `sameString : String -> String -> Bool`, which is `==` on strings.
    pub const SAME_STRING: Global = Global::builtin(54, Role::Primitive).taking(2);

    const fn builtin(index: u32, role: Role) -> Self {
        Global { index, stamp: index as u64, role, shape: 0 }
    }

    pub(crate) const fn taking(self, arity: usize) -> Self {
        Global { shape: if arity < MANY as usize { arity as u8 } else { MANY }, ..self }
    }

    pub(crate) const fn constructing(self, arity: usize) -> Self {
        Global { shape: self.taking(arity).shape | CONSTRUCTS, ..self }
    }

    /// Whether every signature has it.
    #[doc(hidden)]
    pub fn is_builtin(self) -> bool {
        self.stamp < FIRST_STAMP
    }

    /// Whether it stands for itself, and never computes.
    #[inline(always)]
    pub(crate) fn is_rigid(self) -> bool {
        matches!(self.role, Role::Type | Role::Constant)
    }

    /// How many arguments it needs before it computes, types included, if it is a built-in primitive.
    #[doc(hidden)]
    pub fn arity(self) -> Option<usize> {
        let computes = self.is_builtin() && self.role == Role::Primitive && self.shape > 0;
        computes.then_some(self.shape.into())
    }

    /// Its number. The constructors of a type have theirs in a row.
    #[doc(hidden)]
    #[inline]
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
