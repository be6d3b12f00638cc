//! A closure may go anywhere, as long as it holds no other of its own code.

const LIBRARY: &str = r"
    data Maybe (A : *) = Nothing | Just A
    def add (a b : Int) = a + b
    def mul (a b : Int) = a * b
    def three (a b c : Int) = a * b + c
    def adder (a : Int) : Int -> Int = let b = a * 2 in \y. y + b
    def compose (f g : Int -> Int) : Int -> Int = let z = 0 in \y. f (g y) + z
    def rec up (c : Nat) (a : Int) : Int -> Int = if c == 0 then adder a else up (c - 1) (a + 1)
    def rec down (c : Nat) : Int -> Int = if c == 0 then add 1 else let f = down (c - 1) in add (f 2)
    def rec again {T : *} (c : Nat) (v : T) : T = if c == 0 then v else again (c - 1) v
    def rec times (c : Nat) (f : Int -> Int) (y : Int) : Int = if c == 0 then y else times (c - 1) f (f y)
    def rec round (c : Nat) (f : Int -> Int) : Int = if c == 0 then f 0 else round (c - 1) (adder (f 1))
    def rec knot (c : Int) : Int -> Int = let d = c + 1 in \y. if y <= 0 then d else knot d (y - 1) + 1
    def rec never (c : Int) : Int -> Int = let d = 1 / c in never d
    def rec both (c : Nat) : Pair (Int -> Int) Int =
      if c == 0 then (adder 1, 2) else let (f, a) = both (c - 1) in (adder (f a), a + 1)
    def total {m : Nat} (v : Array Int m) : Int = fold m 0 (\i s. s + get v i)
";

const BODIES: [&str; 38] = [
    r"(if again n (\y : Int. true) 1 then adder k else mul k) 3",
    r"again n (if k < 0 then adder k else mul k) 3",
    r"(if k < 0 then \i : Int. i else \i : Int. 0) k",
    r"(if k < 0 then add else if k == 0 then mul else three k) 3 4",
    r"(if k < 0 then add 1 else if k < 2 then three 1 2 else adder k) k",
    r"fold n (adder 1) (\i f. if get ks i < 2 then mul (f 1) else adder (f 2)) k",
    r"let all = build n (\i. if get ks i < 2 then mul k else adder k) in fold n 1 (\i s. get all i s)",
    r"times n (if k < 0 then up n k else down n) 1",
    r"(if k < 0 then \y : Int. floor x + y else if k < 3 then compose (mul 2) (adder k) else add k) 2",
    r"let pick = \b : Bool. if b then adder else \a. let z = a + 1 in mul z in again n pick (k < 1) k 2",
    r"again n (\b : Bool. if b then adder k else mul k) false 3",
    r"let rec wrapped (f : Int -> Int) : Int -> Int =
        let z = k in \y. if y == 0 then f y else again n (wrapped (\q. f q + z)) (y - 1) in
      again n (wrapped (\q. q)) 3",
    r"fold n (adder k) (\i f. adder (f (get ks i))) 1",
    r"fold n (adder 3) (\i f. adder (f k)) 1",
    r"fold n (add 1) (\i f. add (f (get ks i))) k",
    r"let f = fold n (three 1) (\i f. three (f 2 k)) in f (k + 1) (k * 2) + f 1 2",
    r"let f = fold n three (\i f. f) in f (k + 1) (k + 2) (k + 3)",
    r"let f = fold n adder (\i f. f) in f (k + 1) (k + 2)",
    r"fold n (\y : Int. y + 1) (\i f. f) k",
    "up n k 5",
    "down n k",
    "again n (adder k) 1 + again n (mul k) 2",
    "times n (up n k) 1 + times n (down n) 2",
    "round n (adder k)",
    "knot k 4",
    "if k < 0 then 1 else never k 2",
    "let (f, a) = both n in f a",
    r"let (f, g) = fold n (adder k, mul 2) (\i p. let (f, g) = p in (adder (g 1), mul (f 1))) in f (g 3)",
    "let f = if k < 0 then up n 1 else adder k in f (f 1)",
    "again n (compose (compose (adder k) (mul k)) (down n)) 3",
    r"fold n (compose (adder 1) (mul 2)) (\i f. compose (adder (f 1)) (mul k)) 3",
    "let t = again n (times n) in t (adder k) 1 + t (mul k) 2",
    r"let over = \v : Array Int n. let c = total v in \y : Int. total v * y + c in
      fold n (over ks) (\i f. over (build n (\j. f (get ks j)))) 1",
    r"let at = \i : Fin n. let z = k in \y : Int. get ks i * y + z in
      fold n 0 (\i s. again n (at i) s)",
    r"let rec go (c : Nat) : Int = if c == 0 then k else again c (\y : Int. go (c - 1) + y) 1 in go n",
    r"floor (again n (\y : Float. y * x) 2.0) + total (again n (\y : Int. build n (\j. y + k)) 2)",
    r"let all = build n (\i. adder (get ks i)) in fold n 0 (\i s. get all i s)",
    r"match fold n (Just (adder 1)) (\i m. if get ks i < 3 then Nothing else Just (adder k)) with
      Nothing => 0 | Just f => f 1",
];

#[test]
fn closures_out_of_loops_recursions_and_data() {
    super::agree(LIBRARY, &BODIES);
}

#[test]
fn any_two_kinds_of_function_may_meet_at_a_call() {
    const FUNCTIONS: [&str; 7] = [
        "adder k",
        "mul k",
        "three k 2",
        r"\y : Int. y - floor x",
        r"let a = adder k in \y : Int. a (a y)",
        r"let rec go (y : Int) : Int = if y < 1 then k else go (y / 2) + 1 in go",
        "knot k",
    ];
    const PLACES: [&str; 4] = [
        "again n (CHOICE) 3",
        "times n (CHOICE) 1",
        r"let all = build n (\i. let k = get ks i in CHOICE) in fold n 0 (\i s. s + get all i 5)",
        "match again n (Just (CHOICE)) with Nothing => 0 | Just f => f (f 2)",
    ];
    let pairs =
        (0..FUNCTIONS.len()).flat_map(|first| (0..first).map(move |second| (first, second)));
    let body = |((first, second), place): ((usize, usize), &&str)| {
        let (first, second) = (FUNCTIONS[first], FUNCTIONS[second]);
        place.replace("CHOICE", &format!("if k < 2 then ({first}) else ({second})"))
    };
    let bodies: Vec<_> = pairs.zip(PLACES.iter().cycle()).map(body).collect();
    super::agree(LIBRARY, &bodies.iter().map(String::as_str).collect::<Vec<_>>());
}
