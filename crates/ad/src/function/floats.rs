//! Data of any numeric type, from any container, as the `f64`s that Talweg takes.

/// Collects numbers of any primitive type as `f64`s, for data, weights, bounds or a start.
///
/// It takes whatever can be iterated over: a slice, a range, or an array or view of ndarray or
/// nalgebra, contiguous or not. Only integers beyond 2⁵³ are rounded.
///
/// ```
/// # use talweg_ad::floats;
/// let (seconds, counts) = (vec![0.5_f32, 1.5], [7_u32, 3]);
/// assert_eq!((floats(&seconds), floats(counts)), (vec![0.5, 1.5], vec![7.0, 3.0]));
/// assert_eq!(floats(0..3), [0.0, 1.0, 2.0]);
/// ```
// The builders take `&[f64]` and not `&[impl Numeric]`, from which the compiler could not infer the
// type of `&[]` or of a `collect()`.
pub fn floats(numbers: impl IntoIterator<Item: Numeric>) -> Vec<f64> {
    numbers.into_iter().map(|number| number.float()).collect()
}

/// A primitive integer or float, or a reference to one.
#[diagnostic::on_unimplemented(message = "`{Self}` is not a primitive integer or float")]
pub trait Numeric {
    fn float(&self) -> f64;
}

impl<N: Numeric> Numeric for &N {
    fn float(&self) -> f64 {
        N::float(self)
    }
}

macro_rules! numeric {
    ($($type:ty)*) => {$(
        impl Numeric for $type {
            #[inline]
            fn float(&self) -> f64 {
                *self as f64
            }
        }
    )*};
}

numeric!(f32 f64 i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize);
