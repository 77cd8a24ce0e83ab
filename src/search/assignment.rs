//! The linear assignment problem, by shortest augmenting paths (Jonker and Volgenant, 1987).
//!
//! The costs are asked for row by row, and are never stored, so thousands of rows need little memory.

/// The cost of a pair that may not be chosen. It is far above any sum of real costs.
pub const FORBIDDEN: i64 = 1 << 48;
const UNREACHED: i64 = 1 << 61;

/// Gives each row a column of its own, so that the sum of the costs is least.
pub struct Assignment<F> {
    /// Writes the costs of a row into the slice.
    fill_row: F,
    costs: Vec<i64>,
    column_of: Vec<Option<usize>>,
    row_of: Vec<Option<usize>>,
    /// The dual prices of the columns, none above 0. For the column of a row, the cost less the price is least.
    prices: Vec<i64>,
}

impl<F: Fn(usize, &mut [i64])> Assignment<F> {
    /// There must be no more rows than columns. It gives up once it has looked at `most_costs` costs.
    pub fn solve(rows: usize, columns: usize, most_costs: usize, fill_row: F) -> Self {
        let mut assignment = Self {
            fill_row,
            costs: vec![0; columns],
            column_of: vec![None; rows],
            row_of: vec![None; columns],
            prices: vec![0; columns],
        };
        let mut rows_left = most_costs / columns.max(1);
        for row in 0..rows {
            if rows_left > 0 {
                rows_left = rows_left.saturating_sub(assignment.augment(row));
            }
        }
        assignment
    }

    /// For each row its column, unless the search has given up.
    pub fn columns(&self) -> Option<Vec<usize>> {
        self.column_of.iter().copied().collect()
    }

    /// No assignment costs less. That follows from the prices alone, so it also holds if the search has given up.
    /// Otherwise it is the least cost itself.
    pub fn lower_bound(mut self) -> i64 {
        let mut bound: i128 = self.prices.iter().copied().map(i128::from).sum();
        for row in 0..self.column_of.len() {
            (self.fill_row)(row, &mut self.costs);
            bound +=
                i128::from(self.costs.iter().zip(&self.prices).map(|(cost, price)| cost - price).min().unwrap_or(0));
        }
        bound.clamp(0, FORBIDDEN.into()) as i64
    }

    /// Gives the row a column in the cheapest way, for which other rows may move on. That is a shortest path to a
    /// free column, found by Dijkstra's method. Tells how many rows it has looked at.
    fn augment(&mut self, first_row: usize) -> usize {
        let columns = self.prices.len();
        // The columns whose distance may still fall, each with that distance and the row from which it is reached.
        let mut open: Vec<(u32, u32, i64)> = (0..columns as u32).map(|column| (column, 0, UNREACHED)).collect();
        let mut settled: Vec<(usize, i64)> = Vec::new();
        let mut reached_from = vec![0; columns];
        let mut row = first_row;
        let (mut column, length) = loop {
            (self.fill_row)(row, &mut self.costs);
            let to_row = settled.last().map_or(0, |&(own, distance)| distance - (self.costs[own] - self.prices[own]));
            let mut nearest = (i64::MAX, 0);
            for (place, (column, from, distance)) in open.iter_mut().enumerate() {
                let column = *column as usize;
                let through_row = to_row + self.costs[column] - self.prices[column];
                if through_row < *distance {
                    *distance = through_row;
                    *from = row as u32;
                }
                // Among equals a free column wins, as it ends the search.
                if 2 * *distance < nearest.0 {
                    nearest = nearest.min((2 * *distance + i64::from(self.row_of[column].is_some()), place));
                }
            }
            let (column, from, distance) = open.swap_remove(nearest.1);
            reached_from[column as usize] = from as usize;
            match self.row_of[column as usize] {
                Some(owner) => row = owner,
                None => break (column as usize, distance),
            }
            settled.push((column as usize, distance));
        };
        settled.iter().for_each(|&(column, distance)| self.prices[column] += distance - length);
        loop {
            let row = reached_from[column];
            self.row_of[column] = Some(row);
            match self.column_of[row].replace(column) {
                Some(given_up) => column = given_up,
                None => return 1 + settled.len(),
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::Assignment;
    use crate::search::Random;

    fn least_cost(rows: &[Vec<i64>], taken: u32) -> i64 {
        let Some((row, rest)) = rows.split_first() else { return 0 };
        let free = (0..row.len()).filter(|column| taken >> column & 1 == 0);
        free.map(|column| row[column] + least_cost(rest, taken | 1 << column)).min().unwrap()
    }

    #[test]
    fn finds_the_least_cost_and_bounds_it_when_it_gives_up() {
        let random = &mut Random::seed_from_u64(0);
        for _ in 0..300 {
            let rows = random.random_range(1..7);
            let columns = rows + random.random_range(0..3);
            let costs: Vec<Vec<i64>> =
                (0..rows).map(|_| (0..columns).map(|_| random.random_range(0..9)).collect()).collect();
            let solve = |most| {
                Assignment::solve(rows, columns, most, |row, into: &mut [i64]| into.copy_from_slice(&costs[row]))
            };
            let least = least_cost(&costs, 0);
            let mut chosen = solve(usize::MAX).columns().unwrap();
            assert_eq!(costs.iter().zip(&chosen).map(|(row, &column)| row[column]).sum::<i64>(), least);
            chosen.sort_unstable();
            assert!(chosen.windows(2).all(|pair| pair[0] < pair[1]));
            assert_eq!(solve(usize::MAX).lower_bound(), least);
            assert!(solve(3 * columns).lower_bound() <= least);
        }
    }
}
