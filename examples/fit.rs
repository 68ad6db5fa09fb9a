//! Fits a file of comma-separated numbers under one header line.
//!
//! `cargo run --release --example fit -- python/tclust_rs/datasets/geyser.csv` finds the clusters by
//! itself. With `3 0.03` after the file, it fits three and trims 3% of the rows.

use std::error::Error;

use tclust::ndarray::Array2;
use tclust::{RobustMixture, TClust};

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    const USAGE: &str = "usage: fit FILE [N_CLUSTERS ALPHA]";
    let (path, options) = arguments.split_first().ok_or(USAGE)?;
    let text = std::fs::read_to_string(path)?;
    let columns = text.lines().next().map_or(1, |header| header.split(',').count());
    let values: Vec<f64> =
        text.lines().skip(1).flat_map(|line| line.split(',')).map(str::parse).collect::<Result<_, _>>()?;
    let x = Array2::from_shape_vec((values.len() / columns, columns), values)?;

    match options {
        [] => {
            let fit = RobustMixture::new().fit(x.view())?;
            for model in fit.candidates() {
                println!(
                    "sizes {:?}, outliers {:.1}%, score {:.3}",
                    model.sizes(),
                    100.0 * model.alpha(),
                    model.evidence()
                );
            }
            println!("means\n{:.3}", fit.best().means());
        }
        [n_clusters, alpha] => {
            let model = TClust::new(n_clusters.parse()?).alpha(alpha.parse()?).random_state(0).fit(x.view())?;
            println!("sizes {:?}, objective {:.3}", model.sizes(), model.objective());
            println!("means\n{:.3}", model.means());
        }
        _ => return Err(USAGE.into()),
    }
    Ok(())
}
