//! The linear assignment problem, by shortest augmenting paths (Jonker and Volgenant, 1987).

/// Marks a column that no row holds yet, or the root of a path.
const NONE: usize = usize::MAX;

/// A cheapest matching of rows to columns, with the prices that prove it so.
pub struct Assignment {
    /// The row that holds each column.
    holders: Vec<usize>,
    row_prices: Vec<f64>,
    column_prices: Vec<f64>,
}

impl Assignment {
    /// Solves for a square matrix of finite `costs`, stored row by row, in `O(order³)`.
    pub fn cheapest(costs: &[f64], order: usize) -> Self {
        let mut assignment = Self {
            holders: vec![NONE; order],
            row_prices: vec![0.0; order],
            column_prices: vec![0.0; order],
        };
        for row in 0..order {
            assignment.admit(costs, row);
        }
        assignment
    }

    /// Where the matched entries stand in the matrix, column by column.
    pub fn positions(&self) -> impl Iterator<Item = usize> + '_ {
        let order = self.holders.len();
        let pairs = self.holders.iter().enumerate();
        pairs.map(move |(column, row)| row * order + column)
    }

    /// An entry's cost less its prices: never negative, and zero on the matching.
    pub fn reduced_cost(&self, costs: &[f64], row: usize, column: usize) -> f64 {
        costs[row * self.holders.len() + column] - self.row_prices[row] - self.column_prices[column]
    }

    /// Matches one more row, along Dijkstra's path in reduced costs to a free column.
    fn admit(&mut self, costs: &[f64], newcomer: usize) {
        let order = self.holders.len();
        let mut distances = vec![f64::INFINITY; order];
        let mut previous = vec![NONE; order];
        // Columns still open come first; those after `open` are settled.
        let mut columns: Vec<usize> = (0..order).collect();
        let mut open = order;
        let (mut row, mut last, mut length) = (newcomer, NONE, 0.0);
        while row != NONE {
            let (mut nearest, mut least) = (0, f64::INFINITY);
            for (slot, &column) in columns[..open].iter().enumerate() {
                let distance = length + self.reduced_cost(costs, row, column);
                if distance < distances[column] {
                    (distances[column], previous[column]) = (distance, last);
                }
                let distance = distances[column];
                if distance < least || (distance == least && self.holders[column] == NONE) {
                    (nearest, least) = (slot, distance);
                }
            }
            open -= 1;
            columns.swap(nearest, open);
            (last, length) = (columns[open], least);
            row = self.holders[last];
        }
        self.row_prices[newcomer] = length;
        for &column in &columns[open + 1..] {
            let saving = length - distances[column];
            self.row_prices[self.holders[column]] += saving;
            self.column_prices[column] -= saving;
        }
        while previous[last] != NONE {
            self.holders[last] = self.holders[previous[last]];
            last = previous[last];
        }
        self.holders[last] = newcomer;
    }
}
