//! Sums and their relatives, over an iterator or over a whole vector.

use proc_macro2::Ident;

use super::Checker;
use super::function::wrong_count;
use super::scope::Place;
use super::tree::{Clause, Degree, Fold, Id, Node, Operand, Reads, Subscript};
use crate::diagnostic::{mistake, nearest};
use crate::parse::rust;
use crate::parse::syntax::{self, Expr};

const REDUCTIONS: [(&str, Fold); 6] = [
    ("sum", Fold::Sum),
    ("prod", Fold::Product),
    ("max", Fold::Max),
    ("min", Fold::Min),
    ("logsumexp", Fold::LogSumExp),
    ("norm", Fold::Sum),
];

fn fold_named(name: &Ident) -> Option<Fold> {
    REDUCTIONS
        .iter()
        .find(|reduction| name == reduction.0)
        .map(|reduction| reduction.1)
}

impl Checker<'_> {
    /// `name(body for …)`
    pub(super) fn reduction(
        &mut self,
        name: &Ident,
        body: &Expr,
        clauses: &[syntax::Clause],
    ) -> Id {
        let depth = self.binders.len();
        let reads = self
            .enter_clauses(clauses)
            .into_iter()
            .fold(Reads::default(), Reads::and);
        let body = self.expression(body);
        self.binders.truncate(depth);
        let Some(fold) = fold_named(name) else {
            let similar = nearest(
                &name.to_string(),
                REDUCTIONS.iter().map(|reduction| reduction.0),
            );
            let help = similar.map_or(
                "write `sum`, `prod`, `max`, `min`, `norm` or `logsumexp`".to_owned(),
                |similar| format!("write `{similar}`"),
            );
            return self.fail(mistake(
                name,
                format!("`{name}` does not take a `for`"),
                help,
            ));
        };
        self.close_reduction(
            name,
            fold,
            body,
            clauses.iter().cloned().map(Clause::Written).collect(),
            reads,
        )
    }

    fn close_reduction(
        &mut self,
        name: &Ident,
        fold: Fold,
        body: Id,
        clauses: Vec<Clause>,
        reads: Reads,
    ) -> Id {
        let reads = reads.and(self.tree.reads(body)).outside(self.binders.len());
        if name != "norm" {
            return self.tree.reduce(fold, body, clauses, reads);
        }
        let two = self.tree.number(2.0);
        let square = self.tree.power(body, two);
        let total = self.tree.reduce(fold, square, clauses, reads);
        self.tree.apply("sqrt", vec![total])
    }

    /// `dot(a, b)`, `quad(q, x)`, or a reduction of one whole vector, if this call is any of them.
    pub(super) fn contraction(&mut self, name: &Ident, arguments: &[Expr]) -> Option<Id> {
        // For each argument, the fields of an entry that pick its elements.
        let (method, fields): (_, &[&[&str]]) = match (name.to_string().as_str(), arguments.len()) {
            ("dot", 2) => ("dot", &[&["row"], &["row"]]),
            ("quad", 2) => ("quad", &[&["position"], &["row", "column"]]),
            ("dot", given) => return Some(self.fail(wrong_count(name, 2, given, "dot(c, x)"))),
            ("quad", given) => return Some(self.fail(wrong_count(name, 2, given, "quad(q, x)"))),
            ("max" | "min", 1)
                if self
                    .whole_name(&arguments[0])
                    .is_none_or(|(_, number)| self.declarations[number].arity == 0) =>
            {
                return None;
            }
            ("max" | "min", 0 | 2..) => return None,
            (_, 1)
                if fold_named(name).is_some()
                    && (self.whole_name(&arguments[0]).is_some()
                        || !self.mentions_model(&arguments[0].tokens)) =>
            {
                ("elements", &[&["row"]])
            }
            _ if fold_named(name).is_some() => {
                let help = format!("write `{name}(x[i] for i in 0..n)`");
                return Some(self.fail(mistake(
                    name,
                    format!("`{name}` needs a `for`, or one whole vector"),
                    help,
                )));
            }
            _ => return None,
        };
        if self.binders.len() >= crate::parse::MAX_DEPTH {
            return Some(self.fail(crate::parse::too_deep(name.span())));
        }
        let in_loop = Reads {
            clauses: 1 << self.binders.len(),
            effects: false,
        };
        let mut factors = vec![(
            false,
            self.tree
                .add(Node::EntryFactor, Degree::Data, in_loop, None),
        )];
        let (mut operands, mut reads) = (Vec::new(), Reads::default());
        for (argument, fields) in arguments.iter().zip(fields) {
            let Some((operand, degree, read)) = self.operand(name, argument) else {
                return Some(self.taint());
            };
            if let Operand::Declared(number) = operand {
                let element =
                    |&field: &&'static str| Node::Element(number, Subscript::Entry(field));
                factors.extend(
                    fields
                        .iter()
                        .map(|field| (false, self.tree.add(element(field), degree, in_loop, None))),
                );
            }
            operands.push(operand);
            reads = reads.and(read);
        }
        let body = self.tree.product(factors);
        Some(self.close_reduction(
            name,
            fold_named(name).unwrap_or(Fold::Sum),
            body,
            vec![Clause::Entries(method, operands)],
            reads,
        ))
    }

    fn operand(&mut self, function: &Ident, argument: &Expr) -> Option<(Operand, Degree, Reads)> {
        let usage = "write the terms out, as in `sum(c[i] * x[i] for i in 0..n)`";
        if let Some((ident, number)) = self.whole_name(argument) {
            let degree = self.use_declared(ident, number)?;
            if self.declarations[number].arity > 0 && !self.recursive.contains(&number) {
                return Some((Operand::Declared(number), degree, Reads::default()));
            }
        }
        let error = match rust(&argument.tokens) {
            _ if self.mentions_model(&argument.tokens) => mistake(
                &argument.tokens,
                format!("`{function}` takes a whole vector here"),
                usage,
            ),
            Ok(expr) => {
                let reads = self.rust(&expr, Place::Data);
                return Some((Operand::Data(Box::new(expr)), Degree::Data, reads));
            }
            Err(error) => error,
        };
        self.fail(error);
        None
    }
}
