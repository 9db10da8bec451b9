//! A row of a utility table, by name.

use compact_str::CompactString;

use super::{Selector, fold};

/// A row of a tenant's utility table. What it does not name, it matches.
///
/// ```
/// # use senate_core as senate_actors;
/// use senate_actors::{Rule, Tenant};
///
/// // The last row that matches a placement gives its value.
/// let tenant = Tenant::new(["cache"])
///     .rule(Rule::worth(4.0))
///     .rule(Rule::worth(10.0).label("tier", ["edge"]))
///     .rule(Rule::forbid().node("untrusted"));
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Rule {
    pub(crate) service: Option<CompactString>,
    pub(crate) function: Option<CompactString>,
    pub(crate) node: Option<CompactString>,
    pub(crate) labels: Selector,
    pub(crate) value: f64,
    pub(crate) forbids: bool,
}

impl Rule {
    /// A row that gives every placement this value, from 0 to 10^15.
    pub fn worth(value: f64) -> Self {
        Self {
            service: None,
            function: None,
            node: None,
            labels: Selector::default(),
            value,
            forbids: false,
        }
    }

    /// A row that allows no placement, as an exception to earlier rows.
    pub fn forbid() -> Self {
        Self { forbids: true, ..Self::worth(0.0) }
    }

    /// Narrows the row to one service.
    #[must_use]
    pub fn service(self, name: impl AsRef<str>) -> Self {
        Self { service: Some(name.as_ref().into()), ..self }
    }

    /// Narrows the row to one function.
    #[must_use]
    pub fn function(self, name: impl AsRef<str>) -> Self {
        Self { function: Some(name.as_ref().into()), ..self }
    }

    /// Narrows the row to one node.
    #[must_use]
    pub fn node(self, name: impl AsRef<str>) -> Self {
        Self { node: Some(name.as_ref().into()), ..self }
    }

    /// Narrows the row to the nodes that have this label, with one of these values.
    #[must_use]
    pub fn label(
        mut self,
        label: impl AsRef<str>,
        values: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Self {
        let values = values.into_iter().map(|value| fold(value.as_ref())).collect();
        self.labels.0.push((fold(label.as_ref()), values));
        self
    }

    /// What the placements that it matches are worth; `None` if it forbids them.
    pub fn get_worth(&self) -> Option<f64> {
        if self.forbids { None } else { Some(self.value) }
    }

    /// The service that it is narrowed to.
    pub fn get_service(&self) -> Option<&str> {
        self.service.as_deref()
    }

    /// The function that it is narrowed to.
    pub fn get_function(&self) -> Option<&str> {
        self.function.as_deref()
    }

    /// The node that it is narrowed to.
    pub fn get_node(&self) -> Option<&str> {
        self.node.as_deref()
    }
}
