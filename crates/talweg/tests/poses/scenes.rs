//! Generated problems. Each has noise, and starts from the truth.

use fastrand::Rng;
use talweg::prelude::*;
use talweg::rotation::{Quaternion, wrap_angle};

#[derive(Clone)]
enum Term {
    /// Two poses in the plane.
    Edge(usize, usize),
    /// A camera of a rotation vector, a translation and a focal length, and a point.
    View(usize, usize),
    /// A weighted sum of variables.
    Sum(Vec<(usize, f64)>),
}

#[derive(Clone)]
pub struct Scene {
    terms: Vec<Term>,
    measured: Vec<f64>,
    pub start: Vec<f64>,
}

impl Scene {
    fn new(terms: Vec<Term>, start: Vec<f64>, rng: &mut Rng) -> Self {
        let width = |term: &Term| match term {
            Term::Edge(..) => 3,
            Term::View(..) => 2,
            Term::Sum(_) => 1,
        };
        let mut values = vec![0.0; terms.iter().map(width).sum()];
        let mut scene = Self {
            measured: values.clone(),
            terms,
            start,
        };
        scene.residuals(&scene.start, &mut values);
        scene.measured = Vec::from_iter(values.iter().map(|v| v + 0.002 * (rng.f64() - 0.5)));
        scene
    }

    pub fn graph(poses: usize, closures: usize, rng: &mut Rng) -> Self {
        let start = Vec::from_iter((0..3 * poses).map(|_| 6.0 * rng.f64() - 3.0));
        let mut terms = Vec::from_iter((1..poses).map(|i| Term::Edge(3 * i - 3, 3 * i)));
        for _ in 0..closures {
            let from = rng.usize(..poses);
            terms.push(Term::Edge(
                3 * from,
                3 * ((from + rng.usize(1..poses)) % poses),
            ));
        }
        Self::new(terms, start, rng)
    }

    /// Each point is hidden from one camera.
    pub fn bundle(cameras: usize, points: usize, rng: &mut Rng) -> Self {
        let (mut start, mut terms) = (Vec::new(), Vec::new());
        for _ in 0..cameras {
            start.extend([0.0, 0.0, 0.0, 0.0, 0.0, 5.0, 3.0].map(|v| v + 2.0 * rng.f64() - 1.0));
        }
        for point in 0..points {
            let seeing = (0..cameras).filter(|camera| *camera != point % cameras);
            terms.extend(seeing.map(|camera| Term::View(7 * camera, start.len())));
            start.extend([(); 3].map(|()| 3.0 * rng.f64() - 1.5));
        }
        Self::new(terms, start, rng)
    }

    pub fn linear(
        n: usize,
        rows: impl IntoIterator<Item = Vec<(usize, f64)>>,
        rng: &mut Rng,
    ) -> Self {
        let start = Vec::from_iter((0..n).map(|_| 1.0 + rng.f64()));
        Self::new(rows.into_iter().map(Term::Sum).collect(), start, rng)
    }

    /// The same, with 2,001 more variables that each have a residual to themselves. They change no
    /// statistic of the others, but put the problem beyond the dense inverse.
    pub fn padded(&self) -> Self {
        let (mut scene, n) = (self.clone(), self.start.len());
        scene
            .terms
            .extend((n..n + 2001).map(|j| Term::Sum(vec![(j, 1.0)])));
        scene.measured.extend([1.0; 2001]);
        scene.start.extend([1.0; 2001]);
        scene
    }
}

impl Residuals for Scene {
    fn count(&self) -> usize {
        self.measured.len()
    }

    fn residuals<S: Scalar>(&self, x: &[S], out: &mut [S]) {
        let mut rows = out.iter_mut().zip(&self.measured);
        let mut put = |value: S, finish: fn(S) -> S| {
            let (r, measured) = rows.next().unwrap();
            *r = finish(value - *measured);
        };
        for term in &self.terms {
            match *term {
                Term::Edge(a, b) => {
                    let ((sin, cos), dx, dy) =
                        (x[a + 2].sin_cos(), x[b] - x[a], x[b + 1] - x[a + 1]);
                    put(cos * dx + sin * dy, |r| r);
                    put(cos * dy - sin * dx, |r| r);
                    put(x[b + 2] - x[a + 2], wrap_angle);
                }
                Term::View(c, p) => {
                    let turn = Quaternion::from_rotation_vector([x[c], x[c + 1], x[c + 2]]);
                    let p = turn.rotate([x[p], x[p + 1], x[p + 2]]);
                    (0..2).for_each(|k| {
                        put(x[c + 6] * (p[k] + x[c + 3 + k]) / (p[2] + x[c + 5]), |r| r)
                    });
                }
                Term::Sum(ref row) => put(row.iter().map(|&(j, a)| a * x[j]).sum(), |r| r),
            }
        }
    }
}
