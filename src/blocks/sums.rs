//! Adding up what the blocks have counted.

pub fn add_to(sums: &mut [f64], terms: &[f64]) {
    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
}

/// `first`, and then its sum with each further term.
pub fn running_sums(first: f64, terms: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let later = terms.into_iter().scan(first, |sum, term| {
        *sum += term;
        Some(*sum)
    });
    std::iter::once(first).chain(later).collect()
}
