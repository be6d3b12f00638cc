//! Groups of data types, and of recursive abbreviations.

use lmd_kernel::{Arena, Builder, Context, Error, ErrorKind, Global, Guard, Index, Limits};
use lmd_kernel::{Binder, Signature, TermView, TypeView};

#[test]
fn data_types_are_declared_together_or_not_at_all() {
    let (arena, limits, mut signature) = (&Arena::new(), &Limits::default(), Signature::new());
    let b = Builder::new(arena);
    // Each constructor has one field. The numbers say of which members that and its result are.
    let declare = |signature: &mut Signature, constructors: &[[usize; 2]]| {
        let all = |open: &Signature, own: &[Global]| {
            assert!(own.iter().all(|&family| open.data(family).is_none()));
            let ty = |[field, result]: [usize; 2]| {
                b.arrow(b.family(own[field], []), b.family(own[result], []))
            };
            Ok::<_, Error>(constructors.iter().map(|&it| vec![("c".to_string(), ty(it))]).collect())
        };
        signature.declare_data_group(arena, [("A", b.star(), 0), ("B", b.star(), 0)], all, limits)
    };
    assert_eq!(declare(&mut signature, &[[1, 0], [0, 0]]).unwrap_err().kind(), ErrorKind::Type);
    assert_eq!(declare(&mut signature, &[[1, 0]]).unwrap_err().kind(), ErrorKind::Kind);
    assert_eq!(signature.find("A"), None);
    for family in declare(&mut signature, &[[1, 0], [0, 1]]).unwrap() {
        let &[only] = signature.data(family).unwrap().constructors else { panic!() };
        assert_eq!(signature.constructor(only).unwrap().family, family);
    }
}

#[test]
fn each_abbreviation_unfolds_on_its_own_guard() {
    let (arena, limits) = (&Arena::new(), &Limits::default());
    let b = Builder::new(arena);
    let kind = b.kind_pi("n", b.family(Global::NAT, []), |_| b.star());
    // `Ping n = match n with 0 => Int | m + 1 => Pong m`, and `Pong` likewise with `Bool`.
    let body = |base, other| {
        let (nearest, named) =
            (arena.term(TermView::Var(Index(0))), |it| arena.ty(TypeView::Const(it)));
        let smaller = arena.ty(TypeView::App(named(other), nearest));
        arena.ty(TypeView::Match(nearest, named(base), (Binder::new("m"), smaller)))
    };
    let ping_three = |guard| {
        let mut signature = Signature::new();
        let bodies = |_: &Signature, own: &[Global]| {
            Ok::<_, Error>(vec![
                (body(Global::INT, own[1]), Guard::At(0)),
                (body(Global::BOOL, own[0]), guard),
            ])
        };
        let own =
            signature.define_type_group(arena, [("Ping", kind), ("Pong", kind)], bodies, limits)?;
        let ty =
            Context::new(arena, &signature).check_type(b.family(own[0], [b.nat(3)]), limits)?;
        ty.normalize(limits).map(|normal| normal.to_string())
    };
    assert_eq!(ping_three(Guard::At(0)).unwrap(), "Bool");
    assert_eq!(ping_three(Guard::Never).unwrap(), "Pong 2");
    assert_eq!(ping_three(Guard::At(1)).unwrap_err().kind(), ErrorKind::Kind);
}
