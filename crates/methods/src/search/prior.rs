//! Where the candidates for one variable lie.

use fastrand::Rng;

/// The shares of draws from the landmarks, the plain numbers and the start's neighbourhood. The rest
/// are of any magnitude.
const SHARES: [f64; 3] = [0.7, 0.12, 0.08];
/// Plain numbers, such as exponents and logarithms, lie within this of zero.
const PLAIN: f64 = 10.0;
/// "Any magnitude" is from 10⁻⁹ to 10⁹.
const DECADES: f64 = 9.0;
/// The chance that a magnitude gets the sign of the start.
const KEEPS_SIGN: f64 = 0.75;

pub(super) struct Prior {
    pub start: f64,
    pub lower: f64,
    pub upper: f64,
    /// In order, and within the bounds.
    landmarks: Vec<f64>,
}

impl Prior {
    pub fn new(start: f64, (lower, upper): (f64, f64)) -> Self {
        Self {
            start,
            lower,
            upper,
            landmarks: Vec::new(),
        }
    }

    fn allows(&self, x: f64) -> bool {
        (self.lower..=self.upper).contains(&x)
    }

    /// Takes these in place of its landmarks, unless none is within the bounds.
    pub fn set_landmarks(&mut self, mut landmarks: Vec<f64>) {
        landmarks.retain(|&x| self.allows(x));
        landmarks.sort_by(f64::total_cmp);
        if !landmarks.is_empty() {
            self.landmarks = landmarks;
        }
    }

    /// The magnitude that the variable is likely to have.
    pub fn typical(&self) -> f64 {
        let mut sizes: Vec<f64> = self.landmarks.iter().map(|x| x.abs()).collect();
        sizes.sort_by(f64::total_cmp);
        let choices = [sizes.get(sizes.len() / 2).copied(), Some(self.start.abs())];
        choices
            .into_iter()
            .flatten()
            .find(|size| size.is_normal())
            .unwrap_or(1.0)
    }

    /// The point at this share of the way between the bounds, if both are finite.
    pub fn in_box(&self, share: f64) -> Option<f64> {
        let x = (1.0 - share) * self.lower + share * self.upper;
        x.is_finite().then(|| x.clamp(self.lower, self.upper))
    }

    /// The landmarks' quantile at this `share`, if there are any.
    pub fn landmark(&self, share: f64) -> Option<f64> {
        let place = share * self.landmarks.len().checked_sub(1)? as f64;
        let (below, above) = (
            self.landmarks[place as usize],
            self.landmarks[place.ceil() as usize],
        );
        Some(((1.0 - place.fract()) * below + place.fract() * above).clamp(below, above))
    }

    /// A plausible value within the bounds. `share` is uniform in [0, 1), and `rng` picks its meaning.
    pub fn draw(&self, share: f64, rng: &mut Rng) -> f64 {
        let [marked, plain, near] = SHARES;
        if let Some(x) = self.landmark(share).filter(|_| rng.f64() < marked) {
            return x;
        }
        let (kind, centred) = (rng.f64() * (1.0 - marked), 2.0 * share - 1.0);
        let sign = self.start.signum() * (KEEPS_SIGN - rng.f64()).signum();
        let x = match kind {
            _ if kind < plain => sign * PLAIN * share * share,
            _ if kind < plain + near => self.start + self.typical_move() * centred.powi(3),
            _ => sign * 10.0_f64.powf(DECADES * centred),
        };
        let bound = x.clamp(self.lower, self.upper);
        let choices = [Some(x), Some(-x), self.in_box(share), Some(2.0 * bound - x)];
        let is_usable = |x: &f64| x.is_finite() && self.allows(*x);
        choices
            .into_iter()
            .flatten()
            .find(is_usable)
            .unwrap_or(self.start)
    }

    fn typical_move(&self) -> f64 {
        PLAIN
            * if self.start.is_normal() {
                self.start.abs()
            } else {
                1.0
            }
    }
}
