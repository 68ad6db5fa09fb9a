//! The merits and the scores of partitions, against their definitions, and how they are cut along the separated groups.

use super::*;
use crate::automatic::choice::nesting::nested;
use crate::automatic::choice::ranking::{best_proposals, by_merit, index};
use crate::automatic::ensemble::Partitions;
use crate::automatic::search::Search;

const N: usize = 120;

/// Gives `work` three groups of 40 rows with one component each, which are separated if they lie far `apart`. It also
/// gets what makes `k` runs of equally many rows, of which the first `wrong` have been moved to the next cluster.
fn with_three_groups(apart: bool, work: impl FnOnce(&Search, &dyn Fn(usize, usize) -> Vec<Label>)) {
    let x = normal(N, 2, 0).map_with_location(|row, _, z| z + 20.0 * (row * 3 / N) as f64);
    with_search(&x, |view, groups, search, rows| {
        let mut own = Search::new(view, groups, search.rows.clone(), 100).unwrap();
        if !apart {
            (own.inliers.groups, own.inliers.present) = (vec![0; N], vec![0]);
        }
        assert_eq!((own.mixture.k(), rows.len()), (3, N));
        work(&own, &|k, wrong| {
            rows.iter().map(|row| ((row * k / N + usize::from(*row < wrong)) % k) as Label).collect()
        });
    });
}

#[test]
fn a_merit_is_the_mean_index_with_the_other_fits_and_the_density_s_vote() {
    with_three_groups(false, |search, runs| {
        // The last fit has left a cluster empty.
        let labels = vec![runs(3, 5), runs(3, 12), runs(3, 30), runs(3, 40)];
        let found = by_merit(search, &Partitions { k: 3, labels: labels.clone() });
        assert_eq!(found.len(), 5);
        // The grouping that is nearest to the best fit stems from that fit, and the merged one from none.
        for (own, source) in found.iter().zip([0, 1, 2, 0, 9]) {
            let others: Vec<_> =
                (0..4).filter(|&fit| fit != source).map(|fit| Contingency::new(&own.labels, &labels[fit])).collect();
            let mean = |of: &dyn Fn(&Contingency) -> f64| others.iter().map(of).sum::<f64>() / others.len() as f64;
            assert_near(own.score, mean(&Contingency::adjusted_rand) + 0.5 * index(&own.labels, &runs(3, 0)), 1e-12);
            assert_near(own.agreement[1], mean(&|table| table.recovery(1)), 1e-12);
        }
    });
}

#[test]
fn a_score_is_the_index_to_expect_unless_a_fit_nearly_finds_the_density_s_clusters() {
    with_three_groups(false, |search, runs| {
        for (wrong, is_confirmed) in [(5, true), (9, false)] {
            assert_eq!(index(&runs(3, wrong), &runs(3, 0)) > 0.85, is_confirmed);
            let ensemble = [
                Partitions { k: 2, labels: vec![runs(2, 0), runs(2, 3)] },
                Partitions { k: 3, labels: vec![runs(3, 20), runs(3, wrong)] },
            ];
            let pool: Vec<Proposal> = ensemble.iter().flat_map(|fits| by_merit(search, fits)).collect();
            let odds = |own: &Proposal| {
                (own.score / 0.15).exp() / pool.iter().map(|own| (own.score / 0.15).exp()).sum::<f64>()
            };
            for found in best_proposals(search, &ensemble, None, usize::MAX) {
                let expected: f64 = pool.iter().map(|truth| odds(truth) * index(&found.labels, &truth.labels)).sum();
                assert_near(
                    found.score,
                    if is_confirmed { index(&found.labels, &runs(3, 0)) } else { expected },
                    1e-12,
                );
            }
        }
    });
}

#[test]
fn a_partition_never_joins_separated_groups_and_divides_only_those_that_it_may() {
    with_three_groups(true, |search, runs| {
        let cut = |labels: Vec<Label>, k, most, is_divisible: bool| {
            nested(&search.inliers, &Proposal::of_groups(&labels, k), most, |_| is_divisible)
        };
        assert_eq!(index(&cut(runs(2, 0), 2, usize::MAX, true).labels, &runs(3, 0)), 1.0);
        assert_eq!(index(&cut(runs(6, 0), 6, usize::MAX, true).labels, &runs(6, 0)), 1.0);
        assert_eq!(index(&cut(runs(6, 0), 6, usize::MAX, false).labels, &runs(3, 0)), 1.0);
        assert_eq!(cut(runs(6, 0), 6, 4, true).k(), 4);
    });
}
