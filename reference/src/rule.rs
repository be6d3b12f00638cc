//! The names of the steps.

/// The rule by which a term takes a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Rule {
    /// `(λx:τ. M) N ⟶ M[x ↦ N]`
    Beta,
    /// `◀α ▶α M ⟶ M`
    Splice,
    /// `(Λα. M) A ⟶ M[α ↦ A]`
    Stage,
    /// A defined name gives way to its body.
    Delta,
    /// A `fix` that is applied unfolds once.
    Fix,
    /// An `if` takes a branch.
    If,
    /// A `match` takes a branch.
    Match,
    /// `let x = M in N ⟶ N[x ↦ M]`
    Let,
    /// An operator or a primitive computes.
    Primitive,
    /// Q-%: `%α M ⟶ M`. Execution never takes this step.
    Erase,
}

impl Rule {
    /// Its name in ASCII.
    pub fn name(self) -> &'static str {
        match self {
            Rule::Beta => "beta",
            Rule::Splice => "splice",
            Rule::Stage => "stage",
            Rule::Delta => "delta",
            Rule::Fix => "fix",
            Rule::If => "if",
            Rule::Match => "match",
            Rule::Let => "let",
            Rule::Primitive => "prim",
            Rule::Erase => "erase",
        }
    }

    /// Its symbol in the paper's notation, or its name where it has none.
    pub fn symbol(self) -> &'static str {
        match self {
            Rule::Beta => "β",
            Rule::Splice => "◆",
            Rule::Stage => "Λ",
            Rule::Delta => "δ",
            Rule::Erase => "%",
            _ => self.name(),
        }
    }
}
