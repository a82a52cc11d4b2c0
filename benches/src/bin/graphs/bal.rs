//! The format of *Bundle Adjustment in the Large* (Agarwal, Snavely, Seitz and Szeliski, 2010).

use crate::bundle::{Bundle, CAMERA, Observation};
use crate::text::{ReadError, Word, lines, refuse};

/// Reads a line of three counts, a line for each observation, and then the cameras' and points'
/// numbers, however they are broken into lines.
pub fn read(text: &str) -> Result<Bundle, ReadError> {
    let mut lines = lines(text);
    let header = lines.next().unwrap_or_default();
    let first = header.first().map_or(1, |word| word.line);
    let [cameras, points, count] = header[..] else {
        let cause = "expected a g2o tag, or the counts of cameras, points and observations";
        return refuse(first, cause);
    };
    let cameras: usize = cameras.whole("the count of cameras")?;
    let points: usize = points.whole("the count of points")?;
    let count: usize = count.whole("the count of observations")?;
    // A number takes two bytes at least.
    let numbers = CAMERA as u128 * cameras as u128 + 3 * points as u128 + 4 * count as u128;
    let counts = format!("{cameras} cameras, {points} points and {count} observations");
    if 2 * numbers > text.len() as u128 {
        return refuse(
            first,
            format!("{counts} cannot fit in {} bytes", text.len()),
        );
    }
    if count == 0 {
        return refuse(first, "there are no observations");
    }

    let mut last = first;
    let mut observations = Vec::with_capacity(count);
    for words in lines.by_ref().take(count) {
        last = words[0].line;
        let [camera, point, u, v] = words[..] else {
            let found = words.len();
            return refuse(last, format!("an observation has 4 numbers, not {found}"));
        };
        observations.push(Observation {
            camera: index(camera, "camera", cameras)?,
            point: index(point, "point", points)?,
            pixel: [u.number()?, v.number()?],
        });
    }

    let variables = CAMERA * cameras + 3 * points;
    let mut start = Vec::with_capacity(variables);
    for word in lines.flatten() {
        last = word.line;
        if start.len() == variables {
            return word.unexpected(&format!("the end of the file after {counts}"));
        }
        start.push(word.number()?);
    }
    if start.len() < variables {
        return refuse(last, format!("the file ends too soon for {counts}"));
    }
    Ok(Bundle {
        cameras,
        observations,
        start,
        style: Default::default(),
    })
}

fn index(word: Word<'_>, what: &str, count: usize) -> Result<usize, ReadError> {
    match word.text.parse() {
        Ok(index) if index < count => Ok(index),
        _ => word.unexpected(&format!("the index of a {what}, below {count}")),
    }
}
