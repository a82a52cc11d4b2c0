//! Lines through points, in a frame that runs from 0 to 1 both ways.

pub(super) type Point = [f64; 2];

/// Points nearer to each other than this look the same.
const RESOLUTION: f64 = 0.002;

pub(super) fn is_inside(point: Point) -> bool {
    point.iter().all(|x| (-1e-9..=1.0 + 1e-9).contains(x))
}

pub(super) fn between(from: Point, to: Point, share: f64) -> Point {
    [0, 1].map(|k| from[k] + share * (to[k] - from[k]))
}

fn distance(a: Point, b: Point) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1])
}

/// The part of a segment that lies in the frame, by Liang and Barsky's method.
fn clip(from: Point, to: Point) -> Option<(Point, Point)> {
    if is_inside(from) && is_inside(to) {
        return Some((from, to));
    }
    let (mut enters, mut leaves) = (0.0_f64, 1.0_f64);
    for k in 0..2 {
        let (at_low, at_high) = (
            -from[k] / (to[k] - from[k]),
            (1.0 - from[k]) / (to[k] - from[k]),
        );
        (enters, leaves) = (
            enters.max(at_low.min(at_high)),
            leaves.min(at_low.max(at_high)),
        );
    }
    let ends = (between(from, to, enters), between(from, to, leaves));
    (enters < leaves && is_inside(ends.0) && is_inside(ends.1)).then_some(ends)
}

/// The stretches of a line that lie in the frame, without the points that add nothing to them.
pub(super) fn visible(points: &[Point]) -> Vec<Vec<Point>> {
    let mut stretches: Vec<Vec<Point>> = Vec::new();
    let mut end = [f64::NAN; 2];
    for (from, to) in points.windows(2).filter_map(|pair| clip(pair[0], pair[1])) {
        if from != std::mem::replace(&mut end, to) {
            stretches.push(vec![from]);
        }
        if let Some(stretch) = stretches.last_mut() {
            if let [.., before, last] = stretch[..]
                && distance(before, last) < RESOLUTION
            {
                stretch.pop();
            }
            stretch.push(to);
        }
    }
    stretches
}

/// Points spread evenly along a line, shifted by `phase` so that those of like lines do not coincide.
pub(super) fn milestones(line: &[Point], phase: f64) -> Vec<Point> {
    const SPACING: f64 = 0.3;
    let (mut found, mut ahead) = (Vec::new(), SPACING * phase);
    for pair in line.windows(2) {
        let length = distance(pair[0], pair[1]);
        while ahead < length && found.len() < 12 {
            found.push(between(pair[0], pair[1], ahead / length));
            ahead += SPACING;
        }
        ahead -= length;
    }
    found
}

/// Those of the points that have room for a marker. A long line gets few, so as not to hide others.
pub(super) fn spaced(points: &[Point]) -> Vec<Point> {
    let gap = if points.len() <= 40 { 0.015 } else { 0.12 };
    let mut kept: Vec<Point> = Vec::new();
    for &point in points.iter().filter(|point| is_inside(**point)) {
        if kept.iter().all(|other| distance(*other, point) >= gap) {
            kept.push(point);
        }
    }
    kept
}
