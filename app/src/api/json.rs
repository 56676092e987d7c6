//! Reads JSON with the browser's own parser.
//!
//! serde_json's reader and serde-wasm-bindgen both word their errors, which the page never shows. That alone takes tables
//! for printing floats, and a sentence for each type.
//!
//! A struct is read as the sequence of its fields, so that none needs code for matching their names. A field named `""` is
//! the object itself. An enum with fields has its variant under the key that is the enum's name, or is serde's usual
//! object of one key.

use std::fmt;

use js_sys::{Array, JSON, Object, Reflect};
use serde::de::value::{MapDeserializer, SeqDeserializer};
use serde::de::{
    self, DeserializeOwned, DeserializeSeed, Deserializer, EnumAccess, Expected, IntoDeserializer, SeqAccess,
    Unexpected, VariantAccess, Visitor,
};
use wasm_bindgen::{JsCast, JsValue};

/// `None` unless this is the JSON of a `T`. Whole numbers are exact up to 2^53, as for any script.
pub fn read<T: DeserializeOwned>(text: &str) -> Option<T> {
    T::deserialize(Parsed(JSON::parse(text).ok()?)).ok()
}

#[derive(Debug)]
struct Mismatch;

impl fmt::Display for Mismatch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the JSON is of another type")
    }
}

impl std::error::Error for Mismatch {}

impl de::Error for Mismatch {
    fn custom<T>(_: T) -> Self {
        Self
    }

    fn invalid_type(_: Unexpected, _: &dyn Expected) -> Self {
        Self
    }

    fn invalid_value(_: Unexpected, _: &dyn Expected) -> Self {
        Self
    }
}

struct Parsed(JsValue);

impl Parsed {
    fn text(&self) -> Result<String, Mismatch> {
        self.0.as_string().ok_or(Mismatch)
    }

    fn items(&self) -> Result<Vec<Self>, Mismatch> {
        Ok(self.0.dyn_ref::<Array>().ok_or(Mismatch)?.iter().map(Self).collect())
    }

    /// `undefined` if it is missing.
    fn field(&self, name: &str) -> Self {
        Self(if name.is_empty() {
            self.0.clone()
        } else {
            Reflect::get(&self.0, &name.into()).unwrap_or_default()
        })
    }

    /// The name of its variant, and what that holds.
    fn variant(self, tag: &str) -> Result<Variant, Mismatch> {
        let name = if self.0.is_string() { self.field("") } else { self.field(tag) };
        let (name, content) =
            if name.0.is_string() { (name, self) } else { self.fields()?.pop().ok_or(Mismatch)? };
        Ok(Variant { name, content })
    }

    fn fields(&self) -> Result<Vec<(Self, Self)>, Mismatch> {
        if !self.0.is_object() || self.0.is_array() {
            return Err(Mismatch);
        }
        let pairs = Object::entries(self.0.unchecked_ref()).into_iter().map(JsCast::unchecked_into::<Array>);
        Ok(pairs.map(|pair| (Self(pair.get(0)), Self(pair.get(1)))).collect())
    }
}

impl IntoDeserializer<'_, Mismatch> for Parsed {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

struct Fields {
    object: Parsed,
    names: &'static [&'static str],
}

impl Fields {
    fn take_next(&mut self) -> Parsed {
        self.names.split_off_first().map_or(Parsed(JsValue::UNDEFINED), |name| self.object.field(name))
    }
}

impl<'de> SeqAccess<'de> for Fields {
    type Error = Mismatch;

    /// A field that is missing is `None` if it is optional. Otherwise serde takes its default, or fails.
    fn next_element_seed<T: DeserializeSeed<'de>>(&mut self, seed: T) -> Result<Option<T::Value>, Mismatch> {
        let value = self.take_next();
        let is_missing = value.0.is_undefined();
        seed.deserialize(value).map(Some).or(if is_missing { Ok(None) } else { Err(Mismatch) })
    }
}

struct Variant {
    name: Parsed,
    content: Parsed,
}

impl<'de> EnumAccess<'de> for Variant {
    type Error = Mismatch;
    type Variant = Parsed;

    fn variant_seed<T: DeserializeSeed<'de>>(self, seed: T) -> Result<(T::Value, Parsed), Mismatch> {
        Ok((seed.deserialize(self.name)?, self.content))
    }
}

impl<'de> VariantAccess<'de> for Parsed {
    type Error = Mismatch;

    fn unit_variant(self) -> Result<(), Mismatch> {
        Ok(())
    }

    fn newtype_variant_seed<T: DeserializeSeed<'de>>(self, seed: T) -> Result<T::Value, Mismatch> {
        seed.deserialize(self)
    }

    fn tuple_variant<V: Visitor<'de>>(self, _: usize, visitor: V) -> Result<V::Value, Mismatch> {
        self.deserialize_seq(visitor)
    }

    fn struct_variant<V: Visitor<'de>>(
        self,
        names: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Mismatch> {
        self.deserialize_struct("", names, visitor)
    }
}

/// A type that says what it wants gets the code for that alone.
macro_rules! forward {
    ($($name:ident($($ignored:ty),*))+ => $target:ident) => {$(
        fn $name<V: Visitor<'de>>(self, $(_: $ignored,)* visitor: V) -> Result<V::Value, Mismatch> {
            self.$target(visitor)
        }
    )+};
}

impl<'de> Deserializer<'de> for Parsed {
    type Error = Mismatch;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        match &self.0 {
            value if value.is_null() => visitor.visit_unit(),
            value if value.is_string() => self.deserialize_string(visitor),
            value if value.is_array() => self.deserialize_seq(visitor),
            value if value.is_object() => self.deserialize_map(visitor),
            value if value.as_bool().is_some() => self.deserialize_bool(visitor),
            _ => self.deserialize_f64(visitor),
        }
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        visitor.visit_bool(self.0.as_bool().ok_or(Mismatch)?)
    }

    fn deserialize_f64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        match self.0.as_f64().ok_or(Mismatch)? {
            number if number == number as u64 as f64 => visitor.visit_u64(number as u64),
            number if number == number as i64 as f64 => visitor.visit_i64(number as i64),
            number => visitor.visit_f64(number),
        }
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        visitor.visit_string(self.text()?)
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        SeqDeserializer::new(self.items()?.into_iter()).deserialize_any(visitor)
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        visitor.visit_map(MapDeserializer::new(self.fields()?.into_iter()))
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        if self.0.is_null_or_undefined() { visitor.visit_none() } else { visitor.visit_some(self) }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, _: &str, visitor: V) -> Result<V::Value, Mismatch> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &str,
        names: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Mismatch> {
        if self.0.is_object() { visitor.visit_seq(Fields { object: self, names }) } else { Err(Mismatch) }
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        tag: &str,
        _: &[&str],
        visitor: V,
    ) -> Result<V::Value, Mismatch> {
        visitor.visit_enum(self.variant(tag)?)
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        visitor.visit_unit()
    }

    forward! { deserialize_char() deserialize_str() deserialize_identifier() => deserialize_string }
    forward! { deserialize_tuple(usize) deserialize_tuple_struct(&str, usize) => deserialize_seq }
    forward! {
        deserialize_i8() deserialize_i16() deserialize_i32() deserialize_i64() deserialize_f32()
        deserialize_u8() deserialize_u16() deserialize_u32() deserialize_u64() => deserialize_f64
    }
    serde::forward_to_deserialize_any! { bytes byte_buf unit unit_struct }
}
