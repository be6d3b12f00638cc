//! The private representation of syntax, and the three sorts over it.

use super::{Index, Number, Operator, Stage, StageIndex, TypeForm};
use crate::{Global, Guard, HostValue, Natural};
use std::fmt;

pub(crate) type Expr<'a> = &'a Node<'a>;

#[derive(Clone, Copy)]
pub enum Node<'a> {
    Var(Index),
    Global(Global),
    /// Application to a term, or to a `Stage` node.
    App(Expr<'a>, Expr<'a>),
    Stage(&'a Stage),
    Lam(&'a Parameter<'a>, Expr<'a>),
    StageLam(&'a Parameter<'a>, Expr<'a>),
    Pi(&'a Parameter<'a>, Expr<'a>),
    Forall(&'a Parameter<'a>, Expr<'a>),
    Fix(&'a Parameter<'a>, Expr<'a>),
    /// A binder without a type: part of a `Let`, a `Match` or a type abbreviation.
    Bind(&'a Parameter<'a>, Expr<'a>),
    Quote(StageIndex, Expr<'a>),
    Splice(StageIndex, Expr<'a>),
    Csp(StageIndex, Expr<'a>),
    Code(StageIndex, Expr<'a>),
    /// The definition, and a `Lam` or `Bind` for the rest.
    Let(Expr<'a>, Expr<'a>),
    If(&'a [Expr<'a>; 3]),
    /// Scrutinee, motive (a `Bind`), zero case, successor case (a `Bind`).
    Match(&'a [Expr<'a>; 4]),
    /// Scrutinee, motive (`Bind`s), family, arms.
    Case(&'a [Expr<'a>; 4]),
    /// Constructor, body (under `Field`s), and the later arms. The last of those is the default.
    Arm(&'a [Expr<'a>; 3]),
    /// Its annotation is the term that it is declared to be. Here and in the two above, `*` stands
    /// for what is absent.
    Field(&'a Parameter<'a>, Expr<'a>),
    /// The headings and the functions of a [`Group`](super::Group), and a term under `Bind`s for its variables.
    LetGroup(&'a [Expr<'a>; 3]),
    /// The same two, and a position as an `Int`.
    Member(&'a [Expr<'a>; 3]),
    /// The first of a list in a group, and the rest. `*` ends it.
    Link(Expr<'a>, Expr<'a>),
    Typing(TypeForm, Expr<'a>),
    Binary(Operator, Number, Expr<'a>, Expr<'a>),
    Negate(Expr<'a>),
    Int(i64),
    /// Its NaN is [canonical](crate::float::canonical).
    Float(f64),
    Nat(&'a Natural),
    Bool(bool),
    Host(&'a HostValue),
    /// A literal, with its `Bytes`. It is a leaf.
    String(Expr<'a>),
    /// What evaluates to the array of a `String`. It stands nowhere else.
    Bytes(&'a [u8]),
    Star,
    /// Syntax of the context without its nearest variables. It is never in a [`Sort`] that is
    /// handed out: see [`Piece`](super::Piece).
    Weaken(u32, Expr<'a>),
    Hole(Hole),
}

/// What an elaborator has yet to find. It has no type, so no judgment accepts it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Hole {
    pub(crate) number: u32,
    pub(crate) is_stage: bool,
}

pub struct Parameter<'a> {
    pub(crate) binder: Binder<'a>,
    pub(crate) ty: Option<Expr<'a>>,
}

impl<'a> Node<'a> {
    /// The parameter and body of a node that binds a variable.
    pub(crate) fn binding(&self) -> (&'a Parameter<'a>, Expr<'a>) {
        match *self {
            Node::Lam(parameter, body)
            | Node::StageLam(parameter, body)
            | Node::Pi(parameter, body)
            | Node::Forall(parameter, body)
            | Node::Fix(parameter, body)
            | Node::Field(parameter, body)
            | Node::Bind(parameter, body) => (parameter, body),
            _ => unreachable!("only binders are placed in closures, `let` and `match`"),
        }
    }

    /// What a `String` or its `Bytes` hold.
    pub(crate) fn literal_bytes(&self) -> &'a [u8] {
        match *self {
            Node::String(&Node::Bytes(bytes)) | Node::Bytes(bytes) => bytes,
            _ => &[],
        }
    }

    /// Whether it is a λ, perhaps under Λs, as the body of a `fix` must be.
    pub(crate) fn is_function(mut self: &Self) -> bool {
        while let Node::StageLam(_, inner) | Node::Weaken(_, inner) = self {
            self = inner;
        }
        matches!(self, Node::Lam(..))
    }

    /// Whether it is `*`, perhaps under `▷`s: the annotation of a type parameter.
    pub(crate) fn is_sort(mut self: &Self) -> bool {
        while let Node::Code(_, inner) | Node::Weaken(_, inner) = self {
            self = inner;
        }
        matches!(self, Node::Star)
    }

    /// What tells it from other nodes, for as long as its arena lives.
    pub(crate) fn address(&self) -> usize {
        std::ptr::from_ref(self).addr()
    }

    pub(crate) fn binds_stage(&self) -> bool {
        matches!(self, Node::StageLam(..) | Node::Forall(..))
    }
}

impl Hole {
    /// Whether it stands for a stage.
    pub fn is_stage(self) -> bool {
        self.is_stage
    }
}

impl<'a> Parameter<'a> {
    /// The type of the parameter of a λ, Π or `fix`.
    pub(crate) fn domain(&self) -> Expr<'a> {
        self.ty.expect("λ, Π and fix are built with a type")
    }
}

/// How a bound variable is written. Only the [`Guard`] of a `fix` has an effect on equivalence.
#[derive(Clone, Copy, Debug)]
pub struct Binder<'a> {
    pub(crate) name: &'a str,
    /// The guard or the [`Origin`], and in the lowest bit whether it is implicit.
    pub(super) marks: u32,
    /// In a [`Draft`](crate::Draft), the number by which the variable is known.
    pub(crate) id: u32,
}

/// Why a `let` is there. Only printing looks at it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    /// The source has it.
    Written,
    /// An elaborator has put it in to name a value.
    Names,
    /// An elaborator has put it in to say what an arm knows of a variable of the same name.
    Rebuilds,
}

impl<'a> Binder<'a> {
    /// A binder with this name. [`Arena::name`](crate::Arena::name) copies a name that does not
    /// live long enough.
    pub fn new(name: &'a str) -> Self {
        Binder { name, marks: 0, id: 0 }
    }

    /// The same binder, with or without the braces of an implicit argument.
    #[must_use]
    pub fn implicit(self, implicit: bool) -> Self {
        Binder { marks: self.marks & !1 | u32::from(implicit), ..self }
    }

    /// The same binder, for a `fix` with this guard.
    #[must_use]
    pub fn guarded(self, guard: Guard) -> Self {
        Binder { marks: self.marks & 1 | guard.pack() << 1, ..self }
    }

    /// The same binder, for a `let` of this origin.
    #[doc(hidden)]
    #[must_use]
    pub fn with_origin(self, origin: Origin) -> Self {
        Binder { marks: self.marks & 1 | (origin as u32) << 1, ..self }
    }

    #[doc(hidden)]
    pub fn origin(self) -> Origin {
        match self.marks >> 1 {
            1 => Origin::Names,
            2 => Origin::Rebuilds,
            _ => Origin::Written,
        }
    }

    pub(crate) fn with_id(self, id: u32) -> Self {
        Binder { id, ..self }
    }

    /// The guard of the `fix` that it belongs to.
    pub fn guard(self) -> Guard {
        Guard::unpack(self.marks >> 1)
    }

    /// The name.
    pub fn name(self) -> &'a str {
        self.name
    }

    /// Whether the surface language infers the argument.
    pub fn is_implicit(self) -> bool {
        self.marks & 1 == 1
    }
}

pub enum SortName {
    Term,
    Type,
    Kind,
}

pub(crate) mod sealed {
    pub trait Sort<'a>: Copy {
        const SORT: super::SortName;
        fn wrap(node: &'a super::Node<'a>) -> Self;
        fn node(self) -> &'a super::Node<'a>;
    }
}

/// A [`Term`], a [`Type`] or a [`Kind`].
pub trait Sort<'a>: sealed::Sort<'a> {}

macro_rules! sort {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        ///
        /// It is a pointer into an [`Arena`](crate::Arena), and may be ill formed until a
        /// [`Context`](crate::Context) has checked it. `==` compares syntax, and ignores the names
        /// and guards of binders, the annotations on λ, `fix`, `let` and `match`, and the types
        /// that are passed to terms.
        #[derive(Clone, Copy)]
        pub struct $name<'a>(pub(crate) Expr<'a>);

        impl<'a> sealed::Sort<'a> for $name<'a> {
            const SORT: SortName = SortName::$name;

            fn wrap(node: Expr<'a>) -> Self {
                $name(node)
            }

            fn node(self) -> Expr<'a> {
                self.0
            }
        }

        impl<'a> Sort<'a> for $name<'a> {}

        impl PartialEq for $name<'_> {
            fn eq(&self, other: &Self) -> bool {
                super::compare(self.0, other.0).is_eq()
            }
        }

        impl Eq for $name<'_> {}

        impl fmt::Debug for $name<'_> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(&super::show_closed(self.0))
            }
        }
    };
}

sort! {
    /// A core term.
    Term
}
sort! {
    /// A core type, or a family of types.
    Type
}
sort! {
    /// A core kind.
    Kind
}
