//! Which binder each name of an item belongs to. It needs no types, so it works on an item that has errors.

use crate::{Binder, Binders, Definition, Expr, ExprId, Item, ItemKind, Name, Span, Tree};
use rustc_hash::FxHashMap;

/// A name in the text.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs)]
pub struct Occurrence {
    pub name: Name,
    pub span: Span,
    pub binding: Binding,
}

/// What an [`Occurrence`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binding {
    /// It binds a variable.
    Variable,
    /// It declares a top-level name, other than a constructor.
    Declaration,
    /// It declares a constructor.
    Constructor,
    /// It uses what the occurrence at this position binds or declares.
    Bound(usize),
    /// It uses a name from outside the item.
    Free,
}

/// All but `_`, in an order that does not depend on their spelling.
pub fn occurrences(
    tree: &Tree,
    item: &Item,
    is_constructor: &dyn Fn(&str) -> bool,
) -> Vec<Occurrence> {
    let mut walk = Walk {
        tree,
        is_constructor,
        found: Vec::new(),
        scope: Vec::new(),
        nearest: FxHashMap::default(),
        depth: 0,
    };
    match &item.kind {
        ItemKind::Type(binder, classifier) | ItemKind::Const(binder, classifier) => {
            walk.expr(*classifier);
            walk.record(binder.name, binder.span, Binding::Declaration);
        }
        ItemKind::Abbreviation(definition) | ItemKind::Def(definition) => {
            walk.definition(definition, Binding::Declaration)
        }
        ItemKind::Data(_) | ItemKind::DataGroup(_) => walk.group(
            item.kind.data_types(),
            Binding::Declaration,
            |it| (it.binder, it.parameters),
            Walk::constructors,
        ),
        ItemKind::TypeGroup(group) | ItemKind::DefGroup(group) => {
            walk.definitions(group, Binding::Declaration)
        }
        ItemKind::Query(_, subject) => walk.expr(*subject),
        ItemKind::Assert(left, _, right) => walk.all(&[*left, *right]),
        ItemKind::Import(_) | ItemKind::Library(_) => {}
    }
    walk.found
}

struct Walk<'w> {
    tree: &'w Tree,
    is_constructor: &'w dyn Fn(&str) -> bool,
    found: Vec<Occurrence>,
    /// The positions of the binders in scope, and the same by their names. The innermost is last.
    scope: Vec<usize>,
    nearest: FxHashMap<Name, Vec<usize>>,
    depth: usize,
}

impl Walk<'_> {
    fn record(&mut self, name: Name, span: Span, binding: Binding) -> Option<usize> {
        (&self.tree[name] != "_" && !self.tree.is_pattern_name(name)).then(|| {
            self.found.push(Occurrence { name, span, binding });
            self.found.len() - 1
        })
    }

    fn enter(&mut self, binder: usize) {
        self.scope.push(binder);
        self.nearest.entry(self.found[binder].name).or_default().push(binder);
    }

    fn bind(&mut self, name: Name, span: Span) {
        self.record(name, span, Binding::Variable)
            .into_iter()
            .for_each(|binder| self.enter(binder));
    }

    fn lookup(&self, name: Name) -> Option<usize> {
        self.nearest.get(&name)?.last().copied()
    }

    /// Returns what `work` has bound, which is then out of scope.
    fn scoped(&mut self, work: impl FnOnce(&mut Self)) -> Vec<usize> {
        let outer = self.scope.len();
        self.deeper(work);
        let inner = self.scope.split_off(outer);
        for &binder in &inner {
            self.nearest.entry(self.found[binder].name).or_default().pop();
        }
        inner
    }

    fn deeper(&mut self, work: impl FnOnce(&mut Self)) {
        self.depth += 1;
        crate::with_stack(self.depth, || work(self));
        self.depth -= 1;
    }

    fn binders(&mut self, binders: Binders) {
        let mut shared = None;
        for binder in &self.tree[binders] {
            binder.ty.filter(|_| binder.ty != shared).into_iter().for_each(|ty| self.expr(ty));
            shared = binder.ty;
            self.bind(binder.name, binder.span);
        }
    }

    /// Leaves the parameters in scope, and outside them the name itself if it `is_recursive`.
    fn header(
        &mut self,
        binder: Binder,
        parameters: Binders,
        binding: Binding,
        is_recursive: bool,
    ) -> Option<usize> {
        let parameters = self.scoped(|walk| {
            walk.binders(parameters);
            binder.ty.into_iter().for_each(|ty| walk.expr(ty));
        });
        let itself = self.record(binder.name, binder.span, binding);
        itself
            .filter(|_| is_recursive)
            .into_iter()
            .chain(parameters)
            .for_each(|binder| self.enter(binder));
        itself
    }

    fn definition(&mut self, definition: &Definition, binding: Binding) {
        let mut itself = None;
        self.scoped(|walk| {
            itself = walk.header(
                definition.binder,
                definition.parameters,
                binding,
                definition.recursive,
            );
            walk.expr(definition.body);
        });
        itself.into_iter().for_each(|binder| self.enter(binder));
    }

    /// Names that are in scope in every `body`, and in no `heading`.
    fn group<T>(
        &mut self,
        members: &[T],
        binding: Binding,
        heading: fn(&T) -> (Binder, Binders),
        body: fn(&mut Self, &T),
    ) {
        let (mut names, mut parameters) = (Vec::new(), Vec::new());
        for (binder, own) in members.iter().map(heading) {
            parameters.push(self.scoped(|walk| {
                names.extend(walk.header(binder, own, binding, false));
            }));
        }
        names.into_iter().for_each(|name| self.enter(name));
        for (member, own) in members.iter().zip(parameters) {
            self.scoped(|walk| {
                own.into_iter().for_each(|parameter| walk.enter(parameter));
                body(walk, member);
            });
        }
    }

    fn definitions(&mut self, group: &[Definition], binding: Binding) {
        self.group(group, binding, |it| (it.binder, it.parameters), |walk, it| walk.expr(it.body))
    }

    fn constructors(&mut self, data: &crate::Data) {
        for constructor in &data.constructors {
            self.scoped(|walk| {
                walk.binders(constructor.fields);
                constructor.binder.ty.into_iter().for_each(|ty| walk.expr(ty));
            });
            self.record(constructor.binder.name, constructor.binder.span, Binding::Constructor);
        }
    }

    fn all(&mut self, exprs: &[ExprId]) {
        exprs.iter().for_each(|&expr| self.expr(expr));
    }

    fn expr(&mut self, id: ExprId) {
        self.scoped(|walk| walk.form(id));
    }

    fn form(&mut self, id: ExprId) {
        let tree = self.tree;
        match tree[id] {
            Expr::Name(name) => {
                self.record(
                    name,
                    tree.span(id),
                    self.lookup(name).map_or(Binding::Free, Binding::Bound),
                );
            }
            Expr::Number(_) | Expr::Float(_) | Expr::Star | Expr::Verbatim(_) => {}
            Expr::String(_) | Expr::Character(..) => {}
            Expr::App(a, b)
            | Expr::ImplicitApp(a, b)
            | Expr::Arrow(a, b)
            | Expr::Binary(_, a, b)
            | Expr::Annotated(a, b)
            | Expr::Declared(a, b) => self.all(&[a, b]),
            Expr::StageApp(function, stage) => {
                self.expr(function);
                self.all(&tree[stage]);
            }
            Expr::Lambda(binders, body) | Expr::Pi(binders, body) | Expr::Fix(binders, body) => {
                self.binders(binders);
                self.expr(body);
            }
            Expr::Staged(_, stage, body) => {
                stage.into_iter().chain([body]).for_each(|part| self.expr(part))
            }
            Expr::Let(definition, body) => {
                self.definition(&tree[definition], Binding::Variable);
                self.expr(body);
            }
            Expr::LetGroup(group, body) => {
                self.definitions(&tree[group], Binding::Variable);
                self.expr(body);
            }
            Expr::Match(binders, parts) => {
                let [scrutinee, motive, zero, successor] = tree.match_parts(parts);
                self.all(&[scrutinee, zero]);
                for (binder, part) in tree[binders].iter().zip([motive, successor]) {
                    self.scoped(|walk| {
                        walk.bind(binder.name, binder.span);
                        walk.expr(part);
                    });
                }
            }
            Expr::Case(case) => self.case(&tree[case]),
            Expr::Tuple(parts) | Expr::Vector(parts) | Expr::Alternatives(parts) => {
                self.all(&tree[parts])
            }
            Expr::If(test, yes, no) => self.all(&[test, yes, no]),
            Expr::Negate(operand) => self.expr(operand),
        }
    }

    fn case(&mut self, case: &crate::Case) {
        self.expr(case.scrutinee);
        if let Some(motive) = case.motive {
            self.scoped(|walk| {
                motive.family.into_iter().for_each(|family| walk.pattern(family, true, usize::MAX));
                walk.bind(motive.scrutinee.name, motive.scrutinee.span);
                walk.expr(motive.result);
            });
        }
        for arm in &case.arms {
            self.scoped(|walk| {
                walk.pattern(arm.pattern, false, usize::MAX);
                walk.expr(arm.body);
            });
        }
    }

    /// It binds its variables. If it `is_head`, a name is none. What has been bound from the position
    /// `shared` on belongs to an earlier alternative, and is the same variable here.
    fn pattern(&mut self, id: ExprId, is_head: bool, shared: usize) {
        let tree = self.tree;
        self.deeper(|walk| match tree[id] {
            Expr::Name(name)
                if is_head
                    || walk.lookup(name).is_some_and(|binder| binder >= shared)
                    || (walk.lookup(name).is_none() && (walk.is_constructor)(&tree[name])) =>
            {
                walk.expr(id)
            }
            Expr::Name(name) => walk.bind(name, tree.span(id)),
            Expr::App(head, field) | Expr::ImplicitApp(head, field) => {
                walk.pattern(head, true, shared);
                walk.pattern(field, false, shared);
            }
            Expr::Declared(field, term) => {
                walk.expr(term);
                walk.pattern(field, false, shared);
            }
            Expr::Binary(_, smaller, _) => walk.pattern(smaller, false, shared),
            Expr::Tuple(parts) | Expr::Vector(parts) => {
                tree[parts].iter().for_each(|&part| walk.pattern(part, false, shared))
            }
            Expr::Alternatives(all) => {
                let shared = shared.min(walk.found.len());
                tree[all].iter().for_each(|&alternative| walk.pattern(alternative, false, shared));
            }
            _ => {}
        })
    }
}
