//! Calls for the user's attention that nobody has taken yet: the first, and the rest as one.

#[derive(Clone, Default)]
pub struct Alerts {
    /// Empty for a bell, which gives way to any text.
    first: Option<String>,
    /// The latest text, and how many it stands for.
    rest: Option<(String, u64)>,
}

impl Alerts {
    pub fn ring(&mut self) {
        if self.rest.is_none() {
            self.first.get_or_insert_default();
        }
    }

    /// A program may say one thing in each dialect, which counts once.
    pub fn call(&mut self, text: String) {
        match (&self.first, &mut self.rest) {
            (_, Some((latest, count))) if *latest != text => (*latest, *count) = (text, *count + 1),
            (_, Some(_)) => {}
            (Some(first), None) if *first == text => {}
            (Some(first), None) if !first.is_empty() => self.rest = Some((text, 1)),
            (_, None) => self.first = Some(text),
        }
    }

    pub fn take_next(&mut self) -> Option<(String, u64)> {
        self.first.take().map(|text| (text, 1)).or_else(|| self.rest.take())
    }

    pub fn is_only_bell(&self) -> bool {
        self.first.as_deref() == Some("") && self.rest.is_none()
    }

    pub fn is_empty(&self) -> bool {
        self.first.is_none() && self.rest.is_none()
    }
}
