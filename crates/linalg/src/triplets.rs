//! A sparse matrix as a list of entries, in any order. Entries at one place add up.

/// The rows, columns and values of a matrix's entries.
#[derive(Debug, Default, PartialEq)]
pub struct Triplets {
    pub(crate) places: Vec<(u32, u32)>,
    /// The values, in the order in which they were pushed.
    pub values: Vec<f64>,
}

impl Triplets {
    /// Removes every entry, and keeps the memory.
    pub fn clear(&mut self) {
        self.places.clear();
        self.values.clear();
    }

    /// Adds an entry.
    #[inline]
    pub fn push(&mut self, row: usize, column: usize, value: f64) {
        self.places.push((row as u32, column as u32));
        self.values.push(value);
    }

    /// Each entry's row, column and value.
    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
        (self.places.iter().zip(&self.values)).map(|(&(i, j), &v)| (i as usize, j as usize, v))
    }

    /// Multiplies each entry by the `factor` of its row and column.
    #[inline]
    pub fn scale(&mut self, factor: impl Fn(usize, usize) -> f64) {
        for (&(i, j), value) in self.places.iter().zip(&mut self.values) {
            *value *= factor(i as usize, j as usize);
        }
    }

    /// out += A·v. A zero of v cancels even an entry that is not finite.
    pub fn add_product(&self, v: &[f64], out: &mut [f64]) {
        self.iter()
            .filter(|&(_, j, _)| v[j] != 0.0)
            .for_each(|(i, j, a)| out[i] += a * v[j]);
    }

    /// out += Aᵀ·w, in the same way.
    pub fn add_transposed_product(&self, w: &[f64], out: &mut [f64]) {
        self.iter()
            .filter(|&(i, _, _)| w[i] != 0.0)
            .for_each(|(i, j, a)| out[j] += a * w[i]);
    }

    /// vᵀ·A·v, for the symmetric matrix of which these are one triangle.
    pub fn quadratic_form(&self, v: &[f64]) -> f64 {
        let term = |(i, j, a): (usize, usize, f64)| match v[i] * v[j] {
            0.0 => 0.0,
            product if i == j => a * product,
            product => 2.0 * a * product,
        };
        self.iter().map(term).sum()
    }
}

// By hand, because a derived `clone_from` would allocate.
impl Clone for Triplets {
    fn clone(&self) -> Self {
        let mut copy = Self::default();
        copy.clone_from(self);
        copy
    }

    fn clone_from(&mut self, source: &Self) {
        self.places.clone_from(&source.places);
        self.values.clone_from(&source.values);
    }
}
