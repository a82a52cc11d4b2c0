//! The result of a function that is not in the table of rules, with the derivatives supplied for it.

/// A function's value and derivatives at one point.
pub struct Taylor<'a> {
    pub value: f64,
    /// One for each argument.
    pub slopes: &'a [f64],
    /// The Hessian, row by row. It may be empty for a scalar that carries no second derivatives.
    pub curvatures: &'a [f64],
    /// What computed it, for messages.
    pub origin: &'static str,
}

/// A part of a [`Taylor`] that depends on at most two numbers, a and b, as a node of a graph does.
#[derive(Clone, Copy, Debug)]
pub struct Piece {
    /// The value, and its derivatives by a, b, aa, ab and bb.
    pub numbers: [f64; 6],
    /// Which of those came from the function. The rest are the same at every point.
    pub is_supplied: [bool; 6],
    pub origin: &'static str,
}

/// What a [`Piece`] depends on.
#[derive(Clone, Copy)]
pub enum Inputs {
    Argument(usize),
    Arguments(usize, usize),
    /// The sum of the pieces before it.
    Sum,
}

impl Taylor<'_> {
    /// ∂²f/∂xᵢ∂xⱼ, as the mean of both triangles, so that every mode shows a mistake in either.
    #[inline]
    pub fn curvature(&self, i: usize, j: usize) -> f64 {
        let entry = |i, j| self.curvatures.get(i * self.slopes.len() + j).copied();
        entry(i, j)
            .zip(entry(j, i))
            .map_or(0.0, |(a, b)| a.midpoint(b))
    }

    /// Visits pieces of which the last is the function. Of more than two arguments, those before it are
    /// the terms of the Taylor polynomial, whose values are zero.
    #[inline]
    pub fn for_each_piece(&self, mut visit: impl FnMut(Inputs, Piece)) {
        let piece = |numbers: [Option<f64>; 6]| Piece {
            numbers: numbers.map(|number| number.unwrap_or(0.0)),
            is_supplied: numbers.map(|number| number.is_some()),
            origin: self.origin,
        };
        let (f, g, h) = (
            Some(self.value),
            |i: usize| Some(self.slopes[i]),
            |i, j| Some(self.curvature(i, j)),
        );
        let of_one = |value, i| piece([value, g(i), None, h(i, i), None, None]);
        match self.slopes.len() {
            1 => visit(Inputs::Argument(0), of_one(f, 0)),
            2 => visit(
                Inputs::Arguments(0, 1),
                piece([f, g(0), g(1), h(0, 0), h(0, 1), h(1, 1)]),
            ),
            count => {
                for i in 0..count {
                    visit(Inputs::Argument(i), of_one(None, i));
                    for j in 0..i {
                        let cross = piece([None, None, None, None, h(i, j), None]);
                        visit(Inputs::Arguments(i, j), cross);
                    }
                }
                let mut total = piece([f, None, None, None, None, None]);
                total.numbers[1] = 1.0;
                visit(Inputs::Sum, total);
            }
        }
    }
}

impl Piece {
    pub fn value(&self) -> f64 {
        self.numbers[0]
    }

    pub fn slopes(&self) -> [f64; 2] {
        [self.numbers[1], self.numbers[2]]
    }

    pub fn curvatures(&self) -> [f64; 3] {
        [self.numbers[3], self.numbers[4], self.numbers[5]]
    }

    /// Which of the [`curvatures`](Self::curvatures) are not zero by structure.
    pub fn curvature_pattern(&self) -> [bool; 3] {
        [3, 4, 5].map(|k| self.is_supplied[k])
    }

    /// The numbers that came from the function.
    #[inline]
    pub fn supplied(&self) -> impl Iterator<Item = f64> {
        (0..6)
            .filter(|&k| self.is_supplied[k])
            .map(|k| self.numbers[k])
    }

    /// The call, with its arguments if this piece has them all.
    pub fn describe(&self, a: f64, b: f64) -> String {
        match self.is_supplied {
            [true, true, true, ..] => format!("{} at ({a:?}, {b:?})", self.origin),
            [true, true, ..] => format!("{} at {a:?}", self.origin),
            _ => self.origin.to_owned(),
        }
    }
}
