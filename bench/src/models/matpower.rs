//! Reads a power grid from a MATPOWER case file, in per-unit quantities and radians.

use std::collections::HashMap;
use std::fs;
use std::path::Path;

/// The bus type whose angle is zero by definition.
const REFERENCE_BUS: f64 = 3.0;
/// The cost model that lists a polynomial's coefficients.
const POLYNOMIAL_COST: f64 = 2.0;

/// The buses, and the generators and branches that are in service.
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
    /// Zero at the reference bus, and infinite elsewhere.
    pub angle_limit: f64,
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

impl Network {
    /// Reads the case at `path`. An error names the file and what is wrong in it.
    pub fn read(path: &Path) -> Result<Self, String> {
        fs::read(path)
            .map_err(|error| error.to_string())
            .and_then(|bytes| Self::parse(&String::from_utf8_lossy(&bytes)))
            .map_err(|error| format!("{}: {error}", path.display()))
    }

    fn parse(text: &str) -> Result<Self, String> {
        let code = text
            .split(['\n', '\r'])
            .flat_map(|line| line.split('%').next());
        let code = code.collect::<Vec<_>>().join("\n");
        let base = number(assigned(&code, "baseMVA", ';')?, "baseMVA")?;
        let mut network = Self::default();
        let mut positions = HashMap::new();
        for row in table(&code, "bus", 13)? {
            positions.insert(row[0].to_bits(), network.buses.len());
            network.buses.push(Bus::new(&row, base));
        }
        let position = |id: f64| -> Result<usize, String> {
            let found = positions.get(&id.to_bits()).copied();
            found.ok_or_else(|| format!("there is no bus {id}"))
        };
        let (units, costs) = (table(&code, "gen", 10)?, table(&code, "gencost", 7)?);
        if costs.len() < units.len() {
            return Err("`mpc.gencost` has fewer rows than `mpc.gen`".into());
        }
        for (row, cost) in units.iter().zip(&costs).filter(|(row, _)| row[7] > 0.0) {
            network.buses[position(row[0])?]
                .generators
                .push(network.generators.len());
            network.generators.push(Generator::new(row, cost, base)?);
        }
        for row in table(&code, "branch", 13)?
            .iter()
            .filter(|row| row[10] > 0.0)
        {
            for end in BranchEnd::pair(row, position(row[0])?, position(row[1])?, base) {
                network.buses[end.bus].ends.push(network.ends.len());
                network.ends.push(end);
            }
        }
        Ok(network)
    }
}

impl Bus {
    fn new(row: &[f64], base: f64) -> Self {
        Self {
            p_demand: row[2] / base,
            q_demand: row[3] / base,
            g_shunt: row[4] / base,
            b_shunt: row[5] / base,
            v_min: row[12],
            v_max: row[11],
            angle_limit: if row[1] == REFERENCE_BUS {
                0.0
            } else {
                f64::INFINITY
            },
            generators: Vec::new(),
            ends: Vec::new(),
        }
    }
}

impl Generator {
    fn new(row: &[f64], cost: &[f64], base: f64) -> Result<Self, String> {
        if cost[0] != POLYNOMIAL_COST || cost[3] != 3.0 {
            return Err(format!(
                "the cost of the generator at bus {} is not quadratic",
                row[0]
            ));
        }
        Ok(Self {
            p_min: row[9] / base,
            p_max: row[8] / base,
            q_min: row[4] / base,
            q_max: row[3] / base,
            quadratic: cost[4] * base * base,
            linear: cost[5] * base,
            constant: cost[6],
        })
    }
}

impl BranchEnd {
    fn pair(row: &[f64], from: usize, to: usize, base: f64) -> [Self; 2] {
        let impedance_squared = row[2] * row[2] + row[3] * row[3];
        let (g, b) = (row[2] / impedance_squared, -row[3] / impedance_squared);
        let charged = b + row[4] / 2.0;
        let tap = if row[8] == 0.0 { 1.0 } else { row[8] };
        let first = Self {
            bus: from,
            far_bus: to,
            own_g: g / (tap * tap),
            own_b: charged / (tap * tap),
            g: g / tap,
            b: b / tap,
            shift: row[9].to_radians(),
            rating: if row[5] == 0.0 {
                f64::INFINITY
            } else {
                row[5] / base
            },
            angle_min: row[11].to_radians(),
            angle_max: row[12].to_radians(),
        };
        let second = Self {
            bus: to,
            far_bus: from,
            own_g: g,
            own_b: charged,
            shift: -first.shift,
            angle_min: -first.angle_max,
            angle_max: -first.angle_min,
            ..first
        };
        [first, second]
    }
}

/// The text between `mpc.name =` and `end`.
fn assigned<'a>(code: &'a str, name: &str, end: char) -> Result<&'a str, String> {
    code.split(&format!("mpc.{name}"))
        .skip(1)
        .find_map(|rest| rest.trim_start().strip_prefix('=')?.split_once(end))
        .map(|(value, _)| value)
        .ok_or_else(|| format!("found no `mpc.{name} = …{end}`; is this a MATPOWER case in UTF-8?"))
}

fn number(word: &str, name: &str) -> Result<f64, String> {
    let word = word.trim();
    word.parse()
        .map_err(|_| format!("`{word}` in `mpc.{name}` is not a number"))
}

/// The rows of a matrix, which must all be as long as each other and at least `width`.
fn table(code: &str, name: &str, width: usize) -> Result<Vec<Vec<f64>>, String> {
    let mut rows: Vec<Vec<f64>> = Vec::new();
    for line in assigned(code, name, ']')?.split([';', '\n']) {
        let words = line
            .split([' ', '\t', ',', '['])
            .filter(|word| !word.is_empty());
        let row: Vec<f64> = words
            .map(|word| number(word, name))
            .collect::<Result<_, _>>()?;
        if row.is_empty() {
            continue;
        }
        let wanted = rows.first().map_or(width.max(row.len()), Vec::len);
        if row.len() != wanted {
            let (at, found) = (rows.len() + 1, row.len());
            return Err(format!(
                "row {at} of `mpc.{name}` has {found} numbers, not {wanted}"
            ));
        }
        rows.push(row);
    }
    Ok(rows)
}
