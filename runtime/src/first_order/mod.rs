//! From a function and the shapes of its arguments to a first-order [`Program`].
//!
//! The tree of the function is run on [`Known`] values, which have a shape now and words later. So a closure
//! whose code is known leaves no trace: it is inlined, or becomes a function for each shape of its arguments.
//! It charges the steps that the machine would, and keeps the order of all that can fail.

mod builtin;
mod call;
mod expr;
pub(crate) mod shape;

use crate::code::array::Scalar;
use crate::code::value::Value;
use crate::machine::Machine;
use lmd_kernel::internal::{Port, with_stack};
use lmd_kernel::{Error, Global, Number, Operator};
use lmd_native::{Builder, End, Op, Operand, Program, Var};
use rustc_hash::FxHashMap;
use shape::{Head, Known, Leaf, Shape};

/// Cranelift would take some seconds for more.
const MAX_VARIABLES: usize = 300_000;
/// About what compiling takes for each variable.
const VARIABLE_BYTES: usize = 1024;
const MAX_WORK: usize = 1 << 22;
/// Of `if`s and loops.
const MAX_NESTING: usize = 1000;
const MAX_DEPTH: usize = 200_000;

#[cfg_attr(not(feature = "native"), expect(dead_code))]
pub(crate) struct Translation {
    pub(crate) program: Program,
    /// `None` if it never returns.
    pub(crate) result: Option<Shape>,
    pub(crate) sites: Vec<Site>,
    /// At most so many of the machine's calls lie within one of the program's, with so many registers each.
    pub(crate) inlined: usize,
    pub(crate) registers: usize,
}

/// A call that is left to the machine.
#[cfg_attr(not(feature = "native"), expect(dead_code))]
pub(crate) struct Site {
    /// The function and its arguments.
    pub(crate) call: Vec<Shape>,
    pub(crate) result: Scalar,
    pub(crate) construct: String,
}

pub(crate) enum Refusal {
    /// What is outside the fragment, to follow "it uses".
    Construct(String),
    /// A definition that the machine has yet to compute.
    Pending(String),
    TooLarge,
    /// It is larger than the work so far repays, or than the memory budget has room for.
    Premature,
    Failed(Error),
}

impl Refusal {
    pub(crate) fn describe(self) -> Result<String, Error> {
        match self {
            Refusal::Construct(construct) => Ok(format!("it uses {construct}")),
            Refusal::Pending(name) => {
                Ok(format!("it uses `{name}`, which has not been computed yet"))
            }
            Refusal::TooLarge => Ok("it is too large".into()),
            Refusal::Premature => Ok("compiling it would cost too much for now".into()),
            Refusal::Failed(error) => Err(error),
        }
    }

    /// Whether another try may succeed.
    #[cfg(feature = "native")]
    pub(crate) fn is_for_now(&self) -> bool {
        matches!(self, Refusal::Pending(_) | Refusal::Premature)
    }
}

/// Why an expression gives no value to what follows it.
enum Stop {
    /// Its block ends so. The shape is that of what a tail call returns.
    Ends(End, Option<Shape>),
    Refused(Refusal),
}

type Flow<T = Known> = Result<T, Stop>;

fn refuse<T>(construct: impl Into<String>) -> Flow<T> {
    Err(Stop::Refused(Refusal::Construct(construct.into())))
}

/// What is known of the place of an expression.
#[derive(Clone, Copy, Default)]
struct Want {
    is_tail: bool,
    /// Its type, if the place makes that evident.
    scalar: Option<Scalar>,
}

impl Want {
    fn of(scalar: Scalar) -> Self {
        Want { is_tail: false, scalar: Some(scalar) }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Target {
    /// It can call the machine, and must not fail for a definition that is never used.
    Process,
    /// It stands alone.
    C,
}

struct Translator<'t, 's> {
    machine: &'t mut Machine<'s>,
    target: Target,
    builder: Builder,
    /// The function that is being written.
    current: u32,
    instances: Vec<call::Instance>,
    /// The work that has gone into inlining each function, by its address.
    inlined: FxHashMap<usize, usize>,
    sites: Vec<Site>,
    /// How many variables can be afforded now.
    affordable: usize,
    /// The round at which the next loop starts, if the machine has done the earlier ones.
    first_round: Option<Operand>,
    work: usize,
    depth: usize,
    /// How deep inlined calls nest here, how deep they have, and the most registers that one has.
    calls: usize,
    most_calls: usize,
    registers: usize,
}

/// A program for a call that has these shapes: those of a function and its arguments. A `build` or `fold` may have
/// one more, the round to start at. `repaid` is the most variables that are worth compiling.
#[cfg(feature = "native")]
pub(crate) fn of_call(
    machine: &mut Machine,
    call: &[Shape],
    repaid: usize,
) -> Result<Translation, Refusal> {
    Translator::new(machine, (Target::Process, "entry"), repaid).entry(|this, parameters| {
        let mut call: Vec<_> = call.iter().map(|shape| this.fresh(shape, parameters)).collect();
        if this.missing(&call[0]).is_some_and(|arity| arity + 2 == call.len()) {
            this.first_round = call.pop().map(|it| this.as_word(&it, Scalar::Nat)).transpose()?;
        }
        Ok(call)
    })
}

/// A program for this very `function`, with a parameter for each number and array in `ports`.
pub(crate) fn of_function(
    machine: &mut Machine,
    (target, name): (Target, &str),
    function: &Value,
    ports: &[Port],
) -> Result<Translation, Refusal> {
    Translator::new(machine, (target, name), usize::MAX).entry(|this, parameters| {
        let mut call = vec![this.constant(function)?];
        for port in ports {
            call.push(this.parameter(port, &call[1..], parameters)?);
        }
        Ok(call)
    })
}

impl<'t, 's> Translator<'t, 's> {
    fn new(machine: &'t mut Machine<'s>, (target, name): (Target, &str), repaid: usize) -> Self {
        let affordable = match target {
            Target::Process => repaid.min(machine.allowance().bytes / VARIABLE_BYTES),
            Target::C => repaid,
        };
        Translator {
            affordable,
            first_round: None,
            machine,
            target,
            builder: Builder::new(name),
            current: 0,
            instances: Vec::new(),
            inlined: FxHashMap::default(),
            sites: Vec::new(),
            work: 0,
            depth: 0,
            calls: 0,
            most_calls: 0,
            registers: 0,
        }
    }

    fn entry(
        mut self,
        call: impl FnOnce(&mut Self, &mut Vec<Var>) -> Flow<Vec<Known>>,
    ) -> Result<Translation, Refusal> {
        let mut parameters = Vec::new();
        let outcome = call(&mut self, &mut parameters).and_then(|mut call| {
            let function = call.remove(0);
            let is_tail = self.target == Target::Process;
            let result = self.apply(function, call, Want { is_tail, scalar: None })?;
            if is_tail { Ok(result) } else { self.without_sizes(result) }
        });
        let (end, result) = ended(outcome)?;
        if !result.as_ref().is_none_or(Shape::is_whole) {
            return Err(Refusal::Construct(
                "a type that is known only at run time, in its result".into(),
            ));
        }
        let types = result.as_ref().map_or(Vec::new(), Shape::types);
        self.builder.close_function(parameters, types, end);
        let (inlined, registers) = (self.most_calls + 1, self.registers);
        Ok(Translation {
            program: self.builder.finish(),
            result,
            sites: self.sites,
            inlined,
            registers,
        })
    }

    /// A result with its indices as `Nat`s, since a caller in C knows their sizes.
    fn without_sizes(&mut self, mut known: Known) -> Flow {
        if let Some((head, parts)) = known.open() {
            let parts =
                parts.into_iter().map(|part| self.without_sizes(part)).collect::<Flow<Vec<_>>>()?;
            return self.compound(head, parts);
        }
        if let Shape::Scalar(scalar @ Scalar::Index) | Shape::Array(scalar @ Scalar::Index) =
            &mut known.shape
        {
            *scalar = Scalar::Nat;
            known.words.truncate(1);
        }
        if let Shape::Constant(_) = known.shape { self.unusable(&known, "") } else { Ok(known) }
    }

    /// A value of `shape` in new variables, which are added to `vars`.
    fn fresh(&mut self, shape: &Shape, vars: &mut Vec<Var>) -> Known {
        let first = vars.len();
        vars.extend(shape.types().into_iter().map(|ty| self.builder.variable(ty)));
        Known {
            shape: shape.clone(),
            words: vars[first..].iter().map(|&var| Operand::Var(var)).collect(),
        }
    }

    fn parameter(&mut self, port: &Port, earlier: &[Known], vars: &mut Vec<Var>) -> Flow {
        let leaf = if port.family == Global::ARRAY { &port.parts[0] } else { port };
        let Some(scalar) = Scalar::of_family(leaf.family) else {
            let (Global::PAIR, [first, second]) = (port.family, &port.parts[..]) else {
                return refuse(match port.family {
                    Global::ARRAY => "an array of arrays or tuples".into(),
                    family => format!("a parameter of the type `{}`", self.name(family)),
                });
            };
            let parts =
                [self.parameter(first, earlier, vars)?, self.parameter(second, earlier, vars)?];
            return self.compound(
                Head::Global(Global::MAKE_PAIR),
                [Known::ANY_TYPE; 2].into_iter().chain(parts),
            );
        };
        let shape =
            if port.family == Global::ARRAY { Shape::Array(scalar) } else { Shape::Scalar(scalar) };
        vars.push(self.builder.variable(shape.types()[0]));
        let mut words = smallvec::smallvec![Operand::Var(vars[vars.len() - 1])];
        if let [size] = &leaf.sizes[..] {
            let mut sum = Operand::Int(0);
            for (coefficient, factors) in size {
                let mut product = Operand::Int(
                    i64::try_from(*coefficient).or_else(|_| refuse("a `Nat` that is too large"))?,
                );
                for &factor in factors {
                    product =
                        self.op(Op::Size(Operator::Mul, product, earlier[factor].words[0]))?;
                }
                sum = self.op(Op::Size(Operator::Add, sum, product))?;
            }
            words.push(self.last_of(sum)?);
        }
        Ok(Known { shape, words })
    }

    fn constant(&mut self, value: &Value) -> Flow {
        let Some(shape) = Shape::of(self.machine, value, Shape::constant) else {
            return refuse(shape::describe(self.machine.signature, value));
        };
        let (mut words, builder) = (smallvec::SmallVec::new(), &mut self.builder);
        shape.fits(self.machine.signature, &[], value, &mut |leaf| {
            words.extend(match leaf {
                Leaf::Word(element, word) => Some(element.constant(word)),
                Leaf::Array(element, array, _) => {
                    Some(builder.table(element, &array.shared_words()))
                }
                Leaf::Opaque(_) => None,
            })
        });
        Ok(Known { shape, words })
    }

    fn compound(&mut self, head: Head, parts: impl IntoIterator<Item = Known>) -> Flow {
        let known = Known::compound(head, parts);
        self.work += known.as_ref().map_or(0, |known| known.words.len() / 16);
        known.map_or_else(|| refuse("closures or data that nest without bound"), Ok)
    }

    fn op(&mut self, op: Op) -> Flow<Operand> {
        self.builder.op(op).map_or_else(|| refuse("a value whose type is not evident"), Ok)
    }

    fn last_of(&mut self, size: Operand) -> Flow<Operand> {
        self.op(Op::Index(Operator::Sub, size, Operand::Int(1)))
    }

    fn is_zero(&mut self, nat: Operand) -> Flow<Operand> {
        self.op(Op::Binary(Operator::Eq, Number::Nat, nat, Operand::Int(0)))
    }

    fn name(&self, global: Global) -> &'s str {
        self.machine.signature.name(global).unwrap_or_default()
    }

    /// Runs `work` one level deeper, unless the program has grown too large.
    fn deeper<T>(&mut self, work: impl FnOnce(&mut Self) -> Flow<T>) -> Flow<T> {
        self.work += 1;
        if self.work.is_multiple_of(1 << 12) {
            self.machine.poll(0).map_err(|error| Stop::Refused(Refusal::Failed(error)))?;
        }
        let is_deep = self.depth > MAX_DEPTH || self.builder.depth() > MAX_NESTING;
        if is_deep || self.work > MAX_WORK || self.builder.size() > MAX_VARIABLES {
            return Err(Stop::Refused(Refusal::TooLarge));
        }
        if self.builder.size() > self.affordable {
            return Err(Stop::Refused(Refusal::Premature));
        }
        self.depth += 1;
        let result = with_stack(|| work(self));
        self.depth -= 1;
        result
    }
}

/// How a block ends, and the shape of what it gives.
fn ended(outcome: Flow) -> Result<(End, Option<Shape>), Refusal> {
    match outcome {
        Ok(Known { shape, words }) => Ok((End::Yield(words.into_vec()), Some(shape))),
        Err(Stop::Ends(end, shape)) => Ok((end, shape)),
        Err(Stop::Refused(refusal)) => Err(refusal),
    }
}

impl From<Refusal> for Stop {
    fn from(refusal: Refusal) -> Self {
        Stop::Refused(refusal)
    }
}
