//! Every name that a senate has on its server. A subject has its sender's name before its receiver's, so the
//! server can let each host publish only under its own, and read only its own.

use senate_core::{ScenarioError, internal::input_error};

pub(super) const DEFAULT_SENATE: &str = "senate";
pub(super) const LEASE_KEY: &str = "clerk";

/// A name goes into subjects as it is, so it may hold nothing that NATS gives a meaning.
pub(super) fn check_name(what: &str, name: &str) -> Result<(), ScenarioError> {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || c == '-' || c == '_';
    if !(1..=64).contains(&name.len()) || !name.chars().all(is_plain) {
        return Err(input_error(format!(
            "{name:?} cannot name a {what}: use 1 to 64 letters, digits, - and _"
        )));
    }
    Ok(())
}

/// What a NATS message from one host to another is for. It is the last word of the subject.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum SubjectKind {
    /// It holds a fragment of an envelope.
    Mail,
    /// It asks for the receiver's nonce.
    Probe,
    /// It says that the register or the lease has changed.
    StoreChanged,
    /// It holds a `StatusRequest`.
    Status,
}

impl SubjectKind {
    fn word(self) -> &'static str {
        match self {
            Self::Mail => "mail",
            Self::Probe => "probe",
            Self::StoreChanged => "nudge",
            Self::Status => "ask",
        }
    }

    pub(crate) fn of(subject: &str) -> Option<Self> {
        let word = subject.rsplit('.').next()?;
        let all = [Self::Mail, Self::Probe, Self::StoreChanged, Self::Status];
        all.into_iter().find(|kind| kind.word() == word)
    }
}

/// The subjects as one host uses them.
#[derive(Clone)]
pub(crate) struct Subjects {
    pub(crate) senate: String,
    pub(crate) host: String,
}

impl Subjects {
    pub(crate) fn to(&self, receiver: &str, kind: SubjectKind) -> String {
        format!("senate.{}.{}.{receiver}.{}", self.senate, self.host, kind.word())
    }

    pub(crate) fn incoming(&self) -> String {
        format!("senate.{}.*.{}.*", self.senate, self.host)
    }

    pub(crate) fn sender(subject: &str) -> &str {
        subject.split('.').nth(2).unwrap_or_default()
    }

    /// The name of both the register's stream and the lease's bucket.
    pub(super) fn store(&self) -> String {
        format!("senate-{}", self.senate)
    }

    pub(super) fn entry_of(&self, host: &str) -> String {
        format!("senate.{}.{host}.enters", self.senate)
    }

    pub(crate) fn inbox_of(&self, host: &str) -> String {
        format!("senate-inbox.{}.{host}", self.senate)
    }

    /// The subjects that the host may publish to. None lets it change or delete an entry of the register.
    pub(super) fn writable(&self, is_guest: bool) -> Vec<String> {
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
        publish
    }

    /// The subjects that the host may subscribe to.
    pub(super) fn readable(&self) -> Vec<String> {
        vec![self.incoming(), format!("{}.>", self.inbox_of(&self.host))]
    }
}
