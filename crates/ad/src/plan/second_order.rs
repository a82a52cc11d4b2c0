//! The second derivatives of a weighted sum of a plan's outputs. What they need is made at the first
//! call that has time for it.

use nalgebra::DMatrix;

use super::branches::Validity;
use super::execution::{Kernel, Sources};
use super::first_order::{Plan, dot};
use super::kernels::{Pass, Source};
use super::matrices::{Hessian, Obstacle, within_memory};
use super::replay::{Replay, all_finite, backward, compile, forward};
use super::serial::Serial;
use crate::graph::most_sparse_hessian_entries;
use crate::scalar::rules::scale;
use crate::sparse_matrix::SparseMatrix;
use crate::timer::Timer;

/// With a recurrence and more variables than this, sweeps over the trace beat a product for each column.
const MOST_COLUMNS: usize = 32;

#[derive(Default)]
pub(super) struct SecondOrder {
    products: Option<Products>,
    hessian: Option<Result<Hessian, Obstacle>>,
}

/// What Hessian-vector products need.
struct Products {
    forward: Vec<Kernel>,
    backward: Vec<Kernel>,
    tangents: Vec<f64>,
    adjoint_tangents: Vec<f64>,
}

impl Plan {
    /// An objective's value, and its slope and curvature along `direction`. A guess gives none, since
    /// the pass that confirmed them would give them too.
    pub fn curvature(
        &mut self,
        x: &[f64],
        direction: &[f64],
        timer: &Timer,
    ) -> Option<(f64, f64, f64)> {
        if self.validity == Validity::Guessed {
            return None;
        }
        let (value, slope) = self.slope(x, direction);
        self.with_spare(|plan, product| {
            plan.multiply(x, &[], direction, product, timer)?;
            Some((value, slope, dot(product, direction)))
        })
    }

    pub fn hessian_vector(
        &mut self,
        x: &[f64],
        weights: &[f64],
        v: &[f64],
        product: &mut [f64],
        timer: &Timer,
    ) -> bool {
        self.update_adjoints(x, weights, timer).is_some()
            && self.multiply(x, weights, v, product, timer).is_some()
            && self.finish(weights, product)
    }

    /// Second derivatives read the stage values and their adjoints, if there are any.
    fn update_adjoints(&mut self, x: &[f64], weights: &[f64], timer: &Timer) -> Option<()> {
        if !self.adjoints.is_empty() {
            if self.gradient.is_empty() {
                self.gradient = compile(&self.replay.layout.groups, Pass::Gradient, timer).ok()?;
            }
            self.with_spare(|plan, gradient| plan.gradient(x, weights, gradient));
        }
        Some(())
    }

    /// Applies an objective's weight, which its kernels do not read, and tests the result.
    fn finish(&self, weights: &[f64], result: &mut [f64]) -> bool {
        if self.jacobian.is_none() {
            scale(weights[0], result);
        }
        all_finite(result)
    }

    fn multiply(
        &mut self,
        x: &[f64],
        weights: &[f64],
        v: &[f64],
        product: &mut [f64],
        timer: &Timer,
    ) -> Option<()> {
        let Replay {
            layout,
            engine,
            stages,
            ..
        } = &mut self.replay;
        let (groups, stage_groups) = (&layout.groups, &layout.groups[..layout.stage_groups]);
        let products = match &mut self.second_order.products {
            Some(products) => products,
            missing => missing.insert(Products {
                forward: compile(stage_groups, Pass::Tangent, timer).ok()?,
                backward: compile(groups, Pass::Product, timer).ok()?,
                tangents: vec![0.0; stages.len()],
                adjoint_tangents: vec![0.0; stages.len()],
            }),
        };
        let sources = Sources::at(x, stages)
            .with(Source::Weights, weights)
            .with(Source::Adjoints, &self.adjoints)
            .with(Source::Direction, v);
        products.tangents.fill(0.0);
        let tangents = (Source::Tangents, &mut products.tangents[..]);
        forward(
            engine,
            layout,
            &mut products.forward,
            sources,
            tangents,
            |serial, of_stages| serial.push_forward(v, of_stages),
        );
        backward(
            engine,
            layout,
            &mut products.backward,
            sources.with(Source::Tangents, &products.tangents),
            (Source::AdjointTangents, &mut products.adjoint_tangents),
            (product, &mut []),
            Serial::pull_back_tangents,
        );
        Some(())
    }

    /// Whether the Hessian is sparse enough to have been written to `matrix`.
    pub fn sparse_hessian(
        &mut self,
        x: &[f64],
        weights: &[f64],
        matrix: &mut SparseMatrix,
        timer: &Timer,
    ) -> Option<bool> {
        let n = self.replay.layout.variables;
        let limit = most_sparse_hessian_entries(n, self.replay.operations);
        match self.hessian(limit, timer)? {
            Ok(hessian) if hessian.pattern().entries() <= limit => {
                hessian.pattern().shape(0, n, matrix);
            }
            Ok(_) | Err(Obstacle::DenserThan(_)) => return Some(false),
            Err(Obstacle::TooLarge) => return None,
        }
        (self.run_hessian(x, weights, &mut matrix.values, timer)).then_some(true)
    }

    pub fn dense_hessian(
        &mut self,
        x: &[f64],
        weights: &[f64],
        matrix: &mut DMatrix<f64>,
        timer: &Timer,
    ) -> bool {
        if self.replay.layout.serial.is_some() {
            return x.len() <= MOST_COLUMNS
                && self.hessian_by_columns(x, weights, matrix, timer).is_some();
        }
        let Some(Ok(hessian)) = self.hessian(matrix.len(), timer) else {
            return false;
        };
        let count = hessian.pattern().entries();
        let mut entries = std::mem::take(&mut self.entries);
        entries.resize(count, 0.0);
        let is_finite = self.run_hessian(x, weights, &mut entries, timer);
        if let Some(Ok(hessian)) = &self.second_order.hessian {
            (hessian.pattern()).write_dense(0, &entries, x.len(), matrix.as_mut_slice());
            matrix.fill_upper_triangle_with_lower_triangle();
        }
        self.entries = entries;
        is_finite
    }

    fn hessian_by_columns(
        &mut self,
        x: &[f64],
        weights: &[f64],
        matrix: &mut DMatrix<f64>,
        timer: &Timer,
    ) -> Option<()> {
        self.update_adjoints(x, weights, timer)?;
        self.with_spare(|plan, unit| {
            for (j, column) in matrix.as_mut_slice().chunks_mut(x.len()).enumerate() {
                timer.check().ok()?;
                unit.fill(0.0);
                unit[j] = 1.0;
                plan.multiply(x, weights, unit, column, timer)?;
            }
            Some(())
        })?;
        matrix.fill_upper_triangle_with_lower_triangle();
        self.finish(weights, matrix.as_mut_slice()).then_some(())
    }

    /// The Hessian's structure, which is sought again only under a higher limit than before. `None`
    /// if the time ran out, or the terms do not show it, as with a recurrence.
    fn hessian(&mut self, limit: usize, timer: &Timer) -> Option<&Result<Hessian, Obstacle>> {
        if self.replay.layout.serial.is_some() {
            return None;
        }
        let known = &mut self.second_order.hessian;
        if matches!(known, Some(Err(Obstacle::DenserThan(tried))) if *tried < limit) {
            *known = None;
        }
        if known.is_none() {
            let (room, fitting) = (self.replay.room(), within_memory(limit));
            *known = match Hessian::new(&self.replay.layout, room, fitting, timer) {
                Err(_) if timer.has_expired() => None,
                Err(Obstacle::DenserThan(_)) => Some(Err(Obstacle::DenserThan(limit))),
                outcome => Some(outcome),
            };
        }
        known.as_ref()
    }

    fn run_hessian(
        &mut self,
        x: &[f64],
        weights: &[f64],
        values: &mut [f64],
        timer: &Timer,
    ) -> bool {
        let adjoints = self.update_adjoints(x, weights, timer);
        let (Some(()), Some(Ok(hessian))) = (adjoints, &mut self.second_order.hessian) else {
            return false;
        };
        let replay = &mut self.replay;
        let sources = Sources::at(x, &replay.stages)
            .with(Source::Weights, weights)
            .with(Source::Adjoints, &self.adjoints);
        hessian.run(&replay.layout, &mut replay.engine, &sources, values);
        self.finish(weights, values)
    }
}
