//! A small problem whose local minima are all known.

use std::fmt;

use talweg::Scalar;

use super::formula::{Formula, w};
use super::truth::{Goal, Minima, Place};

/// The function Σ rᵢ(w)² + Σ termᵢ(w).
#[derive(Clone, Debug)]
pub struct Block {
    pub name: &'static str,
    pub start: Vec<f64>,
    pub residuals: Vec<Formula>,
    pub terms: Vec<Formula>,
    /// Every local minimum. Empty if there is none.
    pub minima: Vec<Minima>,
    /// The lower and upper bound of each variable. Empty if there are none.
    pub bounds: Vec<(f64, f64)>,
    /// The size of the function's features, beside the 1 of other blocks.
    pub softness: f64,
    /// The predictor and the observation of each residual, if the block is a curve fit. The
    /// `residuals` are then the model's values, before the observations are subtracted.
    pub data: Vec<(f64, f64)>,
}

impl Block {
    /// A sum of squares, so far without a minimum.
    pub fn squares(
        name: &'static str,
        start: &[f64],
        residuals: impl IntoIterator<Item = Formula>,
    ) -> Self {
        Self {
            name,
            start: start.to_vec(),
            residuals: residuals.into_iter().collect(),
            terms: Vec::new(),
            minima: Vec::new(),
            bounds: Vec::new(),
            softness: 1.0,
            data: Vec::new(),
        }
    }

    /// A function that is not a sum of squares, so far without a minimum.
    pub fn objective(name: &'static str, start: &[f64], term: Formula) -> Self {
        Self {
            terms: vec![term],
            ..Self::squares(name, start, [])
        }
    }

    /// Adds the minima where `conditions` vanish, from which f rises with twice this power.
    pub fn minima(self, multiplicity: i32, conditions: impl IntoIterator<Item = Formula>) -> Self {
        self.known(conditions.into_iter().collect(), multiplicity, false)
    }

    /// As [`minima`](Self::minima), for points at which every residual vanishes.
    pub fn roots(self, multiplicity: i32, conditions: impl IntoIterator<Item = Formula>) -> Self {
        self.known(conditions.into_iter().collect(), multiplicity, true)
    }

    pub fn minimum_at_origin(self, multiplicity: i32) -> Self {
        let n = self.start.len();
        self.minima(multiplicity, (0..n).map(w))
    }

    pub fn root_at_origin(self, multiplicity: i32) -> Self {
        let n = self.start.len();
        self.roots(multiplicity, (0..n).map(w))
    }

    /// Adds the points at which every residual vanishes, all of them to first order.
    pub fn simple_roots(self) -> Self {
        let residuals = self.residuals.clone();
        self.roots(1, residuals)
    }

    fn known(mut self, conditions: Vec<Formula>, multiplicity: i32, are_roots: bool) -> Self {
        self.minima.push(Minima::Known {
            conditions,
            multiplicity,
            are_roots,
        });
        self
    }

    /// Multiplies the function by `factor`².
    pub fn weighted(mut self, factor: f64) -> Self {
        let square = factor * factor;
        self.residuals = self.residuals.into_iter().map(|r| factor * r).collect();
        self.terms = self.terms.into_iter().map(|term| square * term).collect();
        self.softness *= square;
        self
    }

    pub fn is_sum_of_squares(&self) -> bool {
        self.terms.is_empty()
    }

    /// Whether there are as many residuals as variables, and nothing else.
    pub fn is_square(&self) -> bool {
        self.is_sum_of_squares() && self.residuals.len() == self.start.len()
    }

    pub fn residual<S: Scalar>(&self, i: usize, w: &[S]) -> S {
        let value = self.residuals[i].eval(w);
        self.data.get(i).map_or(value, |(_, y)| value - y)
    }

    pub fn value<S: Scalar>(&self, w: &[S]) -> S {
        let squares = (0..self.residuals.len()).map(|i| self.residual(i, w).powi(2));
        squares
            .chain(self.terms.iter().map(|term| term.eval(w)))
            .sum()
    }

    /// The distance from `w` to the nearest minimum.
    pub fn distance(&self, w: &[f64]) -> f64 {
        self.minima
            .iter()
            .map(|m| m.distance(w))
            .fold(f64::INFINITY, f64::min)
    }

    pub fn place(&self, w: &[f64], goal: Goal, spacing: f64) -> Place {
        let is_inside = |(w, (lower, upper)): (&f64, &(f64, f64))| {
            (lower - spacing..=upper + spacing).contains(w)
        };
        if !w.iter().zip(&self.bounds).all(is_inside) {
            return Place::Away;
        }
        let places = self.minima.iter().map(|m| m.place(w, goal, spacing));
        places.min().unwrap_or(Place::Away)
    }
}

impl fmt::Display for Block {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}, from {:?}", self.name, self.start)?;
        for (i, residual) in self.residuals.iter().enumerate() {
            match self.data.get(i) {
                Some((_, y)) => writeln!(f, "    residual {residual} - {y:?}")?,
                None => writeln!(f, "    residual {residual}")?,
            }
        }
        for term in &self.terms {
            writeln!(f, "    term {term}")?;
        }
        if !self.bounds.is_empty() {
            writeln!(f, "    bounds {:?}", self.bounds)?;
        }
        if self.minima.is_empty() {
            writeln!(f, "    truth: no local minimum")?;
        }
        self.minima
            .iter()
            .try_for_each(|m| writeln!(f, "    truth: {m}"))
    }
}
