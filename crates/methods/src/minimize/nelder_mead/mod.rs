//! The simplex method, for functions that are not smooth.

mod simplex;

use fastrand::Rng;
use talweg_ad::Error;
use talweg_ad::internal::{check, ensure_fits};

use crate::problem::{NEGLIGIBLE, Point, rounding_in};
use crate::run::{Method, Step, Stepper};
use crate::subproblem::Context;
use simplex::{Simplex, Vertex};

const NAME: &str = "Nelder–Mead";
/// A new simplex's edges, as a share of each variable's magnitude.
const EDGE: f64 = 0.1;
/// A simplex has collapsed when it is this narrow, in the same measure.
const COLLAPSED: f64 = 1e-11;
/// How many new simplices in a row must come back to the same point.
const CONFIRMATIONS: usize = 3;

/// The simplex method of Nelder and Mead (1965), which compares values and uses no derivatives.
///
/// The worst of n + 1 vertices is reflected through the others, and the move is expanded or
/// contracted by Gao and Han's (2012) factors, which are the classical ones for n ≤ 2. Under bounds,
/// trials are projected onto the box.
///
/// A simplex can collapse away from a minimum, so it is then built afresh around its best vertex. In
/// place of the default stopping rule, the run converges when three new simplices in a row find
/// nothing better. That is evidence, not proof.
///
/// An iteration costs one or two values and O(n²) arithmetic. Choose it for up to about ten
/// variables, when the function has kinks or jumps.
#[derive(Clone, Debug, Default)]
pub struct NelderMead {
    vertices: Option<Vec<Vec<f64>>>,
}

impl NelderMead {
    /// Begins with edges along the axes, a tenth of each variable long, or 0.1 from zero.
    pub fn new() -> Self {
        Self::default()
    }

    /// Begins with these n + 1 vertices. The start need not be among them.
    #[must_use]
    pub fn simplex(mut self, vertices: &[impl AsRef<[f64]>]) -> Self {
        self.vertices = Some(
            vertices
                .iter()
                .map(|vertex| vertex.as_ref().to_vec())
                .collect(),
        );
        self
    }
}

impl Method for NelderMead {
    fn name(&self) -> &str {
        NAME
    }

    fn start(&self, context: &mut Context<'_>, start: &[f64]) -> Result<Box<dyn Stepper>, Error> {
        let n = start.len();
        ensure_fits("the simplex", n, n, "use `Lbfgs`, which stores no matrix")?;
        if let Some(vertices) = &self.vertices {
            check::length("the simplex", n + 1, vertices.len())?;
            for vertex in vertices {
                check::length("a vertex of the simplex", n, vertex.len())?;
                check::point("a vertex of the simplex", vertex)?;
            }
        }
        let is_free = |&i: &usize| {
            context
                .bounds
                .is_none_or(|bounds| bounds.lower[i] < bounds.upper[i])
        };
        let free: Vec<usize> = (0..n).filter(is_free).collect();
        Ok(Box::new(Crawler {
            simplex: Simplex::new(
                start,
                self.vertices.as_ref().map_or(free.len() + 1, Vec::len),
            ),
            given: self.vertices.clone(),
            free,
            edges: vec![0.0; n],
            centre: Point::zeros(n),
            builds: 0,
            confirmations: 0,
            is_new: true,
            has_tied: false,
        }))
    }

    fn honours_bounds(&self) -> bool {
        true
    }

    fn uses_gradient(&self) -> bool {
        false
    }
}

struct Crawler {
    simplex: Simplex,
    given: Option<Vec<Vec<f64>>>,
    /// The variables that equal bounds do not fix.
    free: Vec<usize>,
    /// The length of the last new simplex's edges, and the point that it was built around.
    edges: Vec<f64>,
    centre: Point,
    builds: u64,
    confirmations: usize,
    /// Whether that simplex has yet to be evaluated.
    is_new: bool,
    /// Whether a vertex of a new simplex has tied with its centre, since the last real progress.
    has_tied: bool,
}

impl Crawler {
    /// Builds a simplex around `centre`. They take turns: along the axes; against them, in proportion to
    /// variables that may have dwindled; and leaning at random, to see across a kink.
    fn build(&mut self, context: &Context<'_>, centre: &Point) {
        let mut rng = Rng::with_seed(self.builds);
        for (i, (edge, &x)) in self.edges.iter_mut().zip(&centre.x).enumerate() {
            let room = context.bounds.map_or(f64::INFINITY, |bounds| {
                0.5 * bounds.upper[i] - 0.5 * bounds.lower[i]
            });
            *edge = (EDGE * context.scales.unit(i, x)).min(room);
        }
        for (k, vertex) in self.simplex.vertices.iter_mut().enumerate() {
            vertex.x.copy_from_slice(&centre.x);
            vertex.value = if k == 0 { centre.value } else { f64::NAN };
            for (j, &i) in self.free.iter().enumerate().filter(|_| k > 0) {
                let share = match (j + 1 == k, self.builds % 3) {
                    (is_own_axis, 0) => f64::from(is_own_axis),
                    (false, 1) => 0.0,
                    (true, 1) => -(EDGE * centre.x[i].abs() / self.edges[i]).min(1.0),
                    (true, _) => 1.0_f64.copysign(rng.f64() - 0.5),
                    (false, _) => (rng.f64() - 0.5) / self.free.len() as f64,
                };
                let (ahead, behind) = (
                    centre.x[i] + share * self.edges[i],
                    centre.x[i] - share * self.edges[i],
                );
                vertex.x[i] = context.clamp(
                    i,
                    if context.clamp(i, ahead) == ahead {
                        ahead
                    } else {
                        behind
                    },
                );
            }
        }
        for (vertex, given) in self
            .simplex
            .vertices
            .iter_mut()
            .zip(self.given.iter().flatten())
            .filter(|_| self.builds == 0)
        {
            vertex
                .x
                .iter_mut()
                .enumerate()
                .for_each(|(i, x)| *x = context.clamp(i, given[i]));
            vertex.value = f64::NAN;
        }
        self.centre.clone_from(centre);
        (self.builds, self.is_new) = (self.builds + 1, true);
    }

    fn has_collapsed(&self) -> bool {
        let vertices = &self.simplex.vertices;
        let best = &vertices[0];
        let is_level = vertices[vertices.len() - 1].value - best.value
            <= 4.0 * f64::EPSILON * best.value.abs();
        let share = if is_level { 1e-5 } else { COLLAPSED };
        let is_narrow = |&i: &usize| {
            self.simplex.width(i) <= share * self.edges[i] + 8.0 * f64::EPSILON * best.x[i].abs()
        };
        self.free.iter().all(is_narrow)
    }

    /// Whether the last simplex ended where it was built, or no lower.
    fn came_back(&self, current: &Point) -> bool {
        let is_near = |&i: &usize| (current.x[i] - self.centre.x[i]).abs() <= 1e-8 * self.edges[i];
        self.centre.value - current.value <= rounding_in(current.value)
            || self.free.iter().all(is_near)
    }
}

impl Stepper for Crawler {
    fn describe(&self) -> String {
        NAME.to_owned()
    }

    fn step(
        &mut self,
        context: &mut Context<'_>,
        current: &Point,
        next: &mut Point,
    ) -> Result<Step, Error> {
        if self.builds == 0 {
            self.build(context, current);
        }
        self.simplex.sort(context)?;
        // An edge in proportion to a variable near zero is too short for a tie to mean anything.
        if std::mem::take(&mut self.is_new) && self.builds % 3 != 2 {
            let ties = |vertex: &&Vertex| {
                (vertex.value - self.centre.value).abs()
                    <= rounding_in(self.centre.value).max(NEGLIGIBLE)
            };
            self.has_tied |= self.simplex.vertices.iter().filter(ties).count() > 1;
        }
        if self.has_collapsed() {
            let is_confirmed = self.builds > 1 && self.came_back(current);
            self.confirmations = if is_confirmed {
                self.confirmations + 1
            } else {
                0
            };
            self.has_tied &= is_confirmed;
            if self.confirmations >= CONFIRMATIONS {
                // Values cannot tell a plateau from a minimum, so the final check must.
                return Ok(if self.has_tied {
                    Step::Stalled
                } else {
                    Step::Converged("new simplices close on the same point")
                });
            }
            self.build(context, current);
            return Ok(Step::Stayed);
        }
        self.simplex.advance(context)?;
        let best = &self.simplex.vertices[0];
        if !(best.value < current.value) {
            return Ok(Step::Stayed);
        }
        next.x.copy_from_slice(&best.x);
        next.value = best.value;
        Ok(Step::Moved)
    }

    fn reset(&mut self) {
        (self.builds, self.confirmations) = (0, 0);
    }

    fn has_own_test(&self) -> bool {
        true
    }
}
