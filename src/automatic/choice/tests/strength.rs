//! Each condition of a clear answer, and the test for a valley.

use nalgebra::DMatrix;

use super::*;
use crate::automatic::categories::Coded;
use crate::automatic::choice::mixed_strength;
use crate::automatic::choice::valley::{has_valley, spanning_tree};
use crate::automatic::ensemble::Mixed;
use crate::kernel::Blocks;

const N: usize = 200;

fn halves() -> Vec<Label> {
    (0..N).map(|row| (row / (N / 2)) as Label).collect()
}

/// Two groups that are the halves of the rows, with a valley between them or without.
fn rows_with(valley: bool) -> Blocks {
    blocks(&normal(N, 2, 0).map_with_location(|row, _, z| if valley && row >= N / 2 { z + 9.0 } else { z }))
}

#[test]
fn an_answer_is_clear_only_if_every_condition_holds() {
    use Strength::{Clear, None as One, Weak};
    let both = [Some(0), Some(1)];
    // Whether the rows are groups, the clusters, their components, the posterior of a row in the other one, whether
    // there is a valley, and the extra clusters.
    for (are_groups, k, grouping, doubt, valley, extra, expected) in [
        (true, 2, both, 0.02, true, 0, Clear),
        (true, 2, both, 0.03, true, 0, Weak),
        (true, 2, both, 0.02, false, 0, Weak),
        (true, 2, both, 0.02, false, 1, Clear),
        (true, 2, [Some(0); 2], 0.02, true, 0, Weak),
        (false, 2, both, 0.02, true, 0, One),
        (false, 2, both, 0.02, true, 1, Weak),
        (true, 1, [Some(0); 2], 0.02, true, 0, One),
        (false, 1, [Some(0); 2], 0.02, true, 1, Clear),
    ] {
        let posteriors =
            [0, 1].map(|j| halves().iter().map(|&own| if own == j { 1.0 - doubt } else { doubt }).collect());
        let view = View { data: rows_with(valley), rows: Vec::new(), components: Vec::new() };
        let proposal = Proposal { k, labels: halves(), ..Proposal::whole(N, &grouping.into(), 0.0) };
        let overlaps = Overlaps::of_posteriors(&posteriors);
        let found =
            with_setting(|settings| Judge { view: &view, overlaps, are_groups, settings }.strength(&proposal, extra));
        assert_eq!(found, expected, "{:?}", (are_groups, k, grouping, doubt, valley, extra));
    }
}

#[test]
fn with_categories_the_other_models_must_also_find_each_cluster() {
    for (agreement, flipped, valley, is_clear) in
        [(0.71, 0, true, true), (0.69, 0, true, false), (0.71, 9, true, false), (0.71, 0, false, false)]
    {
        let codes = halves().iter().enumerate().map(|(row, &own)| if row < flipped { 1 } else { own }).collect();
        let rows = Mixed::new(None, &[Coded { codes, count: 2 }]);
        let proposal = Proposal {
            k: 2,
            labels: halves(),
            agreement: vec![1.0, agreement],
            ..Proposal::whole(N, &Vec::new(), 0.0)
        };
        let found = with_setting(|settings| mixed_strength(&proposal, &rows, &rows_with(valley), settings));
        assert_eq!(found, if is_clear { Strength::Clear } else { Strength::Weak });
    }
}

#[test]
fn neighbours_are_joined_by_the_shortest_tree_longest_edge_first() {
    let places = [[5.0, 5.0], [15.0, 5.0], [8.0, 6.0], [8.0, 11.0], [-1.0, 5.0]].map(Vec::from);
    assert_eq!(spanning_tree(&places), [[2, 1], [0, 4], [2, 3], [0, 2]]);
}

/// So many rows at each of these places along a slanted line, each of them twice so that both halves are alike.
fn twice(counts: &[(f64, usize)]) -> Blocks {
    let places: Vec<f64> = counts.iter().flat_map(|&(place, count)| vec![place; 2 * count]).collect();
    blocks(&DMatrix::from_fn(places.len(), 2, |row, c| 7.0 + places[row] * [3.0, -2.0][c]))
}

#[test]
fn the_depth_compares_the_middle_window_with_the_lighter_of_the_outer_ones() {
    // The rows at 0.4 and at 0.6 lie in the middle window. Those at -0.4 and 1.4 lie in none.
    let data = twice(&[(-0.4, 4), (0.0, 50), (0.4, 4), (0.6, 3), (1.0, 30), (1.4, 3)]);
    let rows: Vec<usize> = (0..data.n()).collect();
    assert_near(with_setting(|settings| depth(&data, &rows, settings)), (60.0 - 14.0) / 74f64.sqrt(), 1e-12);
}

#[test]
fn the_level_of_the_test_is_shared_among_the_pairs_of_neighbours() {
    // Two rows at the lighter mean of each half are 2 standard errors deep, and three are 2.45. The critical values are
    // 2.05 for one pair, 2.33 for two and 2.47 for three.
    for (lighter, k, expected) in [(2, 2, false), (3, 2, true), (3, 3, true), (3, 4, false)] {
        let counts = [(0.0, 9), (1.0, lighter), (30.0, 1), (90.0, 1)];
        let labels: Vec<Label> = counts[..k].iter().zip(0..).flat_map(|(own, label)| vec![label; 2 * own.1]).collect();
        assert_eq!(with_setting(|settings| has_valley(&twice(&counts[..k]), &labels, k, settings)), expected);
    }
}
