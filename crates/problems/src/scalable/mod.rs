//! Standard functions of any number of variables.

mod catalogue;
mod formulas;

use std::fmt;

use talweg_ad::internal::ensure_fits;
use talweg_ad::{Error, Objective, Scalar};

use catalogue::{CATALOGUE, Entry};

/// Every function is defined at this size.
const CUSTOMARY: usize = 120;

/// One of 24 smooth functions whose least value is known at every size.
///
/// Those with names in capitals are from the CUTE collection (Bongartz, Conn, Gould and Toint, ACM
/// TOMS 21, 1995), as CUTEst defines them. The others are from Andrei's collection (Advanced Modeling
/// and Optimization 10, 2008).
///
/// ```
/// use talweg_ad::Objective;
/// use talweg_problems::Scalable;
///
/// let woods = Scalable::named("WOODS")?.with_dimension(1000)?;
/// assert_eq!(woods.eval(&[1.0; 1000]), woods.minimum());
/// # Ok::<(), talweg_ad::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Scalable {
    index: usize,
    dimension: usize,
}

impl Scalable {
    /// Every function, with 120 variables.
    pub fn all() -> impl ExactSizeIterator<Item = Self> + Clone {
        (0..CATALOGUE.len()).map(|index| Self {
            index,
            dimension: CUSTOMARY,
        })
    }

    /// The function with this [`name`](Self::name), in upper or lower case.
    pub fn named(name: &str) -> Result<Self, Error> {
        Self::all()
            .find(|function| function.name().eq_ignore_ascii_case(name))
            .ok_or_else(|| {
                Error::invalid_setting("the problem name", name, "one from `Scalable::all()`")
            })
    }

    /// The same function with another number of variables. Any multiple of 12 suits them all.
    pub fn with_dimension(self, dimension: usize) -> Result<Self, Error> {
        let block = self.entry().block;
        if dimension < 2 || !dimension.is_multiple_of(block) {
            let requirement = match block {
                1 => "at least 2".to_owned(),
                _ => format!("a positive multiple of {block}"),
            };
            return Err(Error::invalid_setting(
                "the dimension",
                dimension,
                requirement,
            ));
        }
        ensure_fits("the problem", dimension, 3, "choose fewer variables")?;
        Ok(Self { dimension, ..self })
    }

    /// Its customary name.
    pub fn name(&self) -> &'static str {
        self.entry().name
    }

    /// The number of variables.
    pub fn variables(&self) -> usize {
        self.dimension
    }

    /// The standard start.
    pub fn start(&self) -> Vec<f64> {
        let (start, n) = (self.entry().start, self.dimension as f64);
        (1..=self.dimension).map(|j| start(j, n)).collect()
    }

    /// The least value. Some of the functions also have higher local minima.
    pub fn minimum(&self) -> f64 {
        (self.entry().minimum)(self.dimension as f64)
    }

    fn entry(&self) -> &'static Entry {
        &CATALOGUE[self.index]
    }
}

impl Objective for Scalable {
    fn eval<S: Scalar>(&self, x: &[S]) -> S {
        self.entry().formula.eval(x)
    }

    fn dimension(&self) -> Option<usize> {
        Some(self.dimension)
    }
}

impl fmt::Display for Scalable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
