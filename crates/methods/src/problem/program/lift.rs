//! Kinks as constraints: a part of the program in its epigraph form.

use talweg_ad::Error;
use talweg_ad::internal::{Epigraph, Graph, Pressure};
use talweg_linalg::Triplets;

use super::{Evaluation, Program, ProgramState};

pub(super) struct Lift {
    form: Epigraph,
    /// The user's variables, and the first of this part's new ones.
    columns: (usize, usize),
    /// The first of this part's own rows, unless it is the objective; and the first of its new rows.
    rows: (Option<usize>, usize),
}

impl Lift {
    fn variables(&self) -> std::ops::Range<usize> {
        self.columns.1..self.columns.1 + self.form.kinks()
    }

    /// The program's row for each output, and its variable for each of the form's.
    fn places(
        &self,
    ) -> (
        impl Fn(usize) -> Option<usize> + use<>,
        impl Fn(usize) -> usize + use<>,
    ) {
        let (own, rows, columns) = (self.form.own_outputs(), self.rows, self.columns);
        (
            move |i: usize| {
                i.checked_sub(own)
                    .map(|i| rows.1 + i)
                    .or(rows.0.map(|first| first + i))
            },
            move |j: usize| j.checked_sub(columns.0).map_or(j, |j| columns.1 + j),
        )
    }

    pub fn evaluate(&mut self, at: &mut Evaluation, with_slopes: bool) -> Result<(), Error> {
        let (row, column) = self.places();
        self.form
            .move_to(&at.x[..self.columns.0], &at.x[self.variables()]);
        for (i, value) in self.form.outputs().enumerate() {
            *row(i).map_or(&mut at.value, |row| &mut at.constraints[row]) = value;
        }
        if with_slopes {
            self.form.jacobian(&mut |i, j, entry| match row(i) {
                Some(row) => at.jacobian.push(row, column(j), entry),
                None => at.gradient[column(j)] = entry,
            })?;
        }
        Ok(())
    }

    pub fn add_hessian(
        &mut self,
        x: &[f64],
        weight: f64,
        y: &[f64],
        out: &mut Triplets,
    ) -> Result<(), Error> {
        let (row, column) = self.places();
        self.form
            .move_to(&x[..self.columns.0], &x[self.variables()]);
        let outputs = 0..self.form.own_outputs() + self.form.branches();
        let weights = Vec::from_iter(outputs.map(|i| row(i).map_or(weight, |row| y[row])));
        (self.form).hessian(&weights, &mut |i, j, entry| {
            out.push(column(i), column(j), entry)
        })
    }
}

impl ProgramState {
    pub fn is_lifted(&self) -> bool {
        self.shape().0 > self.own.0
    }

    /// Returns to the functions as the user wrote them.
    pub fn drop_lifts(&mut self) {
        self.set_forms(Vec::from_iter(self.lifts.iter().map(|_| None)));
    }

    fn set_forms(&mut self, forms: Vec<Option<Epigraph>>) {
        let (mut n, mut m) = self.own;
        for (part, form) in forms.into_iter().enumerate() {
            self.lifts[part] = form.map(|form| {
                let rows = (part.checked_sub(1).map(|k| self.rows(k).start), m);
                let columns = (self.own.0, n);
                (n, m) = (n + form.kinks(), m + form.branches());
                Lift {
                    form,
                    columns,
                    rows,
                }
            });
        }
        self.resize(n, m);
    }

    fn resize(&mut self, n: usize, m: usize) {
        self.bounds.lower.resize(n, f64::NEG_INFINITY);
        self.bounds.upper.resize(n, f64::INFINITY);
        self.limits.lower.resize(m, 0.0);
        self.limits.upper.resize(m, f64::INFINITY);
    }

    /// Gives the variable of each kink in `x` its true value, at the user's variables there.
    pub fn complete(&mut self, x: &mut Vec<f64>) {
        x.resize(self.shape().0, 0.0);
        let (own, new) = x.split_at_mut(self.own.0);
        for lift in self.lifts.iter_mut().flatten() {
            let t = &mut new[lift.columns.1 - own.len()..][..lift.form.kinks()];
            lift.form.complete(own, t);
        }
    }

    /// The same, after rounding `x` onto the ties between the rows that are tight.
    pub fn snap(&mut self, x: &mut Vec<f64>, is_tight: &dyn Fn(usize) -> bool) {
        for lift in self.lifts.iter().flatten() {
            (lift.form).snap(&mut x[..self.own.0], &|branch| {
                is_tight(lift.rows.1 + branch)
            });
        }
        self.bounds.project(x);
        self.complete(x);
    }
}

impl Program<'_> {
    /// The operations of the objective, for part 0, or of a block.
    pub(super) fn graph(&mut self, part: usize, x: &[f64]) -> Option<&Graph> {
        match part.checked_sub(1) {
            None => self.objective.inspect()?.graph(x),
            Some(k) => self.functions.get(k).inspect()?.graph(x),
        }
    }

    /// Lifts the kinks that matter at `x`, where the user's rows have the multipliers `y`, and tells
    /// whether that changes the program. A kink is tied if moving each variable by its `reach` ties it.
    pub fn lift(&mut self, x: &[f64], y: &[f64], reach: &[f64]) -> Result<bool, Error> {
        let mut forms = Vec::new();
        for part in 0..self.state.lifts.len() {
            self.objective.meter().check_time()?;
            forms.push(match self.graph(part, x).is_some_and(Graph::has_kinks) {
                true => self.form_of(part, x, y, reach),
                false => None,
            });
        }
        let is_same = |(old, new): (&Option<Lift>, &Option<Epigraph>)| match (old, new) {
            (Some(old), Some(new)) => old.form.is_same_form(new),
            _ => old.is_none() && new.is_none(),
        };
        let has_changed = !self.state.lifts.iter().zip(&forms).all(is_same);
        if has_changed {
            self.state.set_forms(forms);
        }
        Ok(has_changed)
    }

    fn form_of(&mut self, part: usize, x: &[f64], y: &[f64], reach: &[f64]) -> Option<Epigraph> {
        if let Some(k) = part.checked_sub(1) {
            let limits = &self.state.limits;
            let pressure =
                |i: usize| match (limits.lower[i].is_finite(), limits.upper[i].is_finite()) {
                    (true, true) => Pressure::Local(y.get(i).copied().unwrap_or(0.0)),
                    (has_lower, has_upper) => {
                        Pressure::Firm(f64::from(has_upper) - f64::from(has_lower))
                    }
                };
            let pressures = Vec::from_iter(self.state.rows(k).map(pressure));
            return Epigraph::new(self.graph(part, x)?, &pressures, reach);
        }
        let (sign, unit) = (self.objective.meter().sign, self.objective.meter().unit);
        let loss = self.objective.residuals().map(|problem| problem.state.loss);
        let graph = self.graph(part, x)?;
        let mut form;
        match loss {
            Some(loss) if loss.is_robust() => return None,
            Some(_) => {
                let pressures = graph
                    .outputs
                    .iter()
                    .map(|&r| Pressure::Local(graph.value(r)));
                form = Epigraph::new(graph, &Vec::from_iter(pressures), reach)?;
                form.sum_squares(unit.powi(-2));
            }
            None => {
                form = Epigraph::new(graph, &[Pressure::Firm(sign)], reach)?;
                form.scale(sign);
            }
        }
        Some(form)
    }

    /// Whether the lifted functions take the same branches at `x` as where they were lifted.
    pub fn lifts_hold_at(&mut self, x: &[f64]) -> bool {
        let lifts = std::mem::take(&mut self.state.lifts);
        let holds = lifts.iter().enumerate().all(|(part, lift)| {
            lift.as_ref().is_none_or(|lift| {
                (self.graph(part, x)).is_some_and(|graph| lift.form.holds_for(graph))
            })
        });
        self.state.lifts = lifts;
        holds
    }

    /// Runs `work` on the functions as the user wrote them.
    pub fn unlifted<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let ((n, m), none) = (
            self.state.shape(),
            self.state.lifts.iter().map(|_| None).collect(),
        );
        let lifts = std::mem::replace(&mut self.state.lifts, none);
        self.state.resize(self.state.own.0, self.state.own.1);
        let result = work(self);
        self.state.resize(n, m);
        self.state.lifts = lifts;
        result
    }
}
