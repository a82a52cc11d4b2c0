//! Results of every kind come back as they were.

use std::time::Duration;

use talweg::compare::{Case, FitPlot, Results, Study, Variant};
use talweg::prelude::*;

use crate::samples::*;
use crate::view::{assert_same, assert_survives};

#[test]
fn reports() {
    for report in [constrained_report(), bfgs_report(), failed_report()] {
        assert_survives(&report);
    }
    let run = || minimize(Valley, &[-1.2, 1.0, 0.5]).keep_history();
    let far = residuals!(1, |x, c| c[0] = x[0] * x[0]);
    for run in [
        run().max_iterations(2),
        run().max_evaluations(3),
        run().max_time(Duration::from_nanos(1)),
        run().fixed(&[1]).method(Bfgs::new()),
        run().method(NelderMead::new()),
        run().stop_when(Stop::custom("mine", |at| at.iteration() > 2).and(Stop::target(1e3))),
        run().bounds(&[-2.0; 3], &[0.5; 3]).global(),
        run().constrain(far, &[-2.0], &[-1.0]),
    ] {
        assert_survives(&run.run().unwrap());
    }
    let kinks = minimize(
        objective!(|x| (x[0] - x[1]).abs() + x[1].abs()),
        &[1.0, 3.0],
    );
    assert_survives(&kinks.keep_history().run().unwrap());
    assert_survives(&minimize(objective!(|x| x[0]), &[0.0]).run().unwrap());
}

#[test]
fn every_kind_of_error() {
    let refusal = |start: &[f64]| {
        minimize(objective!(|x| x[0].ln()), start)
            .run()
            .unwrap_err()
    };
    let mut report = failed_report();
    for error in [
        refusal(&[]),
        refusal(&[f64::NAN]),
        refusal(&[-1.0]),
        decay(&[1.0]).run().unwrap_err(),
        talweg::SparseMatrix::from_triplets(usize::MAX, 1, []).unwrap_err(),
        Failing(0, Error::BudgetSpent)
            .gradient(&[], &mut [])
            .unwrap_err(),
        Error::invalid_setting("size", "a\n", "small"),
        Error::incompatible("this", "that"),
        Error::evaluation("a message"),
        Error::ForeignScalar,
        Error::BudgetSpent,
    ] {
        report.error = Some(error);
        assert_survives(&report);
    }
}

#[test]
fn doubles_keep_their_bits() {
    let (mut record, mut random) = (record(), fastrand::Rng::with_seed(1));
    record.x = vec![0.0, -0.0, INF, -INF, f64::NAN, -f64::NAN, f64::MAX, 5e-324];
    (record.x).extend((0..20_000).map(|_| f64::from_bits(random.u64(..))));
    assert!(record.x[8..].iter().any(|x| x.is_nan()));
    let text = serde_json::to_string(&record).unwrap();
    assert!(text.contains(r#"[0.0,-0.0,"Infinity","-Infinity","NaN","-NaN",1.79"#));
    let copy: talweg::Record = serde_json::from_str(&text).unwrap();
    assert!((copy.x.iter().map(|x| x.to_bits())).eq(record.x.iter().map(|x| x.to_bits())));
    assert_survives(&record);
}

#[test]
fn fits() {
    for fit in [
        sandwich_fit(),
        constrained_fit(),
        sparse_fit(300),
        sparse_fit(2500),
    ] {
        assert!(fit.standard_errors().is_some());
        assert_survives(&fit);
    }
    let (y, mut gappy) = (readings(), readings());
    gappy[3] = f64::NAN;
    let diamond = residuals!(1, |p, c| c[0] = p[0].abs() + p[1].abs());
    for fit in [
        decay(&y).keep_history().global(),
        decay(&y).known_sigma(&[0.1; 8]).loss(Loss::Cauchy(2.0)),
        decay(&y).loss(Loss::SoftL1(0.1)).fixed(&[0]),
        decay(&y).max_evaluations(1),
        decay(&y).max_time(Duration::from_nanos(1)),
        decay(&y).fixed(&[0, 1]),
        decay(&y).keep_history().constrain(diamond, &[-INF], &[3.0]),
        curve_fit(Decay, &TIMES, &y, &[0.0, 900.0]).keep_history(),
        curve_fit(Decay, &TIMES[..1], &y[..1], &[1.0, 1.0]),
        decay(&gappy).omit_nan().bounds(&[0.0; 2], &[4.0, INF]),
    ] {
        assert_survives(&fit.run().unwrap());
    }
    assert_survives(&decay(&y).solver().unwrap().report());
}

#[test]
fn an_undetermined_parameter_keeps_its_infinite_error() {
    let (model, y) = (model!(|t, p| p[0] * p[2] * (-p[1] * t).exp()), readings());
    let fit = curve_fit(model, &TIMES, &y, &[1.0; 3]).run().unwrap();
    assert_eq!(fit.standard_errors().unwrap()[0], INF);
    assert_survives(&fit);
}

/// A fit across processes has its own residuals, and n + 1 rotated rows of the Jacobian for all.
#[test]
fn a_fit_keeps_the_totals_of_all_processes() {
    let y = readings();
    let own = curve_fit(Decay, &TIMES[..3], &y[..3], &[1.0, 1.0])
        .run()
        .unwrap();
    let mut file = serde_json::to_value(&own).unwrap();
    file["result"]["residuals"] = serde_json::json!([0.5]);
    file["result"]["rows"]["all_processes"] = serde_json::json!(
        {"rows": 6, "omitted": 1, "log_factors": 0.0, "is_evenly_weighted": true}
    );
    let fit: Fit = serde_json::from_value(file).unwrap();
    assert!(fit.to_string().contains("6 of 7 used"));
    // Four degrees of freedom in place of one halve the errors.
    let ratio = fit.standard_errors().unwrap()[0] / own.standard_errors().unwrap()[0];
    assert!((ratio - 0.5).abs() < 1e-12);
    let plot = |rows: usize| FitPlot::new(&fit, Decay, &TIMES[..rows], &y[..rows]).svg();
    assert!(plot(1).is_ok() && plot(6).is_err());
    assert_survives(&fit);
}

#[test]
fn roots() {
    assert_survives(&root());
    let none = residuals!(1, |x, r| r[0] = x[0] * x[0] + 1.0);
    for budget in [1, 3, 1000] {
        let search = find_root(none, &[1.0]).max_evaluations(budget);
        assert_survives(&search.names(&["a"]).keep_history().run().unwrap());
    }
}

#[test]
fn studies() {
    assert_survives(&study());
    assert_survives(&planar_study());
    let varied = Study::new()
        .case(Case::new("valley", Valley, &[0.0; 3]).start(&[2.0; 3]))
        .case(Case::new("slope", objective!(|x| x[0]), &[0.0]))
        .case(Case::new("valley", Valley, &[0.0; 4]))
        .variant(Variant::noise(1e-9, 0.0, u64::MAX))
        .variant(Variant::rescaled(10.0))
        .variant(Variant::offset(1.0))
        .method("BFGS", Bfgs::new())
        .solver("broken", |_| Err(Error::evaluation("no")))
        .max_iterations(40);
    assert_survives(&varied.repeats(1).run().unwrap());
}

#[test]
fn studies_of_the_standard_problems() {
    let study = Study::new().standard_cases().constrained_cases();
    let study = study.method("default", Auto::new()).max_iterations(5);
    let results = study.repeats(1).run().unwrap();
    let copy: Results = postcard::from_bytes(&postcard::to_stdvec(&results).unwrap()).unwrap();
    assert_same(&copy.table().csv(), &results.table().csv());
}

#[test]
fn a_run_goes_on_from_a_saved_iterate() {
    let mut saved = String::new();
    let save = |at: &talweg::Iterate<'_>| saved = serde_json::to_string(&at.record()).unwrap();
    let first = minimize(Valley, &[-1.2, 1.0])
        .max_iterations(10)
        .observe(save);
    let first = first.run().unwrap();
    let record: talweg::Record = serde_json::from_str(&saved).unwrap();
    assert_eq!((record.iteration, &record.x), (10, &first.x));
    assert!(minimize(Valley, &record.x).run().unwrap().value < 1e-18);
}

#[test]
fn a_text_is_kept_once_however_often_it_is_read() {
    let text = serde_json::to_string(&failed_report()).unwrap();
    let advice = || {
        serde_json::from_str::<Report>(&text)
            .unwrap()
            .reason
            .advice()
            .unwrap()
    };
    assert!(std::ptr::eq(advice(), advice()));
}
