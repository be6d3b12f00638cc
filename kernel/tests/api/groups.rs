//! Groups of functions that call each other.

use crate::lab::{Lab, M, T};
use lmd_kernel::{Arena, Binder, Checked, Context, ErrorKind, Guard, Signature, Term, TermView};

fn headings<'a>(lab: &Lab<'a>, count: usize, guard: Guard) -> Vec<(&'static str, T<'a>, Guard)> {
    vec![("f", lab.b.arrow(lab.nat, lab.nat), guard); count]
}

/// Each gives its own position at 0, and else calls the next.
fn ring<'a>(lab: &Lab<'a>, variables: &[M<'a>]) -> Vec<M<'a>> {
    let (b, nat) = (lab.b, lab.nat);
    let function = |at: usize| {
        let next = variables[(at + 1) % variables.len()];
        b.lam("n", nat, |n| b.match_nat(n, |_| nat, b.nat(at as u64), |m| b.app(next, [m])))
    };
    (0..variables.len()).map(function).collect()
}

#[test]
fn members_are_equivalent_by_position_in_groups_that_agree() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let (b, n) = (lab.b, lab.assume("n", lab.nat, &[]));
    let group = |count, guard| b.group(&headings(&lab, count, guard), |all| ring(&lab, all));
    let (own, same) = (group(3, Guard::FirstNumber), group(3, Guard::At(0)));
    assert_eq!(lab.normal(b.app(own[1], [b.nat(3001)])), "2");
    assert!(lab.equivalent(b.app(own[2], [lab.plus(n, 1)]), b.app(same[0], [n])));
    for other in [same[1], group(3, Guard::Never)[0], group(2, Guard::At(0))[0]] {
        assert!(!lab.equivalent(own[0], other));
    }
    let named = b.let_group(&headings(&lab, 3, Guard::At(0)), |all| ring(&lab, all), |all| all[1]);
    assert!(lab.equivalent(named, own[1]));
}

#[test]
fn an_ill_formed_group_is_refused() {
    let arena = Arena::new();
    let lab = Lab::new(&arena);
    let Lab { b, nat, .. } = lab;
    let two = headings(&lab, 2, Guard::FirstNumber);
    let (identity, truth) = (b.lam("n", nat, |n| n), b.lam("n", nat, |_| b.bool(true)));
    for member in [
        b.group(&two, |all| vec![identity, all[0]])[0],
        b.group(&two, |_| vec![identity, truth])[0],
        b.group(&two, |_| vec![identity])[0],
        b.group(&two[..1], |_| vec![identity])[0],
    ] {
        assert_eq!(lab.refusal(member), ErrorKind::Type);
    }
    let member = lab.term(b.group(&two, |all| ring(&lab, all))[0]).syntax();
    let TermView::Member(group, 0) = member.view() else { panic!("{member:?}") };
    let absent = lab.context.infer(arena.term(TermView::Member(group, 2)), &lab.limits);
    assert_eq!(absent.unwrap_err().kind(), ErrorKind::Scope);
}

#[test]
fn a_group_is_built_rule_by_rule() {
    rule_by_rule(Lab::new(&Arena::new()));
}

fn rule_by_rule<'a>(lab: Lab<'a>) {
    let (b, limits) = (lab.b, &lab.limits);
    let typed = ["f", "g"].map(|f| (Binder::new(f), lab.ty(b.arrow(lab.nat, lab.nat))));
    let group = || {
        let functions = |inside: &Context<'a>, all: &[M<'a>]| {
            ring(&lab, all).into_iter().map(|it| inside.infer(it, limits)).collect()
        };
        lab.context.group(&typed, functions, limits).unwrap()
    };
    let (own, other) = (group(), group());
    let within = |members: [&Checked<'a, Term<'a>>; 2]| {
        let mut inside = lab.context.clone();
        let variables = members.map(|member| inside.define("f", member, limits).unwrap());
        inside.infer(b.app(variables[1], [b.nat(3)]), limits)?.let_group(&variables, limits)
    };
    let whole = within([&own[0], &own[1]]).unwrap().syntax();
    assert_eq!(
        lab.context.infer(whole, limits).unwrap().normalize(limits).unwrap().to_string(),
        "0"
    );
    for members in [[&own[1], &own[0]], [&own[0], &other[1]]] {
        assert_eq!(within(members).unwrap_err().kind(), ErrorKind::Scope);
    }
    let wrong = lab.context.group(
        &typed,
        |_, _| Ok(vec![lab.term(b.lam("n", lab.nat, |_| b.int(0))); 2]),
        limits,
    );
    assert_eq!(wrong.unwrap_err().kind(), ErrorKind::Type);
}

#[test]
fn a_large_group_is_declared_and_run_in_linear_time() {
    const COUNT: usize = 5_000;
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let (b, mut signature) = (lab.b, Signature::new());
    let members = b.group(&headings(&lab, COUNT, Guard::FirstNumber), |all| ring(&lab, all));
    lab.limits = lab.limits.clone().steps(400 * COUNT as u64);
    let globals = signature.define_group(&arena, members[0], &lab.limits).unwrap();
    assert_eq!(signature.member(globals[7]), Some((globals[0], 7)));
    lab.context = Context::new(&arena, &signature);
    let call = lab.term(b.app(b.constant(globals[7]), [b.nat(2 * COUNT as u64 + 1)]));
    assert_eq!(call.normalize(&lab.limits).unwrap().to_string(), "8");
}
