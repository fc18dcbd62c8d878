//! How serde reads the values that a file may write in more than one way.

use std::fmt;
use std::marker::PhantomData;

use indexmap::IndexMap;
use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{Deserialize, Deserializer, Error, MapAccess, SeqAccess, Visitor};

use super::{Guess, GuessFile, ListOrNamed, Named, Quantity};

/// The methods of a visitor whose value can be made from a [`Quantity`].
macro_rules! visit_number_or_formula {
    () => {
        fn visit_i64<E: Error>(self, number: i64) -> Result<Self::Value, E> {
            Ok(Quantity::from(number.to_string()).into())
        }

        fn visit_u64<E: Error>(self, number: u64) -> Result<Self::Value, E> {
            Ok(Quantity::from(number.to_string()).into())
        }

        fn visit_f64<E: Error>(self, number: f64) -> Result<Self::Value, E> {
            Ok(Quantity::from(number).into())
        }

        fn visit_str<E: Error>(self, formula: &str) -> Result<Self::Value, E> {
            Ok(Quantity::from(formula).into())
        }
    };
}

struct QuantityVisitor;

impl Visitor<'_> for QuantityVisitor {
    type Value = Quantity;

    fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("a number or a formula")
    }

    visit_number_or_formula!();
}

impl<'de> Deserialize<'de> for Quantity {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(QuantityVisitor)
    }
}

struct GuessVisitor;

impl<'de> Visitor<'de> for GuessVisitor {
    type Value = Guess;

    fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("a number, a formula, [lower, upper], or an object with start, lower and upper")
    }

    visit_number_or_formula!();

    fn visit_seq<A: SeqAccess<'de>>(self, list: A) -> Result<Guess, A::Error> {
        let list = Vec::<Quantity>::deserialize(SeqAccessDeserializer::new(list))?;
        match <[Quantity; 2]>::try_from(list) {
            Ok([lower, upper]) => Ok(Guess::between(lower, upper)),
            Err(list) => Err(Error::invalid_length(list.len(), &"[lower, upper]")),
        }
    }

    fn visit_map<A: MapAccess<'de>>(self, object: A) -> Result<Guess, A::Error> {
        GuessFile::deserialize(MapAccessDeserializer::new(object)).map(Guess)
    }
}

impl<'de> Deserialize<'de> for Guess {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(GuessVisitor)
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Named<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Ok(Self(IndexMap::<String, T>::deserialize(deserializer)?.into_iter().collect()))
    }
}

struct ListOrNamedVisitor<T>(PhantomData<T>);

impl<'de, T: Deserialize<'de>> Visitor<'de> for ListOrNamedVisitor<T> {
    type Value = ListOrNamed<T>;

    fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("a list of strings, or an object")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, list: A) -> Result<Self::Value, A::Error> {
        Ok(ListOrNamed { list: Vec::deserialize(SeqAccessDeserializer::new(list))?, named: Named::default() })
    }

    fn visit_map<A: MapAccess<'de>>(self, object: A) -> Result<Self::Value, A::Error> {
        Ok(ListOrNamed { list: Vec::new(), named: Named::deserialize(MapAccessDeserializer::new(object))? })
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for ListOrNamed<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(ListOrNamedVisitor(PhantomData))
    }
}
