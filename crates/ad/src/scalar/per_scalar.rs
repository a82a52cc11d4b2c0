//! Closures cannot be generic, so the macros compile a copy of their argument for each scalar type.
//! This module picks the copy that fits.

use super::Scalar;
use super::numbers::{Dual, HyperDual, Trace, Var, Wide};

/// The arguments and result of a function, for any scalar type.
pub trait Signature {
    /// The arguments.
    type Input<'a, S: 'static>;
    /// The result.
    type Output<S>;
}

/// A function with the signature `G` at the scalar type `S`.
pub trait Call<G: Signature, S: 'static> {
    /// Calls the function.
    fn call(&self, input: G::Input<'_, S>) -> G::Output<S>;
}

/// Lets generic code call the copy for its scalar type.
pub trait Dispatch: Sized + 'static {
    /// Calls the copy for `Self`.
    fn dispatch<G: Signature>(
        copies: &impl Copies<G>,
        input: G::Input<'_, Self>,
    ) -> G::Output<Self>;
}

macro_rules! scalar_types {
    ($($field:ident $copy:ident $scalar:ty),*) => {
        /// A copy of one function for each scalar type, made by `per_scalar!`.
        #[derive(Clone, Copy)]
        #[allow(missing_docs)]
        pub struct PerScalar<$($copy),*> {
            $(pub $field: $copy),*
        }

        /// A function with the signature `G` at every scalar type.
        #[allow(missing_docs)]
        pub trait Copies<G: Signature> {
            $(fn $field(&self) -> &impl Call<G, $scalar>;)*

            /// Calls the copy for `S`.
            #[inline(always)]
            fn call_at<S: Scalar>(&self, input: G::Input<'_, S>) -> G::Output<S>
            where
                Self: Sized,
            {
                S::dispatch::<G>(self, input)
            }
        }

        impl<G: Signature, $($copy: Call<G, $scalar>),*> Copies<G> for PerScalar<$($copy),*> {
            $(
                #[inline(always)]
                fn $field(&self) -> &impl Call<G, $scalar> {
                    &self.$field
                }
            )*
        }

        $(impl Dispatch for $scalar {
            #[inline(always)]
            fn dispatch<G: Signature>(
                copies: &impl Copies<G>,
                input: G::Input<'_, Self>,
            ) -> G::Output<Self> {
                copies.$field().call(input)
            }
        })*
    };
}

scalar_types!(
    plain A f64, dual B Dual, hyper_dual C HyperDual, wide2 D Wide<2>, wide4 E Wide<4>,
    wide8 F Wide<8>, var V Var, trace T Trace
);

/// Makes a `PerScalar` from `typed::<S, _>(function)` at each scalar type, where `typed` is an
/// identity function of `internal` whose bound tells a closure its argument types. `function` may
/// start with `for<S>` to name the scalar type.
#[doc(hidden)]
#[macro_export]
macro_rules! per_scalar {
    ($typed:ident, for<$name:ident> $function:expr $(,)?) => {{
        #[allow(unused_imports)]
        use $crate::{Scalar as _, internal::{One as _, Zero as _}};
        // What is needed at other scalar types can be needless at `f64`, whose own `erf` is unstable.
        #[allow(clippy::useless_conversion, unstable_name_collisions)]
        let copies = $crate::internal::PerScalar {
            plain: $crate::per_scalar!(@at f64, $typed, $name, $function),
            dual: $crate::per_scalar!(@at $crate::internal::Dual, $typed, $name, $function),
            hyper_dual: $crate::per_scalar!(@at $crate::internal::HyperDual, $typed, $name, $function),
            wide2: $crate::per_scalar!(@at $crate::internal::Wide<2>, $typed, $name, $function),
            wide4: $crate::per_scalar!(@at $crate::internal::Wide<4>, $typed, $name, $function),
            wide8: $crate::per_scalar!(@at $crate::internal::Wide<8>, $typed, $name, $function),
            var: $crate::per_scalar!(@at $crate::internal::Var, $typed, $name, $function),
            trace: $crate::per_scalar!(@at $crate::internal::Trace, $typed, $name, $function),
        };
        copies
    }};
    ($typed:ident, $function:expr $(,)?) => {
        $crate::per_scalar!($typed, for<TalwegScalar> $function)
    };
    (@at $scalar:ty, $typed:ident, $name:ident, $function:expr) => {{
        type $name = $scalar;
        $crate::internal::$typed::<$name, _>($function)
    }};
}
