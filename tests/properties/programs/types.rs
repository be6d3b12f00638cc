//! The types of generated programs.

use std::fmt::{self, Display};
use std::rc::Rc;

pub type Name = Rc<str>;

/// `times * variable + plus`
#[derive(Clone, PartialEq)]
pub struct Size {
    pub variable: Option<(usize, Name)>,
    pub plus: usize,
}

#[derive(Clone, PartialEq)]
pub enum Ty {
    Int,
    Nat,
    Bool,
    Function(Rc<Ty>, Rc<Ty>),
    Pair(Rc<Ty>, Rc<Ty>),
    Option(Rc<Ty>),
    List(Rc<Ty>),
    Array(Rc<Ty>, Size),
    Vec(Rc<Ty>, Size),
    Vector(Size),
    Code(Name, Rc<Ty>),
    /// `forall s. Code s T`
    Closed(Rc<Ty>),
}

impl Size {
    pub fn of(variable: &Name) -> Self {
        Size { variable: Some((1, variable.clone())), plus: 0 }
    }

    pub fn doubled(&self) -> Size {
        let variable = self.variable.clone().map(|(times, name)| (2 * times, name));
        Size { variable, plus: 2 * self.plus }
    }

    pub fn predecessor(&self) -> Option<Size> {
        Some(Size { plus: self.plus.checked_sub(1)?, ..self.clone() })
    }
}

impl Ty {
    pub fn code(stage: &Name, ty: &Ty) -> Ty {
        Ty::Code(stage.clone(), ty.clone().into())
    }

    /// The same form, with each part that is a type changed.
    pub fn map(&self, mut change: impl FnMut(&Ty) -> Ty) -> Ty {
        let mut inner = |ty: &Ty| Rc::new(change(ty));
        match self {
            Ty::Int | Ty::Nat | Ty::Bool | Ty::Vector(_) => self.clone(),
            Ty::Function(a, b) => Ty::Function(inner(a), inner(b)),
            Ty::Pair(a, b) => Ty::Pair(inner(a), inner(b)),
            Ty::Option(ty) => Ty::Option(inner(ty)),
            Ty::List(ty) => Ty::List(inner(ty)),
            Ty::Array(ty, size) => Ty::Array(inner(ty), size.clone()),
            Ty::Vec(ty, size) => Ty::Vec(inner(ty), size.clone()),
            Ty::Code(stage, ty) => Ty::Code(stage.clone(), inner(ty)),
            Ty::Closed(ty) => Ty::Closed(inner(ty)),
        }
    }

    fn resized(&self, change: &mut impl FnMut(&Size) -> Size) -> Ty {
        let mut ty = self.map(|part| part.resized(change));
        if let Ty::Array(_, size) | Ty::Vec(_, size) | Ty::Vector(size) = &mut ty {
            *size = change(size);
        }
        ty
    }

    pub fn replaced(&self, old: &Size, new: &Size) -> Ty {
        self.resized(&mut |size| if size == old { new } else { size }.clone())
    }

    pub fn sizes(&self) -> Vec<Size> {
        let mut sizes = Vec::new();
        self.resized(&mut |size| {
            sizes.push(size.clone());
            size.clone()
        });
        sizes
    }
}

impl Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match (&self.variable, self.plus) {
            (None, plus) => write!(f, "{plus}"),
            (Some((1, n)), 0) => write!(f, "{n}"),
            (Some((1, n)), plus) => write!(f, "({n} + {plus})"),
            (Some((times, n)), plus) => write!(f, "({times} * {n} + {plus})"),
        }
    }
}

impl Display for Ty {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Ty::Int => write!(f, "Int"),
            Ty::Nat => write!(f, "Nat"),
            Ty::Bool => write!(f, "Bool"),
            Ty::Function(a, b) => write!(f, "({a} -> {b})"),
            Ty::Pair(a, b) => write!(f, "(Pair {a} {b})"),
            Ty::Option(ty) => write!(f, "(Option {ty})"),
            Ty::List(ty) => write!(f, "(List {ty})"),
            Ty::Array(ty, size) => write!(f, "(Array {ty} {size})"),
            Ty::Vec(ty, size) => write!(f, "(Vec {ty} {size})"),
            Ty::Vector(size) => write!(f, "(Vector {size})"),
            Ty::Code(stage, ty) => write!(f, "(Code {stage} {ty})"),
            Ty::Closed(ty) => write!(f, "(forall s. Code s {ty})"),
        }
    }
}
