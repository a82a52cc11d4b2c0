/// Declares the stored form of a struct, with its conversions. The fields under `rest` are not stored.
#[doc(hidden)]
#[macro_export]
macro_rules! stored_struct {
    (
        $stored:ident for $own:ty { $($(#[$meta:meta])* $field:ident: $type:ty,)* }
        $(rest { $($other:ident: $value:expr,)* })?
    ) => {
        #[derive(serde::Serialize, serde::Deserialize)]
        #[serde(deny_unknown_fields)]
        pub struct $stored {
            $($(#[$meta])* $field: <$type as $crate::internal::saved::Store>::Stored,)*
        }

        #[doc(hidden)]
        impl $crate::internal::saved::Store for $own {
            type Stored = $stored;

            fn store(&self) -> $stored {
                $stored { $($field: <$type as $crate::internal::saved::Store>::store(&self.$field),)* }
            }

            fn restore(stored: $stored) -> Result<Self, String> {
                Ok(Self {
                    $($field: <$type as $crate::internal::saved::Store>::restore(stored.$field)?,)*
                    $($($other: $value,)*)?
                })
            }
        }
    };
}

/// The same for an enum. The fields of a tuple variant are given names. Binary formats store the place
/// of a variant in this list, so a new one goes at the end.
#[doc(hidden)]
#[macro_export]
macro_rules! stored_enum {
    (
        $stored:ident for $own:ty {$(
            $variant:ident
            $(($($place:ident: $place_type:ty),*))?
            $({ $($field:ident: $type:ty),* })?,
        )*}
    ) => {
        #[derive(serde::Serialize, serde::Deserialize)]
        #[serde(deny_unknown_fields, rename_all = "snake_case")]
        #[allow(private_interfaces, clippy::large_enum_variant)]
        pub enum $stored {$(
            $variant
            $({ $($place: <$place_type as $crate::internal::saved::Store>::Stored),* })?
            $({ $($field: <$type as $crate::internal::saved::Store>::Stored),* })?,
        )*}

        #[doc(hidden)]
        impl $crate::internal::saved::Store for $own {
            type Stored = $stored;

            fn store(&self) -> $stored {
                match self {$(
                    Self::$variant $(($($place),*))? $({ $($field),* })? => $stored::$variant
                        $({ $($place: <$place_type as $crate::internal::saved::Store>::store($place)),* })?
                        $({ $($field: <$type as $crate::internal::saved::Store>::store($field)),* })?,
                )*}
            }

            fn restore(stored: $stored) -> Result<Self, String> {
                Ok(match stored {$(
                    $stored::$variant $({ $($place),* })? $({ $($field),* })? => Self::$variant
                        $(($(<$place_type as $crate::internal::saved::Store>::restore($place)?),*))?
                        $({ $($field: <$type as $crate::internal::saved::Store>::restore($field)?),* })?,
                )*})
            }
        }
    };
}

/// Implements serde's traits for a type that is [`Saved`](super::Saved).
#[doc(hidden)]
#[macro_export]
macro_rules! serde_for_saved {
    ($($own:ty),*) => {$(
        /// Writes the whole value, in a format that carries its version. Needs the `serde` feature.
        impl serde::Serialize for $own {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                $crate::internal::saved::write(self, serializer)
            }
        }

        /// Refuses a newer version of the format, and parts that do not fit together.
        impl<'de> serde::Deserialize<'de> for $own {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                $crate::internal::saved::read(deserializer)
            }
        }
    )*};
}
