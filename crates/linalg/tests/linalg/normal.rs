//! Sparse least squares against nalgebra's dense Cholesky factorisation of the same normal equations.

use fastrand::Rng;
use nalgebra::{DMatrix, DVector};
use talweg_linalg::least_squares::{SparseLeastSquares, SparseRows};

use crate::{assert_close, random_vector};

#[derive(Clone)]
struct Matrix {
    columns: usize,
    row_starts: Vec<usize>,
    column_indices: Vec<usize>,
    values: Vec<f64>,
}

impl Matrix {
    /// Blocks of these `widths`. Each link has `rows` rows in its blocks, from which an entry is missing now and
    /// then, and each column has a row to itself.
    fn new(widths: &[usize], links: &[Vec<usize>], rows: usize, rng: &mut Rng) -> Self {
        let first = |block: usize| widths[..block].iter().sum::<usize>();
        let columns = first(widths.len());
        let (mut row_starts, mut column_indices) = (vec![0], Vec::new());
        for link in links
            .iter()
            .flat_map(|link| std::iter::repeat_n(link, rows))
        {
            let all = link.iter().flat_map(|&k| first(k)..first(k + 1));
            let mut row = Vec::from_iter(all.filter(|_| rng.u8(..10) > 0));
            row.sort_unstable();
            row.dedup();
            column_indices.extend(row);
            row_starts.push(column_indices.len());
        }
        for (block, &width) in widths.iter().enumerate() {
            for _ in 0..width {
                column_indices.extend(first(block)..first(block + 1));
                row_starts.push(column_indices.len());
            }
        }
        let values = random_vector(rng, column_indices.len()).data.into();
        Self {
            columns,
            row_starts,
            column_indices,
            values,
        }
    }

    fn graph(nodes: usize, width: usize, edges: usize, rng: &mut Rng) -> Self {
        let mut links = Vec::from_iter((1..nodes).map(|i| vec![i - 1, i]));
        links.extend((0..edges).map(|_| vec![rng.usize(..nodes), rng.usize(..nodes)]));
        Self::new(&vec![width; nodes], &links, width, rng)
    }

    fn bundle(cameras: usize, points: usize, rng: &mut Rng) -> Self {
        let links =
            Vec::from_iter((0..5 * points).map(|k| vec![rng.usize(..cameras), cameras + k / 5]));
        Self::new(
            &[vec![9; cameras], vec![3; points]].concat(),
            &links,
            2,
            rng,
        )
    }

    fn rows(&self) -> SparseRows<'_> {
        SparseRows {
            columns: self.columns,
            row_starts: &self.row_starts,
            column_indices: &self.column_indices,
            values: &self.values,
        }
    }

    /// (AᵀA + W)⁻¹·rhs over the columns that are not held.
    fn dense_solution(&self, weights: &[f64], rhs: &[f64]) -> DVector<f64> {
        let is_free = |j: usize| weights[j].is_finite();
        let diagonal = DVector::from_fn(
            self.columns,
            |j, _| if is_free(j) { weights[j] } else { 1.0 },
        );
        let mut normal = DMatrix::from_diagonal(&diagonal);
        for row in self.row_starts.windows(2) {
            let entries = (row[0]..row[1]).map(|k| (self.column_indices[k], self.values[k]));
            let entries = entries.filter(|entry| is_free(entry.0));
            for (j, b) in entries.clone() {
                entries.clone().for_each(|(i, a)| normal[(i, j)] += a * b);
            }
        }
        let rhs = DVector::from_fn(self.columns, |j, _| if is_free(j) { rhs[j] } else { 0.0 });
        normal.cholesky().unwrap().solve(&rhs)
    }

    /// The same by the sparse factor alone, which no iteration can mend.
    fn sparse_solution(&self, weights: &[f64], rhs: &[f64], threads: usize) -> DVector<f64> {
        let team = |work: &(dyn Fn() + Sync)| {
            std::thread::scope(|scope| (0..threads).for_each(|_| drop(scope.spawn(work))));
        };
        let (mut solver, mut x) = (SparseLeastSquares::default(), rhs.to_vec());
        solver.set_matrix(self.rows(), false).unwrap();
        solver.factor(self.rows(), weights, &team).unwrap();
        solver.solve_normal(&mut x);
        x.into()
    }
}

#[test]
fn blocks_and_schur_complements_give_the_dense_step() {
    let rng = &mut Rng::with_seed(1);
    let mut matrices = vec![Matrix::bundle(14, 60, rng), Matrix::graph(50, 6, 150, rng)];
    for _ in 0..40 {
        let nodes = rng.usize(1..30);
        matrices.push(Matrix::graph(
            nodes,
            rng.usize(1..8),
            rng.usize(..2 * nodes),
            rng,
        ));
        let widths = Vec::from_iter((0..nodes).map(|_| rng.usize(1..5).pow(rng.u32(..3))));
        let link = |_| Vec::from_iter((0..rng.usize(..4)).map(|_| rng.usize(..nodes)));
        let links = Vec::from_iter((0..nodes).map(link));
        matrices.push(Matrix::new(&widths, &links, rng.usize(1..6), rng));
    }
    for matrix in matrices {
        let weight = |_| {
            if rng.u8(..12) == 0 {
                f64::INFINITY
            } else {
                0.01 + rng.f64()
            }
        };
        let weights = Vec::from_iter((0..matrix.columns).map(weight));
        let rhs = random_vector(rng, matrix.columns);
        let found = matrix.sparse_solution(&weights, rhs.as_slice(), 1);
        assert_close(
            &found,
            &matrix.dense_solution(&weights, rhs.as_slice()),
            1e-10,
        );
    }
}

#[test]
fn threads_change_no_bit_of_a_factor() {
    let rng = &mut Rng::with_seed(2);
    for matrix in [
        Matrix::bundle(25, 800, rng),
        Matrix::graph(400, 6, 250, rng),
    ] {
        let (weights, x) = (
            vec![0.1; matrix.columns],
            random_vector(rng, matrix.columns),
        );
        let (mut image, mut rhs) = (vec![0.0; matrix.row_starts.len() - 1], x.clone());
        matrix.rows().multiply(x.as_slice(), &mut image);
        matrix.rows().multiply_transpose(&image, rhs.as_mut_slice());
        rhs += 0.1 * &x;
        let [one, four] =
            [1, 4].map(|threads| matrix.sparse_solution(&weights, rhs.as_slice(), threads));
        assert_close(&one, &x, 1e-10);
        assert_eq!(one, four);
    }
}

#[test]
fn a_kept_factor_still_gives_the_new_solution() {
    let rng = &mut Rng::with_seed(3);
    let (mut matrix, mut solver) = (Matrix::graph(30, 3, 20, rng), SparseLeastSquares::default());
    let (weights, b) = (
        vec![0.0; 90],
        random_vector(rng, matrix.row_starts.len() - 1),
    );
    for change in [0.0, 1e-6, 1e-3, 1.0] {
        (matrix.values.iter_mut()).for_each(|value| *value += change * rng.f64());
        solver.set_matrix(matrix.rows(), true).unwrap();
        solver
            .factor(matrix.rows(), &weights, &|work| work())
            .unwrap();
        let mut x = DVector::zeros(90);
        matrix
            .rows()
            .multiply_transpose(b.as_slice(), x.as_mut_slice());
        let expected = matrix.dense_solution(&weights, x.as_slice());
        solver.solve(matrix.rows(), b.as_slice(), x.as_mut_slice());
        assert_close(&x, &expected, 1e-6);
    }
}
