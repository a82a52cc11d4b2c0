//! How an answer moves with its constants. It satisfies F(x, c) = 0, for the gradient or the equations
//! F, so by the implicit function theorem dx/dc = −(∂F/∂x)⁻¹ ∂F/∂c. Under constraints F is the
//! gradient of the Lagrangian together with the active constraints (Fiacco, 1976).

use nalgebra::DMatrix;
use talweg_ad::Error;
use talweg_ad::internal::{check, ensure_fits};

use super::constraints::{ActiveRow, Constraints, Expansion};
use super::derivative::differentiate;
use super::kept::{Conditions, Function};
use super::system::{Entries, System};

/// A thousand times the default tolerance of a run, in each variable and in the value.
const STATIONARY: f64 = 1e-6;
/// A multiplier has about nine digits, so one whose force is below this share of the others' is zero.
const WEAK: f64 = 1e-9;

pub(super) fn refusal(reason: impl Into<String>) -> Error {
    Error::incompatible("`sensitivities`", reason)
}

/// The derivative of the answer `x` in each of the `constants`, a column for each.
pub(super) fn sensitivities(
    function: &mut Function<'_>,
    constraints: &mut Constraints<'_>,
    conditions: &Conditions,
    x: &[f64],
    constants: &[usize],
) -> Result<DMatrix<f64>, Error> {
    let (n, bounds) = (x.len(), conditions.bounds(x)?);
    if let Some(j) = constants.iter().find(|&&j| j >= n || !bounds.fixes(j)) {
        let rule = "that of a variable that is `fixed`";
        return Err(Error::invalid_setting("the index of a constant", j, rule));
    }
    ensure_fits(
        "the sensitivities",
        n,
        2 * constants.len(),
        "ask for fewer at a time",
    )?;
    let is_root = matches!(function, Function::Equations(_));
    let is_free = |&j: &usize| !bounds.fixes(j) && (is_root || !bounds.touches(j, x[j]));
    let free: Vec<usize> = (0..n).filter(is_free).collect();
    let mut result = DMatrix::from_fn(n, constants.len(), |j, k| f64::from(j == constants[k]));
    if free.is_empty() && constraints.report.active.is_empty() {
        return Ok(result);
    }
    let mut gradient = vec![0.0; n];
    let released = conditions.bounds_releasing(constants, x)?;
    let (value, mut entries) = differentiate(function, conditions, &released, x, &mut gradient)?;
    let expansion = constraints.expand(x, &released)?;
    if expansion.is_on_kink {
        return Err(refusal("an active constraint is on a kink"));
    }
    let slopes = gradient.clone();
    expansion.add_to_gradient(&mut gradient);
    for (i, j, entry) in expansion.hessian.iter() {
        entries.push((i, j, entry));
        entries.extend((i != j).then_some((j, i, entry)));
    }

    // The columns of the free variables are the matrix, and those of the constants the right sides.
    let mut place = vec![None; n];
    free.iter()
        .enumerate()
        .for_each(|(k, &j)| place[j] = Some(k));
    let (mut square, mut sides) = (Entries::new(), vec![vec![0.0; free.len()]; constants.len()]);
    let mut diagonal = vec![0.0; n];
    for (i, j, entry) in entries {
        let Some(row) = (if is_root { Some(i) } else { place[i] }).filter(|&row| row < free.len())
        else {
            continue;
        };
        diagonal[j] += if i == j { entry } else { 0.0 };
        match place[j] {
            Some(column) => square.push((row, column, entry)),
            None => (sides.iter_mut().zip(constants))
                .filter(|&(_, &constant)| constant == j)
                .for_each(|(side, _)| side[row] -= entry),
        }
    }
    let is_weak = |row: &&ActiveRow| {
        let mut forces = row
            .gradient
            .iter()
            .filter(|entry| place[entry.0].is_some())
            .peekable();
        let others = |j: usize| slopes[j].abs() + (diagonal[j] * x[j]).abs();
        !row.is_equality
            && forces.peek().is_some()
            && forces.all(|&(j, slope)| (row.multiplier * slope).abs() <= WEAK * others(j))
    };
    if let Some(row) = expansion.rows.iter().find(is_weak) {
        return Err(refusal(format!(
            "constraint {} is on its limit with a multiplier of zero, so the derivative may differ on the two sides",
            row.index
        )));
    }
    let (mut system, held) = factor_kkt(square, &expansion, &place)?;
    let slope_in = |row: &ActiveRow, j: usize| -> f64 {
        row.gradient
            .iter()
            .filter(|entry| entry.0 == j)
            .map(|entry| entry.1)
            .sum()
    };
    for (side, &constant) in sides.iter_mut().zip(constants) {
        side.extend(held.iter().map(|row| -slope_in(row, constant)));
    }
    // Newton's step must be small beside its variable, or else gain no more than rounding does.
    let residuals = free
        .iter()
        .map(|&j| gradient[j])
        .chain(held.iter().map(|_| 0.0));
    let steps = system.solve(residuals.collect());
    let terms: f64 = (0..n).map(|j| (diagonal[j] * x[j] * x[j]).abs()).sum();
    let rounding = STATIONARY.powi(2) * value.abs() + f64::EPSILON * STATIONARY * terms;
    let is_short = |(&j, step): (&usize, &f64)| {
        step.abs() <= STATIONARY * x[j].abs().max(1e-2 * conditions.start[j].abs())
            || (diagonal[j] * step * step).abs() <= rounding
    };
    if !free.iter().zip(&steps).all(is_short) {
        return Err(refusal(
            "the gradient does not vanish at the answer: it is on a kink, or the tolerance is loose",
        ));
    }
    for (k, side) in sides.into_iter().enumerate() {
        let column = system.solve(side);
        check::entries("a sensitivity", &column, "finite", f64::is_finite)?;
        free.iter()
            .zip(column)
            .for_each(|(&j, entry)| result[(j, k)] = entry);
    }
    // A row that was left out as dependent must follow the others.
    let is_left_out = |row: &&ActiveRow| {
        held.binary_search_by_key(&row.index, |row| row.index)
            .is_err()
    };
    for row in expansion.rows.iter().filter(is_left_out) {
        for (k, &constant) in constants.iter().enumerate() {
            let largest = free
                .iter()
                .fold(0.0, |most, &j| result[(j, k)].abs().max(most));
            let (mut change, mut size) = (0.0, 0.0);
            for &(j, slope) in row
                .gradient
                .iter()
                .filter(|entry| place[entry.0].is_some() || entry.0 == constant)
            {
                change += slope * result[(j, k)];
                size += slope.abs() * (result[(j, k)].abs() + WEAK * largest);
            }
            if !(change.abs() <= STATIONARY * size) {
                let (index, name) = (row.index, conditions.names.of(constant));
                return Err(refusal(format!(
                    "constraint {index} cannot stay active with the other constraints and bounds as {name} moves"
                )));
            }
        }
    }
    Ok(result)
}

/// Factorises `square` with the active constraints as its border, and returns those that it holds. They
/// are all that have a free variable or, if those are dependent, a basis of them.
fn factor_kkt<'e>(
    square: Entries,
    expansion: &'e Expansion,
    place: &[Option<usize>],
) -> Result<(System, Vec<&'e ActiveRow>), Error> {
    let n = place.iter().flatten().count();
    let factor = |rows: &[&ActiveRow], mut entries: Entries| {
        for (k, row) in rows.iter().enumerate() {
            for &(j, slope) in &row.gradient {
                entries.extend(
                    place[j]
                        .into_iter()
                        .flat_map(|j| [(n + k, j, slope), (j, n + k, slope)]),
                );
            }
        }
        if entries.iter().any(|(.., entry)| !entry.is_finite()) {
            return Err(refusal("a derivative is not finite at the answer"));
        }
        System::factor(n + rows.len(), entries)
    };
    let has_free = |row: &&ActiveRow| row.gradient.iter().any(|entry| place[entry.0].is_some());
    let mut rows = Vec::from_iter(expansion.rows.iter().filter(has_free));
    if !rows.is_empty() {
        // The errors of differences would hide a dependence from the factorisation.
        if !expansion.is_estimated
            && let Some(system) = factor(&rows, square.clone())?
        {
            return Ok((system, rows));
        }
        rows = expansion.independent(&Vec::from_iter(place.iter().map(Option::is_none)))?;
    }
    Ok((factor(&rows, square)?.ok_or_else(singular)?, rows))
}

pub(super) fn singular() -> Error {
    refusal("the answer is singular, so its derivative is undetermined")
}
