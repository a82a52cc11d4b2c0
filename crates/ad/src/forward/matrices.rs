//! Matrix-level rules of forward mode. A matrix of jets is split into one plain matrix a lane.

use std::borrow::Cow;

use talweg_linalg::product::{View, add_product};

use super::jet::Jet;
use crate::evaluation::Tag;
use crate::scalar::numbers::Forward;
use crate::scalar::parts::{Entries, Parts, Sizes, Square};
use crate::scalar::rules::Real;

/// A matrix of jets, as plain matrices.
struct Split<'a> {
    values: Cow<'a, [f64]>,
    /// One matrix after another, up to the last that is not zero.
    lanes: Vec<f64>,
    tag: Tag,
}

impl<'a> Split<'a> {
    fn new<J: Jet>(entries: Entries<'a, Forward<J>>) -> Self {
        let (values, mut lanes, mut tag) = (entries.values(), Vec::new(), Tag::CONSTANT);
        if let Entries::Scalars(scalars) = entries {
            lanes = vec![0.0; J::LANES * scalars.len()];
            for (index, scalar) in scalars.iter().enumerate() {
                tag = tag.union(scalar.tag);
                for lane in 0..J::LANES {
                    lanes[lane * scalars.len() + index] = scalar.jet.lane(lane);
                }
            }
            let used = lanes.iter().rposition(|&derivative| derivative != 0.0);
            lanes.truncate(used.map_or(0, |last| (last + 1).next_multiple_of(scalars.len())));
        }
        Self { values, lanes, tag }
    }

    fn lanes(&self) -> impl Iterator<Item = &[f64]> {
        self.lanes.chunks_exact(self.values.len())
    }
}

/// Adds the values of A·B to the first matrix in `out`, and A′B + AB′ for each lane to the next.
fn add_first_order(out: &mut [f64], a: &Split, b: &Split, sizes: Sizes) {
    let length = sizes.rows * sizes.columns;
    let (values, lanes) = out.split_at_mut(length);
    sizes.add_product(values, &a.values, &b.values);
    for (out, lane) in lanes.chunks_exact_mut(length).zip(a.lanes()) {
        sizes.add_product(out, lane, &b.values);
    }
    // Side by side, the lanes of B are one wide matrix.
    let columns = b.lanes.len() / sizes.inner;
    let wide = Sizes { columns, ..sizes };
    wide.add_product(&mut lanes[..sizes.rows * columns], &a.values, &b.lanes);
}

/// Adds A₁B₂ + A₂B₁, from the two lanes of slopes.
fn add_mixed(out: &mut [f64], a: &Split, b: &Split, sizes: Sizes) {
    for (left, right) in [(0, 1), (1, 0)] {
        if let (Some(left), Some(right)) = (a.lanes().nth(left), b.lanes().nth(right)) {
            sizes.add_product(out, left, right);
        }
    }
}

/// tr(W·U·W·V) for n × n matrices.
fn trace_of_products(w: &[f64], u: &[f64], v: &[f64], n: usize) -> f64 {
    let is_zero = |matrix: &[f64]| matrix.iter().all(|&entry| entry == 0.0);
    if is_zero(u) || is_zero(v) {
        return 0.0;
    }
    let [w, u, v] = [w, u, v].map(|entries| View::new(entries, n, n));
    let (mut left, mut right) = (vec![0.0; n * n], vec![0.0; n * n]);
    // tr(XY) is the dot product of X and Yᵀ.
    add_product(&mut left, w, u);
    add_product(&mut right, v.transpose(), w.transpose());
    talweg_linalg::vector::dot(&left, &right)
}

impl<J: Jet> Parts for Forward<J> {
    const DERIVATIVE_ORDER: usize = if J::SECOND_ORDER { 2 } else { 1 };

    #[inline(always)]
    fn replace_value(a: Self, value: f64) -> Self {
        let jet = a.jet.with_value(value);
        Self { jet, ..a }
    }

    fn matrix_product(a: Entries<Self>, b: Entries<Self>, sizes: Sizes, out: &mut [Self]) {
        let (a, b, length) = (Split::new(a), Split::new(b), out.len());
        let mut parts = vec![0.0; (1 + J::LANES) * length];
        add_first_order(&mut parts, &a, &b, sizes);
        if J::SECOND_ORDER {
            add_mixed(&mut parts[J::LANES * length..], &a, &b, sizes);
        }
        let tag = a.tag.union(b.tag);
        for (index, out) in out.iter_mut().enumerate() {
            let jet = J::from_lanes(parts[index], |lane| parts[(1 + lane) * length + index]);
            *out = Self { jet, tag };
        }
    }

    fn trace_of_square(a: Square<Self>, inverse: &[f64]) -> Option<Self> {
        let mut square = Self::constant(0.0);
        if J::SECOND_ORDER {
            let [u, v] = [0, 1].map(|lane| a.map(|entry| entry.jet.lane(lane)));
            let mixed = 2.0 * trace_of_products(inverse, &u, &v, a.n);
            square.jet = J::from_lanes(0.0, |lane| if lane == 2 { mixed } else { 0.0 });
            for j in 0..a.n {
                let stored = &a.entries[j * a.n..][a.first_row(j)..a.n];
                square.tag = (stored.iter()).fold(square.tag, |tag, entry| tag.union(entry.tag));
            }
        }
        Some(square)
    }
}
