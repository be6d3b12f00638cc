//! Staged execution of checked λMD terms: call by value, left to right, as in the paper.
//!
//! A term is prepared once, into a tree with its variables resolved. A quote is a template that
//! builds code, with fresh names for its binders. The body of a Λ runs at once, and applying it to
//! a stage substitutes into the value; for ε, that prepares the generated code and runs it.
//! With the cargo feature `native`, code that is hot is compiled to machine code.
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
//! neither `Send` nor `Sync`. Each thread makes its own from a shared signature, or from a
//! [`SharedFunction`].

mod border;
mod c;
mod code;
mod function;
mod host;
mod machine;
mod native;
mod prepare;
mod raise;
mod text;

pub use c::CFunction;
#[doc(hidden)]
pub use c::{Culprit, Refusal};
pub use function::Function;
pub use host::SharedFunction;
#[doc(hidden)]
pub use host::{Input, Layer, Misfit, apply_to_data};
#[doc(hidden)]
pub use native::Compilation;
pub use native::NativeNote;

use code::budget::Budget;
use lmd_kernel::{Arena, Checked, Datum, Error, ErrorKind, Global, Limits, Signature, Term};
use machine::{Globals, Machine};
use std::fmt;
use std::rc::Rc;

type Result<T> = std::result::Result<T, Error>;

/// Executes terms, and keeps the value of each definition from its first use on.
#[derive(Default)]
pub struct Runtime {
    shared: Rc<Shared>,
}

/// What a runtime has in common with its functions.
struct Shared {
    globals: Globals,
    native: native::Native,
    /// `Int`, `Float` and `Byte`, as the type arguments of the arrays that Rust lends.
    lent_types: [code::value::Value; 3],
}

impl Default for Shared {
    fn default() -> Self {
        let [int, float] =
            [Global::INT, Global::FLOAT].map(|it| code::types::type_argument(it, []));
        let lent_types = [int, float, text::byte_type()];
        Shared { globals: Globals::default(), native: Default::default(), lent_types }
    }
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
        term.context().require_final()?;
        let signature = term.context().signature();
        Ok(Value(
            self.shared.run(signature, limits, &Default::default(), |machine| {
                machine.execute(term.syntax())
            })?,
            signature.clone(),
        ))
    }

    /// Executes a term whose parameters and result are data, to call it from Rust.
    ///
    /// The types of [`Signature::declare_primitive`] can cross, and so can data types.
    pub fn function<'a>(
        &mut self,
        term: &Checked<'a, Term<'a>>,
        limits: &Limits,
    ) -> Result<Function> {
        Ok(Function {
            interface: term.interface_of_any_data(limits)?,
            value: self.execute(term, limits)?.0,
            ty: host::FunctionType::of(term, limits)?,
            signature: term.context().signature().clone(),
            shared: self.shared.clone(),
            direct: Default::default(),
            routing: Default::default(),
        })
    }

    /// Executes a term that gives a first-order function, and writes that in C as `name`.
    pub fn to_c<'a>(
        &mut self,
        term: &Checked<'a, Term<'a>>,
        name: &str,
        limits: &Limits,
    ) -> Result<CFunction> {
        let refuse = |refusal: Refusal| Error::new(lmd_kernel::ErrorKind::Type, refusal.message);
        self.try_to_c(term, name, limits)?.map_err(refuse)
    }

    /// The same, with what is known of the place of a refusal.
    #[doc(hidden)]
    pub fn try_to_c<'a>(
        &mut self,
        term: &Checked<'a, Term<'a>>,
        name: &str,
        limits: &Limits,
    ) -> Result<std::result::Result<CFunction, Refusal>> {
        let (passed, function) = (term.layouts(limits)?, self.execute(term, limits)?.0);
        let mut machine = Machine::new(term.context().signature(), &self.shared, false, limits);
        c::write(&mut machine, name, &function, passed)
    }

    /// Turns native code off, or on again. It is on if the cargo feature `native` is.
    pub fn set_native(&mut self, is_on: bool) {
        self.set_compilation(if is_on { Compilation::WhenHot } else { Compilation::Never });
    }

    #[doc(hidden)]
    pub fn set_compilation(&mut self, compilation: Compilation) {
        self.shared.native.compilation.set(compilation);
    }

    /// What has become of each function or loop that was hot since the last time this was asked.
    pub fn take_native_notes(&mut self) -> Vec<NativeNote> {
        self.shared.native.notes.take()
    }

    /// Frees the values of the definitions that `signature` does not have.
    pub fn retain(&mut self, signature: &Signature) {
        self.shared.globals.borrow_mut().retain(|&global, _| signature.name(global).is_some());
        lmd_ir::heap::trim();
    }
}

/// The result of an execution.
#[derive(Clone)]
pub struct Value(code::value::Value, Signature);

impl Value {
    /// The value as data, if it is a number, a `Bool`, a vector or a host value, or is made of those
    /// by constructors and arrays.
    pub fn to_datum(&self) -> Option<Datum> {
        border::export(&self.1, &self.0)
    }

    /// The value as a closed term: code as it was generated, a function with what it captured.
    pub fn to_term<'a>(&self, arena: &'a Arena<'a>, limits: &Limits) -> Result<Term<'a>> {
        raise::raise(Budget::new(limits), &self.1, arena, &self.0)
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
