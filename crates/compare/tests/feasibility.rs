//! Studies of cases with constraints, worked out on paper.

use talweg_ad::{Error, Objective, Residuals, Scalar};
use talweg_compare::{Case, Outcome, Results, Study, Task, Variant, Verdict};
use talweg_methods::{Auto, Bfgs, LevenbergMarquardt, NewtonRaphson, least_squares, minimize};
use talweg_problems::hock_schittkowski::Problem;

const INF: f64 = f64::INFINITY;

/// x₀² + x₁², plus this multiple of x₀.
#[derive(Clone, Copy)]
struct Bowl(f64);

impl Objective for Bowl {
    fn eval<S: Scalar>(&self, x: &[S]) -> S {
        x[0] * x[0] + x[1] * x[1] + x[0] * self.0
    }
}

#[derive(Clone, Copy)]
enum Rows {
    /// 4(x₀ + x₁).
    Sum,
    /// x₀².
    Square,
    Identity,
}

impl Residuals for Rows {
    fn count(&self) -> usize {
        1 + usize::from(matches!(self, Self::Identity))
    }

    fn residuals<S: Scalar>(&self, x: &[S], c: &mut [S]) {
        match self {
            Self::Sum => c[0] = (x[0] + x[1]) * 4.0,
            Self::Square => c[0] = x[0] * x[0],
            Self::Identity => c.copy_from_slice(x),
        }
    }
}

/// The least x₀² + x₁² with x₀ + x₁ = ½ is ⅛. At (t, t) the violation is |8t − 2|/4.
fn line<'a>() -> Case<'a> {
    Case::new("line", Bowl(0.0), &[0.0, 0.0]).constrain(Rows::Sum, &[2.0], &[2.0])
}

/// One Newton step on f + ½w(c − limit)². On the `line` it ends at t = 4w/(1 + 16w), with a violation of
/// 1/(2 + 32w), and below f*.
fn penalty(weight: f64) -> impl Fn(&Task<'_>) -> Result<Outcome, Error> {
    move |task| {
        let (start, limit) = (task.start(), task.limits().unwrap().0[0]);
        let (c, slopes) = task.constraint_jacobian(start)?;
        // Sherman and Morrison's formula, for a Hessian of 2I and a start at its minimum.
        let force = (limit - c[0]) / (2.0 / weight + slopes.norm_squared());
        let x = vec![force * slopes[0], force * slopes[1]];
        task.value(&x)?;
        Ok(Outcome::new(x, 1, true))
    }
}

fn claiming(x: [f64; 2]) -> impl Fn(&Task<'_>) -> Result<Outcome, Error> {
    move |task| task.value(&x).map(|_| Outcome::new(x.to_vec(), 1, true))
}

fn study(case: Case<'_>) -> Study<'_> {
    Study::new().repeats(1).case(case)
}

fn verdicts(results: &Results) -> Vec<Verdict> {
    results.runs().iter().map(|run| run.verdict).collect()
}

#[test]
fn a_penalty_method_that_ends_infeasible_and_lower_makes_a_wrong_claim() {
    for case in [line(), line().minimum(0.125)] {
        let results = study(case)
            .method("default", Auto::new())
            .solver("soft", penalty(1e4))
            .solver("stiff", penalty(1e8))
            .run()
            .unwrap();
        assert_eq!(
            verdicts(&results),
            [Verdict::Solved, Verdict::WrongClaim, Verdict::Solved]
        );
        let [exact, soft, stiff] = results.runs() else {
            panic!()
        };
        assert!(Bowl(0.0).eval(&soft.x) < 0.125 - 1e-6 && soft.value.is_none());
        assert!((soft.violation.unwrap() * 320_002.0 - 1.0).abs() < 1e-9);
        assert!(exact.error.unwrap() < 1e-15 && exact.constraint_evaluations.total() > 0);
        assert_eq!(
            (
                stiff.cost,
                stiff.evaluations.total(),
                stiff.constraint_evaluations.gradients
            ),
            (Some(2), 1, 1)
        );
        let csv = results.table().csv();
        assert!(
            csv.lines()
                .next()
                .unwrap()
                .ends_with("violation,constraint calls"),
            "{csv}"
        );
        assert!(results.summary().to_string().contains("3.1e-6"));
    }
}

/// The soft penalty gains 1.6·10⁻⁶, which is 12 times the tolerance in f.
#[test]
fn a_violation_that_is_tolerated_does_not_lower_the_minimum() {
    let results = study(line())
        .feasibility(1e-5)
        .solver("exact", claiming([0.25, 0.25]))
        .solver("soft", penalty(1e4))
        .run()
        .unwrap();
    assert_eq!(verdicts(&results), [Verdict::Solved; 2]);
}

#[test]
fn only_a_feasible_value_reaches_the_target() {
    let results = study(line().minimum(0.125)).solver("tour", |task| {
        for x in [
            [0.0, 0.0],
            [0.5, 0.0],
            [0.2, 0.2],
            [0.25, 0.25],
            [0.25, 0.25],
        ] {
            task.constraints(&x)?;
            task.value(&x)?;
        }
        Ok(Outcome::new(vec![0.25, 0.25], 4, false))
    });
    assert_eq!(results.run().unwrap().runs()[0].cost, Some(8));
}

/// x₀² ≥ 1 leaves the minima 0.9 at x₀ = −1 and 1.1 at x₀ = 1.
#[test]
fn claims_are_checked_under_the_constraints() {
    let case = Case::new("gap", Bowl(0.1), &[2.0, 1.0]).constrain(Rows::Square, &[1.0], &[INF]);
    let mut study = study(case);
    for x in [
        [-1.0, 0.0],
        [1.0, 0.0],
        [1.0, 0.005],
        [1.5, 0.0],
        [-0.05, 0.0],
    ] {
        study = study.solver(format!("{x:?}"), claiming(x));
    }
    let expected = [
        Verdict::Solved,
        Verdict::OtherMinimum,
        Verdict::WrongClaim,
        Verdict::WrongClaim,
        Verdict::WrongClaim,
    ];
    assert_eq!(verdicts(&study.run().unwrap()), expected);
}

#[test]
fn methods_that_cannot_honour_constraints_do_not_apply() {
    let case = Case::least_squares("line", Rows::Identity, &[0.0, 0.0]).constrain(
        Rows::Sum,
        &[2.0],
        &[2.0],
    );
    let results = study(case.minimum(0.125))
        .method("BFGS", Bfgs::new())
        .fit_method("LM", LevenbergMarquardt::new())
        .root_method("Newton–Raphson", NewtonRaphson::new())
        .solver("fit", |task| {
            let (lower, upper) = task.limits().unwrap();
            task.with_residuals(|r| {
                task.with_constraints(|c| {
                    Ok(least_squares(r, task.start())
                        .constrain(c, lower, upper)
                        .run()?
                        .into())
                })
            })
        })
        .solver("heedless", |task| {
            task.with_objective(|f| Ok(minimize(f, task.start()).run()?.into()))
        })
        .run()
        .unwrap();
    assert_eq!(verdicts(&results)[..3], [Verdict::NotApplicable; 3]);
    assert_eq!(
        verdicts(&results)[3..],
        [Verdict::Solved, Verdict::WrongClaim]
    );
    assert!(results.to_string().contains("cannot honour constraints"));

    let plain = study(Case::new("plain", Bowl(0.0), &[1.0, 1.0]))
        .solver("asks", |task| {
            task.constraints(task.start())
                .map(|x| Outcome::new(x, 0, true))
        })
        .run()
        .unwrap();
    assert_eq!(verdicts(&plain), [Verdict::NotApplicable]);
    assert!(!plain.table().csv().contains("violation"));
}

#[test]
fn variants_carry_the_constraints() {
    let variants = [
        Variant::rescaled(64.0),
        Variant::shifted(10.0),
        Variant::offset(5.0),
        Variant::noise(1e-3, 1e-3, 1),
    ];
    let results = variants
        .into_iter()
        .fold(study(line().minimum(0.125)), Study::variant)
        .method("default", Auto::new())
        // A step in the first variable alone ends at (½, 0) in any units, if c and its slope are right.
        .solver("one step", |task| {
            let (mut x, (c, slopes)) = (
                task.start().to_vec(),
                task.constraint_jacobian(task.start())?,
            );
            x[0] += (2.0 - c[0]) / slopes[0];
            Ok(Outcome::new(x, 1, false))
        })
        .run()
        .unwrap();
    assert_eq!(results.runs().len(), 10);
    for runs in results.runs().chunks(2) {
        assert!(
            runs[0].solved || runs[0].variant == Some(variants[3]),
            "{:?}",
            runs[0]
        );
        assert_eq!(
            (&runs[1].x[..], runs[1].violation),
            (&[0.5, 0.0][..], Some(0.0))
        );
    }
}

#[test]
fn the_hock_schittkowski_set_is_judged_by_its_own_measure() {
    let results = Study::run_parallel(1, || {
        Study::new()
            .constrained_cases()
            .method("default", Auto::new())
            .solver("idle", |task| {
                Ok(Outcome::new(task.start().to_vec(), 0, false))
            })
    })
    .unwrap();
    for (problem, runs) in Problem::all().zip(results.runs().chunks(2)) {
        assert!(
            matches!(runs[0].verdict, Verdict::Solved | Verdict::OtherMinimum),
            "{:?}",
            runs[0]
        );
        let expected = problem.violation(&runs[1].x).unwrap();
        assert!(
            (runs[1].violation.unwrap() - expected).abs() <= 1e-14 * expected,
            "{problem}"
        );
    }
    assert!(results.standings()[0].solved >= 44);
}

#[test]
fn calls_to_the_constraints_have_a_budget() {
    let endless = study(line()).max_evaluations(7).solver("endless", |task| {
        loop {
            task.constraints(task.start())?;
        }
    });
    let results = endless.run().unwrap();
    assert_eq!(
        (
            results.runs()[0].verdict,
            results.runs()[0].constraint_evaluations.values
        ),
        (Verdict::Failed, 7)
    );
}

#[test]
fn bad_limits_are_refused() {
    let with = |lower: &[f64], upper: &[f64]| {
        study(Case::new("line", Bowl(0.0), &[0.0, 0.0]).constrain(Rows::Sum, lower, upper))
    };
    for (study, words) in [
        (with(&[2.0], &[1.0]), "at most the upper limit"),
        (with(&[f64::NAN], &[1.0]), "lower limit"),
        (with(&[1.0; 2], &[1.0; 2]), "lower limit"),
        (
            study(line().constrain(Rows::Square, &[0.0], &[1.0])),
            "once",
        ),
        (study(line()).feasibility(-1.0), "feasibility"),
    ] {
        let message = study
            .method("default", Auto::new())
            .run()
            .unwrap_err()
            .to_string();
        assert!(message.contains(words), "{message}");
    }
}
