//! Looking into values that hold unknowns, and writing them down.

use crate::open::{Names, Open};
use lmd_kernel::internal::{Level, Outline, Reading, StageId, StageLevel, Value};
use lmd_kernel::{Arena, Binder, ErrorKind, Global, Index, Operator, StageIndex, Term, Type};

const A: StageLevel = StageLevel(0);

#[test]
fn an_outline_says_what_a_solution_could_still_change() {
    use Operator::{Add, Lt};
    let arena = Arena::new();
    let (mut open, Names { a, n, f, x, double, .. }) = Open::new(&arena);
    let (lab, b, nat) = (&open.lab, open.lab.b, open.lab.nat);
    let (call, to_int) = (b.app(double, [n]), |n| b.app(b.constant(Global::TO_INT), [n]));
    let function = open.checker.locals()[3].value;
    let terms = [
        (call, Outline::Folded),
        (lab.on_nats(call, Lt, n), Outline::Folded),
        (lab.on_nats(call, Add, n), Outline::Arithmetic),
        (b.nat(3), Outline::Arithmetic),
        (lab.plus(x, 1), Outline::Arithmetic),
        (x, Outline::Variable(open.unknowns[0])),
        (b.app(f, [x]), Outline::Variable(function)),
        (b.quote(a, b.nat(1)), Outline::Quote(A)),
        (b.constant(Global::NIL), Outline::Constructed),
        (b.lam("k", nat, |k| k), Outline::Constructed),
        (b.int(1 << 40), Outline::Constructed),
        (b.float(0.5), Outline::Constructed),
        (to_int(x), Outline::Stuck),
        (lab.on_nats(x, Lt, n), Outline::Stuck),
    ];
    for (position, (term, expected)) in terms.into_iter().enumerate() {
        let value = open.term(term);
        assert_eq!(open.checker.nbe.outline(value), expected, "{position}");
    }

    let (code, [x, _]) = (open.ty(b.code(a, nat)), open.unknowns);
    let nbe = &mut open.checker.nbe;
    let (splice, ty, stage) = (nbe.splice(A, x), nbe.as_type(x), nbe.stage_probe());
    for (value, expected) in [
        (code, Outline::Code(A)),
        (splice.unwrap(), Outline::Splice(A, x)),
        (ty.unwrap(), Outline::Variable(x)),
        (stage, Outline::Variable(stage)),
        (nbe.type_argument(Value::NAT, true), Outline::Constructed),
    ] {
        assert_eq!(nbe.outline(value), expected);
    }
    assert!(stage.is_stage() && !x.is_stage() && stage != nbe.stage_probe());
}

#[test]
fn a_hole_evaluates_to_its_unknown_and_has_no_type() {
    let arena = Arena::new();
    let (Open { mut checker, unknowns: [x, _], .. }, _) = Open::new(&arena);
    for unknown in [x, checker.nbe.stage_probe()] {
        let hole: Term = checker.nbe.hole(unknown);
        assert_eq!(checker.evaluate(hole).unwrap(), unknown);
        assert_eq!(checker.infer(hole).unwrap_err().kind(), ErrorKind::Kind);
    }
}

#[test]
fn strangers_are_the_unknowns_and_the_variables_past_a_depth() {
    let arena = Arena::new();
    let (mut open, Names { a, m, n, f, x, y, .. }) = Open::new(&arena);
    let (lab, b) = (&open.lab, open.lab.b);
    let sum = [m, n, y, x, x].into_iter().reduce(|l, r| lab.on_nats(l, Operator::Add, r)).unwrap();
    let value = open.term(b.quote(a, b.csp(a, b.app(f, [sum]))));
    let all: Vec<_> = open.checker.locals().iter().map(|local| local.value).collect();
    for depth in 0..=4 {
        let mut expected = [&all[depth..], &open.unknowns].concat();
        expected.sort();
        let found = open.checker.strangers(value, Reading::UNSTAGED, depth as u32);
        assert_eq!(found.unwrap(), expected);
    }
    let written = open.checker.read_back::<Term>(value, Reading::UNSTAGED);
    assert_eq!(written.unwrap_err().kind(), ErrorKind::Scope);
}

#[test]
fn a_variable_is_not_taken_for_a_stage_that_came_to_its_level() {
    let arena = Arena::new();
    let (Open { mut checker, .. }, _) = Open::new(&arena);
    let gone = checker.assume(Binder::new("gone"), Value::NAT);
    checker.truncate(4);
    let stage = checker.assume_stage(Binder::new("b"));
    assert_eq!(checker.strangers(gone, Reading::UNSTAGED, 5).unwrap_err().kind(), ErrorKind::Scope);
    assert_eq!(checker.strangers(stage, Reading::UNSTAGED, 5).unwrap(), []);
    assert_eq!(checker.strangers(gone, Reading::UNSTAGED, 4).unwrap(), [gone]);
}

#[test]
fn substituting_for_unknowns_computes() {
    let arena = Arena::new();
    let (mut open, Names { n, x, y, .. }) = Open::new(&arena);
    let (b, [first, second]) = (open.lab.b, open.unknowns);
    let product = open.lab.on_nats(x, Operator::Mul, open.lab.plus(y, 1));
    let [product, three, n] = [product, b.nat(3), n].map(|term| open.term(term));
    let pairs = [(first, n), (second, three)];
    let value = open.checker.substitute(product, &pairs, Reading::UNSTAGED).unwrap();
    assert_eq!(open.show(value), "4 * n");

    let checker = &mut open.checker;
    let stage = checker.nbe.stage_probe();
    let once = checker.nbe.push_stage(StageId::EMPTY, A);
    let twice = checker.nbe.push_stage(once, A).value();
    let value = checker.substitute(stage, &[(stage, twice)], Reading::UNSTAGED);
    assert_eq!(value.unwrap(), twice);
}

#[test]
fn an_inferred_function_type_may_hold_unknowns() {
    let arena = Arena::new();
    let (mut open, Names { x, .. }) = Open::new(&arena);
    let [vector, expected] =
        [open.lab.vector(x), open.lab.b.arrow(open.lab.nat, open.lab.vector(x))]
            .map(|ty| open.ty(ty));
    open.checker.assume(Binder::new("k"), Value::NAT);
    let inferred = open.checker.generalize(vector);
    assert!(open.checker.nbe.equal(inferred, expected).unwrap());
}

#[test]
fn work_within_a_number_of_steps_gives_up_after_them() {
    let arena = Arena::new();
    let (mut open, Names { n, x, slow, .. }) = Open::new(&arena);
    let b = open.lab.b;
    let late = |value| b.match_nat(b.app(slow, [n]), |_| open.lab.nat, b.nat(0), |_| value);
    let closed = open.lab.term(b.app(slow, [b.nat(0)])).syntax();
    assert!(open.checker.normal_form_within(closed, 100).is_none());
    let normal = open.checker.normal_form_within(closed, 1 << 20).unwrap();
    assert_eq!(open.lab.context.display(normal), "7");

    let late = open.lab.term(late(n)).syntax();
    let late = open.delayed(late);
    assert_eq!(open.checker.variable_within(late, 100), None);
    assert_eq!(open.checker.variable_within(late, 1 << 20), Some(Level(2)));
    let gone = open.checker.assume(Binder::new("gone"), Value::NAT);
    open.checker.truncate(4);
    for other in [open.term(x), open.term(b.nat(2)), gone] {
        assert_eq!(open.checker.variable_within(other, 100), None);
    }
}

#[test]
fn a_variable_that_enters_again_keeps_its_stage_and_is_persisted_from_there() {
    let arena = Arena::new();
    let (Open { mut checker, .. }, _) = Open::new(&arena);
    let later = checker.nbe.push_stage(StageId::EMPTY, A);
    checker.set_stage(later);
    checker.assume(Binder::new("k"), Value::INT);
    checker.set_stage(StageId::EMPTY);
    let local = checker.locals()[4];
    checker.truncate(4);
    checker.reenter(local);
    assert_eq!((checker.depth(), checker.stage()), (5, StageId::EMPTY));
    assert_eq!(checker.index(Level(1)), Index(3));

    let k = arena.term(lmd_kernel::TermView::Var(checker.index(Level(4))));
    assert_eq!(checker.infer(k).unwrap_err().kind(), ErrorKind::Stage);
    assert!(checker.persist(k, later, StageId::EMPTY).unwrap().is_none());
    let latest = checker.nbe.push_stage(later, A);
    let persisted = checker.persist(k, later, latest).unwrap().unwrap();
    checker.set_stage(latest);
    assert_eq!(checker.infer(persisted).unwrap(), Value::INT);
    checker.assume_stage(Binder::new("b"));
    assert_eq!([A, StageLevel(5)].map(|a| checker.stage_index(a)), [5, 0].map(StageIndex));
}

#[test]
fn a_let_variable_is_named_until_its_level_is_to_be_unfolded() {
    let arena = Arena::new();
    let (mut open, _) = Open::new(&arena);
    let five = open.lab.term(open.lab.b.nat(5)).syntax();
    let named = open.checker.define(Binder::new("five"), Value::NAT, five);
    let variable = arena.term(lmd_kernel::TermView::Var(Index(0)));
    for (level, expected) in [(5, variable), (4, five)] {
        let reading = Reading::FOLDED.unfolding_from(Level(level));
        assert_eq!(open.checker.read_back::<Term>(named, reading).unwrap(), expected);
    }
}

#[test]
fn a_classifier_says_whether_its_parameter_is_implicit() {
    let arena = Arena::new();
    let (mut open, _) = Open::new(&arena);
    let (b, nat) = (open.lab.b, open.lab.nat);
    let (explicit, stage) = (b.arrow(nat, nat), b.forall("c", |_| nat));
    let verdicts = [nat, explicit, b.implicit(explicit), stage, b.implicit(stage)].map(|ty| {
        let ty = open.ty(ty);
        open.checker.nbe.takes_implicit(ty).unwrap()
    });
    assert_eq!(verdicts, [false, false, true, false, true]);
    let plain: Type = open.lab.ty(nat).syntax();
    let kind = open.checker.kind_of(plain).unwrap();
    assert_eq!(open.checker.nbe.force(kind).unwrap(), Value::STAR);
}
