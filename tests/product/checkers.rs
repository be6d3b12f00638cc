//! What a type checker of one's own needs: unknowns, the rules for data, substitution, and joined signatures.

use lambda_md::kernel::{Arena, Binder, Builder, Checked, Context, Difference, Error, ErrorKind};
use lambda_md::kernel::{Global, KindHead, Number, Operator, Signature, Term, Type, TypeValue};
use lambda_md::unify::{Failure, Progress, Solver, Wanted};
use lambda_md::{Limits, Session};
use lmd_runtime::Runtime;

const LIBRARY: &str = r"
data Vec (T : *) : Nat -> * = VNil : Vec T 0 | VCons {n : Nat} T (Vec T n) : Vec T (n + 1)
const f : Nat -> Nat
def square {@a} (c : Code a Int) = quote a (~c * ~c)
def both {@a} {T : Code a *} (c : Code a T) : Code a Pair T T = quote a (let x = ~c in (x, x))";

type M<'a> = Checked<'a, Term<'a>>;

struct Desk<'a> {
    session: Session,
    root: Context<'a>,
    b: Builder<'a>,
    limits: Limits,
}

impl<'a> Desk<'a> {
    fn new(arena: &'a Arena<'a>) -> Self {
        let (mut session, limits) = (Session::new(), Limits::default());
        session.load(LIBRARY, &limits).unwrap();
        Desk {
            root: Context::new(arena, session.signature()),
            session,
            b: Builder::new(arena),
            limits,
        }
    }

    fn term(&self, text: &str) -> M<'a> {
        let term = self.session.elaborate(self.root.arena(), text, &self.limits).unwrap();
        self.root.infer(&term, &self.limits).unwrap()
    }

    fn type_of(&self, text: &str) -> TypeValue<'a> {
        self.term(text).type_value(&self.limits).unwrap()
    }

    fn global(&self, name: &str) -> Global {
        self.root.signature().find(name).unwrap()
    }

    fn size(&self, solver: &mut Solver<'a, &str>, label: &'static str) -> M<'a> {
        let context = solver.context().clone();
        solver.term(label, &context, &self.type_of("f 0"), &self.limits).unwrap()
    }

    fn times(&self, left: &M<'a>, right: &M<'a>) -> M<'a> {
        left.binary(Operator::Mul, Number::Nat, right, &self.limits).unwrap()
    }
}

#[test]
fn an_equation_waits_and_is_solved_or_fails_later() {
    let arena = Arena::new();
    let desk = Desk::new(&arena);
    let (mut solver, limits) = (Solver::new(&desk.root), &desk.limits);
    let (m, n) = (desk.size(&mut solver, "m"), desk.size(&mut solver, "n"));
    let [three, four, six] = ["3", "4", "6"].map(|it| desk.term(&format!("({it} : Nat)")));
    assert_eq!(
        solver.unify("product", &desk.times(&m, &n), &six, limits).unwrap(),
        Progress::Waiting
    );

    let Err(Failure::Clash(clash)) = solver.unify("m is 4", &m, &four, limits) else { panic!() };
    assert_eq!(clash.label, "product");
    let labels = |solver: &mut Solver<'_, &'static str>| -> Vec<_> {
        solver.unsolved(limits).unwrap().iter().map(|unsolved| unsolved.label).collect()
    };
    assert_eq!(labels(&mut solver), ["m", "n"]);

    let attempt = solver.attempt();
    assert_eq!(solver.unify("m is 3", &m, &three, limits).unwrap(), Progress::Solved);
    assert_eq!(solver.finish(&n, limits).unwrap().to_string(), "2");
    let (later, dropped) = (solver.attempt(), desk.size(&mut solver, "dropped"));
    solver.undo(attempt).unwrap();
    assert_eq!(labels(&mut solver), ["m", "n"]);
    assert!(solver.undo(later).is_err() && Solver::<()>::new(&desk.root).undo(attempt).is_err());
    assert!(matches!(solver.finish(&dropped, limits), Err(Failure::Kernel(_))));
    let Err(Failure::Unsolved(unsolved)) = solver.finish(&n, limits) else { panic!() };
    assert!(matches!(unsolved.wanted, Wanted::Term(ty) if ty.to_string() == "Nat"));
}

#[test]
fn a_clash_has_the_parts_that_differ() {
    let arena = Arena::new();
    let desk = Desk::new(&arena);
    let (found, expected) =
        (desk.term("(true, VCons 1 VNil)"), desk.type_of("(true, (VNil : Vec Int 0))"));
    let failure = Solver::new(&desk.root).convert((), &found, &expected, &desk.limits).unwrap_err();
    assert_eq!(
        failure.to_string(),
        "expected `Pair Bool (Vec Int 0)`, found `Pair Bool (Vec Int 1)`"
    );
    let Failure::Clash(clash) = failure else { panic!() };
    let Difference::Terms(left, right) = clash.parts(&desk.limits).unwrap() else { panic!() };
    assert_eq!([left.to_string(), right.to_string()], ["0", "1"]);
}

#[test]
fn stages_and_types_of_later_stages_are_solved() {
    let arena = Arena::new();
    let desk = Desk::new(&arena);
    let (b, limits, mut outer) = (desk.b, &desk.limits, desk.root.clone());
    let a = outer.assume_stage("b");
    for (argument, expected) in
        [(b.quote(a, b.int(3)), "both @(b) (▶b Int) (▶b 3)"), (b.int(3), "both @() Int 3")]
    {
        let mut solver = Solver::new(&outer);
        let (context, mut call) = (solver.context().clone(), desk.term("both"));
        for _ in 0..2 {
            call = solver.apply_to_unknown((), &call, &context, limits).unwrap();
        }
        let shape = call.type_value(limits).unwrap().shape(limits).unwrap();
        let lambda_md::kernel::TypeShape::Pi(_, domain) = shape else { panic!() };
        let argument =
            solver.convert((), &context.infer(argument, limits).unwrap(), &domain, limits).unwrap();
        let call = solver.finish(&call.apply(&argument, limits).unwrap(), limits).unwrap();
        assert_eq!(call.to_string(), expected);
        assert!(!call.without_implicits().contains('@'));
    }
}

#[test]
fn what_is_not_finished_is_neither_declared_nor_executed() {
    let arena = Arena::new();
    let desk = Desk::new(&arena);
    let (mut solver, limits) = (Solver::new(&desk.root), &desk.limits);
    let n = desk.size(&mut solver, "n");
    // `f ?n = 0` waits, so the solver lets a `Vector 0` pass for a `Vector (f ?n)`.
    let vector = desk.root.infer_kind(desk.b.family(Global::VECTOR, []), limits).unwrap();
    let size = desk.term("f").apply(&n, limits).unwrap();
    let ty = vector.apply(&size, limits).unwrap();
    let lie = solver.convert("lie", &desk.term("nil"), &ty.value(limits).unwrap(), limits).unwrap();
    assert_eq!(Runtime::new().execute(&lie, limits).unwrap_err().kind(), ErrorKind::Scope);
    assert!(desk.root.signature().clone().define(&arena, "lie", &ty, &lie, limits).is_err());
    assert!(
        desk.root.infer(&n, limits).is_err()
            && desk.root.clone().bind(Binder::new("v"), &ty, limits).is_err()
    );
    // The kernel finds the true type.
    assert_eq!(solver.finish(&lie, limits).unwrap().ty(limits).unwrap().to_string(), "Vector 0");
}

#[test]
fn a_solution_mentions_only_the_variables_of_its_unknown() {
    let arena = Arena::new();
    let desk = Desk::new(&arena);
    let (mut solver, limits) = (Solver::new(&desk.root), &desk.limits);
    let (outer, nat) = (desk.size(&mut solver, "outer"), desk.type_of("f 0"));
    let mut inside = solver.context().clone();
    let x = inside.bind(Binder::new("x"), &nat.written(limits).unwrap(), limits).unwrap();
    let (inner, variable) =
        (solver.term("inner", &inside, &nat, limits).unwrap(), inside.variable(x, limits).unwrap());
    assert_eq!(solver.unify("", &outer, &variable, limits).unwrap(), Progress::Waiting);

    // The function is put under another binder before its unknown is solved.
    let (function, mut beside) = (inner.lambda(x, limits).unwrap(), solver.context().clone());
    let y = beside.bind(Binder::new("y"), &nat.written(limits).unwrap(), limits).unwrap();
    let whole = function
        .apply(&beside.variable(y, limits).unwrap(), limits)
        .unwrap()
        .lambda(y, limits)
        .unwrap();
    assert_eq!(whole.to_string(), "λy:Nat. (λx:Nat. ?) y");
    assert_eq!(solver.unify("", &inner, &variable, limits).unwrap(), Progress::Solved);
    assert_eq!(solver.finish(&whole, limits).unwrap().to_string(), "λy:Nat. (λx:Nat. x) y");
    assert!(solver.finish(&inner, limits).is_err());
}

#[test]
fn an_arm_says_what_its_fields_may_be_or_that_it_is_not_needed() {
    let arena = Arena::new();
    let desk = Desk::new(&arena);
    let (b, limits, mut context) = (desk.b, &desk.limits, desk.root.clone());
    let n = context.assume("n", b.family(Global::NAT, []), &[], limits).unwrap();
    let longer = b.family(Global::VECTOR, [b.binary(Operator::Add, Number::Nat, n, b.nat(1))]);
    let v = context.assume("v", longer, &[], limits).unwrap();
    let matching = context.matching(&context.variable(v, limits).unwrap(), limits).unwrap();
    assert!(!matching.needs(Global::NIL, limits).unwrap());
    assert!(matching.fields(desk.global("VNil"), limits).is_err());

    let motive = context.check_type(b.family(Global::VECTOR, [n]), limits).unwrap();
    let mut fields = matching.fields(Global::CONS, limits).unwrap();
    let rest_of = |fields: &[_]| {
        let arm = matching.open(Global::CONS, fields, limits)?;
        let rest = arm.context().variable(arm.variables()[2], limits)?;
        matching.finish(&motive, &[(arm, rest)], None, limits)
    };
    assert_eq!(rest_of(&fields).unwrap_err().kind(), ErrorKind::Type);
    fields[0].declared = Some(desk.term("(7 : Nat)"));
    assert!(rest_of(&fields).unwrap_err().to_string().contains("opposite"));
    fields[0].declared = Some(fields[0].candidates[0].clone());
    let whole = rest_of(&fields).unwrap();
    context.check(whole.syntax(), motive.syntax(), limits).unwrap();
    assert!(
        matching.finish(&motive, &[], None, limits).unwrap_err().to_string().contains("`cons`")
    );
}

#[test]
fn a_term_is_substituted_for_a_variable_and_abstracted_again() {
    let arena = Arena::new();
    let desk = Desk::new(&arena);
    let (b, limits, mut context) = (desk.b, &desk.limits, desk.root.clone());
    let a = context.assume_stage("a");
    let n = context.assume("n", b.family(Global::NAT, []), &[], limits).unwrap();
    let vector = |size| b.family(Global::VECTOR, [size]);
    let ty =
        context.check_type(b.arrow(vector(n), b.code(a, vector(b.csp(a, n)))), limits).unwrap();
    let call = desk.term("f 2");
    let instance = ty.substitute(n, &call, limits).unwrap();
    assert_eq!(instance.without_implicits(), "Vector (f 2) → ▷a (Vector (%a (f 2)))");
    assert_eq!(instance.context().len(), 1);
    let again = instance.replace(&[(call, context.variable(n, limits).unwrap())], limits).unwrap();
    assert_eq!(again.syntax(), ty.syntax());
    assert_eq!(ty.substitute(n, &desk.term("true"), limits).unwrap_err().kind(), ErrorKind::Type);
    let head = desk.term("head [1]");
    assert!(head.replace(&[(desk.term("(0 : Nat)"), desk.term("f 0"))], limits).is_err());
}

#[test]
fn kinds_and_type_variables_are_taken_apart() {
    let arena = Arena::new();
    let desk = Desk::new(&arena);
    let (limits, mut context) = (&desk.limits, desk.root.clone());
    let kind = context
        .infer_kind(desk.b.family(desk.global("Vec"), []), limits)
        .unwrap()
        .kind(limits)
        .unwrap();
    let KindHead::TypePi(_, rest) = kind.head(limits).unwrap() else { panic!() };
    let KindHead::Pi(_, index, rest) = rest.head(limits).unwrap() else { panic!() };
    assert!(index.to_string() == "Nat" && matches!(rest.head(limits), Ok(KindHead::Star)));

    context.assume_stage("a");
    let t = context.bind_type(Binder::new("T"), &[]).unwrap();
    assert_eq!(
        (context.len(), context.type_position(t), desk.root.type_position(t)),
        (2, Some(1), None)
    );
    assert_eq!(context.check_type(t, limits).unwrap().position(), Some(1));
    let constructor = desk.term("VCons").ty(limits).unwrap();
    assert_eq!(
        constructor.without_implicits(),
        "{T : *} → {n : Nat} → T → Vec T n → Vec T (n + 1)"
    );
}

#[test]
fn a_data_declaration_fails_with_the_callers_error_or_names_the_constructor() {
    #[derive(Debug)]
    enum Own {
        Mine,
        Kernel(Error),
    }
    impl From<Error> for Own {
        fn from(error: Error) -> Self {
            Own::Kernel(error)
        }
    }
    let (arena, limits, mut signature) = (Arena::new(), Limits::default(), Signature::new());
    let b = Builder::new(&arena);
    let mine = |_: &Signature, _| Err::<Vec<(String, Type)>, _>(Own::Mine);
    assert!(matches!(
        signature.try_declare_data(&arena, "D", (b.star(), 0), mine, &limits),
        Err(Own::Mine)
    ));
    let bad = |_: &Signature, own| {
        Ok(vec![("Good".into(), b.family(own, [])), ("Bad".into(), b.family(Global::INT, []))])
    };
    let Err(Own::Kernel(error)) =
        signature.try_declare_data(&arena, "D", (b.star(), 0), bad, &limits)
    else {
        panic!()
    };
    assert_eq!((error.constructor(), signature.find("D")), (Some("Bad"), None));
}

#[test]
fn signatures_that_grew_on_several_threads_are_joined() {
    let (mut base, limits) = (Session::new(), Limits::default());
    base.load(LIBRARY, &limits).unwrap();
    let grow = |text: &'static str| {
        let snapshot = base.snapshot();
        let work = move || {
            let mut session = Session::from(snapshot);
            session.load(text, &Limits::default()).map(|_| session.signature().clone()).unwrap()
        };
        std::thread::spawn(work).join().unwrap()
    };
    let left = grow(
        "data Colour = Red | Green\ndef code (c : Colour) : Nat = match c with Red => 1 | Green => 2\nconst p : Nat",
    );
    let right = grow(
        "data Side = Up | Down\ndef size (s : Side) : Nat = match s with Up => 10 | Down => 20\nconst q : Nat",
    );
    let joined = left.join(&right).unwrap();
    assert!(left.globals().chain(right.globals()).all(|global| joined.name(global).is_some()));
    assert_eq!(joined.globals().count(), right.join(&joined).unwrap().globals().count());

    let mut session = Session::with_signature(&joined);
    session.options().recheck = true;
    session
        .load(
            "#assert code Green + size Up === 12\n#assert p =/= q\n#assert p + q === q + p",
            &limits,
        )
        .unwrap();
    assert_eq!(session.eval("code Red + size Down", &limits).unwrap().text(), "21");

    let arena = Arena::new();
    assert!(Context::new(&arena, &right).with_signature(&joined).is_ok());
    assert!(Context::new(&arena, &joined).with_signature(&left).is_err());
    let clash = joined.join(&grow("const q : Nat")).unwrap_err();
    assert_eq!(clash.to_string(), "`q` is declared in both signatures");
}

#[test]
fn a_signature_in_which_a_data_type_is_still_open_is_not_joined_with_the_closed_one() {
    let (arena, limits, mut signature) = (Arena::new(), Limits::default(), Signature::new());
    let (b, mut open) = (Builder::new(&arena), Signature::new());
    let constructors = |own: &Signature, family| {
        open = own.clone();
        Ok(vec![("Only".into(), b.family(family, []))])
    };
    signature.declare_data(&arena, "D", (b.star(), 0), constructors, &limits).unwrap();
    assert!(signature.join(&open).is_err() && open.join(&signature).is_err());
}
