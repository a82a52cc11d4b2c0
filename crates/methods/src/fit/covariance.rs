//! What the statistics ask of (JᵀJ)⁻¹, whether it is dense or comes from a sparse factor.

use nalgebra::DMatrix;

use super::statistics::Inverse;

/// The covariance of the parameters, over the variance of a residual.
pub(crate) trait Covariance {
    fn count(&self) -> usize;
    fn rank(&self) -> usize;
    fn is_fixed(&self, j: usize) -> bool;
    fn is_undetermined(&self, j: usize) -> bool;
    fn standard_errors(&self, deviation: f64) -> Vec<f64>;

    /// As [`Inverse::spread`].
    fn spread(&self, gradient: &[f64]) -> (f64, bool);

    /// The correlations of parameter `j` with each of `others`, all of which are determined and free.
    fn correlations_with(&self, j: usize, others: &[usize]) -> Vec<f64>;

    fn undetermined(&self) -> Vec<usize> {
        Vec::from_iter((0..self.count()).filter(|&j| self.is_undetermined(j)))
    }

    fn all(&self) -> Vec<usize> {
        (0..self.count()).collect()
    }

    fn correlations(&self, chosen: &[usize]) -> DMatrix<f64> {
        let mut matrix = DMatrix::from_fn(chosen.len(), chosen.len(), |a, b| {
            match (chosen[a], chosen[b]) {
                (i, j) if i == j => 1.0,
                (i, j) if self.is_undetermined(i) || self.is_undetermined(j) => f64::NAN,
                _ => 0.0,
            }
        });
        let varies = |&(_, j): &(usize, usize)| !self.is_fixed(j) && !self.is_undetermined(j);
        let (places, varying): (Vec<usize>, Vec<usize>) =
            chosen.iter().copied().enumerate().filter(varies).unzip();
        for (k, (&a, &j)) in places.iter().zip(&varying).enumerate().skip(1) {
            for (&b, entry) in places.iter().zip(self.correlations_with(j, &varying[..k])) {
                let entry = entry.clamp(-1.0, 1.0);
                (matrix[(a, b)], matrix[(b, a)]) = (entry, entry);
            }
        }
        matrix
    }

    fn covariance(&self, chosen: &[usize], deviation: f64) -> DMatrix<f64> {
        let (errors, mut covariance) = (self.standard_errors(deviation), self.correlations(chosen));
        for (mut column, &j) in covariance.column_iter_mut().zip(chosen) {
            (column.iter_mut().zip(chosen)).for_each(|(entry, &i)| *entry *= errors[i] * errors[j]);
        }
        covariance
    }
}

impl Covariance for Inverse {
    fn count(&self) -> usize {
        self.norms.len()
    }

    fn rank(&self) -> usize {
        self.rank
    }

    fn is_fixed(&self, j: usize) -> bool {
        Inverse::is_fixed(self, j)
    }

    fn is_undetermined(&self, j: usize) -> bool {
        Inverse::is_undetermined(self, j)
    }

    fn standard_errors(&self, deviation: f64) -> Vec<f64> {
        Inverse::standard_errors(self, deviation)
    }

    fn spread(&self, gradient: &[f64]) -> (f64, bool) {
        Inverse::spread(self, gradient)
    }

    fn correlations_with(&self, j: usize, others: &[usize]) -> Vec<f64> {
        others.iter().map(|&i| self.correlation(i, j)).collect()
    }
}
