//! The kernels on every instruction set, and the batched eigensolver beside nalgebra's.
//!
//! `cargo bench --features internals --bench kernels`

use std::hint::black_box;
use std::sync::atomic::AtomicBool;

use criterion::{Criterion, criterion_group, criterion_main};
use nalgebra::DMatrix;
use tclust::kernel::{self, Blocks, Clusters, Cpu, Density, Isa, Lines, Matrices, Moments};

const ROWS: usize = 4000;
const CLUSTERS: usize = 8;

fn noise(index: usize) -> f64 {
    ((index as f64 * 12.9898).sin() * 43758.5453).fract()
}

fn kernels(criterion: &mut Criterion) {
    let stop = AtomicBool::new(false);
    for p in [2, 6, 10, 30] {
        let mut data = Blocks::zeros(ROWS, p);
        (0..ROWS).for_each(|row| data.set_row(row, (row * p..).map(noise)));
        let mut clusters = Clusters::new(Density::Largest, CLUSTERS, p);
        clusters.offsets.fill(0.0);
        clusters.means.iter_mut().chain(&mut clusters.whitening).zip(0..).for_each(|(x, index)| *x = noise(index));
        let (mut scores, mut labels, mut scratch) = (Lines::zeros(ROWS), vec![0; ROWS], Vec::new());
        let roots =
            (0..CLUSTERS).map(|j| DMatrix::from_fn(2 * p, p, |row, column| noise(((j * 2 * p) + row) * p + column)));
        let scatters: Vec<_> = roots.map(|root| root.tr_mul(&root)).collect();
        let pack = |matrix: &DMatrix<f64>| (0..p).flat_map(|row| (0..=row).map(move |c| matrix[(row, c)])).collect();
        let packed: Vec<Vec<f64>> = scatters.iter().map(pack).collect();

        let mut group = criterion.benchmark_group(format!("p={p}"));
        for isa in Isa::available() {
            let (cpu, name) = (Cpu { isa, stop: &stop }, |kernel: &str| format!("{kernel}/{}", isa.name()));
            group.bench_function(name("score"), |b| {
                b.iter(|| kernel::score(cpu, &data, &clusters, &mut scores, &mut labels))
            });
            kernel::score(cpu, &data, &clusters, &mut scores, &mut labels);
            group.bench_function(name("trim"), |b| {
                b.iter(|| kernel::trim(isa, &scores, &mut labels, (ROWS, ROWS / 10), 0.0, &mut scratch))
            });
            let mut moments = Moments::new(Density::Largest, CLUSTERS, &data);
            group.bench_function(name("moments"), |b| {
                b.iter(|| {
                    moments.forget();
                    moments.of_partition(cpu, kernel::Kept::whole(&data, &labels), &clusters, &mut scratch);
                })
            });
            let mut batch = Matrices::new(isa, p, CLUSTERS);
            group.bench_function(name("eigen"), |b| {
                b.iter(|| {
                    batch.clear();
                    packed.iter().for_each(|matrix| batch.push(matrix));
                    batch.decompose(cpu);
                })
            });
        }
        group.bench_function("eigen/nalgebra", |b| {
            b.iter(|| scatters.iter().for_each(|matrix| drop(black_box(matrix.clone().symmetric_eigen()))))
        });
    }
}

criterion_group!(benches, kernels);
criterion_main!(benches);
