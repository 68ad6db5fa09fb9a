//! The first part of stage 1: which columns are measurements, which are categories, and which of them take part.

use nalgebra::DMatrix;
use ndarray::ArrayView2;
use rayon::prelude::*;

use super::categories::{Coded, Screened, commonest_values, families, is_recoded, screen};
use super::schema::{ColumnRole, Levels, usual_range};
use super::thresholds::Thresholds;
use super::wide::{Learnt, cells, copies, count_to_three, is_wide, learn};
use crate::error::Error;
use crate::kernel::Blocks;

/// More unrelated columns of two numbers than this are no list of properties, but a wide table of zeros and ones.
const MOST_TWO_VALUED: usize = 200;

/// Which categories take part in finding the clusters. The others only describe them.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Categories {
    /// All of them if they are at least half of the usable columns, and otherwise none.
    #[default]
    Auto,
    /// All of them.
    All,
    /// None of them.
    None,
    /// These columns, whatever they hold.
    Only(Vec<usize>),
}

/// What the user has said about the columns.
#[derive(Clone, Debug, Default)]
pub struct Declared {
    /// The columns whose numbers are codes.
    pub coded: Vec<usize>,
    pub excluded: Vec<usize>,
    pub categories: Categories,
}

impl Declared {
    /// The columns that were listed as taking part.
    pub fn listed(&self) -> &[usize] {
        if let Categories::Only(columns) = &self.categories { columns } else { &[] }
    }

    /// Whether each of `p` columns holds numbers that mean amounts.
    pub fn numeric(&self, p: usize) -> Vec<bool> {
        let mut is_numeric = vec![true; p];
        self.coded.iter().chain(&self.excluded).chain(self.listed()).for_each(|&column| is_numeric[column] = false);
        is_numeric
    }
}

/// A category's column and its values, in rising order.
#[derive(Clone)]
pub struct Known {
    pub column: usize,
    pub values: Vec<f64>,
}

/// A category as the fit sees it: one column, or the indicator columns of its values.
#[derive(Clone)]
pub struct Factor(pub Vec<Known>);

impl Factor {
    /// The category's codes, given the `cells` of any column.
    fn coded<I: Iterator<Item = f64>>(&self, cells: impl Fn(usize) -> I) -> Coded {
        let mut each: Vec<Coded> = self.0.iter().map(|own| Coded::new(cells(own.column), &own.values)).collect();
        if each.len() == 1 { each.remove(0) } else { Coded::of_indicators(&each) }
    }
}

pub struct Layout {
    /// One for each column. Those of `numbers` are provisional unless the table is projected.
    pub roles: Vec<ColumnRole>,
    /// The columns that the schema goes on with, unless the table is projected.
    pub numbers: Vec<usize>,
    /// The positions in `numbers` of the columns that go with a category in `fitted`, and so are no noise.
    pub anchored: Vec<usize>,
    pub wide: Option<Learnt>,
    /// Every category, whether it takes part or not.
    pub categories: Vec<Known>,
    /// The categories that the clusters are fitted to.
    pub fitted: Vec<Factor>,
}

/// What the later stages see of some rows.
pub struct Rows {
    pub numbers: Option<Blocks>,
    /// One for each of the layout's fitted categories.
    pub codes: Vec<Coded>,
}

impl Layout {
    /// Works the layout out from some `rows`, in which NaN is a missing value.
    pub fn of(rows: &DMatrix<f64>, declared: &Declared, thresholds: &Thresholds) -> Result<Self, Error> {
        let mut layout = Self::without_projection(rows, declared, thresholds)?;
        let is_category = |column: usize| layout.categories.binary_search_by_key(&column, |own| own.column).is_ok();
        let varies = |&column: &usize| count_to_three(rows, column) > 1 && !is_category(column);
        let mut varying: Vec<usize> = layout.numbers.iter().copied().filter(varies).collect();
        if is_wide(rows, &varying) {
            copies(rows, &varying).into_iter().for_each(|column| layout.roles[column] = ColumnRole::Redundant);
            varying.retain(|&column| layout.roles[column] != ColumnRole::Redundant);
            varying.iter().for_each(|&column| layout.roles[column] = ColumnRole::Used);
            layout.wide = Some(learn(rows, &varying, thresholds));
        }
        Ok(layout)
    }

    /// The same without the work of projecting a wide table.
    pub fn without_projection(
        rows: &DMatrix<f64>,
        declared: &Declared,
        thresholds: &Thresholds,
    ) -> Result<Self, Error> {
        let (mut roles, is_numeric) = (first_roles(rows, declared), declared.numeric(rows.ncols()));
        let with_role = |roles: &[ColumnRole], role| (0..roles.len()).filter(|&c| roles[c] == role).collect::<Vec<_>>();
        let (measured, two_valued) = (with_role(&roles, ColumnRole::Used), with_role(&roles, ColumnRole::TwoValued));
        let mut columns = with_role(&roles, ColumnRole::Describes);
        // A column whose second value is a slip is no category. The schema checks it as it does a constant one.
        let is_slipped = |&column: &usize| {
            let values: Vec<f64> = cells(rows, column).iter().copied().filter(|x| !x.is_nan()).collect();
            usual_range(&Levels::new(&values), thresholds).is_some()
        };
        let two_valued: Vec<usize> = two_valued.into_par_iter().filter(|own| !is_slipped(own)).collect();
        let families = families(rows, &two_valued);
        if families.len() <= MOST_TWO_VALUED {
            columns.extend(two_valued);
            columns.sort_unstable();
        }
        let mut categories = Vec::new();
        for column in columns {
            let (values, single) = commonest_values(cells(rows, column));
            let is_identifier = 2 * single > cells(rows, column).iter().filter(|x| !x.is_nan()).count();
            if is_identifier && values.len() > 2 && !declared.listed().contains(&column) {
                roles[column] = ColumnRole::Identifier;
            } else {
                categories.push(Known { column, values });
            }
        }
        let known =
            |column: &usize| Some(categories[categories.binary_search_by_key(column, |own| own.column).ok()?].clone());
        let alone =
            categories.iter().filter(|own| roles[own.column] != ColumnRole::TwoValued).map(|own| vec![own.column]);
        let mut factors: Vec<Factor> = alone
            .chain(families)
            .filter_map(|columns| columns.iter().map(known).collect::<Option<_>>())
            .map(Factor)
            .collect();
        factors.sort_by_key(|own| own.0[0].column);
        let mut layout =
            Self { roles, numbers: Vec::new(), anchored: Vec::new(), wide: None, categories, fitted: Vec::new() };
        let anchored = layout.admit_categories(rows, &factors, &measured, declared, thresholds);
        let is_number =
            |&c: &usize| is_numeric[c] && !matches!(layout.roles[c], ColumnRole::Category | ColumnRole::Redundant);
        layout.numbers = (0..rows.ncols()).filter(is_number).collect();
        layout.anchored = (0..layout.numbers.len()).filter(|&at| anchored.contains(&layout.numbers[at])).collect();
        if !layout.fitted.is_empty() && !layout.roles.contains(&ColumnRole::Used) {
            layout.numbers.clear();
        }
        let has_values = |&c: &usize| layout.roles[c] != ColumnRole::Empty;
        if layout.fitted.is_empty() && !layout.numbers.iter().any(has_values) {
            return Err(Error::NoUsableColumn { describing: layout.categories.len() });
        }
        Ok(layout)
    }

    /// Decides which categories take part, and returns the `measured` columns that go with one of those.
    fn admit_categories(
        &mut self,
        rows: &DMatrix<f64>,
        factors: &[Factor],
        measured: &[usize],
        declared: &Declared,
        thresholds: &Thresholds,
    ) -> Vec<usize> {
        let is_wanted = |own: &&Factor| match &declared.categories {
            Categories::Auto => factors.len() >= measured.len(),
            Categories::All => true,
            Categories::None => false,
            Categories::Only(columns) => columns.contains(&own.0[0].column),
        };
        let wanted: Vec<Factor> = factors.iter().filter(is_wanted).cloned().collect();
        if wanted.is_empty() {
            return Vec::new();
        }
        let code = |own: &Factor| own.coded(|column| cells(rows, column).iter().copied());
        let coded: Vec<Coded> = wanted.par_iter().map(code).collect();
        let is_recoding = |&column: &usize| {
            let own = Coded::new(cells(rows, column).iter().copied(), &commonest_values(cells(rows, column)).0);
            coded.iter().any(|category| category.count == own.count && is_recoded(&own, category))
        };
        let (recodings, measured): (Vec<usize>, Vec<usize>) = measured.par_iter().copied().partition(is_recoding);
        let quartiles: Vec<Coded> = measured.par_iter().map(|&column| Coded::quartiles(cells(rows, column))).collect();
        let (verdicts, is_anchored) = screen(&coded, &quartiles, thresholds.level_of_pairs());

        let with_verdict = |verdict: Screened| -> Vec<Factor> {
            wanted.iter().zip(&verdicts).filter(|(_, own)| **own == verdict).map(|(own, _)| own.clone()).collect()
        };
        let informative = with_verdict(Screened::Informative);
        // By default, categories take part only if they are at least half of the columns. Copies and unrelated
        // categories do not count toward that half.
        if declared.categories == Categories::Auto && (1..measured.len()).contains(&informative.len()) {
            return Vec::new();
        }
        if informative.is_empty() && measured.is_empty() {
            // Columns of codes are fitted as measurements if nothing else is left.
            if !recodings.is_empty() {
                return Vec::new();
            }
            // If all columns are copies of one, the rows are a few kinds of identical ones, and those are the groups.
            let unrelated = with_verdict(Screened::Unrelated);
            self.fitted = if unrelated.len() == 1 { wanted.clone() } else { unrelated };
        } else {
            self.fitted = informative;
        }
        for (own, verdict) in wanted.iter().zip(&verdicts) {
            let is_fitted = self.fitted.iter().any(|fitted| fitted.0[0].column == own.0[0].column);
            let is_redundant = *verdict == Screened::Redundant && !is_fitted;
            let role = if is_redundant { ColumnRole::Redundant } else { ColumnRole::Category };
            own.0.iter().for_each(|known| self.roles[known.column] = role);
        }
        if !measured.is_empty() || !self.fitted.is_empty() {
            recodings.iter().for_each(|&column| self.roles[column] = ColumnRole::Redundant);
        }
        measured
            .into_iter()
            .zip(is_anchored)
            .filter(|(_, is_anchored)| *is_anchored)
            .map(|(column, _)| column)
            .collect()
    }

    /// The fitted categories of the given `rows` of `x`.
    pub fn codes(&self, x: ArrayView2<f64>, rows: &[usize]) -> Vec<Coded> {
        self.fitted.iter().map(|own| own.coded(|column| rows.iter().map(move |&row| x[(row, column)]))).collect()
    }
}

/// The roles that follow from the declaration and from the number of values. So far every category only describes.
fn first_roles(rows: &DMatrix<f64>, declared: &Declared) -> Vec<ColumnRole> {
    let role = |(column, is_numeric): (usize, bool)| match count_to_three(rows, column) {
        0 => ColumnRole::Empty,
        1 => ColumnRole::Constant,
        _ if !is_numeric => ColumnRole::Describes,
        2 => ColumnRole::TwoValued,
        _ => ColumnRole::Used,
    };
    let mut roles: Vec<ColumnRole> = declared.numeric(rows.ncols()).into_iter().enumerate().map(role).collect();
    declared.excluded.iter().for_each(|&column| roles[column] = ColumnRole::Excluded);
    roles
}
