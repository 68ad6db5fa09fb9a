//! Which separated groups are divided, and how far the answer can be trusted.

use nalgebra::DMatrix;

use super::*;
use crate::automatic::choice::strengths;

/// The best answer's number of clusters, that of its separated groups, and its strength.
fn verdict(x: &DMatrix<f64>) -> (usize, usize, Strength) {
    with_search(x, |view, groups, search, _| {
        let choice = Choice::new(view, groups, Vec::new(), Some(search));
        (choice.best().k(), choice.best().parted(), strengths(view, &choice, &[&choice.best()])[0])
    })
}

#[test]
fn groups_are_clear_if_gaps_part_them_or_both_halves_show_them_and_otherwise_weak() {
    assert_eq!(verdict(&groups(600, 4, 3, 12.0, 0)), (3, 3, Strength::Clear));
    assert_eq!(verdict(&groups(600, 4, 2, 4.3, 0)), (2, 1, Strength::Clear));
    assert_eq!(verdict(&groups(600, 4, 2, 3.0, 0)), (2, 1, Strength::Weak));
    assert_eq!(verdict(&groups(600, 4, 2, 0.0, 0)), (1, 1, Strength::None));
}

#[test]
fn a_separated_group_is_divided_if_it_is_two_and_not_if_it_is_flat_bent_or_a_ring() {
    let far = normal(100, 2, 9).map(|z| 0.2 * z + 12.0);
    let flat = normal(400, 2, 0).map(|z| libm::erf(z / 2f64.sqrt()));
    for (group, k) in [
        (groups(600, 2, 2, 4.0, 1) * 0.3, 3),
        (flat, 2),
        (arc(160, 4.0, 2.0, 0), 2),
        (arc(200, 1.6, std::f64::consts::TAU, 0), 2),
    ] {
        let (found, parted, _) = verdict(&stacked(&[group, far.clone()]));
        assert_eq!((found, parted), (k, 2));
    }
}
