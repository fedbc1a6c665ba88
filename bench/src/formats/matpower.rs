//! Reads a power grid from a MATPOWER case file, in per-unit quantities and radians.
//!
//! Columns have the names that MATPOWER's `caseformat` gives them, and are counted from 0.

use std::collections::HashMap;
use std::path::Path;

use super::matlab::{Fields, Row};
use super::text;

const REFERENCE_BUS: f64 = 3.0;
const ISOLATED_BUS: f64 = 4.0;
/// The cost model that lists a polynomial's coefficients.
const POLYNOMIAL_COST: f64 = 2.0;
/// A limit of so many degrees on a difference of angles is none.
const FULL_TURN: f64 = 360.0;

/// The fields that change the problem in ways that the model does not follow.
const EXTENSIONS: [(&str, &str); 8] = [
    ("dcline", "direct-current lines"),
    ("A", "linear constraints of your own"),
    ("N", "costs of your own"),
    ("if", "limits on interfaces"),
    ("reserves", "reserves"),
    ("softlims", "soft limits"),
    ("storage", "stores of energy"),
    ("switch", "switches"),
];

/// The buses, the generators and the branches that are in service.
#[derive(Debug, Default)]
pub struct Network {
    pub buses: Vec<Bus>,
    pub generators: Vec<Generator>,
    /// The two ends of each branch, one after the other.
    pub ends: Vec<BranchEnd>,
}

#[derive(Debug)]
pub struct Bus {
    pub p_demand: f64,
    pub q_demand: f64,
    pub g_shunt: f64,
    pub b_shunt: f64,
    pub v_min: f64,
    pub v_max: f64,
    /// Equal at a reference bus, where they are counted from the first one, and infinite elsewhere.
    pub angle_min: f64,
    pub angle_max: f64,
    pub generators: Vec<usize>,
    pub ends: Vec<usize>,
}

/// A generator's limits, and its cost as a polynomial in its per-unit power.
#[derive(Debug)]
pub struct Generator {
    pub p_min: f64,
    pub p_max: f64,
    pub q_min: f64,
    pub q_max: f64,
    pub quadratic: f64,
    pub linear: f64,
    pub constant: f64,
}

/// A branch as seen from one end, with its transformer's ratio taken into the admittances.
#[derive(Clone, Copy, Debug)]
pub struct BranchEnd {
    pub bus: usize,
    pub far_bus: usize,
    pub own_g: f64,
    pub own_b: f64,
    pub g: f64,
    pub b: f64,
    pub shift: f64,
    pub rating: f64,
    pub angle_min: f64,
    pub angle_max: f64,
}

/// The position of each bus by its number, or `None` for an isolated one.
type Positions = HashMap<u64, Option<usize>>;

impl Row {
    fn fault<T>(&self, complaint: &str) -> Result<T, String> {
        Err(format!("line {}: {complaint}", self.line))
    }

    fn finite(&self, column: usize, name: &str) -> Result<f64, String> {
        match self.numbers[column] {
            value if value.is_finite() => Ok(value),
            value => self.fault(&format!("{name} is {value}")),
        }
    }

    /// A lower and an upper limit, which may be infinite.
    fn limits(&self, lower: usize, upper: usize, name: &str) -> Result<[f64; 2], String> {
        let (lower, upper) = (self.numbers[lower], self.numbers[upper]);
        match lower <= upper {
            true => Ok([lower, upper]),
            false => self.fault(&format!("{name}MIN is {lower}, but {name}MAX is {upper}")),
        }
    }

    fn bus(&self, column: usize, positions: &Positions) -> Result<Option<usize>, String> {
        let number = self.numbers[column];
        match positions.get(&number.to_bits()) {
            Some(&position) => Ok(position),
            None => self.fault(&format!("there is no bus {number}")),
        }
    }
}

impl Network {
    /// Reads the case at `path`. An error names the file and what is wrong in it.
    pub fn read(path: &Path) -> Result<Self, String> {
        text::read(path, Self::parse)
    }

    /// Reads a case of version 1 or 2.
    pub fn parse(text: &str) -> Result<Self, String> {
        let fields = Fields::parse(text)?;
        if let Some(version) = fields.string("version").filter(|x| !["1", "2"].contains(x)) {
            return Err(format!("version {version} of the format is not supported"));
        }
        for (name, meaning) in EXTENSIONS {
            if let Some(line) = fields.line_of(name) {
                return Err(format!(
                    "line {line}: {meaning} (`{name}`) are not supported"
                ));
            }
        }
        let base = match &fields.matrix("baseMVA", 1)?[..] {
            [row] if row.numbers.len() == 1 && row.finite(0, "baseMVA")? > 0.0 => row.numbers[0],
            _ => return Err("`baseMVA` must be one positive number".to_owned()),
        };
        let mut network = Self::default();
        let positions = network.add_buses(&fields.matrix("bus", 13)?, base)?;
        network.add_generators(&fields, &positions, base)?;
        network.add_branches(&fields.matrix("branch", 11)?, &positions, base)?;
        Ok(network)
    }

    fn add_buses(&mut self, rows: &[Row], base: f64) -> Result<Positions, String> {
        let reference = rows.iter().find(|row| row.numbers[1] == REFERENCE_BUS);
        let origin = reference
            .ok_or("no bus is the reference, of type 3")?
            .finite(8, "VA")?;
        let mut positions = Positions::new();
        for row in rows {
            let (number, kind) = (row.finite(0, "BUS_I")?, row.numbers[1]);
            if ![1.0, 2.0, REFERENCE_BUS, ISOLATED_BUS].contains(&kind) {
                return row.fault(&format!("BUS_TYPE is {kind}, and not 1, 2, 3 or 4"));
            }
            let position = (kind != ISOLATED_BUS).then_some(self.buses.len());
            if positions.insert(number.to_bits(), position).is_some() {
                return row.fault(&format!("there is a bus {number} already"));
            }
            if position.is_some() {
                self.buses.push(Bus::new(row, origin, base)?);
            }
        }
        Ok(positions)
    }

    fn add_generators(
        &mut self,
        fields: &Fields,
        positions: &Positions,
        base: f64,
    ) -> Result<(), String> {
        let (units, costs) = (fields.matrix("gen", 10)?, fields.matrix("gencost", 4)?);
        if ![units.len(), 2 * units.len()].contains(&costs.len()) {
            let (units, costs) = (units.len(), costs.len());
            return Err(format!("`gen` has {units} rows, but `gencost` has {costs}"));
        }
        for (unit, row) in units.iter().enumerate() {
            let in_service = row.finite(7, "GEN_STATUS")? > 0.0;
            let Some(bus) = row.bus(0, positions)?.filter(|_| in_service) else {
                continue;
            };
            if let Some(reactive) = costs.get(units.len() + unit)
                && polynomial(reactive)? != [0.0; 3]
            {
                return reactive.fault("costs of reactive power are not supported");
            }
            self.buses[bus].generators.push(self.generators.len());
            self.generators
                .push(Generator::new(row, &costs[unit], base)?);
        }
        Ok(())
    }

    fn add_branches(
        &mut self,
        rows: &[Row],
        positions: &Positions,
        base: f64,
    ) -> Result<(), String> {
        for row in rows {
            let in_service = row.finite(10, "BR_STATUS")? != 0.0;
            let buses = row.bus(0, positions)?.zip(row.bus(1, positions)?);
            let Some((from, to)) = buses.filter(|_| in_service) else {
                continue;
            };
            for end in BranchEnd::pair(row, from, to, base)? {
                self.buses[end.bus].ends.push(self.ends.len());
                self.ends.push(end);
            }
        }
        Ok(())
    }

    /// The first end of each branch that limits the difference of its angles.
    pub fn angle_limits(&self) -> impl Iterator<Item = &BranchEnd> {
        (self.ends.iter().step_by(2))
            .filter(|end| end.angle_min.is_finite() || end.angle_max.is_finite())
    }
}

impl Bus {
    fn new(row: &Row, origin: f64, base: f64) -> Result<Self, String> {
        let [v_min, v_max] = row.limits(12, 11, "V")?;
        let [angle_min, angle_max] = match row.numbers[1] {
            REFERENCE_BUS => [(row.finite(8, "VA")? - origin).to_radians(); 2],
            _ => [f64::NEG_INFINITY, f64::INFINITY],
        };
        Ok(Self {
            p_demand: row.finite(2, "PD")? / base,
            q_demand: row.finite(3, "QD")? / base,
            g_shunt: row.finite(4, "GS")? / base,
            b_shunt: row.finite(5, "BS")? / base,
            v_min,
            v_max,
            angle_min,
            angle_max,
            generators: Vec::new(),
            ends: Vec::new(),
        })
    }
}

/// The coefficients of a row of `gencost`, from the constant up.
fn polynomial(row: &Row) -> Result<[f64; 3], String> {
    if row.numbers[0] != POLYNOMIAL_COST {
        return row
            .fault("only polynomial costs (MODEL 2) are supported, and not piecewise linear ones");
    }
    let (count, given) = (row.numbers[3], row.numbers.len() - 4);
    if count.fract() != 0.0 || !(0.0..=given as f64).contains(&count) {
        return row.fault(&format!(
            "NCOST is {count}, but {given} coefficients follow"
        ));
    }
    let mut coefficients = [0.0; 3];
    for (degree, column) in (4..4 + count as usize).rev().enumerate() {
        match (row.finite(column, "COST")?, coefficients.get_mut(degree)) {
            (value, Some(coefficient)) => *coefficient = value,
            (0.0, None) => {}
            _ => return row.fault(&format!("a cost of degree {degree} is not supported")),
        }
    }
    Ok(coefficients)
}

impl Generator {
    fn new(row: &Row, cost: &Row, base: f64) -> Result<Self, String> {
        let ([p_min, p_max], [q_min, q_max]) = (row.limits(9, 8, "P")?, row.limits(4, 3, "Q")?);
        if row
            .numbers
            .get(10..12)
            .is_some_and(|ends| ends[0] != ends[1])
        {
            return row.fault("capability curves (PC1 and PC2) are not supported");
        }
        // MATPOWER holds such a unit at a constant power factor, which is 1 if it has no range of Q.
        if p_min < 0.0 && p_max == 0.0 && [q_min, q_max] != [0.0; 2] {
            return row.fault("dispatchable loads with reactive power are not supported");
        }
        let [constant, linear, quadratic] = polynomial(cost)?;
        Ok(Self {
            p_min: p_min / base,
            p_max: p_max / base,
            q_min: q_min / base,
            q_max: q_max / base,
            quadratic: quadratic * base * base,
            linear: linear * base,
            constant,
        })
    }
}

/// The limits on a branch's difference of angles. Version 1 has none, and two zeros are none.
fn angle_range(row: &Row) -> Result<[f64; 2], String> {
    let [lower, upper] = match row.numbers.get(11..13) {
        None | Some([0.0, 0.0]) => [-FULL_TURN, FULL_TURN],
        Some(_) => row.limits(11, 12, "ANG")?,
    };
    let limit = |degrees: f64, side: f64| match degrees * side >= FULL_TURN {
        true => side * f64::INFINITY,
        false => degrees.to_radians(),
    };
    Ok([limit(lower, -1.0), limit(upper, 1.0)])
}

impl BranchEnd {
    fn pair(row: &Row, from: usize, to: usize, base: f64) -> Result<[Self; 2], String> {
        let (r, x) = (row.finite(2, "BR_R")?, row.finite(3, "BR_X")?);
        let impedance_squared = r * r + x * x;
        if impedance_squared == 0.0 {
            return row.fault("a branch without impedance is not supported");
        }
        let (g, b) = (r / impedance_squared, -x / impedance_squared);
        let charged = b + row.finite(4, "BR_B")? / 2.0;
        let tap = match row.finite(8, "TAP")? {
            0.0 => 1.0,
            ratio => ratio,
        };
        let rating = match row.numbers[5] {
            0.0 => f64::INFINITY,
            rate if rate > 0.0 => rate / base,
            rate => return row.fault(&format!("RATE_A is {rate}; write 0 for no limit")),
        };
        let [angle_min, angle_max] = angle_range(row)?;
        let first = Self {
            bus: from,
            far_bus: to,
            own_g: g / (tap * tap),
            own_b: charged / (tap * tap),
            g: g / tap,
            b: b / tap,
            shift: row.finite(9, "SHIFT")?.to_radians(),
            rating,
            angle_min,
            angle_max,
        };
        let second = Self {
            bus: to,
            far_bus: from,
            own_g: g,
            own_b: charged,
            shift: -first.shift,
            angle_min: -angle_max,
            angle_max: -angle_min,
            ..first
        };
        Ok([first, second])
    }
}
