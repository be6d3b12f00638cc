//! Terms that check only if a branch learns from its pattern or its test.

use super::types::Ty;
use super::writer::Writer;

impl Writer {
    /// Each has two terms of the type `ty` as branches, and casts a value in one or both.
    pub fn learning(&mut self, ty: &Ty, size: usize) -> Option<String> {
        let (kind, own) = (self.random.below(6), self.ty(1));
        let [x, b, n, e, cast] = ["x", "b", "n", "e", "c"].map(|it| self.fresh(it));
        let (value, test) = (self.term(&own, size / 4), self.term(&Ty::Bool, size / 4));
        let (count, other) = (self.random.below(3), self.term(ty, size / 4));
        let body = self.scoped(|this| {
            this.bind(&cast, &if kind == 3 { Ty::Int } else { own.clone() });
            this.term(ty, size / 2)
        });
        let (picked, chosen) = (
            format!("(pick {{{own}}} {test} {value})"),
            format!("let {cast} : {own} = {x} in {body}"),
        );
        let (parameters, branches, arguments) = match kind {
            0 => (
                format!("({n} {b} : Nat) ({e} : Same ({n} + 2) ({b} + 1)) ({x} : Vec {own} {b})"),
                format!(
                    "match {e} with Refl => let {cast} = (match {x} with VCons y _ => y : {own}) in {body}"
                ),
                format!("{count} {} Refl (copies {} {value})", count + 1, count + 1),
            ),
            1 | 2 => {
                let branches = self.random.one_of(&[
                    format!("if {b} then {chosen} else {other}"),
                    format!("if {b} && {n} > 0 then {chosen} else {other}"),
                    format!("if {n} == 1 || not {b} then {other} else {chosen}"),
                    format!("match {b} with false => {other} | _ => {chosen}"),
                ]);
                (
                    format!("({n} : Nat) ({e} : Picked {own})"),
                    format!("match {e} with Picked' {b} {x} => {branches}"),
                    format!("{count} {picked}"),
                )
            }
            3 => (
                format!("({n} : Nat) ({x} : Vector {n}) ({b} : Bool)"),
                format!(
                    "if {b} && {n} > 0 && head {x} > 0 then let {cast} = head {x} in {body} else {other}"
                ),
                format!("{count} (ones {count}) {test}"),
            ),
            4 => (
                format!("({n} : Nat) ({x} : Vec {own} ({n} / 2))"),
                format!(
                    "match {n} / 2 with 0 => {other} | _ + 1 => let {cast} = (match {x} with VCons y _ => y : {own}) in {body}"
                ),
                format!("{count} (copies ({count} / 2) {value})"),
            ),
            _ => (
                format!("({n} : Nat) ({e} {x} : Vec {own} {n})"),
                format!(
                    "match {e} with VNil => {other} | _ => let {cast} = (match {x} with VCons y _ => y : {own}) in {body}"
                ),
                format!("{count} (copies {count} {value}) (copies {count} {value})"),
            ),
        };
        Some(format!("((\\{parameters}. ({branches} : {ty})) {arguments})"))
    }
}
