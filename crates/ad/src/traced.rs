use crate::Error;
use crate::rules::strong_product;
use crate::sweeps::Sweeps;
use crate::trace::{Diagnosis, Graph, Recorder, Trace};

/// An objective at the tracing scalar, behind a pointer so that this module compiles once.
pub type TraceFn<'a> = &'a dyn Fn(&[Trace]) -> Trace;

/// The trace of one objective at the last point that needed one.
#[derive(Default)]
pub struct Traced {
    recorder: Recorder,
    sweeps: Sweeps,
    diagnosis: Diagnosis,
    /// Whether `sweeps` holds the recorder's graph.
    loaded: bool,
}

impl Traced {
    /// The graph at `x`, which is traced again only if `x` has changed.
    pub fn graph(&mut self, objective: TraceFn<'_>, x: &[f64]) -> Result<&Graph, Error> {
        if !self.recorder.is_at(x) {
            self.loaded = false;
            self.recorder
                .record(x, 1, &|x, out| out[0] = objective(x))?;
        }
        Ok(self.recorder.graph())
    }

    /// The sweeps, loaded with the graph at `x`.
    pub fn sweeps(&mut self, objective: TraceFn<'_>, x: &[f64]) -> Result<&mut Sweeps, Error> {
        self.graph(objective, x)?;
        if !self.loaded {
            self.sweeps.load(self.recorder.graph(), &[1.0])?;
            self.loaded = true;
        }
        Ok(&mut self.sweeps)
    }

    pub fn forget(&mut self) {
        self.recorder.forget();
    }

    /// Whether the Hessian has proved too dense to store as a sparse matrix.
    pub fn is_too_dense(&self) -> bool {
        self.sweeps.is_too_dense()
    }

    pub fn is_smooth_at(&mut self, objective: TraceFn<'_>, x: &[f64]) -> Result<bool, Error> {
        self.graph(objective, x)?;
        Ok(self.diagnosis.is_smooth(self.recorder.graph()))
    }
}

/// A dot product in which zero times anything is zero.
pub fn strong_dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(&a, &b)| strong_product(a, b)).sum()
}
