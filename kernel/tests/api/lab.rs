//! A signature and a context to work in, with short names for what every test does.

use crate::costs::Audit;
use lmd_kernel::internal::Shortcuts;
use lmd_kernel::{Arena, Builder, Checked, Context, Draft, Error, ErrorKind, Global, Limits};
use lmd_kernel::{Number, Operator, Signature, StageVar, Term, Type};
use std::fmt::Debug;

pub type M<'a> = Draft<Term<'a>>;
pub type T<'a> = Draft<Type<'a>>;

pub struct Lab<'a> {
    pub arena: &'a Arena<'a>,
    pub b: Builder<'a>,
    pub signature: Signature,
    /// It starts afresh after each declaration.
    pub context: Context<'a>,
    pub limits: Limits,
    pub int: T<'a>,
    pub nat: T<'a>,
    pub bool: T<'a>,
    _audit: Audit,
}

impl<'a> Lab<'a> {
    pub fn new(arena: &'a Arena<'a>) -> Self {
        let (b, signature) = (Builder::new(arena), Signature::new());
        let [int, nat, bool] = [Global::INT, Global::NAT, Global::BOOL].map(|g| b.family(g, []));
        let (context, limits) =
            (Context::new(arena, &signature), Limits::default().steps(5_000_000));
        Lab { arena, b, signature, context, limits, int, nat, bool, _audit: Audit::start() }
    }

    pub fn declare(
        &mut self,
        add: impl FnOnce(&mut Signature, &'a Arena<'a>, &Limits) -> Result<Global, Error>,
    ) -> Global {
        let global = add(&mut self.signature, self.arena, &self.limits).unwrap();
        self.context = Context::new(self.arena, &self.signature);
        global
    }

    /// A type constant with indices of these types.
    pub fn family(&mut self, name: &str, indices: &[T<'a>]) -> Global {
        let b = self.b;
        let kind = indices.iter().rfold(b.star(), |kind, &index| b.kind_pi("_", index, |_| kind));
        self.declare(|signature, arena, limits| signature.declare_type(arena, name, kind, limits))
    }

    pub fn constant(&mut self, name: &str, ty: T<'a>) -> M<'a> {
        let global = self.declare(|s, arena, limits| s.declare_constant(arena, name, ty, limits));
        self.b.constant(global)
    }

    pub fn define(&mut self, name: &str, ty: T<'a>, body: M<'a>) -> M<'a> {
        let global = self.declare(|s, arena, limits| s.define(arena, name, ty, body, limits));
        self.b.constant(global)
    }

    pub fn assume(&mut self, name: &str, ty: T<'a>, stage: &[StageVar]) -> M<'a> {
        self.context.assume(name, ty, stage, &self.limits).unwrap()
    }

    pub fn move_to(&mut self, stage: &[StageVar]) {
        self.context = self.context.at(stage).unwrap();
    }

    #[track_caller]
    pub fn term(&self, term: M<'a>) -> Checked<'a, Term<'a>> {
        self.context.infer(term, &self.limits).unwrap()
    }

    #[track_caller]
    pub fn ty(&self, ty: T<'a>) -> Checked<'a, Type<'a>> {
        self.context.check_type(ty, &self.limits).unwrap()
    }

    #[track_caller]
    pub fn refusal(&self, term: M<'a>) -> ErrorKind {
        self.context.infer(term, &self.limits).unwrap_err().kind()
    }

    #[track_caller]
    pub fn type_of(&self, term: M<'a>) -> String {
        self.term(term).ty(&self.limits).unwrap().to_string()
    }

    /// The answer with the shortcuts as tuned. The other settings must give it too, unless they run
    /// out of a small budget.
    #[track_caller]
    fn answer<A: PartialEq + Debug>(&self, ask: impl Fn(&Limits) -> Result<A, Error>) -> A {
        let answer = ask(&self.limits).unwrap();
        for shortcuts in [Shortcuts::Never, Shortcuts::AtOnce] {
            match ask(&self.limits.clone().steps(100_000).shortcuts(shortcuts)) {
                Err(error) if error.is_interruption() => {}
                other => assert_eq!(other.unwrap(), answer, "{shortcuts:?}"),
            }
        }
        answer
    }

    #[track_caller]
    pub fn normal(&self, term: M<'a>) -> String {
        self.answer(|limits| Ok(self.term(term).normalize(limits)?.to_string()))
    }

    #[track_caller]
    pub fn equivalent(&self, left: M<'a>, right: M<'a>) -> bool {
        self.answer(|limits| Ok(self.term(left).equivalent(&self.term(right), limits)?.holds()))
    }

    #[track_caller]
    pub fn convertible(&self, left: M<'a>, right: M<'a>) -> bool {
        self.answer(|limits| Ok(self.term(left).convertible(&self.term(right), limits)?.holds()))
    }

    pub fn vector(&self, size: M<'a>) -> T<'a> {
        self.b.family(Global::VECTOR, [size])
    }

    pub fn on_nats(&self, left: M<'a>, operator: Operator, right: M<'a>) -> M<'a> {
        self.b.binary(operator, Number::Nat, left, right)
    }

    pub fn on_ints(&self, left: M<'a>, operator: Operator, right: M<'a>) -> M<'a> {
        self.b.binary(operator, Number::Int, left, right)
    }

    pub fn plus(&self, term: M<'a>, constant: u64) -> M<'a> {
        self.on_nats(term, Operator::Add, self.b.nat(constant))
    }

    /// The identity on `Nat`, by a recursion as deep as its argument.
    pub fn count(&self) -> M<'a> {
        let Lab { b, nat, .. } = *self;
        b.fix("count", b.arrow(nat, nat), |count| {
            let more = |m| self.plus(b.app(count, [m]), 1);
            b.lam("n", nat, |n| b.match_nat(n, |_| nat, b.nat(0), more))
        })
    }

    /// `fix f. λn:Nat. f n`, which unfolds for ever on a literal.
    pub fn endless(&self) -> M<'a> {
        let Lab { b, nat, .. } = *self;
        b.fix("f", b.arrow(nat, nat), |f| b.lam("n", nat, |n| b.app(f, [n])))
    }
}
