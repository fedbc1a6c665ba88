//! Interpolation of measured data.

use std::fmt;
use std::sync::Arc;

use super::spline::{Place, slopes};
use crate::graph::kernel::call::Real;

/// Data that is no table. The message names the entry.
///
/// ```
/// let error = vincolo::Table::linear(&[0.0, 2.0, 1.0], &[5.0, 6.0, 7.0]).unwrap_err();
/// println!("{error}"); // names the entry that is out of order
/// ```
#[derive(Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct TableError(String);

// `main` and `unwrap` print errors with `Debug`, so it shows the message.
impl fmt::Debug for TableError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "TableError: {}", self.0)
    }
}

/// A function through measured points, on one axis or on a grid of two.
///
/// A cubic table is the spline with not-a-knot ends, and has two continuous derivatives. A linear
/// one has a kink at each point, on which a solver may stall. Beyond its ends a table goes on along
/// its tangent. Clones share their data.
///
/// ```
/// use vincolo::{Table, model};
///
/// let fuel = Table::cubic(&[40.0, 60.0, 90.0, 120.0], &[6.1, 5.2, 5.6, 7.4])?;
/// let best = model! { var speed in 40..=120; min fuel.at(speed); }?.solve()?;
/// assert!(60.0 < best.speed && best.speed < 90.0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Table<const AXES: usize = 1>(Arc<Data<AXES>>);

#[derive(Debug)]
struct Data<const AXES: usize> {
    knots: [Vec<f64>; AXES],
    /// The last axis runs fastest.
    values: Vec<f64>,
    /// None if it is linear. Otherwise the slopes along each axis, and on a grid the mixed ones.
    slopes: Vec<Vec<f64>>,
}

fn check_finite(name: &str, numbers: &[f64]) -> Result<(), TableError> {
    match numbers.iter().position(|number| !number.is_finite()) {
        Some(at) => Err(TableError(format!(
            "a table holds only finite numbers, but `{name}[{at}]` is {}",
            numbers[at]
        ))),
        None => Ok(()),
    }
}

fn axis(name: &str, knots: &[f64]) -> Result<Vec<f64>, TableError> {
    check_finite(name, knots)?;
    let is_flawed = |pair: &[f64]| pair[0] >= pair[1] || (pair[1] - pair[0]).is_infinite();
    let message = match knots.windows(2).position(is_flawed) {
        _ if knots.len() < 2 => {
            format!("a table needs two points, but `{name}` has {}", knots.len())
        }
        None => return Ok(knots.to_vec()),
        Some(before) => {
            let (at, earlier, value) = (before + 1, knots[before], knots[before + 1]);
            let flaw = match value {
                _ if value == earlier => "repeats",
                _ if value < earlier => "is less than",
                _ => "is too far from",
            };
            format!(
                "`{name}` must rise, but `{name}[{at}]` = {value} {flaw} `{name}[{before}]` = {earlier}"
            )
        }
    };
    Err(TableError(message))
}

fn check_count(name: &str, count: usize, axis: &str, knots: &[f64]) -> Result<(), TableError> {
    let wanted = knots.len();
    match count == wanted {
        true => Ok(()),
        false => Err(TableError(format!(
            "`{axis}` has {wanted} entries, but `{name}` has {count}"
        ))),
    }
}

impl Data<1> {
    fn new(xs: &[f64], ys: &[f64]) -> Result<Self, TableError> {
        let knots = [axis("xs", xs)?];
        check_count("ys", ys.len(), "xs", xs)?;
        check_finite("ys", ys)?;
        Ok(Self {
            knots,
            values: ys.to_vec(),
            slopes: Vec::new(),
        })
    }
}

impl Table {
    /// Straight lines between the points (`xs[i]`, `ys[i]`).
    ///
    /// # Errors
    ///
    /// Unless there are two points or more, all finite, and `xs` rises strictly.
    pub fn linear(xs: &[f64], ys: &[f64]) -> Result<Self, TableError> {
        Ok(Self(Arc::new(Data::<1>::new(xs, ys)?)))
    }

    /// The cubic spline through the points (`xs[i]`, `ys[i]`).
    ///
    /// # Errors
    ///
    /// As [`Table::linear`].
    pub fn cubic(xs: &[f64], ys: &[f64]) -> Result<Self, TableError> {
        let data = Data::<1>::new(xs, ys)?;
        let slopes = vec![slopes(xs, ys)];
        Ok(Self(Arc::new(Data { slopes, ..data })))
    }

    /// The table's value at `x`.
    pub fn at<T: Real>(&self, x: T) -> T {
        let place = Place::new(&self.0.knots[0], x);
        let ends = |numbers: &[f64]| [0, 1].map(|end| T::from(numbers[place.piece + end]));
        match self.0.slopes.first() {
            Some(slopes) => place.cubic(ends(&self.0.values), ends(slopes)),
            None => place.line(ends(&self.0.values)),
        }
    }
}

impl Data<2> {
    fn new(xs: &[f64], ys: &[f64], values: &[impl AsRef<[f64]>]) -> Result<Self, TableError> {
        let knots = [axis("xs", xs)?, axis("ys", ys)?];
        check_count("values", values.len(), "xs", xs)?;
        for (at, row) in values.iter().enumerate() {
            let name = format!("values[{at}]");
            check_count(&name, row.as_ref().len(), "ys", ys)?;
            check_finite(&name, row.as_ref())?;
        }
        Ok(Self {
            knots,
            values: values.iter().flat_map(AsRef::as_ref).copied().collect(),
            slopes: Vec::new(),
        })
    }
}

impl Table<2> {
    /// Bilinear patches through `values[i][j]` at (`xs[i]`, `ys[j]`).
    ///
    /// # Errors
    ///
    /// As [`Table::linear`] for each axis, and if `values` has another shape.
    pub fn linear_grid(
        xs: &[f64],
        ys: &[f64],
        values: &[impl AsRef<[f64]>],
    ) -> Result<Self, TableError> {
        Ok(Self(Arc::new(Data::<2>::new(xs, ys, values)?)))
    }

    /// The bicubic spline through `values[i][j]` at (`xs[i]`, `ys[j]`).
    ///
    /// # Errors
    ///
    /// As [`Table::linear_grid`].
    pub fn cubic_grid(
        xs: &[f64],
        ys: &[f64],
        values: &[impl AsRef<[f64]>],
    ) -> Result<Self, TableError> {
        let (data, columns) = (Data::<2>::new(xs, ys, values)?, ys.len());
        let along_y = |numbers: &[f64]| -> Vec<f64> {
            (numbers.chunks(columns).flat_map(|row| slopes(ys, row))).collect()
        };
        let mut along_x = data.values.clone();
        for column in 0..columns {
            let cells = along_x[column..].iter_mut().step_by(columns);
            let line: Vec<f64> = values.iter().map(|row| row.as_ref()[column]).collect();
            cells.zip(slopes(xs, &line)).for_each(|(cell, x)| *cell = x);
        }
        let mixed = along_y(&along_x);
        let slopes = vec![along_x, along_y(&data.values), mixed];
        Ok(Self(Arc::new(Data { slopes, ..data })))
    }

    /// The table's value at (`x`, `y`).
    pub fn at<T: Real>(&self, x: T, y: T) -> T {
        let Data {
            knots: [xs, ys],
            values,
            slopes,
        } = &*self.0;
        let (down, across) = (Place::new(xs, x), Place::new(ys, y));
        let ends = |numbers: &[f64], row: usize| {
            let first = (down.piece + row) * ys.len() + across.piece;
            [numbers[first], numbers[first + 1]].map(T::from)
        };
        let [along_x, along_y, mixed] = &slopes[..] else {
            return down.line([0, 1].map(|row| across.line(ends(values, row))));
        };
        let edges = |values: &[f64], slopes: &[f64]| {
            [0, 1].map(|row| across.cubic(ends(values, row), ends(slopes, row)))
        };
        down.cubic(edges(values, along_y), edges(along_x, mixed))
    }
}
