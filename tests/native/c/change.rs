//! `set` and `update`, which C does in place where nothing else can see the array.

const LIBRARY: &str = r"
    def numbers (n : Nat) : Array Int (n + 1) = build (n + 1) (\i. toInt (toNat i))
    def hash {n : Nat} (xs : Array Int n) : Int = fold n 0 (\i h. wrappingAdd (wrappingMul 31 h) (get xs i))
    def swap {n : Nat} (a : Array Int n) (i j : Fin n) = set (set a i (get a j)) j (get a i)
";

const BODIES: [&str; 6] = [
    r"hash (fold (n + 1) (numbers n) (\i a. swap a i (wrap 0)))",
    r"let a = set (numbers n) (wrap 0) k in let b = set a (wrap 1) 9 in hash a - hash b",
    r"let a = set (numbers n) (wrap 0) k in fold (n + 1) 0 (\i s. s + hash (set a i 5))",
    r"let a = set (numbers n) (wrap 0) k in let m = [a, a] in hash (set (get m 0) (wrap 1) 9) - hash (get m 1)",
    r"let m = update (build (n + 1) (\_. numbers n)) (wrap 1) (\r. set r (wrap 2) k) in hash (build (n + 1) (\i. hash (get m i)))",
    r"bitXor (shiftLeft k (20 * n)) (bitOr (shiftRight (-k) n) (bitAnd k (toInt (natural (k - 3)))))",
];

#[test]
fn a_change_is_seen_only_through_its_result() {
    super::agree(LIBRARY, &BODIES);
}
