//! Doubles, bit for bit. JSON has no infinity or NaN, so text formats get those as strings.

use std::fmt;

use serde::de::{self, MapAccess, Unexpected, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::Store;

/// Python's `float` reads all four. `-NaN` is what 0/0 gives on x86.
const NAMES: [(&str, u64); 4] = [
    ("Infinity", 0x7ff0 << 48),
    ("-Infinity", 0xfff0 << 48),
    ("NaN", 0x7ff8 << 48),
    ("-NaN", 0xfff8 << 48),
];

/// Any other NaN is this, followed by its bits in hexadecimal.
const OTHER_NAN: &str = "NaN:";

pub struct Float(f64);

impl Store for f64 {
    type Stored = Float;

    fn store(&self) -> Float {
        Float(*self)
    }

    fn restore(stored: Float) -> Result<Self, String> {
        Ok(stored.0)
    }
}

impl Serialize for Float {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        if self.0.is_finite() || !to.is_human_readable() {
            return to.serialize_f64(self.0);
        }
        let bits = self.0.to_bits();
        match NAMES.iter().find(|name| name.1 == bits) {
            Some((name, _)) => to.serialize_str(name),
            None => to.serialize_str(&format!("{OTHER_NAN}{bits:016x}")),
        }
    }
}

impl<'de> Deserialize<'de> for Float {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        match from.is_human_readable() {
            true => from.deserialize_any(FloatVisitor),
            false => from.deserialize_f64(FloatVisitor),
        }
    }
}

struct FloatVisitor;

impl<'de> Visitor<'de> for FloatVisitor {
    type Value = Float;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(r#"a number, "Infinity", "-Infinity" or "NaN""#)
    }

    fn visit_f64<E>(self, value: f64) -> Result<Float, E> {
        Ok(Float(value))
    }

    // JavaScript and jq write 1.0 as 1.
    fn visit_i64<E>(self, value: i64) -> Result<Float, E> {
        Ok(Float(value as f64))
    }

    fn visit_u64<E>(self, value: u64) -> Result<Float, E> {
        Ok(Float(value as f64))
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Float, E> {
        let named = NAMES.iter().find(|name| name.0 == text).map(|name| name.1);
        let bits = || u64::from_str_radix(text.strip_prefix(OTHER_NAN)?, 16).ok();
        match named.or_else(bits).map(f64::from_bits) {
            Some(value) if !value.is_finite() => Ok(Float(value)),
            _ => Err(E::invalid_value(Unexpected::Str(text), &self)),
        }
    }

    /// serde_json gives numbers in this form if any crate in the build asks for `arbitrary_precision`.
    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Float, A::Error> {
        let number = match map.next_key::<String>()?.as_deref() {
            Some("$serde_json::private::Number") => map.next_value::<String>()?.parse().ok(),
            _ => None,
        };
        (number.map(Float)).ok_or_else(|| de::Error::invalid_type(Unexpected::Map, &self))
    }
}
