//! Fits one curve for each of many subjects, with three parameters of its own and two that all share.
//!
//! The argument is the number of subjects, 1,000 by default. Each is observed 20 times.

use talweg::prelude::*;

const TIMES: usize = 20;

/// A dose that is absorbed and then cleared, above a baseline that drifts. The shared rate is a logarithm.
fn curves<S: Scalar>(x: &[S], out: &mut [S]) {
    let (absorption, drift) = (x[0].exp(), x[1]);
    for (own, out) in x[2..].chunks(3).zip(out.chunks_mut(TIMES)) {
        let (height, clearance) = (own[0].exp(), own[1].exp());
        for (k, out) in out.iter_mut().enumerate() {
            let t = 0.25 * (1 + k * k / 8 + k) as f64;
            *out = height * ((-clearance * t).exp() - (-absorption * t).exp()) + own[2] + drift * t;
        }
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let subjects = std::env::args()
        .nth(1)
        .map_or(Ok(1000), |word| word.parse())?;
    let start = [vec![0.5, 0.0], [2.0, -1.5, 0.0].repeat(subjects)].concat();
    let mut rng = fastrand::Rng::with_seed(1);
    let truth = Vec::from_iter(start.iter().map(|x| x + rng.f64() - 0.5));
    let mut data = vec![0.0; TIMES * subjects];
    curves(&truth, &mut data);
    data.iter_mut().for_each(|y| *y += 0.2 * (rng.f64() - 0.5));

    let misfits = residuals!(data.len(), |x, r| {
        curves(x, r);
        r.iter_mut().zip(&data).for_each(|(r, &y)| *r -= y);
    });
    println!("{}", least_squares(misfits, &start).threads(1).run()?);
    Ok(())
}
