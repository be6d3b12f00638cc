//! The signature over which terms are generated.

use lmd_kernel::{Arena, Binder, Builder, Datum, Error, Global, Index, KindView, Limits, Number};
use lmd_kernel::{Operator, Signature, StageIndex, TermView, TypeView};
use std::sync::LazyLock;

pub(super) static LIBRARY: LazyLock<Library> =
    LazyLock::new(|| Library::declare().expect("the library is well typed"));

pub(super) struct Library {
    pub(super) signature: Signature,
    /// Each type constant of the library, and a constant that inhabits it at any indices.
    pub(super) witnesses: Vec<(Global, Global)>,
    /// `Twice n = Vector (2 * n)`
    pub(super) twice: Global,
    /// `Step @a = Code a Int -> Code a Int`
    pub(super) step: Global,
    /// `replicate : (n : Nat) -> Vector n`, by `fix`.
    pub(super) replicate: Global,
    /// Definitions and primitives without `fix`.
    pub(super) functions: Vec<Global>,
    pub(super) recursive: Vec<Global>,
    /// Constants whose value execution may come to need.
    pub(super) unknowns: Vec<Global>,
    pub(super) some_nat: Global,
    pub(super) some_bool: Global,
    /// A constant of the type `(Nat -> Nat) -> Nat`.
    pub(super) total: Global,
    /// Identities on `Nat`, each defined by the one before.
    pub(super) chain: Vec<Global>,
    /// `data Maybe (T : *) = nothing | just T`
    pub(super) maybe: Global,
    pub(super) nothing: Global,
    pub(super) just: Global,
    /// `data Tree (T : *) = tip | fork (Tree T) T (Tree T)`
    pub(super) tree: Global,
    pub(super) tip: Global,
    pub(super) fork: Global,
    /// `data Partly @a (T : Code a *) = early Int | late (Code a T)`
    pub(super) partly: Global,
    pub(super) early: Global,
    pub(super) late: Global,
    /// `call (T : *) (f : Nat -> T) (n : Nat) = f n`
    pub(super) call: Global,
}

impl Library {
    fn declare() -> Result<Self, Error> {
        let (arena, limits, mut signature) = (&Arena::new(), &Limits::default(), Signature::new());
        let b = Builder::new(arena);
        let [int, nat, bool] = [Global::INT, Global::NAT, Global::BOOL].map(|g| b.family(g, []));
        let vector = |size| b.family(Global::VECTOR, [size]);
        let (endo, program) = (b.arrow(int, int), b.forall("a", |a| b.code(a, int)));

        let mut witnesses = Vec::new();
        let object = signature.declare_type(arena, "O", b.star(), limits)?;
        let o = b.family(object, []);
        witnesses.push((object, signature.declare_constant(arena, "origin", o, limits)?));
        for (name, witness, index) in [
            ("OfInt", "ofInt", int),
            ("OfBool", "ofBool", bool),
            ("OfFunction", "ofFunction", endo),
            ("OfProgram", "ofProgram", program),
        ] {
            let kind = b.kind_pi("_", index, |_| b.star());
            let family = signature.declare_type(arena, name, kind, limits)?;
            let ty = b.pi("i", index, |i| b.family(family, [i]));
            witnesses.push((family, signature.declare_constant(arena, witness, ty, limits)?));
        }
        let kind = b.kind_pi("n", nat, |n| b.kind_pi("_", vector(n), |_| b.star()));
        let sorted = signature.declare_type(arena, "Sorted", kind, limits)?;
        let ty = b.pi("n", nat, |n| b.pi("v", vector(n), |v| b.family(sorted, [n, v])));
        witnesses.push((sorted, signature.declare_constant(arena, "sorted", ty, limits)?));
        let sized = b.pi("n", nat, vector);
        witnesses
            .push((Global::VECTOR, signature.declare_constant(arena, "zeros", sized, limits)?));

        let unknowns = [
            ("someInt", int),
            ("someNat", nat),
            ("someBool", bool),
            ("someFunction", endo),
            ("someProgram", program),
            ("next", b.arrow(o, o)),
            ("measure", b.arrow(nat, nat)),
            ("total", b.arrow(b.arrow(nat, nat), nat)),
        ];
        let unknowns =
            unknowns.map(|(name, ty)| signature.declare_constant(arena, name, ty, limits));
        let unknowns: Vec<_> = unknowns.into_iter().collect::<Result<_, _>>()?;
        let (some_nat, some_bool, total) = (unknowns[1], unknowns[2], unknowns[7]);

        let mut chain = Vec::new();
        for name in ["passA", "passB", "passC", "passD", "passE", "passF"] {
            let earlier = |n| chain.last().map_or(n, |&link| b.app(b.constant(link), [n]));
            let body = b.lam("n", nat, earlier);
            chain.push(signature.define(arena, name, b.arrow(nat, nat), body, limits)?);
        }

        let (twice, step) = abbreviations(arena, &mut signature)?;
        let mut functions = vec![Global::NOT, Global::TO_INT, Global::HEAD, Global::TAIL];
        functions.extend(definitions(arena, &mut signature)?);
        functions.extend(primitives(arena, &mut signature)?);
        let recursive = recursive_definitions(arena, &mut signature)?;
        let replicate = recursive[0];
        let [maybe, nothing, just] =
            container(arena, &mut signature, ["Maybe", "nothing", "just"], &[false])?;
        let [tree, tip, fork] =
            container(arena, &mut signature, ["Tree", "tip", "fork"], &[true, false, true])?;
        let [partly, early, late] = partly(arena, &mut signature)?;
        let call = call(arena, &mut signature)?;
        Ok(Library {
            signature,
            witnesses,
            twice,
            step,
            replicate,
            functions,
            recursive,
            unknowns,
            some_nat,
            some_bool,
            total,
            chain,
            maybe,
            nothing,
            just,
            tree,
            tip,
            fork,
            partly,
            early,
            late,
            call,
        })
    }
}

/// A type of one parameter `T`, with a constructor that has no fields and one that has these: each is
/// either recursive or a `T`.
fn container<'a>(
    arena: &'a Arena<'a>,
    signature: &mut Signature,
    [name, empty, full]: [&str; 3],
    are_recursive: &[bool],
) -> Result<[Global; 3], Error> {
    let (t, star) = (Binder::new("T"), arena.ty(TypeView::Star));
    let kind = arena.kind(KindView::Pi(t, star, arena.kind(KindView::Star)));
    let constructors = |_: &Signature, family| {
        let variable = |index| arena.ty(TypeView::Var(Index(index as u32)));
        let own =
            |index| arena.ty(TypeView::TypeApp(arena.ty(TypeView::Const(family)), variable(index)));
        let constructor = |(name, fields): (&str, &[bool])| {
            let ty = fields.iter().enumerate().rfold(own(fields.len()), |rest, (at, &is_own)| {
                let field = if is_own { own(at) } else { variable(at) };
                arena.ty(TypeView::Pi(Binder::new("_"), field, rest))
            });
            (name.into(), arena.ty(TypeView::Pi(t.implicit(true), star, ty)))
        };
        Ok([(empty, &[][..]), (full, are_recursive)].map(constructor).to_vec())
    };
    let family =
        signature.declare_data(arena, name, (kind, 1), constructors, &Limits::default())?;
    let constructors = signature.data(family).map_or(&[][..], |data| data.constructors);
    Ok([family, constructors[0], constructors[1]])
}

fn partly<'a>(arena: &'a Arena<'a>, signature: &mut Signature) -> Result<[Global; 3], Error> {
    let b = Builder::new(arena);
    let kind = b.kind_forall("a", |a| b.later_type_kind_pi("T", &[a], |_| b.star()));
    let constructors = |_: &Signature, family| {
        let constructor = |(name, is_code): (&str, bool)| {
            let ty = b.forall("a", |a| {
                b.implicit(b.type_pi("T", &[a], |t| {
                    let field = if is_code { b.code(a, t) } else { b.family(Global::INT, []) };
                    b.arrow(field, b.type_index(b.stage_index(b.family(family, []), &[a]), &[a], t))
                }))
            });
            (name.into(), b.implicit(ty))
        };
        Ok([("early", false), ("late", true)].map(constructor).to_vec())
    };
    let family =
        signature.declare_data(arena, "Partly", (kind, 2), constructors, &Limits::default())?;
    let constructors = signature.data(family).map_or(&[][..], |data| data.constructors);
    Ok([family, constructors[0], constructors[1]])
}

fn call<'a>(arena: &'a Arena<'a>, signature: &mut Signature) -> Result<Global, Error> {
    let [t, f, n] = ["T", "f", "n"].map(Binder::new);
    let [star, nat] = [TypeView::Star, TypeView::Const(Global::NAT)].map(|view| arena.ty(view));
    let function = |t| arena.ty(TypeView::Pi(n, nat, arena.ty(TypeView::Var(Index(t)))));
    let ty = TypeView::Pi(t, star, arena.ty(TypeView::Pi(f, function(1), function(2))));
    let [f_itself, n_itself] = [1, 0].map(|index| arena.term(TermView::Var(Index(index))));
    let parameters = [(t, star), (f, function(1)), (n, nat)].into_iter();
    let body = parameters.rfold(arena.term(TermView::App(f_itself, n_itself)), |body, (x, ty)| {
        arena.term(TermView::Lam(x, ty, body))
    });
    signature.define(arena, "call", arena.ty(ty), body, &Limits::default())
}

fn abbreviations<'a>(
    arena: &'a Arena<'a>,
    signature: &mut Signature,
) -> Result<(Global, Global), Error> {
    let (limits, star) = (&Limits::default(), arena.kind(KindView::Star));
    let constant = |global| arena.ty(TypeView::Const(global));

    let (two, n) = (arena.term(TermView::Nat(&2.into())), arena.term(TermView::Var(Index(0))));
    let size = arena.term(TermView::Binary(Operator::Mul, Number::Nat, two, n));
    let kind = arena.kind(KindView::Pi(Binder::new("n"), constant(Global::NAT), star));
    let body = arena.ty(TypeView::App(constant(Global::VECTOR), size));
    let twice = signature.define_type(arena, "Twice", kind, body, limits)?;

    let code = |a| arena.ty(TypeView::Code(StageIndex(a), constant(Global::INT)));
    let kind = arena.kind(KindView::Forall(Binder::new("a"), star));
    let body = arena.ty(TypeView::Pi(Binder::new("_"), code(0), code(1)));
    Ok((twice, signature.define_type(arena, "Step", kind, body, limits)?))
}

fn definitions<'a>(arena: &'a Arena<'a>, signature: &mut Signature) -> Result<Vec<Global>, Error> {
    let (b, limits) = (Builder::new(arena), &Limits::default());
    let [int, nat] = [Global::INT, Global::NAT].map(|global| b.family(global, []));
    let (endo, add) = (b.arrow(int, int), |x, y| b.binary(Operator::Add, Number::Nat, x, y));
    let table = [
        ("two", nat, add(b.nat(1), b.nat(1))),
        ("double", b.arrow(nat, nat), b.lam("n", nat, |n| add(n, n))),
        ("first", b.arrow(nat, b.arrow(nat, nat)), b.lam("n", nat, |n| b.lam("m", nat, |_| n))),
        (
            "again",
            b.arrow(endo, endo),
            b.lam("f", endo, |f| b.lam("x", int, |x| b.app(f, [b.app(f, [x])]))),
        ),
        (
            "lift",
            b.forall("a", |a| b.arrow(int, b.code(a, int))),
            b.stage_lam("a", |a| b.lam("x", int, |x| b.quote(a, b.csp(a, x)))),
        ),
    ];
    table
        .into_iter()
        .map(|(name, ty, body)| signature.define(arena, name, ty, body, limits))
        .collect()
}

fn primitives<'a>(arena: &'a Arena<'a>, signature: &mut Signature) -> Result<Vec<Global>, Error> {
    type Implementation = fn(&[Datum]) -> Result<Datum, String>;
    let (b, limits) = (Builder::new(arena), &Limits::default());
    let [int, nat, bool] = [Global::INT, Global::NAT, Global::BOOL].map(|g| b.family(g, []));
    let vector = |size| b.family(Global::VECTOR, [size]);
    let table: [(&str, _, Implementation); 5] = [
        ("seven", int, |_| Ok(Datum::Int(7))),
        ("least", b.arrow(nat, b.arrow(nat, nat)), |x| {
            Ok(Datum::Nat(x[0].nat()?.min(x[1].nat()?)))
        }),
        ("bit", b.arrow(bool, int), |x| Ok(Datum::Int(x[0].bool()?.into()))),
        ("pair", b.arrow(int, vector(b.nat(2))), |x| Ok([x[0].int()?, 0].into())),
        ("ascending", b.pi("n", nat, |n| b.arrow(vector(n), bool)), |x| {
            Ok(x[1].vector()?.is_sorted().into())
        }),
    ];
    let declare = |(name, ty, run)| signature.declare_primitive(arena, name, ty, run, limits);
    table.into_iter().map(declare).collect()
}

fn recursive_definitions<'a>(
    arena: &'a Arena<'a>,
    signature: &mut Signature,
) -> Result<Vec<Global>, Error> {
    let (b, limits) = (Builder::new(arena), &Limits::default());
    let [int, nat] = [Global::INT, Global::NAT].map(|global| b.family(global, []));
    let vector = |size| b.family(Global::VECTOR, [size]);

    let ty = b.pi("n", nat, vector);
    let body = b.fix("replicate", ty, |replicate| {
        let longer = |m| b.app(b.constant(Global::CONS), [m, b.int(1), b.app(replicate, [m])]);
        b.lam("n", nat, |n| b.match_nat(n, vector, b.constant(Global::NIL), longer))
    });
    let replicate = signature.define(arena, "replicate", ty, body, limits)?;

    let ty = b.arrow(nat, b.forall("a", |a| b.arrow(b.code(a, int), b.code(a, int))));
    let body = b.fix("power", ty, |power| {
        let product = |n, a, x| {
            let smaller = b.binary(Operator::Sub, Number::Nat, n, b.nat(1));
            let rest = b.app(b.stage_app(b.app(power, [smaller]), &[a]), [x]);
            let (x, rest) = (b.splice(a, x), b.splice(a, rest));
            let is_zero = b.binary(Operator::Eq, Number::Nat, n, b.nat(0));
            let product = b.quote(a, b.binary(Operator::Mul, Number::Int, x, rest));
            b.if_then_else(is_zero, b.quote(a, b.int(1)), product)
        };
        b.lam("n", nat, |n| b.stage_lam("a", |a| b.lam("x", b.code(a, int), |x| product(n, a, x))))
    });
    Ok(vec![replicate, signature.define(arena, "power", ty, body, limits)?])
}
