use super::{View, partitions};
use crate::automatic::testing::{groups, with_density};
use crate::kernel::Label;

#[test]
fn the_view_has_complete_standard_scores_and_no_outliers() {
    let mut x = groups(300, 3, 2, 8.0, 0);
    (x[(0, 0)], x[(1, 1)]) = (500.0, f64::NAN);
    with_density(&x, |table, mixture, merging| {
        let view = View::new(table, mixture, merging);
        assert!(view.rows[0] == 1 && view.rows.len() > 295 && view.data.gaps().is_none());
        for column in 0..3 {
            let mean = |power| view.data.column(column).map(|z| z.powi(power)).sum::<f64>() / view.rows.len() as f64;
            assert!(mean(1).abs() < 1e-9 && (mean(2) - 1.0).abs() < 1e-9);
        }
    });
}

#[test]
fn of_many_columns_the_view_keeps_twenty_components_that_still_show_the_groups() {
    with_density(&groups(200, 30, 2, 12.0, 0), |table, mixture, merging| {
        let view = View::new(table, mixture, merging);
        let sides: Vec<bool> =
            view.data.column(0).zip(&view.rows).map(|(z, row)| (z > 0.0) == (row % 2 == 0)).collect();
        assert!(view.data.p() == 20 && sides.iter().all(|&side| side == sides[0]));
    });
}

#[test]
fn most_models_find_plain_groups_whatever_other_counts_are_tried() {
    with_density(&groups(300, 3, 3, 10.0, 0), |table, mixture, merging| {
        let view = View::new(table, mixture, merging);
        let [alone, among] = [&[3][..], &[2, 3, 4]].map(|counts| partitions(&view, counts, table.setting));
        assert_eq!((alone[0].labels.len(), &alone[0].labels), (5, &among[1].labels));
        let is_right = |labels: &&Vec<Label>| {
            let mut pairs: Vec<_> = labels.iter().zip(&view.rows).map(|(label, row)| (*label, row % 3)).collect();
            pairs.sort_unstable();
            pairs.dedup();
            pairs.iter().map(|pair| pair.0).eq(0..3)
        };
        assert!(alone[0].labels.iter().filter(is_right).count() >= 3);
    });
}
