//! How an outcome and its parts print: briefly, with names, units and reasons.

use std::fmt;

use super::{
    link::LinkOutcome,
    node::NodeOutcome,
    report::{Applied, PlacementReport, Stay, TenantReport},
    state::Outcome,
    tenant::{Placed, TenantOutcome},
};
use crate::model::{Amount, FirstFew, Printable, debug_as_display, list_some, rounded};

/// How many of each kind of item `Display` lists.
const LINES_SHOWN: usize = 10;
/// The same for `Debug`, which puts them all on one line.
const ITEMS_SHOWN: usize = 4;

impl Outcome {
    /// The unseated come first, since a failed test most often asks about them.
    fn sections(&self, most: usize) -> [(&'static str, FirstFew); 4] {
        [
            ("unseated", FirstFew::new(self.tenants().filter(|tenant| !tenant.is_seated()), most)),
            ("seated", FirstFew::new(self.tenants().filter(TenantOutcome::is_seated), most)),
            ("nodes", FirstFew::new(self.nodes(), most)),
            ("links", FirstFew::new(self.links(), most)),
        ]
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} of {} tenants seated", self.seated(), self.tenants().len())?;
        write!(f, ", utility {}", rounded(self.utility()))?;
        if let Some(bound) = self.upper_bound() {
            write!(f, " of at most {}", rounded(bound))?;
        }
        if let Some(history) = self.history() {
            write!(f, ", at {} s", history.seconds)?;
        }
        for (heading, items) in self.sections(LINES_SHOWN) {
            if !items.is_empty() {
                write!(f, "\n{heading}:{items}")?;
            }
        }
        Ok(())
    }
}

impl fmt::Debug for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Outcome");
        fields.field("utility", &self.utility());
        if let Some(bound) = self.upper_bound() {
            fields.field("upper_bound", &rounded(bound));
        }
        for (heading, items) in self.sections(ITEMS_SHOWN) {
            if !items.is_empty() {
                fields.field(heading, &items);
            }
        }
        fields.finish_non_exhaustive()
    }
}

impl fmt::Display for TenantOutcome<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", Printable(self.name()), TenantReport::from(*self))
    }
}

impl fmt::Display for TenantReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.utility, self.reason) {
            (Some(utility), _) => write_seat(f, &self.placements, &self.routes, utility)?,
            (None, Some(reason)) => write!(f, "unseated, {reason}")?,
            (None, None) => f.write_str("unseated")?,
        }
        if self.waiting {
            f.write_str("; waits for a new seat")?;
        }
        if let Some(detail) = &self.detail {
            write!(f, " ({})", Printable(detail))?;
        }
        Ok(())
    }
}

fn write_seat(
    f: &mut fmt::Formatter<'_>,
    placements: &[PlacementReport],
    routes: &[Vec<String>],
    utility: f64,
) -> fmt::Result {
    f.write_str(&list_some(placements))?;
    if !routes.is_empty() {
        let routes: Vec<_> = routes.iter().map(|nodes| nodes.join(" > ")).collect();
        write!(f, "; routes {}", Printable(list_some(&routes)))?;
    }
    write!(f, "; utility {utility}")
}

impl fmt::Display for Placed<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { service, function, node } = self;
        Printable(format_args!("{service} as {function} on {node}")).fmt(f)
    }
}

impl fmt::Display for PlacementReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { service, function, node } = self;
        Placed { service, function, node }.fmt(f)
    }
}

impl fmt::Display for Stay {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.until {
            Some(until) => write!(f, "from {} s until {until} s: ", self.from)?,
            None => write!(f, "since {} s: ", self.from)?,
        }
        write_seat(f, &self.placements, &self.routes, self.utility)
    }
}

impl fmt::Display for NodeOutcome<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let catalog = self.outcome.catalog();
        let mut parts = Vec::new();
        if !self.is_up() {
            parts.push("down".to_string());
        }
        for resource in catalog.resources() {
            let used = self.used()[resource.index()];
            let capacity = self.capacity()[resource.index()];
            if capacity != Amount::ZERO || used != Amount::ZERO {
                parts.push(format!("{} {used:#} of {capacity:#}", catalog.resource_name(resource)));
            }
        }
        if parts.is_empty() {
            parts.push("no capacity".to_string());
        }
        Printable(format_args!("{}: {}", self.name(), parts.join(", "))).fmt(f)
    }
}

impl fmt::Display for LinkOutcome<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [a, b] = self.between().map(Printable);
        let state = if self.is_up() { "" } else { "down, " };
        write!(f, "{a}~{b}: {state}bandwidth {:#} of ", self.used())?;
        match self.bandwidth() {
            Some(bandwidth) => write!(f, "{bandwidth:#}")?,
            None => f.write_str("unlimited")?,
        }
        write!(f, ", latency {} ms", self.latency())
    }
}

impl fmt::Debug for Applied {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let tenants = self.tenants.iter().map(|(name, report)| format!("{name}: {report}"));
        f.debug_struct("Applied").field("tenants", &FirstFew::new(tenants, ITEMS_SHOWN)).finish()
    }
}

debug_as_display!(TenantOutcome<'_>, NodeOutcome<'_>, LinkOutcome<'_>, Placed<'_>);
debug_as_display!(PlacementReport, Stay);
