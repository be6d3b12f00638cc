//! Staged execution of checked λMD terms: call by value, left to right, as in the paper.
//!
//! A term is prepared once, into bytecode with its variables resolved. A quote is a template that
//! builds code, with fresh names for its binders. The body of a Λ runs at once, and applying it to
//! a stage substitutes into the value; for ε, that prepares the generated code and runs it.
//!
//! ```
//! use lmd_kernel::{Arena, Builder, Context, Datum, Global, Limits, Number, Operator, Signature};
//! use lmd_runtime::Runtime;
//!
//! let (arena, limits) = (Arena::new(), Limits::default());
//! let b = Builder::new(&arena);
//! let times = |x, y| b.binary(Operator::Mul, Number::Int, x, y);
//! // Λa. ▶a λx:Int. x * %a (6 * 7)
//! let generator = b.stage_lam("a", |a| {
//!     b.quote(a, b.lam("x", b.family(Global::INT, []), |x| times(x, b.csp(a, times(b.int(6), b.int(7))))))
//! });
//!
//! let (context, mut runtime) = (Context::new(&arena, &Signature::new()), Runtime::new());
//! let code = runtime.execute(&context.infer(generator, &limits)?, &limits)?;
//! assert_eq!(context.display(code.to_term(&arena, &limits)?), "Λa. ▶a (λx:Int. x * (%a 42))");
//!
//! let function = runtime.function(&context.infer(b.stage_app(generator, &[]), &limits)?, &limits)?;
//! assert_eq!(function.call([Datum::Int(2)], &limits)?, Datum::Int(84));
//! # Ok::<(), lmd_kernel::Error>(())
//! ```
//!
//! # Threads
//!
//! Values are reference counted without atomics, so a [`Runtime`], [`Value`] or [`Function`] is
//! neither `Send` nor `Sync`. Each thread makes its own from a shared signature.

mod code;
mod export;
mod machine;
mod prepare;
mod raise;

use code::budget::Budget;
use lmd_kernel::internal::Interface;
use lmd_kernel::{Arena, Checked, Datum, Error, ErrorKind, Limits, Signature, Term};
use machine::{Globals, Machine};
use std::fmt;
use std::rc::Rc;

type Result<T> = std::result::Result<T, Error>;

/// Executes terms, and keeps the value of each definition from its first use on.
#[derive(Default)]
pub struct Runtime {
    globals: Rc<Globals>,
}

impl Runtime {
    /// A runtime that has executed nothing.
    pub fn new() -> Self {
        Self::default()
    }

    /// Executes a term of the empty context.
    pub fn execute<'a>(&mut self, term: &Checked<'a, Term<'a>>, limits: &Limits) -> Result<Value> {
        if !term.context().is_empty() {
            return Err(Error::new(
                ErrorKind::Scope,
                "only a term of the empty context can be executed",
            ));
        }
        Machine::new(term.context().signature(), &self.globals, limits)
            .execute(term.syntax())
            .map(|value| Value(value, term.context().signature().clone()))
    }

    /// Executes a term whose parameters and result are data, to call it from Rust.
    ///
    /// The types that can cross are those of [`Signature::declare_primitive`].
    pub fn function<'a>(
        &mut self,
        term: &Checked<'a, Term<'a>>,
        limits: &Limits,
    ) -> Result<Function> {
        let (interface, value) = (term.interface(limits)?, self.execute(term, limits)?.0);
        Ok(Function {
            value,
            interface,
            signature: term.context().signature().clone(),
            globals: self.globals.clone(),
        })
    }

    /// Frees the values of the definitions that `signature` does not have.
    pub fn retain(&mut self, signature: &Signature) {
        self.globals.borrow_mut().retain(|&global, _| signature.name(global).is_some());
    }
}

/// The result of an execution.
#[derive(Clone)]
pub struct Value(code::value::Value, Signature);

impl Value {
    /// The value as data, if it is a number, a `Bool`, a vector or a host value, or is made of those
    /// by constructors.
    pub fn to_datum(&self) -> Option<Datum> {
        export::export(&self.1, &self.0)
    }

    /// The value as a closed term: code as it was generated, a function with what it captured.
    pub fn to_term<'a>(&self, arena: &'a Arena<'a>, limits: &Limits) -> Result<Term<'a>> {
        raise::raise(Budget::new(limits), arena, &self.0)
    }
}

/// A function that has been generated and prepared, and can be called any number of times.
pub struct Function {
    value: code::value::Value,
    interface: Interface,
    signature: Signature,
    globals: Rc<Globals>,
}

impl Function {
    /// Calls it with all its arguments, implicit ones too. They are checked against its type,
    /// sizes included.
    pub fn call(
        &self,
        arguments: impl IntoIterator<Item = Datum>,
        limits: &Limits,
    ) -> Result<Datum> {
        let mut arguments: smallvec::SmallVec<[Datum; 4]> = arguments.into_iter().collect();
        self.interface.admit(&mut arguments)?;
        let result = Machine::new(&self.signature, &self.globals, limits)
            .call(self.value.clone(), arguments)?;
        result.to_datum().ok_or_else(|| code::needs_value("the caller"))
    }
}

impl fmt::Debug for Runtime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Runtime").finish_non_exhaustive()
    }
}

impl fmt::Debug for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Value").field(&self.to_datum()).finish()
    }
}

impl fmt::Debug for Function {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Function").field("arity", &self.interface.arity()).finish_non_exhaustive()
    }
}
