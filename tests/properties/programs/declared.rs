//! Terms that put a value into a type with a stage parameter, or into one of a group, and take it out.

use super::types::Ty;
use super::writer::Writer;

impl Writer {
    pub fn staged_data(&mut self, ty: &Ty, size: usize) -> Option<String> {
        let (own, stage) = (self.ty(1), self.random.pick(&self.stage_variables));
        let (scrutinee, field) = match stage.filter(|_| self.random.chance(60)) {
            Some(a) => {
                let code = Ty::code(&a, &own);
                (format!("(Later {} : Partly @{a} {own})", self.term(&code, size / 3)), code)
            }
            None => {
                let closed = self.term(&Ty::Closed(own.clone().into()), size / 3);
                (format!("run (delayed {{{own}}} {closed})"), own)
            }
        };
        let ((x, body), other) = (self.with_field(&field, ty, size), self.term(ty, size / 3));
        Some(format!("(match {scrutinee} with Later {x} => {body} | Absent => {other} : {ty})"))
    }

    pub fn grouped_type(&mut self, ty: &Ty, size: usize) -> Option<String> {
        let own = self.ty(1);
        let (value, (x, body)) = (self.term(&own, size / 3), self.with_field(&own, ty, size));
        if self.random.chance(50) {
            let tuple = format!("((1, true, {value}) : Ping {own} 2)");
            return Some(format!("(match {tuple} with (_, _, {x}) => {body} : {ty})"));
        }
        let (grove, other) =
            (format!("([Rose' {value} Bare] : Grove {own})"), self.term(ty, size / 3));
        Some(format!(
            "(match {grove} with Grow (Rose' {x} _) _ => {body} | Bare => {other} : {ty})"
        ))
    }

    /// A name for a field, and a term that may use it.
    fn with_field(&mut self, field: &Ty, ty: &Ty, size: usize) -> (String, String) {
        let x = self.fresh("x");
        self.scoped(|this| {
            this.bind(&x, field);
            (x.to_string(), this.term(ty, size / 2))
        })
    }
}
