//! The kinds of function of one variable that can be minimised.

use talweg_ad::{Derivatives, Differentiable, Error, Objective};

use crate::Line;

/// A function of one variable: a plain closure from `f64` to `f64`, an [`Objective`] of `x[0]`, or
/// a [`Line`] with derivatives written by hand. `Marker` is inferred.
pub trait IntoLine<Marker> {
    /// The function as a line. `near` is a point of interest.
    #[doc(hidden)]
    fn into_line(self, near: f64) -> Result<impl Line, Error>;
}

pub struct Plain<F>(F);

impl<F: FnMut(f64) -> f64> IntoLine<Plain<()>> for F {
    fn into_line(self, _: f64) -> Result<impl Line, Error> {
        Ok(Plain(self))
    }
}

fn no_derivatives() -> Error {
    let reason = "a plain closure has no derivatives; write it as objective!(|x| ..) in x[0], or \
                  choose Brent";
    Error::incompatible("a method that uses slopes", reason)
}

impl<F: FnMut(f64) -> f64> Line for Plain<F> {
    fn value(&mut self, t: f64) -> Result<f64, Error> {
        Ok((self.0)(t))
    }

    fn slope(&mut self, _: f64) -> Result<(f64, f64), Error> {
        Err(no_derivatives())
    }

    fn curvature(&mut self, _: f64) -> Result<(f64, f64, f64), Error> {
        Err(no_derivatives())
    }
}

pub struct Automatic<D>(D);

impl<O: Objective> IntoLine<Automatic<()>> for O {
    fn into_line(self, near: f64) -> Result<impl Line, Error> {
        Derivatives::new(self, &[near]).map(Automatic)
    }
}

impl<D: Differentiable> Line for Automatic<D> {
    fn value(&mut self, t: f64) -> Result<f64, Error> {
        self.0.value(&[t])
    }

    fn slope(&mut self, t: f64) -> Result<(f64, f64), Error> {
        self.0.slope(&[t], &[1.0])
    }

    fn curvature(&mut self, t: f64) -> Result<(f64, f64, f64), Error> {
        self.0.curvature(&[t], &[1.0])
    }
}

pub struct ByHand;

impl<L: Line> IntoLine<ByHand> for L {
    fn into_line(self, _: f64) -> Result<impl Line, Error> {
        Ok(self)
    }
}
