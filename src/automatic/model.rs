//! Stage 5, the model: from a chosen partition to one normalised density of all rows and columns.
//!
//! The search's mixture has seen only some of the rows, and not the noise columns. It is first *carried* to all of them
//! by a few EM steps. A proposal that groups whole components then only names their clusters. One that cuts through
//! components gets a new component for each piece. Last, each pile gets a narrow component of its own.

use rayon::prelude::*;

use super::categories::Category;
use super::choice::Proposal;
use super::density::{
    BACKGROUNDS, FIXED_SEED, Mixture, Statistics, Table, adoptions, completed_rows, log_determinant, rows_of,
    statistics_of, whitened,
};
use super::ensemble::View;
use super::merging::{Grouping, Merging, Overlaps, count, members};
use super::schema::{Pile, Schema};
use crate::kernel::{Blocks, Clusters, Label, TRIMMED, cluster, log_constant, triangle};

/// The EM steps that carry a mixture to more columns or rows. More would let its components wander from their clusters.
const CARRYING_STEPS: usize = 6;
/// A row is *wild* if a noise column has a value more than this many spreads from the median. That is five standard
/// deviations of a normal column.
const WILD: f64 = 2.0;
/// A pile's component has this standard deviation in each column, in spreads. It is narrow enough to take no other
/// rows.
const PILE_WIDTH: f64 = 1e-3;

/// Student's t components, each in a cluster or holding outliers, over the background. All weights sum to 1.
#[derive(Clone)]
pub struct Model {
    pub components: Clusters,
    pub degrees_of_freedom: f64,
    pub log_weights: [f64; BACKGROUNDS],
    pub clusters: Grouping,
    /// The categories that take part. Without measurements the components have no columns, and only their weights
    /// count.
    pub categories: Vec<Category>,
}

/// What a component of the carried mixture is.
#[derive(Clone, Copy, PartialEq)]
enum Origin {
    /// This component of the search's mixture.
    Searched(usize),
    /// One that was added on all rows.
    Added,
    /// Part of this rare cluster, which the search's rows were too few to show.
    Rare(usize),
}

/// What the models of all candidates share.
pub struct ModelBuilder<'a> {
    schema: &'a Schema<'a>,
    /// The search's rows, in all columns.
    sample: &'a Blocks,
    /// Those of them that are far out in a column that the search did not see. They help to estimate no component.
    wild: Vec<usize>,
    /// The search's mixture, carried to all rows and columns.
    mixture: Mixture,
    origins: Vec<Origin>,
    /// The number of rare clusters.
    rare: usize,
    /// Whether each pile lies apart from the clusters, and so is one itself.
    piles_apart: Vec<bool>,
    /// For a wide table, how far a new row's coordinates lie from those of the rows that chose the axes; else empty.
    shifts: &'a [f64],
}

impl<'a> ModelBuilder<'a> {
    /// `mixture` was fitted to `search`, which has the rows of `sample` and its informative columns.
    pub fn new(
        schema: &'a Schema<'a>,
        sample: &'a Blocks,
        (search, mixture): (&Table, &Mixture),
        merging: &Merging,
        shifts: &'a [f64],
    ) -> Option<Self> {
        let (whole, mut carried) = (&schema.table, mixture.clone());
        carried.origins = (0..mixture.k()).collect();
        let wild = wild_in_noise(schema, sample);
        if search.data.p() < sample.p() {
            let mut labels = mixture.labels(search);
            wild.iter().for_each(|&row| labels[row] = TRIMMED);
            let statistics = statistics_of(whole.cpu(), sample, &labels, mixture.k());
            carried = mixture.widened(whole, statistics.clone()).with(statistics, wild.len() as f64);
        }
        if search.data.p() < sample.p() || sample.n() < whole.data.n() {
            carried = carried.scaled(whole.data.n() as f64 / sample.n() as f64).refined(whole, CARRYING_STEPS)?;
        }
        let origins = carried.origins.iter().map(|&j| Origin::Searched(j)).collect();
        let mut builder =
            Self { schema, sample, wild, mixture: carried, origins, rare: 0, piles_apart: Vec::new(), shifts };
        if sample.n() < whole.data.n() {
            builder.name_rare_clusters(merging);
            while builder.adopt_outliers(merging) {}
        }
        let is_apart = |pile: &Pile| schema.only_piles || builder.is_outlier(&pile.place, merging);
        builder.piles_apart = schema.piles.iter().map(is_apart).collect();
        Some(builder)
    }

    /// The clusters that any partition may have beside its own: the piles that lie apart, and then the rare clusters.
    pub fn extra_clusters(&self) -> usize {
        self.piles_apart() + self.rare
    }

    /// The number of piles that are clusters of their own.
    pub fn piles_apart(&self) -> usize {
        self.piles_apart.iter().filter(|&&is_apart| is_apart).count()
    }

    /// The model of a proposal together with the first `extra` of the extra clusters. The rows of any other rare
    /// cluster are outliers, and any other pile joins its nearest cluster.
    pub fn model(&self, view: &View, merging: &Merging, proposal: &Proposal, extra: usize) -> Option<Model> {
        let piles = self.piles_apart();
        let number = |rank: usize| (rank < extra).then_some(proposal.k + rank);
        let cluster_of = |origin: &Origin| match *origin {
            Origin::Searched(j) => proposal.grouping[j].filter(|_| proposal.k > 0),
            Origin::Added => None,
            Origin::Rare(rare) => number(piles + rare),
        };
        let (mut mixture, mut clusters): (_, Grouping) =
            (self.mixture.clone(), self.origins.iter().map(cluster_of).collect());
        if proposal.cuts {
            let stay = (0..mixture.k()).filter(|&j| !self.is_clustered(j, merging));
            let mut all = self.pieces(view, proposal);
            all.extend(stay.map(|j| (mixture.statistics[j].clone(), clusters[j])));
            let (statistics, own): (Vec<Statistics>, Grouping) = all.into_iter().unzip();
            mixture = mixture.with(statistics, 0.0).estimated(&self.schema.table)?;
            clusters = mixture.origins.iter().map(|&j| own[j]).collect();
        }
        let components = self.with_room_for_new_rows(&mixture);
        let Mixture { degrees_of_freedom, log_weights, .. } = mixture;
        let mut model = Model { components, degrees_of_freedom, log_weights, clusters, categories: Vec::new() };

        let mut rank = 0;
        let mut pile_cluster = |(pile, &is_apart): (&Pile, &bool)| {
            rank += usize::from(is_apart);
            let own = if is_apart { number(rank - 1) } else { None };
            // A pile that has no cluster of its own joins the nearest, since so many rows are no exceptions.
            own.or_else(|| model.likeliest_cluster(&pile.place)).or(Some(0))
        };
        let of_piles: Grouping = self.schema.piles.iter().zip(&self.piles_apart).map(&mut pile_cluster).collect();
        model.add_piles(&self.schema.piles, of_piles);
        Some(model)
    }

    /// The mixture's components, each with the squares of the `shifts` added to its variances.
    fn with_room_for_new_rows(&self, mixture: &Mixture) -> Clusters {
        let mut components = mixture.components.clone();
        if self.shifts.is_empty() {
            return components;
        }
        let (p, mut scatters) = (components.p, mixture.shrunk.scatters.clone());
        for scatter in scatters.chunks_exact_mut(triangle(p)) {
            self.shifts.iter().enumerate().for_each(|(c, shift)| scatter[triangle(c) + c] += shift * shift);
        }
        components.whitening = whitened(self.schema.table.cpu(), p, &scatters);
        for j in 0..components.k() {
            let growth =
                log_determinant(components.whitening(j), p) - log_determinant(mixture.components.whitening(j), p);
            components.offsets[j] -= growth / 2.0;
        }
        components
    }

    /// Whether a component belongs to a cluster of the search.
    fn is_clustered(&self, j: usize, merging: &Merging) -> bool {
        matches!(self.origins[j], Origin::Searched(own) if merging.whole()[own].is_some())
    }

    /// The pieces into which a partition cuts the components, each with its cluster. With those for components, the
    /// model keeps both the partition's borders and the mixture's detail. A piece with too few rows joins the largest
    /// one of its cluster.
    fn pieces(&self, view: &View, proposal: &Proposal) -> Vec<(Statistics, Option<usize>)> {
        let (whole, width) = (&self.schema.table, proposal.grouping.len());
        let mut counts = vec![vec![0usize; width]; proposal.k];
        let cells = || proposal.labels.iter().map(|&label| usize::from(label)).zip(view.components.iter().copied());
        cells().for_each(|(cluster, j)| counts[cluster][j] += 1);
        let (mut labels, mut pieces) = (vec![TRIMMED; self.sample.padded()], Vec::new());
        for (&row, (cluster, j)) in view.rows.iter().zip(cells()) {
            let largest = || (0..width).max_by_key(|&j| counts[cluster][j]).unwrap_or(j);
            let piece = (cluster, if counts[cluster][j] as f64 >= whole.least_size() { j } else { largest() });
            labels[row] = pieces.iter().position(|&other| other == piece).unwrap_or_else(|| {
                pieces.push(piece);
                pieces.len() - 1
            }) as Label;
        }
        self.wild.iter().for_each(|&row| labels[row] = TRIMMED);
        let (factor, degrees_of_freedom) =
            (whole.data.n() as f64 / self.sample.n() as f64, self.mixture.degrees_of_freedom);
        let statistics =
            statistics_of(whole.cpu(), self.sample, &labels, pieces.len()).into_iter().map(|mut sample| {
                // The scatter matrix of a t distribution is smaller than its covariance.
                sample.products.iter_mut().for_each(|product| *product *= (1.0 - 2.0 / degrees_of_freedom).max(0.5));
                sample.scaled(factor)
            });
        statistics.zip(pieces.iter().map(|&(cluster, _)| Some(cluster))).collect()
    }

    /// Tries a new component among the outliers of all rows, and tells whether it has made a rare cluster.
    fn adopt_outliers(&mut self, merging: &Merging) -> bool {
        let (whole, old) = (&self.schema.table, &self.mixture);
        let outliers = rows_of(&old.labels(whole), whole.data.n(), TRIMMED);
        let starts = adoptions(whole, &completed_rows(whole, old), old, &outliers, FIXED_SEED);
        let grown: Vec<Mixture> =
            starts.into_par_iter().filter_map(|start| start.refined(whole, CARRYING_STEPS)).collect();
        let with_rare_cluster = |mixture: Mixture| {
            let origins = self.origins.iter().copied().chain([Origin::Added]).collect();
            let mut attempt = Self { mixture, origins, wild: self.wild.clone(), piles_apart: Vec::new(), ..*self };
            attempt.name_rare_clusters(merging);
            (attempt.rare > self.rare).then_some(attempt)
        };
        let is_better = |new: &Mixture| new.k() > old.k() && new.evidence > old.evidence;
        let found = grown.into_iter().filter(is_better).find_map(with_rare_cluster);
        found.map(|attempt| *self = attempt).is_some()
    }

    /// Makes a rare cluster of any components that lie apart on all rows, and are in no cluster yet.
    fn name_rare_clusters(&mut self, merging: &Merging) {
        let is_free =
            |own: &Self, j: usize| !own.is_clustered(j, merging) && !matches!(own.origins[j], Origin::Rare(_));
        if !(0..self.mixture.k()).any(|j| is_free(self, j)) {
            return;
        }
        let whole = &self.schema.table;
        let (on_all_rows, overlaps) = (Merging::new(whole, &self.mixture), Overlaps::new(whole, &self.mixture));
        for cluster in 0..count(on_all_rows.apart()) {
            // The usual overlap is relative to both clusters' sizes, so it is small even for a piece of the tail of a
            // huge cluster. Here the rows in common are measured against the rare cluster's own size.
            let lies_apart = overlaps.share_in_common(on_all_rows.apart(), cluster) < whole.settings.thresholds.overlap;
            let own = members(on_all_rows.apart(), cluster);
            if lies_apart && own.clone().all(|j| is_free(self, j)) {
                own.for_each(|j| self.origins[j] = Origin::Rare(self.rare));
                self.rare += 1;
            }
        }
    }

    fn is_outlier(&self, place: &[f64], merging: &Merging) -> bool {
        let row = Blocks::from_rows(1, place.len(), |_| place.iter().copied());
        let label = self.mixture.labels(&self.schema.table.with_rows(row))[0];
        cluster(label).is_none_or(|j| !self.is_clustered(j, merging))
    }
}

/// The rows of the `sample` that lie far out in a noise column.
fn wild_in_noise(schema: &Schema, sample: &Blocks) -> Vec<usize> {
    let informative = schema.informative_columns();
    let is_wild = |(c, z): (usize, f64)| z.abs() > WILD && !informative.contains(&c);
    (0..sample.n()).filter(|&row| sample.cells(row).enumerate().any(is_wild)).collect()
}

impl Model {
    pub(super) fn likeliest_cluster(&self, place: &[f64]) -> Option<usize> {
        let score = |j: usize| {
            let step: Vec<f64> = place.iter().zip(self.components.mean(j)).map(|(x, mean)| x - mean).collect();
            let distance: f64 = super::density::whiten(self.components.whitening(j), &step).map(|z| z * z).sum();
            self.components.offsets[j]
                - (self.degrees_of_freedom + place.len() as f64) / 2.0 * (distance / self.degrees_of_freedom).ln_1p()
        };
        let clustered = (0..self.clusters.len()).filter(|&j| self.clusters[j].is_some());
        self.clusters[clustered.max_by(|&a, &b| score(a).total_cmp(&score(b)))?]
    }

    /// Gives each pile a narrow component in its cluster, with its share of the weight.
    fn add_piles(&mut self, piles: &[Pile], clusters: Grouping) {
        let (p, shares) = (self.components.p, piles.iter().map(|pile| pile.share));
        // The rest keeps a trace of weight, so that a new row far from all piles has a density.
        let rest = (1.0 - shares.sum::<f64>()).max(f64::EPSILON);
        self.components.offsets.iter_mut().chain(&mut self.log_weights).for_each(|weight| *weight += rest.ln());
        let mut whitening = vec![0.0; triangle(p)];
        (0..p).for_each(|c| whitening[triangle(c) + c] = PILE_WIDTH.recip());
        let peak = log_constant(self.degrees_of_freedom, p as f64) - log_determinant(&whitening, p) / 2.0;
        for pile in piles {
            self.components.offsets.push(pile.share.ln() + peak);
            self.components.means.extend(&pile.place);
            self.components.whitening.extend(&whitening);
        }
        self.clusters.extend(clusters);
    }
}
