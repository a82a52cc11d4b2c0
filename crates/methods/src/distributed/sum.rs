//! The sum of the processes' objectives.

use std::cell::RefCell;

use nalgebra::DMatrix;
use talweg_ad::internal::check;
use talweg_ad::{Differentiable, Error, ModeChoice};

use super::group::{Call, Group, shared_mode};
use crate::problem::if_it_fits;

pub(super) struct Sum<'a, 'f> {
    pub term: &'a RefCell<dyn Differentiable + 'f>,
    pub group: &'a Group,
}

impl Sum<'_, '_> {
    /// Sums the numbers that `outcome` holds and the entries of `vector`, in one exchange.
    fn add<const N: usize>(
        &self,
        call: Call,
        outcome: Result<[f64; N], Error>,
        vector: &mut [f64],
    ) -> Result<[f64; N], Error> {
        let mut terms = [&self.group.agree(call, outcome)?[..], vector].concat();
        self.group.sum(&mut terms);
        vector.copy_from_slice(&terms[N..]);
        Ok(std::array::from_fn(|k| terms[k]))
    }
}

impl Differentiable for Sum<'_, '_> {
    fn value(&mut self, x: &[f64]) -> Result<f64, Error> {
        let own = self.term.borrow_mut().value(x).map(|value| [value]);
        Ok(self.add(Call::new("value", &[x]), own, &mut [])?[0])
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
        let own = self
            .term
            .borrow_mut()
            .gradient(x, gradient)
            .map(|value| [value]);
        Ok(self.add(Call::new("gradient", &[x]), own, gradient)?[0])
    }

    /// Only the lower triangle is sent.
    fn hessian(&mut self, x: &[f64], hessian: &mut DMatrix<f64>) -> Result<(), Error> {
        let own = if_it_fits(self.term.borrow_mut().hessian(x, hessian));
        let own = own.and_then(|()| check::square("the Hessian", x.len(), hessian));
        self.group.agree(Call::new("Hessian", &[x]), own)?;
        let lower = || (0..x.len()).flat_map(|j| (j..x.len()).map(move |i| (i, j)));
        let mut terms: Vec<f64> = lower().map(|entry| hessian[entry]).collect();
        self.group.sum(&mut terms);
        for ((i, j), sum) in lower().zip(terms) {
            (hessian[(i, j)], hessian[(j, i)]) = (sum, sum);
        }
        Ok(())
    }

    fn hessian_vector(&mut self, x: &[f64], v: &[f64], product: &mut [f64]) -> Result<(), Error> {
        let own = if_it_fits(self.term.borrow_mut().hessian_vector(x, v, product)).map(|()| []);
        (self.add(Call::new("product", &[x, v]), own, product)).map(drop)
    }

    fn slope(&mut self, x: &[f64], direction: &[f64]) -> Result<(f64, f64), Error> {
        let own = self
            .term
            .borrow_mut()
            .slope(x, direction)
            .map(<[f64; 2]>::from);
        (self.add(Call::new("slope", &[x, direction]), own, &mut [])).map(Into::into)
    }

    fn curvature(&mut self, x: &[f64], direction: &[f64]) -> Result<(f64, f64, f64), Error> {
        let own = self
            .term
            .borrow_mut()
            .curvature(x, direction)
            .map(<[f64; 3]>::from);
        (self.add(Call::new("curvature", &[x, direction]), own, &mut [])).map(Into::into)
    }

    fn mode(&self) -> ModeChoice {
        shared_mode(self.term.borrow().mode())
    }
}
