//! The error for anything wrong with a user's input.

use std::{
    fmt,
    path::{Path, PathBuf},
};

use super::printable::Printable;

/// A scenario, an overlay, a change, a setting or a name that cannot be used.
///
/// The message gives the place and the cause, in words that may change between releases. A test should
/// look at the [`kind`](Self::kind) and the [`place`](Self::place).
///
/// ```
/// # use senate_core as senate_actors;
/// use senate_actors::{Scenario, ScenarioErrorKind, Tenant};
///
/// let error = Scenario::builder().tenant("web", Tenant::new(["cache"])).build().unwrap_err();
/// assert_eq!(error.kind(), ScenarioErrorKind::UnknownName);
/// assert_eq!(error.place().item(), Some("orchestrators.web.bundle"));
///
/// let error = Scenario::parse("nodes = {}\nseed = 'many'").unwrap_err();
/// assert_eq!(error.kind(), ScenarioErrorKind::InvalidValue);
/// assert_eq!(error.place().line(), Some(2));
/// ```
#[derive(Clone, PartialEq, Eq)]
pub struct ScenarioError(Box<ErrorDetails>);

#[derive(Clone, PartialEq, Eq)]
struct ErrorDetails {
    kind: ScenarioErrorKind,
    place: ErrorPlace,
    message: String,
}

/// What is wrong with an input.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ScenarioErrorKind {
    /// A file cannot be opened, read or written.
    Io,
    /// A file does not follow its format: its encoding or syntax is wrong, a key is missing, or a list
    /// stands where a table belongs.
    Malformed,
    /// A name, a key or a keyword stands for nothing.
    UnknownName,
    /// A name, a key or a link is given twice.
    RepeatedName,
    /// A value cannot be used, alone or with the values beside it.
    InvalidValue,
    /// The input is larger than Senate's limits or the memory allow.
    OverLimit,
    /// A change does not suit the state of the senate. For example, it drains a node that is down.
    Conflict,
    /// The runtime or the host cannot do what is asked.
    Unsupported,
}

/// Where in an input a [`ScenarioError`] lies, as far as that is known.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ErrorPlace {
    item: Option<String>,
    file: Option<PathBuf>,
    line: Option<usize>,
    column: Option<usize>,
}

impl ErrorPlace {
    /// The path to the faulty item, from the outside in and joined by dots, such as `nodes.edge.cpu`.
    /// Positions in a list count from 1.
    pub fn item(&self) -> Option<&str> {
        self.item.as_deref()
    }

    /// The faulty file. That is the graph file, if the fault is in one that a scenario file names.
    pub fn file(&self) -> Option<&Path> {
        self.file.as_deref()
    }

    /// The line at which the parser met the fault, from 1. Names and amounts are checked only once a file
    /// has been read, so their errors have an item and no line.
    pub fn line(&self) -> Option<usize> {
        self.line
    }

    /// The character within that line, from 1. Only scenario files give one.
    pub fn column(&self) -> Option<usize> {
        self.column
    }
}

/// What an error can be made of. Plain text stands for an invalid value.
pub(crate) trait Cause {
    fn into_error(self) -> ScenarioError;
}

impl Cause for ScenarioError {
    fn into_error(self) -> ScenarioError {
        self
    }
}

impl Cause for &str {
    fn into_error(self) -> ScenarioError {
        ScenarioError::new(self)
    }
}

impl Cause for String {
    fn into_error(self) -> ScenarioError {
        ScenarioError::new(self)
    }
}

impl ScenarioError {
    /// What is wrong.
    pub fn kind(&self) -> ScenarioErrorKind {
        self.0.kind
    }

    /// Where it is wrong.
    pub fn place(&self) -> &ErrorPlace {
        &self.0.place
    }

    /// A value that cannot be used.
    pub(crate) fn new(why: impl fmt::Display) -> Self {
        Self::of_kind(ScenarioErrorKind::InvalidValue, why)
    }

    pub(crate) fn at(item: impl fmt::Display, cause: impl Cause) -> Self {
        cause.into_error().within(item)
    }

    /// Starts the message with these words, and leaves the place as it is.
    pub(crate) fn prefixed(mut self, words: &dyn fmt::Display) -> Self {
        self.0.message = format!("{words}: {}", self.0.message);
        self
    }

    /// Starts the place's path with this item, and leaves the message as it is.
    pub(crate) fn under(mut self, item: &dyn fmt::Display) -> Self {
        let place = &mut self.0.place;
        place.item = Some(match &place.item {
            Some(inner) => format!("{item}.{inner}"),
            None => item.to_string(),
        });
        self
    }

    /// The error lies in one entry of a list, which the message calls, for example, `link 3`.
    pub(crate) fn within_entry(self, list: &str, entry: &str, number: usize) -> Self {
        self.prefixed(&format_args!("{entry} {number}")).under(&format_args!("{list}.{number}"))
    }
}

/// How the other Senate crates make errors. It is not part of the API.
#[doc(hidden)]
impl ScenarioError {
    pub fn of_kind(kind: ScenarioErrorKind, message: impl fmt::Display) -> Self {
        let message = message.to_string();
        Self(Box::new(ErrorDetails { kind, place: ErrorPlace::default(), message }))
    }

    /// From a reader of graphs or tables. Those start a message with `line 7: ` if they know the line.
    pub fn malformed(message: impl fmt::Display) -> Self {
        let mut error = Self::of_kind(ScenarioErrorKind::Malformed, message);
        if let Some(rest) = error.0.message.strip_prefix("line ")
            && let Some((number, _)) = rest.split_once(':')
        {
            error.0.place.line = number.parse().ok();
        }
        error
    }

    /// The error lies within this item, which the message then starts with.
    pub fn within(self, item: impl fmt::Display) -> Self {
        self.prefixed(&item).under(&item)
    }

    /// The message then starts with the file.
    pub fn in_file(self, path: &Path) -> Self {
        self.about_file(path).prefixed(&path.display())
    }

    /// For a message that names the file already.
    pub fn about_file(mut self, path: &Path) -> Self {
        self.0.place.file.get_or_insert_with(|| path.to_owned());
        self
    }

    /// It leaves the message as it is.
    pub fn on_line(mut self, line: usize, column: Option<usize>) -> Self {
        self.0.place.line = Some(line);
        self.0.place.column = column;
        self
    }
}

impl fmt::Display for ScenarioError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.message)
    }
}

/// `unwrap` and `?` in a test print this.
impl fmt::Debug for ScenarioError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}({})", self.kind(), Printable(self))
    }
}

impl std::error::Error for ScenarioError {}
