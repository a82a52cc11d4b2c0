//! Sparse LU on matrices with a few dense rows and columns.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::f64::consts::PI;

use fastrand::Rng;
use nalgebra::{DMatrix, DVector};
use talweg_linalg::{FactorCost, FactorError, Lu, SparseLu};

use crate::{assert_close, random_vector};

thread_local!(static BYTES_AND_PEAK: Cell<(isize, isize)> = const { Cell::new((0, 0)) });

struct Measuring;

fn record(change: isize) {
    let (bytes, peak) = BYTES_AND_PEAK.get();
    BYTES_AND_PEAK.set((bytes + change, peak.max(bytes + change)));
}

// SAFETY: every call is passed on to the system's allocator unchanged.
unsafe impl GlobalAlloc for Measuring {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        record(layout.size() as isize);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        record(-(layout.size() as isize));
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Measuring = Measuring;

/// The (row, column, value) of each entry.
type Entries = Vec<(usize, usize, f64)>;

struct Sparse {
    starts: Vec<usize>,
    columns: Vec<usize>,
    values: Vec<f64>,
}

impl Sparse {
    fn new(n: usize, mut entries: Entries) -> Self {
        entries.sort_by_key(|&(i, j, _)| (i, j));
        let starts = (0..=n)
            .map(|i| entries.partition_point(|entry| entry.0 < i))
            .collect();
        let (columns, values) = entries.iter().map(|&(_, j, value)| (j, value)).unzip();
        Self {
            starts,
            columns,
            values,
        }
    }

    fn cost(&self) -> FactorCost {
        SparseLu::new()
            .analyze(&self.starts, &self.columns)
            .unwrap()
    }

    fn factor(&self, lu: &mut SparseLu) -> Result<(), FactorError> {
        lu.factor(&self.starts, &self.columns, &self.values)
    }
}

/// The second difference on `n` points, shifted by its smallest eigenvalue so that it is singular.
fn singular_band(n: usize) -> Entries {
    let diagonal = -2.0 * (PI / (n + 1) as f64).cos();
    let neighbours = (1..n).flat_map(|i| [(i, i - 1, 1.0), (i - 1, i, 1.0)]);
    (0..n).map(|i| (i, i, diagonal)).chain(neighbours).collect()
}

/// The five-point Laplacian on a square.
fn grid(side: usize) -> Entries {
    let n = side * side;
    let across = (0..n).filter(|i| i % side > 0).map(|i| (i, i - 1));
    let pairs = across.chain((side..n).map(|i| (i, i - side)));
    let neighbours = pairs.flat_map(|(i, j)| [(i, j, -1.0), (j, i, -1.0)]);
    (0..n).map(|i| (i, i, 4.0)).chain(neighbours).collect()
}

/// Adds three rows and columns to a core of order `n`, and shuffles all. The first `dense.0` rows
/// and `dense.1` columns are full, or half or a third full. The others have one entry.
fn bordered(rng: &mut Rng, n: usize, mut entries: Entries, dense: (usize, usize)) -> Entries {
    for k in 0..3 {
        let line = |is_dense: bool| {
            (0..n).filter(move |i| {
                if is_dense {
                    i % (k + 1) == 0
                } else {
                    *i == n / (k + 2)
                }
            })
        };
        entries.extend(line(k < dense.0).map(|j| (n + k, j, 0.5 + rng.f64())));
        entries.extend(line(k < dense.1).map(|i| (i, n + k, 0.5 + rng.f64())));
    }
    let [rows, columns] = [(); 2].map(|()| {
        let mut order: Vec<_> = (0..n + 3).collect();
        rng.shuffle(&mut order);
        order
    });
    entries
        .iter()
        .map(|&(i, j, value)| (rows[i], columns[j], value))
        .collect()
}

const BORDERS: [(usize, usize); 5] = [(0, 1), (1, 0), (1, 1), (0, 3), (3, 3)];

#[test]
fn solutions_agree_with_dense_lu() {
    let (mut rng, mut lu) = (Rng::with_seed(11), SparseLu::new());
    for (n, core) in [
        (30, singular_band(30)),
        (401, singular_band(401)),
        (400, grid(20)),
    ] {
        for dense in BORDERS {
            let mut entries = bordered(&mut rng, n, core.clone(), dense);
            // The second matrix has the first's pattern.
            for _ in 0..2 {
                let mut a = DMatrix::zeros(n + 3, n + 3);
                entries.iter().for_each(|&(i, j, value)| a[(i, j)] = value);
                let mut reference = Lu::new(n + 3);
                reference.factor(&a).unwrap();
                Sparse::new(n + 3, entries.clone()).factor(&mut lu).unwrap();
                let mut found = random_vector(&mut rng, n + 3);
                let mut expected = found.clone();
                lu.solve(found.as_mut_slice());
                reference.solve(expected.as_mut_slice());
                assert_close(&found, &expected, 1e-9);
                entries
                    .iter_mut()
                    .for_each(|entry| entry.2 *= 1.0 + 1e-3 * rng.f64());
            }
        }
    }
}

#[test]
fn a_dense_column_of_zeros_is_singular() {
    let n = 400;
    let mut entries = singular_band(n);
    entries.extend((0..n).flat_map(|i| [(i, n, 0.0), (n, i, 1.0)]));
    let (mut lu, mut rhs) = (SparseLu::new(), vec![1.0; n + 1]);
    assert_eq!(
        Sparse::new(n + 1, entries).factor(&mut lu),
        Err(FactorError::Singular)
    );
    lu.solve(&mut rhs);
    assert!(rhs.iter().all(|x| x.is_nan()));
}

#[test]
fn a_bordered_band_costs_linear_time_and_memory_and_leaves_a_small_residual() {
    let mut rng = Rng::with_seed(12);
    for dense in BORDERS {
        let [small, large] = [2000, 32_000].map(|n| {
            let entries = bordered(&mut rng, n, singular_band(n), dense);
            let (a, mut lu) = (Sparse::new(n + 3, entries.clone()), SparseLu::new());
            let multiply = |x: &DVector<f64>| {
                let mut product = DVector::zeros(n + 3);
                entries
                    .iter()
                    .for_each(|&(i, j, value)| product[i] += value * x[j]);
                product
            };
            let rhs = multiply(&random_vector(&mut rng, n + 3));
            let mut x = rhs.clone();
            a.factor(&mut lu).unwrap();
            lu.solve(x.as_mut_slice());
            // The backward error, in the max-norm, of a stable elimination is a small multiple of nε.
            let row_sums = a
                .starts
                .windows(2)
                .map(|row| a.values[row[0]..row[1]].iter().map(|v| v.abs()).sum());
            let error = (multiply(&x) - rhs).amax() / (row_sums.fold(0.0, f64::max) * x.amax());
            assert!(
                error < n as f64 * f64::EPSILON,
                "{error:e} at {n}, {dense:?}"
            );
            a.cost()
        });
        assert!(large.entries < 18 * small.entries, "{small:?} {large:?}");
        assert!(large.flops < 18.0 * small.flops, "{small:?} {large:?}");
    }
}

#[test]
fn the_analysis_bounds_the_memory() {
    let mut rng = Rng::with_seed(13);
    let diagonal: Entries = (0..3000).map(|i| (i, i, 1.0)).collect();
    let mut scattered = singular_band(1000);
    scattered.extend((0..1000).map(|i| (i, (i + rng.usize(2..998)) % 1000, 2.0)));
    for (n, core) in [
        (3000, diagonal),
        (3000, singular_band(3000)),
        (900, grid(30)),
        (14_400, grid(120)),
        (1000, scattered),
    ] {
        for dense in [(0, 0), (0, 1), (3, 3)] {
            let a = Sparse::new(n + 3, bordered(&mut rng, n, core.clone(), dense));
            let bound = 16 * a.cost().entries as isize;
            BYTES_AND_PEAK.set((0, 0));
            a.factor(&mut SparseLu::new()).unwrap();
            let peak = BYTES_AND_PEAK.get().1;
            assert!(
                peak <= bound && bound <= 8 * peak,
                "{peak} {bound} at {n}, {dense:?}"
            );
        }
    }
}
