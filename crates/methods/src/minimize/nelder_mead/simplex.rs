//! A simplex, and the moves that reshape it.

use talweg_ad::Error;
use talweg_linalg::vector::{axpy, scale};

use crate::subproblem::Context;

#[derive(Clone)]
pub(super) struct Vertex {
    pub x: Vec<f64>,
    /// +∞ outside the domain, and NaN until it has been evaluated.
    pub value: f64,
}

impl Vertex {
    fn evaluate(&mut self, context: &mut Context<'_>) -> Result<f64, Error> {
        let is_finite = self.x.iter().all(|x| x.is_finite());
        let value = if is_finite {
            context.function.value(&self.x)?
        } else {
            f64::NAN
        };
        self.value = if value.is_finite() {
            value
        } else {
            f64::INFINITY
        };
        Ok(self.value)
    }

    /// Moves to `from + share·(to − from)`, held inside the bounds.
    fn place(&mut self, context: &Context<'_>, from: &[f64], share: f64, to: &[f64]) {
        for (i, x) in self.x.iter_mut().enumerate() {
            *x = context.clamp(i, from[i] + share * (to[i] - from[i]));
        }
        self.value = f64::NAN;
    }
}

pub(super) struct Simplex {
    /// From best to worst, after `sort`.
    pub vertices: Vec<Vertex>,
    centroid: Vec<f64>,
    reflected: Vertex,
    other: Vertex,
}

impl Simplex {
    pub fn new(start: &[f64], vertices: usize) -> Self {
        let vertex = Vertex {
            x: start.to_vec(),
            value: f64::NAN,
        };
        Self {
            vertices: vec![vertex.clone(); vertices],
            centroid: start.to_vec(),
            reflected: vertex.clone(),
            other: vertex,
        }
    }

    /// Evaluates the vertices that need it, and orders them. Of two that tie, the older stays ahead.
    pub fn sort(&mut self, context: &mut Context<'_>) -> Result<(), Error> {
        for vertex in self
            .vertices
            .iter_mut()
            .filter(|vertex| vertex.value.is_nan())
        {
            vertex.evaluate(context)?;
        }
        for k in 1..self.vertices.len() {
            let place =
                self.vertices[..k].partition_point(|vertex| vertex.value <= self.vertices[k].value);
            self.vertices[place..=k].rotate_right(1);
        }
        Ok(())
    }

    /// The furthest that any vertex is from the best, in variable `i`.
    pub fn width(&self, i: usize) -> f64 {
        let best = self.vertices[0].x[i];
        self.vertices
            .iter()
            .fold(0.0, |width, vertex| (vertex.x[i] - best).abs().max(width))
    }

    /// Replaces the worst vertex or, failing that, shrinks towards the best.
    pub fn advance(&mut self, context: &mut Context<'_>) -> Result<(), Error> {
        let Some((worst, rest)) = self
            .vertices
            .split_last_mut()
            .filter(|(_, rest)| !rest.is_empty())
        else {
            return Ok(());
        };
        let n = rest.len().max(2) as f64;
        let (expansion, contraction, shrinkage) = (1.0 + 2.0 / n, 0.75 - 0.5 / n, 1.0 - 1.0 / n);
        self.centroid.fill(0.0);
        rest.iter()
            .for_each(|vertex| axpy(&mut self.centroid, 1.0, &vertex.x));
        scale(&mut self.centroid, (rest.len() as f64).recip());
        let mut attempt = |vertex: &mut Vertex, share: f64| {
            vertex.place(context, &self.centroid, share, &worst.x);
            vertex.evaluate(context)
        };
        let reflected = attempt(&mut self.reflected, -1.0)?;
        let replacement = if reflected < rest[0].value {
            let expands = attempt(&mut self.other, -expansion)? < reflected;
            Some(if expands {
                &mut self.other
            } else {
                &mut self.reflected
            })
        } else if reflected < rest[rest.len() - 1].value {
            Some(&mut self.reflected)
        } else if reflected < worst.value {
            (attempt(&mut self.other, -contraction)? <= reflected).then_some(&mut self.other)
        } else {
            (attempt(&mut self.other, contraction)? < worst.value).then_some(&mut self.other)
        };
        match replacement {
            Some(replacement) => std::mem::swap(worst, replacement),
            None => self.shrink(context, shrinkage),
        }
        self.sort(context)
    }

    fn shrink(&mut self, context: &Context<'_>, share: f64) {
        for k in 1..self.vertices.len() {
            self.other
                .place(context, &self.vertices[0].x, share, &self.vertices[k].x);
            std::mem::swap(&mut self.vertices[k], &mut self.other);
        }
    }
}
