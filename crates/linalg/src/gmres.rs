//! Refinement of an approximate solution by flexible GMRES (Saad, 1993).

use crate::vector::{axpy, dot, norm2, scale};

const MOST_ITERATIONS: usize = 20;

#[derive(Default)]
pub(crate) struct Gmres {
    rhs: Vec<f64>,
    residual: Vec<f64>,
    /// The Krylov basis, and the preconditioner's image of it.
    basis: Vec<f64>,
    images: Vec<f64>,
    /// The columns of R in the QR factors of the Hessenberg matrix, and Q's rotations.
    triangle: Vec<f64>,
    rotations: Vec<(f64, f64)>,
}

type Product<'a> = dyn Fn(&[f64], &mut [f64]) + 'a;

impl Gmres {
    /// Overwrites the right-hand side `x` with the solution, and returns the residual. It stops at a
    /// direction that the preconditioned matrix shrinks below `least`, which is in its null space.
    pub fn solve(
        &mut self,
        multiply: &Product<'_>,
        precondition: &mut dyn FnMut(&mut [f64]),
        x: &mut [f64],
        (tolerance, least): (f64, f64),
    ) -> &[f64] {
        let (n, target) = (x.len(), tolerance * norm2(x));
        x.clone_into(&mut self.rhs);
        precondition(x);
        let norm = self.find_residual(multiply, x);
        if !(norm > target && norm.is_normal()) {
            return &self.residual;
        }
        self.basis.clone_from(&self.residual);
        scale(&mut self.basis, norm.recip());
        self.images.clear();
        self.triangle.clear();
        self.rotations.clear();
        let mut weights = [0.0; MOST_ITERATIONS + 1];
        weights[0] = norm;
        for k in 0..MOST_ITERATIONS {
            self.images.extend_from_slice(&self.basis[k * n..]);
            precondition(&mut self.images[k * n..]);
            self.basis.resize((k + 2) * n, 0.0);
            let (earlier, new) = self.basis.split_at_mut((k + 1) * n);
            multiply(&self.images[k * n..], new);
            let mut column = [0.0; MOST_ITERATIONS + 1];
            for (entry, vector) in column.iter_mut().zip(earlier.chunks_exact(n)) {
                *entry = dot(vector, new);
                axpy(new, -*entry, vector);
            }
            let below = norm2(new);
            for (i, &(cos, sin)) in self.rotations.iter().enumerate() {
                let (a, b) = (column[i], column[i + 1]);
                (column[i], column[i + 1]) = (cos * a + sin * b, cos * b - sin * a);
            }
            let pivot = column[k].hypot(below);
            if !(pivot > least) {
                break;
            }
            let (cos, sin) = (column[k] / pivot, below / pivot);
            self.rotations.push((cos, sin));
            column[k] = pivot;
            self.triangle.extend_from_slice(&column[..=k]);
            (weights[k], weights[k + 1]) = (cos * weights[k], -sin * weights[k]);
            if weights[k + 1].abs() <= target {
                break;
            }
            scale(new, below.recip());
        }
        for k in (0..self.rotations.len()).rev() {
            let column = &self.triangle[k * (k + 1) / 2..][..=k];
            let weight = weights[k] / column[k];
            axpy(&mut weights[..k], -weight, &column[..k]);
            axpy(x, weight, &self.images[k * n..][..n]);
        }
        self.find_residual(multiply, x);
        &self.residual
    }

    fn find_residual(&mut self, multiply: &Product<'_>, x: &[f64]) -> f64 {
        self.residual.resize(x.len(), 0.0);
        multiply(x, &mut self.residual);
        (self.residual.iter_mut().zip(&self.rhs)).for_each(|(r, b)| *r = b - *r);
        norm2(&self.residual)
    }
}
