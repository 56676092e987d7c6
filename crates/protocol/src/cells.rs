//! A count of cells is read as any number, and written as a whole one. A printer of floats would add 8 kB to the page.

use serde::{Serialize, Serializer};

pub fn whole<S: Serializer>(count: &f64, out: S) -> Result<S::Ok, S::Error> {
    out.serialize_u64(*count as u64)
}

pub fn whole_if_any<S: Serializer>(count: &Option<f64>, out: S) -> Result<S::Ok, S::Error> {
    count.map(|count| count as u64).serialize(out)
}
