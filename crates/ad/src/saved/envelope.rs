//! What stands around every saved value: its kind and the version of the format.

use std::marker::PhantomData;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};

use super::Store;

const VERSION: u32 = 1;

/// A value that is saved on its own.
pub trait Saved: Store {
    /// What it is, such as `talweg fit`.
    const FORMAT: &str;

    /// Refuses parts that do not fit together, so that no later use of the value can panic.
    fn validate(&self) -> Result<(), String>;
}

/// The first two fields are checked as they are read, before a result of another shape can fail. The
/// names are in alphabetical order, so that this holds where keys are sorted too.
#[derive(Serialize, Deserialize)]
#[serde(
    bound = "",
    deny_unknown_fields,
    expecting = "a result saved by Talweg"
)]
struct Envelope<T: Saved> {
    #[serde(serialize_with = "write_format", deserialize_with = "read_format")]
    format: PhantomData<T>,
    #[serde(deserialize_with = "read_version")]
    format_version: u32,
    result: T::Stored,
}

fn write_format<T: Saved, S: Serializer>(_: &PhantomData<T>, to: S) -> Result<S::Ok, S::Error> {
    to.serialize_str(T::FORMAT)
}

fn read_format<'de, T: Saved, D: Deserializer<'de>>(from: D) -> Result<PhantomData<T>, D::Error> {
    match String::deserialize(from)? {
        found if found == T::FORMAT => Ok(PhantomData),
        found => Err(de::Error::custom(format_args!(
            "expected a saved \"{}\", but found \"{found:.40}\"",
            T::FORMAT
        ))),
    }
}

fn read_version<'de, D: Deserializer<'de>>(from: D) -> Result<u32, D::Error> {
    match u32::deserialize(from)? {
        VERSION => Ok(VERSION),
        0 => Err(de::Error::custom("the format has no version 0")),
        newer => Err(de::Error::custom(format_args!(
            "the result was saved in version {newer} of the format, which is newer than this Talweg's \
             version {VERSION}; update Talweg to read it"
        ))),
    }
}

/// Writes `value`, unless its public fields were so changed that it could not be read back.
pub fn write<T: Saved, S: Serializer>(value: &T, to: S) -> Result<S::Ok, S::Error> {
    value.validate().map_err(|fault| {
        ser::Error::custom(format_args!("the {} cannot be saved: {fault}", T::FORMAT))
    })?;
    let envelope = Envelope::<T> {
        format: PhantomData,
        format_version: VERSION,
        result: value.store(),
    };
    envelope.serialize(to)
}

/// Reads a value, and validates it.
pub fn read<'de, T: Saved, D: Deserializer<'de>>(from: D) -> Result<T, D::Error> {
    T::restore(Envelope::<T>::deserialize(from)?.result)
        .and_then(|value| value.validate().map(|()| value))
        .map_err(|fault| {
            de::Error::custom(format_args!("the saved {} is damaged: {fault}", T::FORMAT))
        })
}
