//! The format's numbers for operators: Gay, "Writing .nl Files" (2005), tables 4 to 8.

use super::tree::Operator;
use crate::graph::tape::op::Unary;

/// The comment on the first line of a file that `write_nl` wrote. Stored files have it.
pub const SIGNATURE: &str = "# written by vincolo";

pub const PLUS: usize = 0;
pub const MINUS: usize = 1;
pub const TIMES: usize = 2;
pub const DIVIDE: usize = 3;
pub const POWER: usize = 5;
pub const NEGATE: usize = 16;
pub const SUM: usize = 54;

/// The operators that the format and the tree have in common, with their numbers.
pub const SHARED: [(usize, Operator); 28] = [
    (TIMES, Operator::Product),
    (DIVIDE, Operator::Quotient),
    (POWER, Operator::Power),
    (11, Operator::Min),
    (12, Operator::Max),
    (13, Operator::Function(Unary::Floor)),
    (15, Operator::Function(Unary::Abs)),
    (22, Operator::Less),
    (23, Operator::AtMost),
    (24, Operator::Equal),
    (35, Operator::If),
    (37, Operator::Function(Unary::Tanh)),
    (38, Operator::Function(Unary::Tan)),
    (39, Operator::Function(Unary::Sqrt)),
    (40, Operator::Function(Unary::Sinh)),
    (41, Operator::Function(Unary::Sin)),
    (42, Operator::Function(Unary::Log10)),
    (43, Operator::Function(Unary::Ln)),
    (44, Operator::Function(Unary::Exp)),
    (45, Operator::Function(Unary::Cosh)),
    (46, Operator::Function(Unary::Cos)),
    (47, Operator::Function(Unary::Atanh)),
    (48, Operator::Atan2),
    (49, Operator::Function(Unary::Atan)),
    (50, Operator::Function(Unary::Asinh)),
    (51, Operator::Function(Unary::Asin)),
    (52, Operator::Function(Unary::Acosh)),
    (53, Operator::Function(Unary::Acos)),
];

/// How many operands an operator takes, or `None` if the file gives their number.
pub fn arity(operator: Operator) -> Option<usize> {
    match operator {
        Operator::Sum | Operator::Max | Operator::Min | Operator::LogSumExp => None,
        Operator::Function(_) => Some(1),
        Operator::If => Some(3),
        _ => Some(2),
    }
}
