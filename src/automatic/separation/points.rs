//! Rows as points between which distance means something, with each column on its scale within groups.

use rayon::prelude::*;

use crate::automatic::density::ENOUGH_ROWS;
use crate::data::median;
use crate::kernel::Blocks;

/// The number of rows that count as a row's neighbours.
pub const NEIGHBOURS: usize = 4;

#[derive(Clone)]
pub struct Points {
    pub columns: Vec<Vec<f32>>,
}

impl Points {
    /// The given `rows` of `data`, which are in an order that looks random. A column that most of them lack is left
    /// out, and `None` means that no column is left.
    ///
    /// Standard scores would shrink the very columns that hold the groups. So a column's unit is the mean difference
    /// between neighbouring rows, which are mostly of one group.
    pub fn new(data: &Blocks, rows: &[usize]) -> Option<Self> {
        let data = data.select(rows);
        let centred = |column: usize| {
            let mut observed: Vec<f64> = data.observed(column).map(|(_, z)| z).collect();
            let centre = (2 * observed.len() > rows.len()).then(|| median(&mut observed))?;
            let mut values = vec![f32::NAN; rows.len()];
            data.observed(column).for_each(|(row, z)| values[row] = (z - centre) as f32);
            Some(values)
        };
        let mut points = Self { columns: (0..data.p()).filter_map(centred).collect() };
        points.columns.first()?;
        // The neighbours depend on the units, so the two are found in turn.
        for _ in 0..4 {
            let units = points.first(ENOUGH_ROWS).neighbours_differences();
            for (column, unit) in points.columns.iter_mut().zip(units).filter(|(_, unit)| unit.is_normal()) {
                // The limit keeps every squared distance finite.
                column.iter_mut().for_each(|z| *z = (*z / unit).clamp(-1e15, 1e15));
            }
        }
        Some(points)
    }

    pub fn n(&self) -> usize {
        self.columns[0].len()
    }

    pub fn row(&self, row: usize) -> impl Iterator<Item = f32> {
        self.columns.iter().map(move |column| column[row])
    }

    /// Each row's squared distance from a place, in the columns in which both have a value.
    pub fn squared_distances(&self, place: impl Iterator<Item = f32>) -> Vec<f32> {
        let mut sums = vec![0.0; self.n()];
        for (column, own) in self.columns.iter().zip(place).filter(|(_, own)| !own.is_nan()) {
            sums.iter_mut().zip(column).for_each(|(sum, z)| *sum += (z - own) * (z - own));
        }
        sums
    }

    fn first(&self, most: usize) -> Self {
        Self { columns: self.columns.iter().map(|column| column[..most.min(self.n())].to_vec()).collect() }
    }

    /// Gives each missing value that of a near row, out of so many `donors`. A mean would put the row between the
    /// groups. The nearest few take turns, so that no row becomes a copy of another.
    pub fn completed(mut self, donors: usize) -> Self {
        let incomplete: Vec<usize> = (0..self.n()).filter(|&row| self.row(row).any(f32::is_nan)).collect();
        let every = |column: &Vec<f32>| column.iter().copied().step_by(self.n().div_ceil(donors)).collect();
        if incomplete.is_empty() {
            return self;
        }
        let donors = Self { columns: self.columns.iter().map(every).collect() }.with_values_passed_on();
        let complete = |&row: &usize| {
            let (distances, mut order) = (donors.squared_distances(self.row(row)), Vec::from_iter(0..donors.n()));
            let nearest = NEIGHBOURS.min(order.len());
            order.select_nth_unstable_by_key(nearest - 1, |&donor| distances[donor].to_bits());
            let lent = |c: usize| donors.columns[c][order[(row + c) % nearest]];
            self.row(row).enumerate().map(|(c, z)| if z.is_nan() { lent(c) } else { z }).collect()
        };
        let filled: Vec<Vec<f32>> = incomplete.par_iter().map(complete).collect();
        for (row, values) in incomplete.into_iter().zip(filled) {
            self.columns.iter_mut().zip(values).for_each(|(column, z)| column[row] = z);
        }
        self
    }

    /// Completes one row after another from the nearest row that has the value, or has been given it. So a group that
    /// lacks a column gets one value throughout. Values from several other groups would seem to part it.
    fn with_values_passed_on(mut self) -> Self {
        let mut at_centre = self.clone();
        at_centre.columns.iter_mut().flatten().filter(|z| z.is_nan()).for_each(|z| *z = 0.0);
        for row in 0..self.n() {
            if !self.row(row).any(f32::is_nan) {
                continue;
            }
            let distances = at_centre.squared_distances(self.row(row));
            for (column, copy) in self.columns.iter_mut().zip(&mut at_centre.columns).filter(|own| own.0[row].is_nan())
            {
                let offers = column.iter().zip(&distances).filter(|own| !own.0.is_nan());
                column[row] = offers.min_by_key(|own| own.1.to_bits()).map_or(0.0, |own| *own.0);
                copy[row] = column[row];
            }
        }
        self
    }

    /// Each column's mean absolute difference between neighbours. The largest tenth is left out, for outliers' sake.
    fn neighbours_differences(&self) -> Vec<f32> {
        let complete = self.clone().completed(ENOUGH_ROWS);
        let pairs_of = |row: usize| {
            let mut others: Vec<(f32, usize)> =
                complete.squared_distances(complete.row(row)).into_iter().zip(0..).collect();
            others.swap_remove(row);
            if others.len() > NEIGHBOURS {
                others.select_nth_unstable_by_key(NEIGHBOURS, |(distance, _)| distance.to_bits());
            }
            others.into_iter().take(NEIGHBOURS).map(move |(_, other)| (row, other))
        };
        let pairs: Vec<(usize, usize)> =
            (0..self.n().min(ENOUGH_ROWS / 6)).into_par_iter().flat_map_iter(pairs_of).collect();
        let difference = |column: &Vec<f32>| {
            let mut all: Vec<f32> = pairs.iter().map(|&(a, b)| (column[a] - column[b]).abs()).collect();
            all.retain(|difference| !difference.is_nan());
            all.sort_unstable_by(f32::total_cmp);
            all.truncate(all.len() - all.len() / 10);
            all.iter().sum::<f32>() / all.len() as f32
        };
        self.columns.iter().map(difference).collect()
    }
}
