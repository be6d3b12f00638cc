//! Data types between Rust and a `Function`.

use crate::session;
use lambda_md::kernel::ErrorKind;
use lambda_md::kernel::internal::Ledger;
use lambda_md::{Cancel, Code, Compilation, Datum, DatumRef, Function, Limits};

const TEXT: &str = r"
    data Option (T : *) = None | Some T
    data List (T : *) = Nil | Cons T (List T)
    data Tree = Leaf | Node Tree Tree
    data Vec (T : *) : Nat -> * = Stop : Vec T 0 | More {n : Nat} T (Vec T n) : Vec T (n + 1)
    data Row = Row' {n : Nat} (Vec Int n) (Fin n)
    data Graph = Graph' {n : Nat} (Vec (Fin n) n)
    data Sized = Sized' (n : Nat) (Array Float n)
    data Vague = Vague' {n : Nat}
    data Sort = Number | Truth
    data Expr : Sort -> * =
      | Literal Int : Expr Number
      | IsZero (Expr Number) : Expr Truth
      | Choose {s : Sort} (Expr Truth) (Expr s) (Expr s) : Expr s
    data Box = Box' (Int -> Int)
    data Partly @a (T : Code a *) = Known Float | Later (Code a T)
    data Rose = Rose' Int Grove with data Grove = Bare | Grow Rose Grove
    type Handle : *
    def rec sum (xs : List Int) : Int = match xs with Nil => 0 | Cons x rest => x + sum rest
    def rec total {n : Nat} (v : Vec Int n) : Int = match v with Stop => 0 | More x rest => x + total rest
    def size (row : Row) : Nat = match row with Row' {n} _ _ => n
    def rec power @a (n : Nat) (x : Code a Int) : Code a Int =
      if n == 0 then quote a 1 else quote a (~x * ~(power @a (n - 1) x))
    def powerOf (n : Option Nat) =
      run (/\a. quote a \x : Int. ~(power @a (match n with None => 0 | Some k => k) (quote a x)))";

fn function(term: &str) -> Function {
    session(TEXT, Compilation::AtOnce).function(term, &Limits::default()).unwrap()
}

fn data<const N: usize>(constructor: &str, fields: [Datum; N]) -> Datum {
    Datum::data(constructor, fields)
}

fn chain([end, link]: [&str; 2], items: impl IntoIterator<Item = Datum>) -> Datum {
    items.into_iter().fold(data(end, []), |rest, item| data(link, [item, rest]))
}

fn list(length: i64) -> Datum {
    chain(["Nil", "Cons"], (0..length).map(Datum::Int))
}

fn vec(length: i64) -> Datum {
    chain(["Stop", "More"], (0..length).map(Datum::Int))
}

/// `datum` through the identity of `ty`.
fn through(ty: &str, datum: &Datum) -> Result<Datum, lambda_md::kernel::Error> {
    function(&format!(r"\x : {ty}. x")).call([datum.clone()], &Limits::default())
}

#[test]
fn data_goes_in_and_comes_out() {
    let (some, literal) = (|it| data("Some", [it]), |it| data("Literal", [Datum::Int(it)]));
    let choice = data("Choose", [data("IsZero", [literal(0)]), literal(1), literal(2)]);
    for (ty, datum) in [
        ("Unit", data("unit", [])),
        ("Option Float", some(Datum::Float(0.5))),
        ("Option (Option Bool)", some(data("None", []))),
        ("Option (Fin 3)", some(Datum::Nat(2))),
        ("Option (Vector 3)", some([1, 2, 3].into())),
        ("Option (Vector 100)", some(Datum::Vector((0..100).collect()))),
        ("Option (Array Int 3)", some(Datum::Ints(vec![1, 2, 3]))),
        ("Option (Array Float 0)", some(Datum::Floats(Vec::new()))),
        ("Option (Array Float 2000000)", some(Datum::Floats(vec![0.5; 2_000_000]))),
        ("Option (Array (Fin 2) 2)", some(Datum::Array(vec![Datum::Nat(1), Datum::Nat(0)]))),
        ("Array (List Int) 2", Datum::Array(vec![list(3), list(0)])),
        ("Array (List Int) 0", Datum::Array(Vec::new())),
        ("Pair Nat (List Int)", data("pair", [Datum::Nat(1), list(2)])),
        ("Vec Int 3", vec(3)),
        ("Row", data("Row'", [vec(3), Datum::Nat(2)])),
        ("Sized", data("Sized'", [Datum::Nat(2), Datum::Floats(vec![1.0, 2.0])])),
        ("Expr Number", choice),
        ("Option (Int -> Int)", data("None", [])),
    ] {
        assert!(
            through(ty, &datum).unwrap_or_else(|error| panic!("{ty}: {error}")) == datum,
            "{ty}"
        );
    }
}

#[test]
fn implicit_fields_are_inferred_and_types_may_depend_on_arguments() {
    let limits = Limits::default();
    let row = data("Row'", [vec(4), Datum::Nat(0)]);
    assert_eq!(function("size").call([row], &limits).unwrap(), Datum::Nat(4));
    let total = function(r"\(n : Nat) (v : Vec Int n). total v");
    assert_eq!(total.call([Datum::Nat(4), vec(4)], &limits).unwrap(), Datum::Int(6));
    let error = total.call([Datum::Nat(5), vec(4)], &limits).unwrap_err();
    assert!(error.to_string().starts_with("argument 2: "), "{error}");

    let negated = function(r"\b : Option Bool. match b with None => true | Some it => not it");
    let truth = data("Some", [data("true", [])]);
    assert_eq!(negated.call([truth], &limits).unwrap(), Datum::Bool(false));

    let either = function(r"\(b : Bool) (x : if b then Int else Float). x");
    let call = |arguments: [DatumRef; 2]| either.call_ref(&arguments, &limits).ok();
    assert_eq!(call([DatumRef::Bool(true), DatumRef::Int(1)]), Some(Datum::Int(1)));
    assert_eq!(call([DatumRef::Bool(false), DatumRef::Int(1)]), None);
}

#[test]
fn numbers_go_in_and_data_comes_out() {
    let positive = function(r"\x : Int. if x > 0 then Some x else None");
    let call = |x| positive.call_ref(&[DatumRef::Int(x)], &Limits::default()).unwrap();
    assert_eq!([call(3), call(0)], [data("Some", [Datum::Int(3)]), data("None", [])]);
}

#[test]
fn an_opaque_field_keeps_its_type() {
    let back = through("Option Handle", &data("Some", [Datum::opaque(7u8)])).unwrap();
    let Datum::Data(some) = &back else { panic!("{back:?}") };
    assert_eq!(some.fields()[0].downcast(), Ok(&7u8));
    // Another session has another `Handle`.
    assert_eq!(through("Option Handle", &back).unwrap_err().kind(), ErrorKind::Type);
}

#[test]
fn what_does_not_fit_is_a_type_error() {
    let some = |it| data("Some", [it]);
    for (ty, datum) in [
        ("Option Int", Datum::Int(1)),
        ("Option Int", data("Nil", [])),
        ("Option Int", data("sum", [list(1)])),
        ("Option Int", data("", [])),
        ("Option Int", data("Some", [])),
        ("Option Int", data("None", [Datum::Int(1)])),
        ("Option Int", some(Datum::Nat(1))),
        ("Option Int", some(Datum::opaque(1))),
        ("Option (List Int)", some(Datum::opaque(1))),
        ("Option (Fin 3)", some(Datum::Nat(3))),
        ("Option (Fin 0)", some(Datum::Nat(0))),
        ("Option (Fin 3)", some(Datum::Nat(u64::MAX))),
        ("Option (Array Int 2)", some(Datum::Ints(vec![1]))),
        ("Option (Array Int 100)", some(Datum::Floats(vec![1.0; 100]))),
        ("Array Unit 2", Datum::Array(vec![data("unit", [])])),
        ("Vec Int 3", vec(2)),
        ("Vec Int 3", vec(4)),
        ("Row", data("Row'", [vec(3), Datum::Nat(3)])),
        ("Sized", data("Sized'", [Datum::Nat(3), Datum::Floats(vec![1.0])])),
        ("Vague", data("Vague'", [])),
        ("Expr Truth", data("Literal", [Datum::Int(1)])),
        ("Box", data("Box'", [Datum::Int(1)])),
        ("Box", data("Box'", [data("Some", [])])),
    ] {
        let error = through(ty, &datum).expect_err(ty);
        assert_eq!(error.kind(), ErrorKind::Type, "{ty}: {error}");
        assert!(error.to_string().starts_with("argument 1: "), "{error}");
    }
    let limits = Limits::default();
    assert_eq!(function("sum").call([], &limits).unwrap_err().kind(), ErrorKind::Type);
    assert!(through("Option Nat", &some(Datum::Nat(u64::MAX))).is_err());
    assert!(function(r"\x : Int. Box' (\y. x)").call([Datum::Int(1)], &limits).is_err());
}

#[test]
fn functions_do_not_cross_and_data_types_do_not_reach_primitives_nor_recursive_ones_c() {
    let (mut session, limits) = (session(TEXT, Compilation::Never), Limits::default());
    for term in [r"\f : Int -> Int. f 1", r"\(T : *) (x : T). x", r"\x : Int. /\a. quote a x"] {
        assert_eq!(session.function(term, &limits).unwrap_err().code(), Code::Type, "{term}");
    }
    assert_eq!(session.to_c("sum", "sum", &limits).unwrap_err().code(), Code::Type);
    assert!(session.declare_primitive("p", "Unit -> Int", |_| Ok(Datum::Int(0)), &limits).is_err());
}

#[test]
fn long_data_takes_linear_work_and_no_stack() {
    type Make = fn(i64) -> Vec<Datum>;
    let cases: [(&str, Make); 6] = [
        ("sum", |n| vec![list(n)]),
        (r"\(n : Nat) (v : Vec Int n). total v", |n| vec![Datum::Nat(n as u64), vec(n)]),
        (r"\xs : List (Array Int 40). 0", |n| {
            vec![chain(["Nil", "Cons"], (0..n).map(|at| Datum::Ints(vec![at; 40])))]
        }),
        (r"\graph : Graph. 0", |n| {
            vec![data("Graph'", [chain(["Stop", "More"], (0..n as u64).map(Datum::Nat))])]
        }),
        ("size", |n| vec![data("Row'", [vec(n), Datum::Nat(0)])]),
        (r"\(n : Nat) (a : Array (Option (Fin n)) n). n", |n| {
            let elements = (0..n as u64).map(|at| data("Some", [Datum::Nat(at)]));
            vec![Datum::Nat(n as u64), Datum::array(elements)]
        }),
    ];
    // Compiling each long argument at once would take far longer than checking it.
    let function =
        |term| session(TEXT, Compilation::WhenHot).function(term, &Limits::default()).unwrap();
    for (term, arguments) in cases {
        let function = function(term);
        let [short, long] = [1000, 10_000].map(|length| {
            Ledger::take();
            function.call(arguments(length), &Limits::default()).unwrap();
            Ledger::take().steps
        });
        assert!(long < 12 * short, "{term}: {short}, {long}");
    }
    assert!(
        function(r"\xs : List Int. xs").call([list(100_000)], &Limits::default()).unwrap()
            == list(100_000)
    );
}

#[test]
fn budgets_end_a_datum_that_shares_its_parts() {
    let huge = (0..100).fold(data("Leaf", []), |it, _| data("Node", [it.clone(), it]));
    let (identity, cancel) = (function(r"\t : Tree. t"), Cancel::new());
    cancel.cancel();
    let limits = Limits::default;
    for limits in [limits().steps(100_000), limits().memory(1 << 22), limits().cancel(&cancel)] {
        assert!(identity.call([huge.clone()], &limits).unwrap_err().is_interruption());
    }
}

#[test]
fn a_function_tells_its_types() {
    let first = function(r"\{n : Nat} (xs : Array Float (n + 1)) (v : Vec Int n). Some (get xs 0)");
    let parameters: Vec<_> = first.parameter_types().collect();
    assert_eq!(parameters, ["Nat", "Array Float (n + 1)", "Vec Int n"]);
    assert_eq!(first.result_type(), "Option Float");
    let constant = function("1.5");
    assert_eq!((constant.parameter_types().len(), constant.result_type()), (0, "Float"));
}

#[test]
fn the_generator_of_c_takes_data() {
    let (mut session, limits) = (session(TEXT, Compilation::Never), Limits::default());
    let cube = session.to_c_with("powerOf", &[data("Some", [Datum::Nat(3)])], "cube", &limits);
    assert_eq!(cube.unwrap(), session.to_c("powerOf (Some 3)", "cube", &limits).unwrap());
    let error = session.to_c_with("powerOf", &[list(1)], "cube", &limits).unwrap_err();
    assert_eq!(error.code(), Code::Type);
}

#[test]
fn data_with_a_stage_parameter_or_of_a_group_crosses_both_ways() {
    let (limits, swap) = (
        Limits::default(),
        function(
            r"\p : Partly @() Float. (match p with Known x => Later x | Later x => Known x : Partly @() Float)",
        ),
    );
    let [known, later] = ["Known", "Later"].map(|name| data(name, [Datum::Float(2.0)]));
    assert_eq!(swap.call([known.clone()], &limits).unwrap(), later);
    assert_eq!(swap.call([later], &limits).unwrap(), known);
    assert!(swap.call([data("Later", [Datum::Int(2)])], &limits).is_err());

    let leaf = data("Rose'", [Datum::Int(1), data("Bare", [])]);
    let grove = data("Grow", [leaf.clone(), data("Bare", [])]);
    assert_eq!(function(r"\r : Rose. Grow r Bare").call([leaf], &limits).unwrap(), grove);
}
