//! Fits a file of comma-separated numbers under one header line.
//!
//! `cargo run --release --example fit -- python/tclust_rs/datasets/geyser.csv 3 0.03`

use std::error::Error;

use tclust::TClust;
use tclust::ndarray::Array2;

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [path, n_clusters, alpha] = &arguments[..] else {
        return Err("usage: fit FILE N_CLUSTERS ALPHA".into());
    };
    let text = std::fs::read_to_string(path)?;
    let columns = text.lines().next().map_or(1, |header| header.split(',').count());
    let values: Vec<f64> =
        text.lines().skip(1).flat_map(|line| line.split(',')).map(str::parse).collect::<Result<_, _>>()?;
    let x = Array2::from_shape_vec((values.len() / columns, columns), values)?;

    let model = TClust::new(n_clusters.parse()?).alpha(alpha.parse()?).random_state(0).fit(x.view())?;
    println!("sizes {:?}, objective {:.3}", model.sizes(), model.objective());
    println!("means\n{:.3}", model.means());
    Ok(())
}
