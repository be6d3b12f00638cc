//! The library under criterion: `cargo bench`. `compare.py` has the comparisons with peers.

use criterion::Criterion;
use lambda_md::kernel::Arena;
use lambda_md::{Datum, Limits, Session};

fn loaded(text: &str) -> Session {
    let mut session = Session::new();
    session.load(text, &Limits::default()).expect("the benchmark's program checks");
    session
}

fn church(criterion: &mut Criterion) {
    let (session, limits) = (loaded(include_str!("church.lmd")), Limits::default());
    let mut group = criterion.benchmark_group("church");
    group.sample_size(10);
    for name in ["num5M", "num10M", "tree2M", "tree8M"] {
        group.bench_function(format!("convert {name}"), |bencher| {
            bencher
                .iter(|| assert!(session.equivalent(name, &format!("{name}'"), &limits).unwrap()));
        });
        group.bench_function(format!("normalize {name}"), |bencher| {
            bencher.iter(|| {
                let arena = Arena::new();
                session.elaborate(&arena, name, &limits).unwrap().normalize(&limits).unwrap();
                arena.bytes()
            });
        });
    }
    group.bench_function("tell apart num10M", |bencher| {
        bencher.iter(|| assert!(!session.equivalent("num10M", "next num10M'", &limits).unwrap()));
    });
}

fn sessions(criterion: &mut Criterion) {
    let (source, limits) = (include_str!("../examples/vadd.lmd"), Limits::default());
    criterion.bench_function("load vadd", |bencher| bencher.iter(|| loaded(source)));
    let mut session = loaded(source);
    criterion.bench_function("small query", |bencher| {
        bencher.iter(|| session.type_of("vadd 3", &limits).unwrap())
    });
    criterion.bench_function("generate vadd 64", |bencher| {
        bencher.iter(|| session.function("run (vadd 64)", &limits).unwrap());
    });
    let (add, vector) = (session.function("run (vadd 64)", &limits).unwrap(), [1; 64]);
    criterion.bench_function("call vadd 64", |bencher| {
        bencher.iter(|| add.call([Datum::from(vector), Datum::from(vector)], &limits).unwrap());
    });
}

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    church(&mut criterion);
    sessions(&mut criterion);
    criterion.final_summary();
}
