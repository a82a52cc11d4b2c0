//! Files of version 1, which must stay readable for good. They are never written again.

use std::path::PathBuf;

use serde_json::Value;
use talweg::Record;
use talweg::compare::{Results, Verdict};
use talweg::prelude::*;

use crate::view::{View, assert_same};

fn path(name: &str, extension: &str) -> PathBuf {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/saved/version-1");
    format!("{folder}/{name}.{extension}").into()
}

pub fn json(name: &str) -> Value {
    serde_json::from_slice(&std::fs::read(path(name, "json")).unwrap()).unwrap()
}

pub fn binary(name: &str) -> Vec<u8> {
    std::fs::read(path(name, "postcard")).unwrap()
}

/// Reads both files, and checks that this version writes the same.
fn read<T: View>(name: &str) -> T {
    let value: T = serde_json::from_value(json(name)).unwrap();
    let twin: T = postcard::from_bytes(&binary(name)).unwrap();
    assert_same(&twin.view(), &value.view());
    assert!(serde_json::to_value(&value).unwrap() == json(name));
    assert!(postcard::to_stdvec(&value).unwrap() == binary(name));
    value
}

#[track_caller]
fn assert_near(found: f64, expected: f64) {
    assert!((found - expected).abs() < 1e-7, "{found} is not {expected}");
}

#[test]
fn reports_roots_and_records() {
    let report: Report = read("constrained-report");
    assert_near(report.value, -2.0);
    assert_near(report.constraints.multipliers[0], -0.5);
    assert!(report.converged() && report.to_string().contains("z lower"));

    let report: Report = read("bfgs-report");
    assert_eq!(report.reason.rule(), Some("gradient_norm"));
    assert_eq!(report.inverse_hessian.unwrap().shape(), (2, 2));
    assert_eq!(report.history[0], read::<Record>("record"));
    assert_near(report.history[0].value, 1.0_f64.cosh() + 1.0);

    let report: Report = read("failed-report");
    assert!(report.status == Status::Failed && report.to_string().contains("the disk is full"));

    let root: Root = read("root");
    assert_near(root.x[0].powi(3) - 2.0 * root.x[0], -2.0);
    assert_eq!(root.search.unwrap().minima[0].x, root.x);
}

#[test]
fn fits() {
    // JᵀJ is 2 on the diagonal away from the tie, and s² = (n/2)/(n + 1).
    let fit: Fit = read("sparse-fit");
    let n = fit.x.len() as f64;
    assert_near(
        fit.standard_errors().unwrap()[1],
        (0.25 * n / (n + 1.0)).sqrt(),
    );

    // The constraint fixes the product.
    let fit: Fit = read("constrained-fit");
    let product = fit.derived(objective!(|p| p[0] * p[1]), 0.95).unwrap();
    assert_near(product.value, 2.0);
    assert_near(product.standard_error, 0.0);

    let (fit, fresh): (Fit, _) = (read("sandwich-fit"), crate::samples::sandwich_fit());
    assert_eq!(fit.omitted_rows(), [2]);
    assert_near(
        fit.standard_errors().unwrap()[1],
        fresh.standard_errors().unwrap()[1],
    );
}

#[test]
fn studies() {
    let study: Results = read("study");
    let (runs, best) = (study.runs(), &study.standings()[0]);
    assert_eq!((runs.len(), best.solved), (12, 4));
    assert_eq!(runs[11].problem, "plane (x shifted by 1e0)");
    assert_eq!(runs[11].verdict, Verdict::NotApplicable);
    assert_near(runs[6].value.unwrap(), 3.0);
    assert!(study.sweep_svg("step").is_some());
    assert!(
        read::<Results>("planar-study")
            .path_svg("terraces", 0)
            .is_some()
    );
}
