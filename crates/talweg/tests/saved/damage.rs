//! A newer or damaged file is refused, or else gives a value that can be used.

use std::collections::BTreeSet;
use std::panic::catch_unwind;

use serde_json::{Value, json};
use talweg::compare::Results;
use talweg::prelude::*;

use crate::fixtures::{binary, json};
use crate::view::View;

/// The error from a fixture in which the part at `pointer` is replaced.
fn refusal<T: View>(name: &str, pointer: &str, part: Value) -> String {
    let mut file = json(name);
    *file.pointer_mut(pointer).expect(pointer) = part;
    let error = serde_json::from_str::<T>(&file.to_string()).err();
    error.expect(pointer).to_string()
}

#[test]
fn a_newer_version_is_named_whatever_follows_it() {
    let newer = json!({"format": "talweg fit", "format_version": 2, "result": [1], "seal": 0});
    let error = serde_json::from_value::<Fit>(newer)
        .unwrap_err()
        .to_string();
    assert!(error.contains("version 2") && error.contains("update Talweg"));

    let mut bytes = binary("root");
    bytes[1 + "talweg root".len()] = 2;
    assert!(postcard::from_bytes::<Root>(&bytes).is_err());
}

#[test]
fn errors_name_the_fault() {
    let report = |pointer, part| refusal::<Report>("constrained-report", pointer, part);
    let fit =
        |pointer: &str, part| refusal::<Fit>("sandwich-fit", &format!("/result/{pointer}"), part);
    let sparse = |pointer: &str, part| {
        let pointer = format!("/result/linearisation/jacobian/sparse/matrix/{pointer}");
        refusal::<Fit>("sparse-fit", &pointer, part)
    };
    let study =
        |pointer: &str, part| refusal::<Results>("study", &format!("/result/{pointer}"), part);
    let (rows, huge) = ("linearisation/jacobian/dense/matrix/rows", json!(u64::MAX));
    for (error, words) in [
        (
            report("/format", json!("talweg fit")),
            "expected a saved \"talweg report\"",
        ),
        (report("/result/x/0", json!("1,5")), "expected a number"),
        (report("/result/x/0", json!(null)), "expected a number"),
        (
            report("/result/names", json!(["x"])),
            "`names` has length 1",
        ),
        (
            report("/result/constraints/active/0", json!(7)),
            "`active` has the index 7",
        ),
        (
            report("/result/evaluations/values", huge.clone()),
            "too large",
        ),
        (
            report("/result/mode/reason", json!("a".repeat(20_000))),
            "is over 16384 bytes",
        ),
        (fit(rows, huge.clone()), "matrix has 14 values"),
        (fit("rows/omitted/0", json!(8)), "`omitted` has the index 8"),
        (
            sparse("row_starts/1", huge.clone()),
            "`row_starts` must rise",
        ),
        (sparse("columns", huge), "300 parameters"),
        (
            study("problems/0/starts/0/runs", json!([])),
            "in \"bowl\", `runs` has length 0",
        ),
        (
            study("problems/0/starts/0/runs/0/solved", json!(false)),
            "contradicts",
        ),
        (
            study("sweeps/0/points/0/1", json!(3)),
            "`sweeps` has the index 3",
        ),
    ] {
        assert!(error.contains(words), "{error}");
    }
}

#[test]
fn a_result_that_could_not_be_read_is_not_written() {
    let mut fit = crate::samples::constrained_fit();
    fit.residuals.clear();
    let error = serde_json::to_string(&fit).unwrap_err().to_string();
    assert!(error.contains("cannot be saved") && error.contains("for 0 residuals"));
}

/// The pointers of all parts, with the first and the last entry of a list standing for the others.
fn pointers(value: &Value, at: String, all: &mut Vec<String>) {
    match value {
        Value::Object(fields) => {
            (fields.iter()).for_each(|(key, field)| pointers(field, format!("{at}/{key}"), all));
        }
        Value::Array(list) if !list.is_empty() => {
            for k in BTreeSet::from([0, list.len() - 1]) {
                pointers(&list[k], format!("{at}/{k}"), all);
            }
        }
        _ => {}
    }
    all.push(at);
}

fn replacements(part: &Value) -> Value {
    match part {
        Value::Number(number) => match number.as_u64() {
            Some(count) => json!([0, count.saturating_add(1), u64::MAX]),
            None => json!([0.0, -f64::MAX, 5e-324, "Infinity", "NaN"]),
        },
        Value::Bool(flag) => json!([!flag]),
        Value::String(_) => json!([""]),
        Value::Array(list) if list.is_empty() => json!([[1000]]),
        Value::Array(list) => json!([[], list[1..], ([list, &list[..1]].concat())]),
        _ => json!([null]),
    }
}

fn damage_each_part<T: View>(name: &str) {
    let (mut file, mut all, mut accepted) = (json(name), Vec::new(), 0);
    pointers(&file, String::new(), &mut all);
    for pointer in all {
        let sound = file.pointer(&pointer).unwrap().clone();
        for part in replacements(&sound)
            .as_array()
            .unwrap()
            .iter()
            .chain([&sound])
        {
            *file.pointer_mut(&pointer).unwrap() = part.clone();
            let used = || *part != sound && T::deserialize(&file).map(|value| value.view()).is_ok();
            let used = catch_unwind(used).unwrap_or_else(|_| panic!("{name}: {pointer} = {part}"));
            accepted += usize::from(used);
        }
    }
    assert!(accepted > 0);
}

/// Cuts the binary file short, changes a byte, and puts in a claim of 2⁶³ entries.
fn damage_bytes<T: View>(name: &str) {
    let (sound, mut random) = (binary(name), fastrand::Rng::with_seed(1));
    for _ in 0..100 {
        let at = random.usize(..sound.len());
        assert!(postcard::from_bytes::<T>(&sound[..at]).is_err());
        for new in [
            &[random.u8(..)][..],
            &[255, 255, 255, 255, 255, 255, 255, 255, 127],
        ] {
            let bytes = [&sound[..at], new, &sound[at + 1..]].concat();
            let used = catch_unwind(|| postcard::from_bytes::<T>(&bytes).map(|value| value.view()));
            assert!(used.is_ok(), "{name}: {new:?} at {at}");
        }
    }
}

fn damage<T: View>(names: &[&str]) {
    for name in names {
        damage_each_part::<T>(name);
        damage_bytes::<T>(name);
    }
}

#[test]
fn no_damage_to_a_report_or_a_root_panics() {
    damage::<Report>(&["constrained-report", "bfgs-report", "failed-report"]);
    damage::<Root>(&["root"]);
}

#[test]
fn no_damage_to_a_fit_panics() {
    damage::<Fit>(&["sandwich-fit", "constrained-fit", "sparse-fit"]);
}

#[test]
fn no_damage_to_a_study_panics() {
    damage::<Results>(&["study", "planar-study"]);
}
