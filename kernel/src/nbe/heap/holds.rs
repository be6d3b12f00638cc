//! Which values each cell holds.

use super::{Lazy, Linked};
use crate::nbe::value::{Inferred, Object, Suspension, Value};
use std::cmp::Ordering;
use std::rc::Rc;

/// Something whose values the collector has to find, and to update when they move.
pub(crate) trait Holds {
    fn each_value(&mut self, _visit: &mut impl FnMut(&mut Value)) {}
}

impl Holds for Value {
    #[inline(always)]
    fn each_value(&mut self, visit: &mut impl FnMut(&mut Value)) {
        visit(self);
    }
}

impl Holds for () {}
impl Holds for bool {}
impl Holds for u32 {}
impl Holds for usize {}
impl Holds for Ordering {}
impl Holds for String {}

impl<A: Holds, B: Holds> Holds for (A, B) {
    fn each_value(&mut self, visit: &mut impl FnMut(&mut Value)) {
        self.0.each_value(visit);
        self.1.each_value(visit);
    }
}

impl<T: Holds> Holds for Option<T> {
    fn each_value(&mut self, visit: &mut impl FnMut(&mut Value)) {
        self.as_mut_slice().each_value(visit);
    }
}

impl<T: Holds> Holds for [T] {
    fn each_value(&mut self, visit: &mut impl FnMut(&mut Value)) {
        self.iter_mut().for_each(|item| item.each_value(visit));
    }
}

impl<T: Holds> Holds for Vec<T> {
    fn each_value(&mut self, visit: &mut impl FnMut(&mut Value)) {
        self[..].each_value(visit);
    }
}

impl<T: Holds + ?Sized> Holds for &mut T {
    fn each_value(&mut self, visit: &mut impl FnMut(&mut Value)) {
        T::each_value(self, visit);
    }
}

impl Holds for Linked<'_> {
    fn each_value(&mut self, visit: &mut impl FnMut(&mut Value)) {
        (&mut self.env.0, &mut self.flat).each_value(visit);
    }
}

impl Holds for Lazy<'_> {
    fn each_value(&mut self, visit: &mut impl FnMut(&mut Value)) {
        match &mut self.suspension {
            Suspension::Thunk(_, env) => visit(&mut env.0),
            Suspension::Inferred(_) | Suspension::Global(_) => {}
            Suspension::Persist(_, only) | Suspension::Local(_, only) => visit(only),
            Suspension::Call(a, b) | Suspension::Binary(_, _, a, b) => (a, b).each_value(visit),
        }
        (&mut self.next, &mut self.forced).each_value(visit);
    }
}

impl Holds for Object<'_> {
    fn each_value(&mut self, visit: &mut impl FnMut(&mut Value)) {
        match self {
            Object::Int(_) | Object::Float(_) | Object::Host(_) => {}
            Object::Staged(_, _, only) => visit(only),
            Object::Stuck(_, parts) => parts.each_value(visit),
            Object::Sum(a, b) | Object::Product(a, b) => (a, b).each_value(visit),
            Object::Nat(_, rest) => rest.each_value(visit),
            Object::Polynomial(polynomial) => Rc::make_mut(polynomial).atoms.each_value(visit),
        }
    }
}

impl Holds for Inferred<'_> {
    fn each_value(&mut self, visit: &mut impl FnMut(&mut Value)) {
        (&mut self.domain, (&mut self.body, &mut self.env.0)).each_value(visit);
    }
}
