//! What one `model!` tells another that has it as a part, and the text that carries it.
//!
//! The first line has the features and the arguments. Each further line is a member, and those of a
//! part within follow it one level deeper.

use std::fmt::Write;

use proc_macro2::{Ident, Span};

use super::checked::{Features, Sets};
use super::declaration::{Declaration, Layout, Role, Tail};
use super::tree::Degree;
use super::{Element, Model};
use crate::diagnostic::text_of;
use crate::name::spelling;
use crate::parse::syntax::Header;

const ROLES: [Role; 6] = [
    Role::Variable,
    Role::Parameter,
    Role::Let,
    Role::Part,
    Role::Objective,
    Role::Constraint,
];
const DEGREES: [Degree; 5] = [
    Degree::Data,
    Degree::Parameter,
    Degree::Linear,
    Degree::Quadratic,
    Degree::Nonlinear,
];
const SETS: [Sets; 3] = [Sets::Polyhedral, Sets::Balls, Sets::Opaque];
/// A `let` that is still undecided has been built as a number.
const TAILS: [Tail; 3] = [Tail::None, Tail::Open, Tail::Vector];

pub struct Signature {
    pub features: Features,
    /// Each as it is declared: `rate: f64`.
    pub arguments: Vec<String>,
    members: String,
}

fn code<T: PartialEq>(all: &[T], one: Option<T>) -> String {
    let at = all.iter().position(|each| Some(each) == one.as_ref());
    at.map_or("-".to_owned(), |at| at.to_string())
}

fn decode<T: Copy>(all: &[T], code: &str) -> Option<T> {
    all.get(code.parse::<usize>().ok()?).copied()
}

impl Layout {
    fn code(&self) -> String {
        let axis =
            |axis: &Option<(i128, i128)>| axis.map_or("?".to_owned(), |(a, b)| format!("{a}:{b}"));
        match self {
            Self::Grid(axes) => Vec::from_iter(axes.iter().map(axis)).join(","),
            Self::Scalar => "scalar".to_owned(),
            Self::Listed => "listed".to_owned(),
            Self::Keyed | Self::Counted => "keyed".to_owned(),
        }
    }

    fn decode(code: &str) -> Self {
        let axis = |axis: &str| {
            let (first, last) = axis.split_once(':')?;
            first.parse().ok().zip(last.parse().ok())
        };
        match code {
            "scalar" => Self::Scalar,
            "listed" => Self::Listed,
            "keyed" => Self::Keyed,
            _ => Self::Grid(code.split(',').map(axis).collect()),
        }
    }
}

impl Model {
    pub fn signature(&self, header: &Header) -> String {
        let Features {
            any_bound,
            any_open,
            rows,
            sets,
        } = self.features;
        let mut text = format!(
            "{any_bound} {any_open} {} {}",
            code(&DEGREES, rows),
            code(&SETS, sets)
        );
        for argument in &header.typed {
            text += &format!("\t{}", text_of(argument).replace(char::is_control, " "));
        }
        for (statement, first) in self.numbered() {
            let plain = |name: &Ident, role: Role, degree: Degree| {
                Declaration::new(name, role, &[], degree)
            };
            match (&statement.element, statement.names.first()) {
                (&Element::Objective { value, .. }, _) => {
                    let name = Ident::new("objective", Span::call_site());
                    write_member(
                        &mut text,
                        &plain(&name, Role::Objective, self.tree.degree(value)),
                        0,
                        first,
                    );
                }
                (Element::Row { .. }, Some(name)) => {
                    write_member(
                        &mut text,
                        &plain(name, Role::Constraint, Degree::Data),
                        0,
                        first,
                    );
                }
                _ => (statement.declares.clone().zip(first..)).for_each(|(number, family)| {
                    self.write_declaration(&mut text, number, 0, family)
                }),
            }
        }
        text
    }

    fn write_declaration(&self, text: &mut String, number: usize, depth: usize, family: usize) {
        write_member(text, &self.declarations[number], depth, family);
        for (member, declaration) in self.declarations.iter().enumerate() {
            if let Some((_, family)) = declaration.owner.filter(|owner| owner.0 == number) {
                self.write_declaration(text, member, depth + 1, family);
            }
        }
    }
}

fn write_member(text: &mut String, member: &Declaration, depth: usize, family: usize) {
    // Writing to a string cannot fail.
    let _ = write!(
        text,
        "\n{depth} {family} {} {} {} {} {} {} {} {}",
        spelling(&member.ident),
        code(&ROLES, Some(member.role)),
        member.layout.code(),
        member.arity,
        code(&TAILS, Some(member.tail)),
        member
            .length
            .map_or("-".to_owned(), |length| length.to_string()),
        code(&DEGREES, Some(member.degree)),
        member.is_timed,
    );
}

impl Signature {
    /// `None` for the empty text of a model that has a mistake.
    pub fn read(text: &str) -> Option<Self> {
        let (first, members) = text.split_once('\n')?;
        let mut arguments = first.split('\t');
        let [any_bound, any_open, rows, sets] = Vec::from_iter(arguments.next()?.split(' '))[..]
        else {
            return None;
        };
        Some(Self {
            features: Features {
                any_bound: any_bound == "true",
                any_open: any_open == "true",
                rows: decode(&DEGREES, rows),
                sets: decode(&SETS, sets),
            },
            arguments: arguments.map(str::to_owned).collect(),
            members: members.to_owned(),
        })
    }

    /// Adds the members of the part that the declaration `part` makes.
    pub fn declare_members(&self, part: usize, declarations: &mut Vec<Declaration>) -> Option<()> {
        let mut owners = vec![part];
        for line in self.members.lines() {
            let [
                depth,
                family,
                name,
                role,
                layout,
                arity,
                tail,
                length,
                degree,
                is_timed,
            ] = Vec::from_iter(line.split(' '))[..]
            else {
                return None;
            };
            owners.truncate(depth.parse::<usize>().ok()?.checked_add(1)?);
            let ident = syn::parse_str(name)
                .or_else(|_| syn::parse_str(&format!("r#{name}")))
                .ok()?;
            declarations.push(Declaration {
                layout: Layout::decode(layout),
                arity: arity.parse().ok()?,
                tail: decode(&TAILS, tail).unwrap_or(Tail::None),
                length: length.parse().ok(),
                is_timed: is_timed == "true",
                owner: Some((*owners.last()?, family.parse().ok()?)),
                ..Declaration::new(
                    &ident,
                    decode(&ROLES, role)?,
                    &[],
                    decode(&DEGREES, degree)?,
                )
            });
            owners.push(declarations.len() - 1);
        }
        Some(())
    }
}
