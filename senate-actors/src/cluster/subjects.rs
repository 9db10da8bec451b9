//! Every name that a senate has on its server. A subject has its sender's name before its receiver's, so the
//! server can let each host publish only under its own, and read only its own.

use senate_core::{ScenarioError, internal::input_error};

pub(super) const DEFAULT_SENATE: &str = "senate";
pub(super) const LEASE_KEY: &str = "clerk";

/// A name goes into subjects as it is, so it may hold nothing that NATS gives a meaning.
pub(super) fn check_name(what: &str, name: &str) -> Result<(), ScenarioError> {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || c == '-' || c == '_';
    let why = || {
        input_error(format!("{name:?} cannot name a {what}: use 1 to 64 letters, digits, - and _"))
    };
    ((1..=64).contains(&name.len()) && name.chars().all(is_plain)).then_some(()).ok_or_else(why)
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    /// A piece of an envelope.
    Mail,
    /// Asks for the receiver's nonce.
    Probe,
    /// The register or the lease has changed.
    Nudge,
    /// See `Ask`.
    Ask,
}

const KINDS: [(Kind, &str); 4] =
    [(Kind::Mail, "mail"), (Kind::Probe, "probe"), (Kind::Nudge, "nudge"), (Kind::Ask, "ask")];

/// As one host uses them.
#[derive(Clone)]
pub(crate) struct Subjects {
    pub(crate) senate: String,
    pub(crate) host: String,
}

impl Subjects {
    pub(crate) fn to(&self, receiver: &str, kind: Kind) -> String {
        format!("senate.{}.{}.{receiver}.{}", self.senate, self.host, KINDS[kind as usize].1)
    }

    pub(crate) fn incoming(&self) -> String {
        format!("senate.{}.*.{}.*", self.senate, self.host)
    }

    pub(crate) fn sender(subject: &str) -> &str {
        subject.split('.').nth(2).unwrap_or_default()
    }

    pub(crate) fn kind(subject: &str) -> Option<Kind> {
        KINDS
            .iter()
            .find(|(_, word)| subject.rsplit('.').next() == Some(word))
            .map(|(kind, _)| *kind)
    }

    /// Of both the register's stream and the lease's bucket.
    pub(super) fn store(&self) -> String {
        format!("senate-{}", self.senate)
    }

    pub(super) fn entry_of(&self, host: &str) -> String {
        format!("senate.{}.{host}.enters", self.senate)
    }

    pub(crate) fn inbox_of(&self, host: &str) -> String {
        format!("senate-inbox.{}.{host}", self.senate)
    }

    /// What the host may publish to, and subscribe to. Nothing lets it change or delete what is stored.
    pub(super) fn permissions(&self, is_guest: bool) -> (Vec<String>, Vec<String>) {
        let store = self.store();
        let mut publish = vec![
            format!("senate.{}.{}.>", self.senate, self.host),
            "$JS.API.INFO".into(),
            format!("$JS.API.STREAM.INFO.{store}"),
            format!("$JS.API.STREAM.MSG.GET.{store}"),
            format!("$JS.API.STREAM.INFO.KV_{store}"),
            format!("$JS.API.DIRECT.GET.KV_{store}.>"),
        ];
        if !is_guest {
            publish.extend([
                format!("$JS.API.STREAM.CREATE.{store}"),
                format!("$JS.API.STREAM.CREATE.KV_{store}"),
                format!("$KV.{store}.{LEASE_KEY}"),
            ]);
        }
        (publish, vec![self.incoming(), format!("{}.>", self.inbox_of(&self.host))])
    }
}
