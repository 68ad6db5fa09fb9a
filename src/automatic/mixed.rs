//! Stages 2 to 5 for a table in which categories take part.
//!
//! The density of the measurements, if there are any, finds the outliers and gives the model its components. The
//! clusters come from an ensemble that sees all columns.

use rayon::prelude::*;

use super::categories::{Category, Coded, smoothed};
use super::choice::{Proposal, Strength, best_mixed_proposals, mixed_strength};
use super::density::{BACKGROUNDS, Settings};
use super::density_fit::{DensityFit, search_rows};
use super::ensemble::{Mixed, embedding, mixed_partitions, searched_partitions};
use super::layout::{Known, Layout};
use super::model::Model;
use super::offers::{Candidate, Wanted, offered};
use crate::kernel::{Clusters, Density};

/// The degrees of freedom of components without columns, which change nothing.
const ANY_DEGREES_OF_FREEDOM: f64 = 1.0;

/// The candidates, best first. The rows of `codes` are in the order of the schema's table.
pub fn candidates(
    layout: &Layout,
    codes: &[Coded],
    density_fit: Option<&DensityFit>,
    wanted: Wanted,
    settings: Settings,
) -> Option<Vec<Candidate>> {
    let n = codes[0].codes.len();
    let measured = match density_fit {
        Some(own) => Some((own, own.view(), own.builder()?)),
        None => None,
    };
    let places = match &measured {
        Some((own, view, _)) => view.rows.iter().map(|&row| own.rows[row]).collect(),
        None => search_rows(n, codes.len()),
    };
    let searched: Vec<Coded> = codes.iter().map(|own| own.select(&places)).collect();
    let numbers = measured.as_ref().map(|(_, view, _)| &view.data);
    let (rows, embedded) = (Mixed::new(numbers, &searched), embedding(numbers, &searched));

    let least_size = settings.thresholds.least_size * (rows.n() as f64).ln();
    let fillable = ((rows.n() as f64 / least_size) as usize).max(2).min(rows.n());
    let (mut fits, own_k) = searched_partitions(&embedded, &rows, wanted.most_searched().min(fillable), settings);
    if let Wanted::Exactly(k) = wanted
        && k.min(rows.n()) > fits.last().map_or(1, |last| last.ensemble.k)
    {
        fits.extend(mixed_partitions(&embedded, &rows, &[k.min(rows.n())], settings));
    }
    let grouping = density_fit.map_or_else(Vec::new, |own| own.merging.whole().clone());
    let whole = Proposal::whole(rows.n(), &grouping, if layout.are_related { 0.0 } else { 1.0 });
    let proposals =
        [vec![whole], best_mixed_proposals(&fits, own_k, &grouping, least_size, &settings.thresholds)].concat();

    let overall: Vec<Vec<f64>> = codes.iter().map(Coded::shares).collect();
    let candidate = |(evidence, (proposal, extra)): (f64, (&Proposal, usize))| {
        let mut model = match &measured {
            Some((own, view, builder)) => builder.model(view, &own.merging, proposal, extra)?,
            None => weights_alone(proposal, n),
        };
        let each = layout.fitted.iter().zip(&searched).zip(&overall);
        model.categories =
            each.map(|((known, coded), overall)| category(known, coded, (overall, n), proposal, &model)).collect();
        let strength =
            if layout.are_related { mixed_strength(proposal, &rows, &embedded, settings) } else { Strength::None };
        Some(Candidate { model, agreement: [&proposal.agreement[..], &vec![1.0; extra]].concat(), strength, evidence })
    };
    let extra = measured.as_ref().map_or(0, |(.., builder)| builder.extra_clusters());
    let extra = |k: usize| if k < own_k { 0 } else { extra };
    Some(offered(&proposals, wanted, extra).into_par_iter().with_max_len(1).filter_map(candidate).collect())
}

/// The model of a table of `n` rows without measurements. The background, in which the categories are independent,
/// weighs one row, so that a row which suits no cluster is an outlier.
fn weights_alone(proposal: &Proposal, n: usize) -> Model {
    let outlying = 1.0 / (n + 1) as f64;
    let mut sizes = vec![0.0; proposal.k];
    proposal.labels.iter().for_each(|&label| sizes[usize::from(label)] += 1.0);
    let offsets = sizes.iter().map(|size| (size / proposal.labels.len() as f64 * (1.0 - outlying)).ln()).collect();
    Model {
        components: Clusters { offsets, ..Clusters::new(Density::Mixture, proposal.k, 0) },
        degrees_of_freedom: ANY_DEGREES_OF_FREEDOM,
        log_weights: [(outlying / BACKGROUNDS as f64).ln(); BACKGROUNDS],
        clusters: (0..proposal.k).map(Some).collect(),
        categories: Vec::new(),
    }
}

/// A category of a model. Each component has the shares of its cluster, and outliers have the `overall` ones of all `n`
/// rows. A value that was never seen has the probability of half a row everywhere, and so favours no cluster.
fn category(
    known: &Known,
    coded: &Coded,
    (overall, n): (&[f64], usize),
    proposal: &Proposal,
    model: &Model,
) -> Category {
    let (mut counts, unseen) = (vec![vec![0.0; coded.count]; proposal.k], 0.5 / n as f64);
    coded.observed().for_each(|(row, code)| counts[usize::from(proposal.labels[row])][code] += 1.0);
    let nothing = vec![0.0; coded.count];
    let shares = model.clusters.iter().chain([&None]).flat_map(|cluster| {
        let own = cluster.and_then(|cluster| counts.get(cluster)).unwrap_or(&nothing);
        smoothed(own.iter().copied(), overall).map(|share| share * (1.0 - unseen)).chain([unseen])
    });
    Category { column: known.column, values: known.values.clone(), shares: shares.collect() }
}
