//! Strings inside a function, which C keeps as a length and an array.

const LIBRARY: &str = r#"
    import string
    def count (s : String) : Int = toInt (byteCount s)
    def hash (s : String) : Int = fold (byteCount s) 0 (\i h. 3 * h + toInt (toNat (get (bytes s) i)))
    def letters (n : Nat) : String = fromBytes (build n (\i. wrap (97 + toNat i)))
"#;

const BODIES: [&str; 8] = [
    r#"hash (if k < 3 then "ab\xff" else "")"#,
    r#"hash (concat (letters n) "!")"#,
    r#"hash (showInt (k * -1234567))"#,
    r#"if letters n == "abc" then 1 else if letters n != "" then 2 else 3"#,
    r#"if showInt k == showNat n then 1 else 0"#,
    r#"match byteAt (letters n) 1 with 'a' => 1 | 'b' => 2 | _ => 3"#,
    r#"match letters n with "" | "a" | "b" | "ab" | "ba" => 1 | "abd" | "x" | "y" => 2 | "abc" => 3 | _ => 4"#,
    r#"fold n 0 (\i s. s + count (get ["a", "bcd", showInt k] (wrap (toNat i))))"#,
];

#[test]
fn strings_are_built_compared_and_matched() {
    super::agree(LIBRARY, &BODIES);
}
