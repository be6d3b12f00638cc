//! Characters and strings, where they are compared and matched.

use super::types::Ty;
use super::writer::Writer;

const STRINGS: [&str; 12] =
    ["", "a", "b", "c", "aa", "ab", "ba", r"a\n", r"\u{e9}", "abc", "abb", r#"\"--"#];

impl Writer {
    fn string(&mut self, size: usize) -> String {
        let literal = format!("\"{}\"", self.random.one_of(&STRINGS));
        match self.random.below(3) {
            0 => literal,
            1 => format!("(fromBytes (push (bytes {literal}) {}))", self.character(size)),
            _ => format!("(fromBytes (push {literal} {}))", self.character(size)),
        }
    }

    fn character(&mut self, size: usize) -> String {
        match self.random.chance(50) {
            true => self.random.one_of(&["'a'", "'b'", r"'\n'"]).into(),
            false => format!("(wrap {{255}} (97 + {}))", self.term(&Ty::Nat, size)),
        }
    }

    /// A test of text, or a `match` on it, with enough strings at times that they are searched.
    pub fn on_text(&mut self, ty: &Ty, size: usize) -> Option<String> {
        let [yes, no] = [(); 2].map(|()| self.term(ty, size / 3));
        Some(match self.random.below(4) {
            0 => {
                let [left, right] = [(); 2].map(|()| self.string(size / 4));
                let operator = self.random.one_of(&["==", "!="]);
                format!("(if {left} {operator} {right} then {yes} else {no})")
            }
            1 => {
                let character = self.character(size / 3);
                format!(r"(match {character} with 'a' | '\n' => {yes} | _ => {no})")
            }
            _ => {
                let strings = &STRINGS[self.random.below(STRINGS.len())..];
                let (patterns, string) = (strings.join("\" | \""), self.string(size / 3));
                format!("(match {string} with \"{patterns}\" => {yes} | _ => {no})")
            }
        })
    }
}
