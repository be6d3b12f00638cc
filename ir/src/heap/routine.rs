//! Closures, and the functions that they are of.

use super::layout::{CLOSURE_FIELDS, INT};
use super::{Head, Kind, Value};
use crate::bytecode::Bytecode;
use std::any::Any;
use std::cell::{Cell, OnceCell, RefCell};
use std::rc::Rc;

/// The functions of a piece of code. Its constants are the fields of its object.
pub struct Unit {
    routines: Box<[Routine]>,
    /// What they are made from.
    pub source: Box<dyn Any>,
}

#[derive(Default)]
#[repr(C, align(8))]
pub struct Routine {
    /// The address of its native code, or 0.
    entry: Cell<usize>,
    /// Its position in its unit.
    pub position: u32,
    pub arity: u32,
    pub captures: u32,
    /// How many nodes its source has.
    pub size: u32,
    pub is_recursive: bool,
    /// How many more calls the machine makes before it asks for native code.
    pub patience: Cell<u32>,
    pub bytecode: OnceCell<Bytecode>,
    /// Native code for it and for loops over it, by a key. None goes before the routine does.
    native: RefCell<Vec<(u32, Rc<dyn Any>)>>,
}

impl Routine {
    pub fn new(position: u32, arity: u32, captures: u32, size: u32, is_recursive: bool) -> Self {
        Routine { position, arity, captures, size, is_recursive, ..Routine::default() }
    }

    #[inline(always)]
    pub fn entry(&self) -> usize {
        self.entry.get()
    }

    /// # Safety
    /// `address` must be that of an entry for this routine, whose code it [keeps](Self::keep).
    pub unsafe fn set_entry(&self, address: usize) {
        self.entry.set(address);
    }

    pub fn keep(&self, key: u32, code: Rc<dyn Any>) {
        self.native.borrow_mut().push((key, code));
    }

    pub fn kept(&self, key: u32) -> Option<Rc<dyn Any>> {
        self.native.borrow().iter().find(|it| it.0 == key).map(|it| it.1.clone())
    }

    /// The head of its closures.
    #[inline(always)]
    pub fn head(&self) -> Head {
        Head::new(Kind::Closure, self.arity)
    }
}

/// A routine, and a count of its unit.
#[derive(Clone)]
pub struct RoutineRef {
    routine: *const Routine,
    unit: Value,
}

impl std::ops::Deref for RoutineRef {
    type Target = Routine;

    #[inline(always)]
    fn deref(&self) -> &Routine {
        // SAFETY: it is in the box of the unit, which this keeps alive.
        unsafe { &*self.routine }
    }
}

impl RoutineRef {
    #[inline]
    pub fn new(unit: &Value, position: u32) -> Option<Self> {
        let routine = unit.payload::<Unit>()?.routines.get(position as usize)?;
        Some(RoutineRef { routine, unit: unit.clone() })
    }

    /// Another routine of the same unit.
    #[inline(always)]
    pub fn sibling(&self, position: u32) -> Option<Self> {
        RoutineRef::new(&self.unit, position)
    }

    #[inline(always)]
    pub fn unit(&self) -> &Value {
        &self.unit
    }

    /// The first field of its closures.
    #[inline(always)]
    pub fn word(&self) -> u64 {
        self.routine.expose_provenance() as u64 | INT
    }

    #[inline(always)]
    pub fn closure(self, captured: impl Iterator<Item = Value>) -> Value {
        let (head, count) = (self.head(), self.captures as usize);
        Value::allocate_after::<CLOSURE_FIELDS>(
            head,
            [Value::word(self.word()), self.unit],
            count,
            captured,
        )
    }
}

impl Value {
    pub fn unit(routines: Box<[Routine]>, source: Box<dyn Any>, constants: Vec<Value>) -> Self {
        Value::with_payload(Kind::Unit, Unit { routines, source }, 0, constants.into_iter())
    }

    pub(super) fn has_native_code(&self) -> bool {
        self.payload::<Unit>()
            .is_some_and(|unit| unit.routines.iter().any(|it| !it.native.borrow().is_empty()))
    }

    /// The routine of a closure.
    #[inline(always)]
    pub fn routine(&self) -> Option<&Routine> {
        let word = self.fields().first().filter(|_| self.kind() == Some(Kind::Closure))?.0;
        // SAFETY: each closure starts with the word of a routine, and then holds the unit of that.
        Some(unsafe { &*std::ptr::with_exposed_provenance((word - INT) as usize) })
    }

    #[inline(always)]
    pub fn routine_ref(&self) -> Option<RoutineRef> {
        Some(RoutineRef { routine: self.routine()?, unit: self.fields().get(1)?.clone() })
    }
}
