//! The example's syntax: words, `(lists)` and `{lists}`, each with its column.

#[derive(Debug, PartialEq)]
pub struct Fault {
    pub column: usize,
    pub message: String,
}

pub struct Expr<'t> {
    pub column: usize,
    /// The word, or the opening bracket.
    pub text: &'t str,
    pub parts: Vec<Expr<'t>>,
}

impl<'t> Expr<'t> {
    pub fn fault(&self, message: impl ToString) -> Fault {
        Fault { column: self.column, message: message.to_string() }
    }

    /// The first word of a list, and the rest. A word is like a list of itself.
    pub fn form(&self) -> (&'t str, &[Expr<'t>]) {
        self.parts.split_first().map_or((self.text, &[]), |(head, rest)| (head.text, rest))
    }
}

/// One line, as a list without its brackets.
pub fn read(line: &str) -> Result<Expr<'_>, Fault> {
    let is_bracket = |c| "(){}".contains(c);
    let (mut open, mut list) = (Vec::new(), Expr { column: 1, text: "(", parts: Vec::new() });
    let mut rest = line.trim_start();
    while !rest.is_empty() {
        let length = rest.find(|c: char| is_bracket(c) || c.is_ascii_whitespace());
        let (text, after) = rest.split_at(length.unwrap_or(rest.len()).max(1));
        let expr = Expr { column: 1 + line.len() - rest.len(), text, parts: Vec::new() };
        match (list.text, text) {
            (_, "(" | "{") => open.push(std::mem::replace(&mut list, expr)),
            ("(", ")") | ("{", "}") if let Some(outer) = open.pop() => {
                let inner = std::mem::replace(&mut list, outer);
                list.parts.push(inner);
            }
            (_, ")" | "}") => return Err(expr.fault("this closes nothing")),
            _ => list.parts.push(expr),
        }
        rest = after.trim_start();
    }
    if open.is_empty() { Ok(list) } else { Err(list.fault("this is not closed")) }
}
