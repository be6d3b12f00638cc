//! The function that C calls. It checks its arguments, and converts between the types of the header and its own.

use super::header::flat;
use super::types::CType;
use super::{Writer, body};
use lmd_ir::heap::Head;
use lmd_kernel::Global;
use lmd_kernel::internal::{Layout, Variant};

fn has_array(layout: &Layout) -> bool {
    match layout {
        Layout::Data(_, all) => all.iter().flat_map(|it| &it.fields).any(|it| has_array(&it.1)),
        _ => matches!(layout, Layout::Array(..)),
    }
}

/// Whether C has values of its type that it has not.
fn needs_check(layout: &Layout) -> bool {
    match flat(layout).0 {
        Layout::Number(family) => *family == Global::NAT,
        Layout::Data(_, all) if all.len() == 1 && !all[0].fields.is_empty() => {
            all[0].fields.iter().any(|it| needs_check(&it.1))
        }
        _ => true,
    }
}

/// Whether it is an array whose memory is the same for the caller and inside.
pub(super) fn is_plain_array(layout: &Layout) -> bool {
    matches!(layout, Layout::Array(element, _) if matches!(**element, Layout::Number(_) | Layout::Index(_)))
}

impl Writer<'_> {
    /// Its comment, its heading and its body.
    pub(super) fn entry(&mut self) -> (String, String, String) {
        let (function, ports) = (&self.program.functions[0], self.ports);
        self.start(0);
        let names: Vec<_> =
            function.parameters.iter().map(|&var| self.names.of(var).to_string()).collect();
        self.header.sizes = ports.firsts.iter().map(|&at| names[at].clone()).collect();
        let parameters = || names.iter().zip(ports.parameters.iter().copied());
        let results = || self.results.iter().zip(ports.results.iter().copied());

        let parameter = |(name, layout)| match layout {
            &Layout::Array(..) => format!("const {} *{name}", self.header.name(layout)),
            _ => format!("{} {name}", self.header.name(layout)),
        };
        let result = |(name, layout)| format!("{} *{name}", self.header.name(layout));
        let all: Vec<_> = parameters().map(parameter).chain(results().map(result)).collect();
        let heading = format!("int {}({})", self.names.function(0), all.join(", "));
        let mut comment =
            String::from("/* Returns LMD_OK, or another lmd_status if there is no result.");
        for (name, layout) in parameters().chain(results()) {
            self.header.describe(name, layout, &mut comment);
        }
        if ports.results.iter().any(|it| has_array(it)) {
            comment += "\n * The caller provides the arrays of the result, which overlap no other.";
        }
        comment += "\n */\n";

        parameters().for_each(|(name, layout)| self.validate(layout, name));
        let mut body = std::mem::take(&mut self.text);
        self.find_arrays_in_place();
        self.unused(&function.parameters);
        for (&var, (name, layout)) in function.parameters.iter().zip(parameters()) {
            // The entry opens an index itself.
            if matches!(layout, Layout::Array(..) | Layout::Data(..)) {
                let value = self.import(layout, self.types.of(var), name);
                if value != *name {
                    self.line(&format!("(void){name}, (void){value};"));
                    self.names.alias(var, value);
                }
            }
        }
        self.block(&function.body, &body::Goal::Return);
        if self.needs.pool {
            body += "    lmd_block *lmd_blocks = NULL, **lmd_pool = &lmd_blocks;\n";
        }
        if self.needs.status || self.needs.exit {
            body += "    int lmd_status = LMD_OK;\n";
        }
        body += &self.text;
        if self.needs.exit {
            body += "done:\n    lmd_free(lmd_blocks);\n    return lmd_status;\n";
        }
        (comment, heading, body)
    }

    fn braced(&mut self, opening: &str, write: impl FnOnce(&mut Self)) {
        self.line(&format!("{opening}{{"));
        self.indent += 1;
        write(self);
        self.indent -= 1;
        self.line("}");
    }

    /// A loop. `write` gets the name of its counter.
    fn each(&mut self, count: &str, write: impl FnOnce(&mut Self, &str)) {
        let i = self.names.fresh("at");
        self.braced(&format!("for (size_t {i} = 0; {i} != {count}; {i}++) "), |it| write(it, &i));
    }

    /// The element at `i` of the caller's array. If that is a row, a pointer with this qualifier.
    fn element(&mut self, element: &Layout, qualifier: &str, array: &str, i: &str) -> String {
        let Layout::Array(..) = element else { return format!("{array}[{i}]") };
        let (row, header) = (self.names.fresh("row"), &self.header);
        let (ty, width) = (header.name(element), header.elements(element, "(size_t)"));
        // An empty array may be NULL, to which C cannot add even 0.
        self.line(&format!("{qualifier}{ty} *{row} = {array} ? {array} + {i} * ({width}) : NULL;"));
        row
    }

    /// The fields of `variant` in a struct of the type `ty`: the layout, the name and the type of each.
    fn fields<'l>(&self, ty: CType, variant: &'l Variant) -> Vec<(&'l Layout, String, CType)> {
        let is_own = |it: &(Head, usize, _, _)| {
            it.0 == Head::data(variant.constructor) && it.1 >= variant.parameters
        };
        let members = self.types.members(ty).into_iter().filter(is_own);
        members.zip(&variant.fields).map(|((.., name, ty), it)| (&it.1, name, ty)).collect()
    }

    /// Refuses an argument that is outside its type.
    fn validate(&mut self, layout: &Layout, value: &str) {
        let refusal = "return LMD_INVALID_ARGUMENT;";
        match layout {
            _ if !needs_check(layout) => {}
            Layout::Number(_) => self.line(&format!("if ({value} < 0) {refusal}")),
            Layout::Index(bound) if bound.is_empty() => {
                self.line(&format!("(void){value}; {refusal}"))
            }
            Layout::Index(bound) => {
                let bound = self.header.polynomial(bound, "(uint64_t)");
                self.line(&format!("if ({value} < 0 || (uint64_t){value} >= {bound}) {refusal}"))
            }
            Layout::Array(..) => self.each(&self.header.elements(layout, "(size_t)"), |this, i| {
                this.validate(flat(layout).0, &format!("{value}[{i}]"))
            }),
            Layout::Data(_, variants) => {
                let cases = self.header.cases(layout);
                if let Some((path, _)) = cases[0].tag {
                    self.line(&format!(
                        "if ((unsigned){value}{path} >= {}) {refusal}",
                        cases.len()
                    ));
                }
                for (variant, case) in variants.iter().zip(&cases) {
                    if variant.fields.iter().any(|it| needs_check(&it.1)) {
                        self.braced(&case.test(value), |this| {
                            for ((_, field), path) in variant.fields.iter().zip(&case.fields) {
                                this.validate(field, &format!("{value}{path}"));
                            }
                        });
                    }
                }
            }
        }
    }

    /// The caller's `value` as one of the type `ty`. Numbers in arrays are not copied.
    fn import(&mut self, layout: &Layout, ty: CType, value: &str) -> String {
        let last =
            |bound| format!("(int64_t)({} - 1)", self.header.polynomial(bound, "(uint64_t)"));
        let first = match (layout, flat(layout).0) {
            (Layout::Number(_), _) => return value.into(),
            (_, Layout::Number(_)) if is_plain_array(layout) => return value.into(),
            (_, Layout::Index(bound)) if matches!(ty, CType::Index | CType::Indices) => {
                format!("{{{value}, {}}}", last(bound))
            }
            _ => ty.zero().into(),
        };
        let own = self.names.fresh("given");
        if let (Layout::Array(element, length), CType::Array(_)) = (layout, ty) {
            let (stored, length) =
                (self.types.stored(ty), self.header.polynomial(length, "(size_t)"));
            let (declared, size) =
                (self.types.declaration(stored, &format!("*{own}")), self.types.name(stored));
            self.needs.pool = true;
            self.line(&format!(
                "{declared} = lmd_allocate(lmd_pool, (int64_t)({length}), sizeof({size}));"
            ));
            self.fail_if(&format!("!{own}"), "LMD_OUT_OF_MEMORY");
            self.each(&length, |this, i| {
                let from = this.element(element, "const ", value, i);
                let next = this.import(element, stored, &from);
                this.line(&format!("{own}[{i}] = {next};"));
            });
            return own;
        }
        self.line(&format!("{} = {first};", self.types.declaration(ty, &own)));
        let Layout::Data(_, variants) = layout else { return own };
        for (variant, case) in variants.iter().zip(self.header.cases(layout)) {
            self.braced(&case.test(value), |this| {
                this.line(&format!("{own}.tag = {};", Head::data(variant.constructor).bits()));
                for ((field, name, ty), path) in this.fields(ty, variant).iter().zip(&case.fields) {
                    let next = this.import(field, *ty, &format!("{value}{path}"));
                    this.line(&format!("{own}.{name} = {next};"));
                }
            });
        }
        own
    }

    /// Writes the result at `position`, which has the type `ty`, where the caller wants it.
    pub(super) fn give(&mut self, position: usize, ty: CType, value: &str) {
        let (layout, result) = (self.ports.results[position], self.results[position].clone());
        match layout {
            _ if self.in_place.iter().any(|it| it.1 == position) => {}
            // It is not reached.
            Layout::Array(..) if value == "0" => self.line(&format!("(void){result};")),
            Layout::Array(..) => self.export(layout, ty, value, &result),
            Layout::Data(..) => self.export(layout, ty, value, &format!("(*{result})")),
            _ => self.line(&format!("*{result} = {value};")),
        }
    }

    fn export(&mut self, layout: &Layout, ty: CType, value: &str, place: &str) {
        match layout {
            Layout::Number(_) => self.line(&format!("{place} = {value};")),
            Layout::Index(_) => self.line(&format!("{place} = {value}.at;")),
            Layout::Array(element, length) => {
                self.each(&self.header.polynomial(length, "(size_t)"), |this, i| {
                    let place = this.element(element, "", place, i);
                    match ty {
                        CType::Indices => this.line(&format!("{place} = {value}.at[{i}];")),
                        _ => this.export(
                            element,
                            this.types.stored(ty),
                            &format!("{value}[{i}]"),
                            &place,
                        ),
                    }
                })
            }
            Layout::Data(_, variants) => {
                for (variant, case) in variants.iter().zip(self.header.cases(layout)) {
                    let test =
                        format!("if ({value}.tag == {}) ", Head::data(variant.constructor).bits());
                    self.braced(if variants.len() > 1 { &test } else { "" }, |this| {
                        if let Some((path, constant)) = &case.tag {
                            this.line(&format!("{place}{path} = {constant};"));
                        }
                        for ((field, name, ty), path) in
                            this.fields(ty, variant).iter().zip(&case.fields)
                        {
                            this.export(
                                field,
                                *ty,
                                &format!("{value}.{name}"),
                                &format!("{place}{path}"),
                            );
                        }
                    });
                }
                if let [Variant { fields, .. }] = &variants[..]
                    && fields.is_empty()
                {
                    self.line(&format!("(void){value};"));
                }
            }
        }
    }
}
