//! A user's own functions.

use talweg::prelude::*;

use crate::support::*;

fn sin<S: Scalar>(x: S) -> S {
    custom_function(x, |x| (x.sin(), x.cos(), -x.sin()))
}

fn ratio<S: Scalar>(a: S, b: S) -> S {
    custom_function([a, b], |[a, b]| {
        let cross = -1.0 / (b * b);
        (
            a / b,
            [1.0 / b, a * cross],
            [[0.0, cross], [cross, -2.0 * a * cross / b]],
        )
    })
}

/// exp(abc + d).
fn of_four<S: Scalar>(x: [S; 4]) -> S {
    custom_function(x, |[a, b, c, d]| {
        let (y, g) = ((a * b * c + d).exp(), [b * c, a * c, a * b, 1.0]);
        let h = [
            [0.0, c, b, 0.0],
            [c, 0.0, a, 0.0],
            [b, a, 0.0, 0.0],
            [0.0; 4],
        ];
        let hessian = std::array::from_fn(|i| std::array::from_fn(|j| y * (g[i] * g[j] + h[i][j])));
        (y, g.map(|g| y * g), hessian)
    })
}

/// J₀ or J₁ by its power series, as another crate might give it.
fn bessel(order: i32, x: f64) -> f64 {
    let term = |term: &mut f64, k: i32| {
        Some(std::mem::replace(
            term,
            -*term * x * x / f64::from(4 * k * (k + order)),
        ))
    };
    (1..30).scan((0.5 * x).powi(order), term).sum()
}

#[test]
fn a_bessel_function_has_the_derivatives_of_mpmath() {
    let f = objective!(|x| custom_function(x[0] * x[1], |z| {
        let (j0, j1) = (bessel(0, z), bessel(1, z));
        (j0, -j1, j1 / z - j0)
    }));
    let (slopes, cross) = (
        vec![-0.4792232826569581, -0.7987054710949302],
        -0.801521518894514,
    );
    let curvatures = vec![-0.16143072289873628, cross, cross, -0.4484186747187119];
    assert!(assert_at(
        f,
        &[(vec![1.5, 0.9], (0.5937196436255658, slopes, curvatures))]
    ));
}

#[test]
fn any_number_of_arguments_may_be_variables_constants_or_the_same() {
    let f = objective!(for<S> |x| {
        let (two, none) = (S::from(2.0), custom_function([x[0]; 0], |[]| (1.0, [], [])));
        sin(ratio(x[0], sin(x[1]))) * ratio(x[2], x[2] * x[0])
            + ratio(two, x[1]) * sin(two)
            + none
            + of_four([x[0], x[1], x[0], sin(x[2])]) * of_four([two.recip(), S::one(), x[2], -two])
    });
    let closed_form = objective!(|x| {
        (x[0] / x[1].sin()).sin() / x[0]
            + 2.0 / x[1] * 2_f64.sin()
            + 1.0
            + (x[0] * x[1] * x[0] + x[2].sin() + 0.5 * x[2] - 2.0).exp()
    });
    assert!(assert_like(f, closed_form, &points(3)));
}

fn chain<S: Scalar>(x: &[S]) -> S {
    let term = |w: &[S]| (sin(w[0] * w[1]) - ratio(w[1], w[2])).powi(2) + w[0].exp();
    x.windows(3).map(term).sum::<S>() + of_four([x[0], x[1], x[2], x[3]])
}

#[test]
fn many_calls_are_planned_and_keep_the_hessian_sparse() {
    let closed_form = objective!(|x| {
        let terms = x
            .windows(3)
            .map(|w| ((w[0] * w[1]).sin() - w[1] / w[2]).powi(2) + w[0].exp());
        terms.fold((x[0] * x[1] * x[2] + x[3]).exp(), |sum, term| sum + term)
    });
    assert!(assert_like(objective!(chain), closed_form, &points(70)));

    let (x, mut sparse) = (vec![1.0; 2000], talweg::SparseMatrix::default());
    let mut f = Derivatives::new(objective!(chain), &x).unwrap();
    assert!(f.sparse_hessian(&x, &mut sparse).unwrap() && sparse.values().len() < 3 * x.len());

    let bowl = objective!(|x| x
        .windows(2)
        .map(|w| sin(w[1] - w[0]).powi(2) + (w[0] - 1.0).cosh())
        .sum());
    let report = minimize(bowl, &vec![0.0; 2000]).run().unwrap();
    assert!(
        report.converged() && report.mode.mode == Mode::Plan,
        "{report}"
    );
    assert_close("minimum", &report.x, &x, 1e-9);
}

#[test]
fn residuals_have_them_too() {
    let f = residuals!(39, |x, r| for i in 0..39 {
        r[i] = sin(x[i] * i as f64) * ratio(x[i + 1], x[0]);
    });
    let closed_form = residuals!(39, |x, r| for i in 0..39 {
        r[i] = (x[i] * i as f64).sin() * x[i + 1] / x[0];
    });
    assert_residuals_like(f, closed_form, &points(40));
}

#[test]
fn a_recurrence_through_calls_is_planned() {
    let f = objective!(|x| (0..3000).fold(x[0], |s, k| 0.5 * sin(s * x[1]) + x[k % 3]));
    let closed_form =
        objective!(|x| (0..3000).fold(x[0], |s, k| 0.5 * (s * x[1]).sin() + x[k % 3]));
    assert!(assert_like(f, closed_form, &points(3)));
}

#[test]
fn a_plan_never_takes_one_call_for_another() {
    // Both arms supply three numbers.
    let cube = |x: f64| (x.powi(3), 3.0 * x * x, 6.0 * x);
    let either = objective!(|x| x
        .iter()
        .map(|&x| if x > 1.0 {
            sin(x)
        } else {
            custom_function(2.0 * x, cube)
        })
        .sum());
    let closed_form = objective!(|x| x
        .iter()
        .map(|&x| (x - 1.0).select(x.sin(), 8.0 * x.powi(3)))
        .sum());
    for n in [1, 2, 50] {
        assert_like(either, closed_form, &points(n));
    }
    // The argument is a constant at some points.
    let gated =
        objective!(|x| sin((x[0] - 1.0).select(x[1], 0.3)) * sin((1.0 - x[0]).select(x[0], 0.2)));
    let closed_form =
        objective!(|x| (x[0] - 1.0).select(x[1].sin() * 0.2_f64.sin(), x[0].sin() * 0.3_f64.sin()));
    assert_like(gated, closed_form, &points(2));
}

#[test]
fn a_branch_beside_the_calls_is_still_merged() {
    fn loss<S: Scalar>(r: S) -> S {
        if r < 0.8 { r * r } else { 1.6 * r - 0.64 }
    }
    let f = objective!(|x| x.iter().map(|&x| loss(sin(x))).sum());
    let closed_form = objective!(|x| x.iter().map(|&x| loss(x.sin())).sum());
    assert!(assert_like(f, closed_form, &points(60)));
}

#[test]
fn an_infinite_slope_of_a_constant_or_an_unused_value_does_no_harm() {
    fn root<S: Scalar>(x: S) -> S {
        custom_function(x, |x| (x.sqrt(), 0.5 / x.sqrt(), -0.25 / x.powf(1.5)))
    }
    let f =
        objective!(|x| x[0].select(x[0] * x[1], root(x[1] - x[1])) + root(0.0 * x[0]) + root(x[1]));
    assert_like(f, objective!(|x| x[0] * x[1] + x[1].sqrt()), &points(2));
}

/// Linear interpolation between the values at 0, 1, 2, ….
fn interpolate<S: Scalar>(table: &[f64], x: S) -> S {
    custom_function(x, |x| {
        let i = (x as usize).min(table.len() - 2);
        let slope = table[i + 1] - table[i];
        (table[i] + slope * (x - i as f64), slope, 0.0)
    })
}

#[test]
fn a_borrowed_table_is_fitted_in_every_mode() {
    let table = Vec::from_iter((0..40).map(|i| (0.2 * f64::from(i)).tanh()));
    let curve = model!(|t, p| p[0] * interpolate(&table, p[1] * t));
    let t = Vec::from_iter((0..300).map(|i| 0.05 * f64::from(i)));
    let y = Vec::from_iter(t.iter().map(|&t| curve.predict(t, &[2.0, 0.7])));
    for mode in EXACT_MODES {
        let fit = curve_fit(curve, &t, &y, &[1.0, 1.0])
            .mode(mode)
            .run()
            .unwrap();
        assert!(fit.converged(), "{fit}");
        assert_close("fit", &fit.x, &[2.0, 0.7], 1e-9);
    }
}

#[test]
fn a_global_fit_searches_through_calls_and_their_quotients() {
    let curve = model!(|t, p| p[0] * sin(p[1] * t) / (2.0 + sin(p[2] * 0.1 * t)));
    let t = Vec::from_iter((0..80).map(|i| 0.1 * f64::from(i)));
    let y = Vec::from_iter(t.iter().map(|&t| curve.predict(t, &[2.0, 3.1, 0.8])));
    let fit = curve_fit(curve, &t, &y, &[1.0; 3]).global().run().unwrap();
    assert!(fit.converged(), "{fit}");
    assert_close(
        "fit",
        &Vec::from_iter(fit.x.iter().map(|x| x.abs())),
        &[2.0, 3.1, 0.8],
        1e-8,
    );
}

#[test]
fn a_minimum_on_a_knot_is_found() {
    let f = objective!(|x| interpolate(&[3.0, 1.0, 0.5, 2.0, 5.0], x[0]));
    let report = minimize(f, &[0.3]).run().unwrap();
    assert!((report.x[0] - 2.0).abs() < 1e-6, "{report}");
}

#[test]
fn a_function_that_levels_off_has_no_minimum() {
    fn logistic<S: Scalar>(x: S) -> S {
        custom_function(x, |x| {
            let (up, down) = (x.sigmoid(), (-x).sigmoid());
            (up, up * down, up * down * (down - up))
        })
    }
    let f = objective!(|x| (x[0] - x[1]).powi(2) - logistic(x[0] + x[1]));
    for start in [[0.0, 1.0], [30.0, 31.0], [500.0, 501.0]] {
        let report = minimize(f, &start).run().unwrap();
        assert!(!report.converged(), "{report}");
    }
    // A true redundancy is still one.
    let report = minimize(
        objective!(|x| (ratio(x[0], x[1]) - 2.0).powi(2)),
        &[1.0, 1.0],
    )
    .run()
    .unwrap();
    assert!(report.converged(), "{report}");
}

#[test]
fn the_checker_finds_each_wrong_rule() {
    let first_mismatch = |wrong: [f64; 5]| {
        let f = objective!(|x| custom_function([x[0], x[1]], |[a, b]| {
            let hessian = [
                [2.0 * b + wrong[2], 2.0 * a + wrong[3]],
                [2.0 * a + wrong[4], 0.0],
            ];
            (
                a * a * b,
                [2.0 * a * b + wrong[0], a * a + wrong[1]],
                hessian,
            )
        }));
        let check = check_derivatives(f, &[0.7, 1.3]).unwrap();
        check
            .mismatches
            .first()
            .map(|mismatch| mismatch.entry.clone())
    };
    assert_eq!(first_mismatch([0.0; 5]), None);
    let entries = [
        "gradient[0]",
        "gradient[1]",
        "hessian[(0, 0)]",
        "hessian[(1, 0)]",
        "hessian[(1, 0)]",
    ];
    for (k, entry) in entries.into_iter().enumerate() {
        let wrong = std::array::from_fn(|i| 1e-3 * f64::from(i == k));
        assert_eq!(first_mismatch(wrong).as_deref(), Some(entry));
    }
}

#[test]
fn a_nan_is_traced_to_the_call_or_to_its_argument() {
    let ln = objective!(|x| custom_function(x[0], |x| (x.ln(), 1.0 / x, -1.0 / (x * x))));
    assert_eq!(refusal(ln, &[-2.0]), "`custom_function` at -2.0 is NaN");
    let later = objective!(|x| of_four([x[0], x[0], x[0].sqrt(), x[0]]));
    assert_eq!(refusal(later, &[-2.0]), "sqrt(-2.0) is NaN");
    assert!(custom_function(f64::NAN, |_| panic!("called with NaN")).is_nan());
}

#[test]
fn compat_takes_them_without_unwrapping() {
    let f = objective!(|x| Compat::call(
        |x| custom_function(x[0] * x[1], |x| (x.sin(), x.cos(), -x.sin())),
        x
    ));
    assert!(assert_like(
        f,
        objective!(|x| (x[0] * x[1]).sin()),
        &points(2)
    ));
}

#[test]
fn a_planned_solve_inside_a_rule_keeps_its_calls_apart() {
    let f = objective!(|x| sin(x[0])
        * custom_function(x[1], |x| {
            let mut inner =
                Derivatives::with_mode(objective!(|x| sin(x[0])), &[x], Mode::Plan).unwrap();
            let (value, slope, curvature) = {
                inner.gradient(&[x], &mut [0.0]).unwrap();
                inner.curvature(&[x], &[1.0]).unwrap()
            };
            (value, slope, curvature)
        }));
    assert!(assert_like(
        f,
        objective!(|x| x[0].sin() * x[1].sin()),
        &points(2)
    ));
}
