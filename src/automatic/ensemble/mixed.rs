//! The ensemble for a table with categories: latent class models, and TCLUST fits of its principal components.

use nalgebra::DMatrix;
use rayon::prelude::*;

use super::latent::{CLIP, Classes, Mixed, Variances};
use super::members::{MOST_COUNT, Partitions, drawn_rows, member, seed_of};
use crate::automatic::axes::{centre, leading_axes};
use crate::automatic::categories::Coded;
use crate::automatic::density::Settings;
use crate::automatic::short_fit::Scatters;
use crate::kernel::{Blocks, Label};
use crate::random::{Draw, Purpose};
use crate::runtime::Stage;

/// The first member of the ensemble is k-means on this many principal components.
const COMPONENTS: usize = 20;
/// The next members see only as many principal components as there are clusters. In more, they would make a cluster of
/// every common value of a category.
const ON_FEW_COMPONENTS: [Scatters; 3] = [Scatters::Spherical, Scatters::Common, Scatters::Bounded(4.0)];
/// The number of members that see principal components.
const GEOMETRIC_FITS: usize = 1 + ON_FEW_COMPONENTS.len();
/// The last members are latent class models, which see the columns themselves.
const LATENT_CLASSES: [Variances; 2] = [Variances::Own, Variances::Common];
/// Each of those is the best of this many random starts.
const RANDOM_STARTS: usize = 4;

/// The principal components of the standard scores and of the indicators of the values. Each category's indicators
/// together have the variance 1, so that it weighs as much as a measurement.
pub fn embedding(numbers: Option<&Blocks>, categories: &[Coded]) -> Blocks {
    let (n, q) = (categories[0].codes.len(), numbers.map_or(0, Blocks::p));
    let mut all = DMatrix::zeros(n, q + categories.iter().map(|own| own.count).sum::<usize>());
    let scores = numbers.into_iter().flat_map(|own| (0..q).flat_map(|c| own.column(c)));
    all.iter_mut().zip(scores).for_each(|(cell, z)| *cell = z.clamp(-CLIP, CLIP));
    let mut first = q;
    for own in categories {
        let shares = own.shares();
        let deviation = shares.iter().map(|share| share * (1.0 - share)).sum::<f64>().sqrt();
        // A missing value has the mean of each indicator.
        for (value, share) in shares.iter().enumerate() {
            own.observed()
                .for_each(|(row, code)| all[(row, first + value)] = (f64::from(code == value) - share) / deviation);
        }
        first += own.count;
    }
    centre(&mut all);
    let components = &all * leading_axes(&all, COMPONENTS).directions;
    if components.ncols() == 0 {
        return Blocks::zeros(n, 1);
    }
    Blocks::from_rows(n, components.ncols(), |row| components.row(row).into_iter().copied())
}

/// What the models find with one number of clusters.
pub struct MixedFits {
    pub ensemble: Partitions,
    /// The latent class model of all rows, from the ensemble's partitions.
    pub classes: Classes,
}

/// Fits every model with each of `counts` clusters. What one count gives does not depend on the others.
pub fn mixed_partitions(embedded: &Blocks, rows: &Mixed, counts: &[usize], settings: Settings) -> Vec<MixedFits> {
    settings.context.begin(Stage::Ensemble, counts.len());
    let fit_all = |&k: &usize| {
        let few = embedded.map_columns(&(0..k.min(embedded.p())).collect::<Vec<_>>(), |_, z| z);
        let fit = |model: usize| match (model.checked_sub(1), model.checked_sub(GEOMETRIC_FITS)) {
            (None, _) => member(embedded, k, Scatters::Spherical, seed_of(k, model), settings),
            (Some(at), None) => member(&few, k, ON_FEW_COMPONENTS[at], seed_of(k, model), settings),
            (_, Some(at)) => {
                let (drawn, mut stream) =
                    (drawn_rows(rows.n(), k, seed_of(k, model)), seed_of(k, model).stream(Purpose::Start, 0));
                let random = |_| drawn.iter().map(|_| stream.below(k) as Label).collect();
                let starts: Vec<Vec<Label>> = (0..RANDOM_STARTS).map(random).collect();
                Some(rows.fit(&drawn, &starts, k, LATENT_CLASSES[at])?.labels)
            }
        };
        settings.context.cpu().check().ok()?;
        // A fit that fails, as on rows that are all alike, agrees with no other.
        let or_whole = |model: usize| fit(model).unwrap_or_else(|| vec![0; rows.n()]);
        let labels: Vec<_> =
            (0..GEOMETRIC_FITS + LATENT_CLASSES.len()).into_par_iter().with_max_len(1).map(or_whole).collect();
        let starts = [0, 1, GEOMETRIC_FITS].map(|model| labels[model].clone());
        let classes = rows.fit(&(0..rows.n()).collect::<Vec<_>>(), &starts, k, Variances::Own)?;
        settings.context.advance(1);
        Some(MixedFits { ensemble: Partitions { k, labels }, classes })
    };
    counts.par_iter().with_max_len(1).filter_map(fit_all).collect()
}

/// The fits for 2 to [`MOST_COUNT`] clusters, and then for more while the latent classes' criterion rises, up to
/// `most`. Returns too the number at which that criterion is best.
pub fn searched_partitions(
    embedded: &Blocks,
    rows: &Mixed,
    most: usize,
    settings: Settings,
) -> (Vec<MixedFits>, usize) {
    let mut all = mixed_partitions(embedded, rows, &(2..=most.min(MOST_COUNT)).collect::<Vec<_>>(), settings);
    loop {
        let best = all.iter().max_by(|a, b| rows.criterion(&a.classes).total_cmp(&rows.criterion(&b.classes)));
        let (best, last) = (best.map_or(1, |own| own.ensemble.k), all.last().map_or(most, |own| own.ensemble.k));
        // EM may miss the optimum for one number, so the criterion has to fall twice.
        let further = (best + 1 >= last)
            .then(|| mixed_partitions(embedded, rows, &(last + 1..=most.min(last + 2)).collect::<Vec<_>>(), settings));
        match further.filter(|further| !further.is_empty()) {
            Some(further) => all.extend(further),
            None => return (all, best),
        }
    }
}
