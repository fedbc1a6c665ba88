//! The register machine. A register has a *lane* for each term of a block, so that the terms share
//! the cost of decoding an instruction, and its arithmetic is in vector instructions.

use std::cell::Cell;

use super::op::{Binary, Comparison, Unary};
use crate::graph::functions::sin_cos;
use crate::linalg::simd::vectorised;

/// The lanes of a block. More would push a long program's registers out of the cache.
pub const LANES: usize = 32;
/// The lanes for a batch of a few terms, which fill one vector.
const FEW_LANES: usize = 4;
/// Up to so many terms, several narrow blocks are faster than a wide one that is mostly idle.
const FEW_TERMS: usize = 8;
/// The most results of an instruction.
pub const JET: usize = 6;
/// The numbers in a line of the cache, which no vector should straddle.
const LINE: usize = 8;

pub type Register = u32;

/// Operands come first, and the result last.
#[derive(Clone, Copy, Debug)]
pub enum Instruction {
    /// `±a·b ± c`, with the sign bits of the two terms. All of `+ − ×` take this one form, so that
    /// a long program has no jump to mispredict. It rounds twice, as every processor can.
    Arithmetic([Register; 4], [bool; 2]),
    Div([Register; 3]),
    Compare(Comparison, [Register; 3]),
    Select([Register; 4]),
    /// The angle, the sine and the cosine.
    SinCos([Register; 3]),
    Unary(Unary, [Register; 2]),
    Binary(Binary, [Register; 3]),
    /// These end with the number of their list of results.
    UnaryJet(Unary, Register, u32),
    BinaryJet(Binary, [Register; 2], u32),
}

thread_local! {
    static MEMORY: Cell<Vec<f64>> = const { Cell::new(Vec::new()) };
}

pub fn lanes_for(terms: usize) -> usize {
    if terms <= FEW_TERMS { FEW_LANES } else { LANES }
}

pub struct Machine<'a> {
    memory: &'a mut [f64],
    pub lanes: usize,
}

impl Machine<'_> {
    /// Lends `work` a machine that suits so many terms. Its memory is kept for the thread.
    pub fn with<R>(registers: usize, terms: usize, work: impl FnOnce(Machine<'_>) -> R) -> R {
        let lanes = lanes_for(terms);
        let mut memory = MEMORY.take();
        memory.resize(memory.len().max(registers * lanes + LINE), 0.0);
        let start = memory.as_ptr().align_offset(LINE * size_of::<f64>());
        let result = work(Machine {
            memory: &mut memory[start.min(LINE)..][..registers * lanes],
            lanes,
        });
        MEMORY.set(memory);
        result
    }

    #[inline(always)]
    pub fn register(&mut self, register: Register) -> &mut [f64] {
        &mut self.memory[register as usize * self.lanes..][..self.lanes]
    }

    #[inline(always)]
    pub fn read(&self, register: Register) -> &[f64] {
        &self.memory[register as usize * self.lanes..][..self.lanes]
    }

    #[inline(always)]
    pub fn get(&self, register: Register, lane: usize) -> f64 {
        self.memory[register as usize * self.lanes + lane]
    }

    /// Judged by their sum, so also false if that overflows.
    pub fn are_finite(&self, registers: impl Iterator<Item = Register>) -> bool {
        let mut sums = [0.0; FEW_LANES];
        for register in registers {
            for part in self.read(register).as_chunks::<FEW_LANES>().0 {
                sums = std::array::from_fn(|lane| sums[lane] + part[lane]);
            }
        }
        sums.iter().sum::<f64>().is_finite()
    }

    /// Only the first `live` lanes of the results mean anything.
    pub fn run(&mut self, instructions: &[Instruction], jets: &[[Register; JET]], live: usize) {
        if self.lanes == LANES {
            execute::<LANES>(instructions, jets, self.memory.as_chunks_mut().0, live);
        } else {
            execute::<FEW_LANES>(instructions, jets, self.memory.as_chunks_mut().0, live);
        }
    }
}

fn execute<const L: usize>(
    instructions: &[Instruction],
    jets: &[[Register; JET]],
    registers: &mut [[f64; L]],
    live: usize,
) {
    vectorised(
        #[inline(always)]
        move || {
            // A `while` loop, because iterators make debug builds several times slower.
            macro_rules! lanewise {
                ($($operand:ident),* => $to:ident = $value:expr) => {{
                    $(let $operand = registers[$operand as usize];)*
                    let (result, mut lane) = (&mut registers[$to as usize], 0);
                    while lane < L {
                        $(let $operand = $operand[lane];)*
                        result[lane] = $value;
                        lane += 1;
                    }
                }};
            }
            for instruction in instructions {
                if let Instruction::Arithmetic([a, b, c, to], signs) = *instruction {
                    let (first, second) = ((signs[0] as u64) << 63, (signs[1] as u64) << 63);
                    lanewise!(a, b, c => to = f64::from_bits((a * b).to_bits() ^ first)
                        + f64::from_bits(c.to_bits() ^ second));
                    continue;
                }
                // Or the compiler would merge the test above into this jump.
                match *std::hint::black_box(instruction) {
                    Instruction::Div([a, b, to]) => lanewise!(a, b => to = a / b),
                    Instruction::Compare(test, [a, b, to]) => {
                        lanewise!(a, b => to = if test.holds(a, b) { 1.0 } else { 0.0 });
                    }
                    Instruction::Select([condition, a, b, to]) => {
                        lanewise!(condition, a, b => to = if condition != 0.0 { a } else { b });
                    }
                    _ => call_function(instruction, jets, registers, live),
                }
            }
        },
    );
}

#[inline(never)]
fn call_function<const L: usize>(
    instruction: &Instruction,
    jets: &[[Register; JET]],
    registers: &mut [[f64; L]],
    live: usize,
) {
    macro_rules! each_lane {
        ($($operand:ident),* => $homes:expr, $results:expr) => {
            for lane in 0..live.min(L) {
                $(let $operand = registers[$operand as usize][lane];)*
                for (&home, result) in $homes.iter().zip($results) {
                    registers[home as usize][lane] = result;
                }
            }
        };
    }
    match *instruction {
        Instruction::SinCos([angle, sine, cosine]) => {
            let mut pairs = [[0.0; 2]; L];
            sin_cos::values(&registers[angle as usize][..live], &mut pairs);
            registers[sine as usize] = pairs.map(|pair| pair[0]);
            registers[cosine as usize] = pairs.map(|pair| pair[1]);
        }
        Instruction::Unary(function, [a, to]) => {
            let value = function.value();
            each_lane!(a => [to], [value(a)]);
        }
        Instruction::Binary(function, [a, b, to]) => {
            let value = function.value();
            each_lane!(a, b => [to], [value(a, b)]);
        }
        Instruction::UnaryJet(function, a, homes) => {
            let jet = function.jet();
            each_lane!(a => jets[homes as usize], jet(a));
        }
        Instruction::BinaryJet(function, [a, b], homes) => {
            let jet = function.jet();
            each_lane!(a, b => jets[homes as usize], jet(a, b));
        }
        _ => unreachable!("arithmetic is done in line"),
    }
}
