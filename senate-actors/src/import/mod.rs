//! Other programs' files, as scenarios. This module needs the feature `import`.
//!
//! | importer | reads |
//! |---|---|
//! | [`Kubernetes`] | Manifests, and dumps of a cluster |
//! | [`Spreadsheets`] | A table of nodes and a table of jobs |
//! | [`Dragon`] | The files of the paper's prototype |
//! | [`LargeToml`] | A scenario file in TOML that is over the usual limit |
//!
//! An importer takes each file as a [`Source`], and gives an [`Imported`]: the scenario, with a [`Remark`] for
//! whatever it left out or had to decide. It prints nothing, and contacts no cluster. The guide
//! The [guide](crate::guide::import) says what each object and column becomes.
//!
//! ```
//! use senate_actors::{
//!     Senate, Settings,
//!     import::{Source, Spreadsheets},
//! };
//!
//! let nodes = Source::text("nodes", "name,cpu\nedge,4\n");
//! let jobs = Source::text("jobs", "name,cpu,value,owner\nnews,3,10,ops\nvideo,3,30,ops\n");
//! let imported = Spreadsheets::new(nodes, jobs).read()?;
//! let warning = imported.warnings().next().unwrap();
//! assert_eq!(warning.to_string(), "jobs: these columns are left out: owner");
//!
//! let outcome = Senate::run(imported.scenario(), &Settings::new())?;
//! assert!(outcome.tenant("video").unwrap().is_seated());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod dragon;
mod error;
mod imported;
mod kubernetes;
mod large_toml;
mod positions;
mod remarks;
mod source;
mod spreadsheets;

pub use dragon::Dragon;
pub use error::ImportError;
pub use imported::Imported;
pub use kubernetes::Kubernetes;
pub use large_toml::LargeToml;
pub use positions::Position;
pub use remarks::Remark;
pub use source::Source;
pub use spreadsheets::Spreadsheets;
