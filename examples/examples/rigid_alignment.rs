//! Aligns two clouds of points with nalgebra's rotations inside the objective, and checks the answer
//! against Kabsch's closed form.

use talweg::nalgebra::{Matrix3, Quaternion, UnitQuaternion, Vector3};
use talweg::prelude::*;

type Pair = (Vector3<f64>, Vector3<f64>);

/// `Compat` makes a scalar a `RealField`, which nalgebra's rotations and norms need.
fn rotation<S: Scalar>(p: &[S]) -> UnitQuaternion<Compat<S>> {
    let vector = Vector3::from_column_slice(&p[..3]).map(Compat);
    UnitQuaternion::from_quaternion(Quaternion::from_parts(Compat::from(1.0), vector))
}

fn misfit<S: Scalar>(p: &[S], pairs: &[Pair]) -> S {
    let (turn, shift) = (rotation(p), Vector3::from_column_slice(&p[3..]).map(Compat));
    let gap = |(from, to): &Pair| turn * from.map(Compat::from) + shift - to.map(Compat::from);
    pairs.iter().map(|pair| gap(pair).norm_squared().0).sum()
}

fn kabsch(pairs: &[Pair]) -> Option<Matrix3<f64>> {
    let centre = pairs.iter().map(|(from, _)| from).sum::<Vector3<f64>>() / pairs.len() as f64;
    let moments: Matrix3<f64> = pairs
        .iter()
        .map(|(from, to)| to * (from - centre).transpose())
        .sum();
    let svd = moments.svd(true, true);
    Some(svd.u? * svd.v_t?)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut random = fastrand::Rng::with_seed(1);
    let mut point = || Vector3::from_fn(|_, _| random.f64() - 0.5);
    let motion = |from: Vector3<f64>| {
        UnitQuaternion::from_euler_angles(0.4, -0.7, 1.1) * from + Vector3::new(1.0, 2.0, 3.0)
    };
    let pairs: Vec<Pair> = (0..50)
        .map(|_| (point(), point()))
        .map(|(from, noise)| (from, motion(from) + 0.05 * noise))
        .collect();

    let report = minimize(objective!(|p| misfit(p, &pairs)), &[0.0; 6]).run()?;
    let found = rotation(&report.x)
        .to_rotation_matrix()
        .into_inner()
        .map(|entry| entry.0);
    let difference = (found - kabsch(&pairs).ok_or("no decomposition")?).norm();
    println!("{report}\nThe rotation is {difference:.1e} from Kabsch's.");
    assert!(report.converged() && difference < 1e-8);
    Ok(())
}
