//! Where the command's results go: the terminal, and files. The library's `pages` give them their form.

mod deployments;
mod files;
mod formats;
mod progress;
mod status;
mod terminal;

pub use deployments::DeploymentLog;
pub use files::{check_outputs, save_page, to_file, with_trace};
pub use formats::Formats;
pub use progress::ProgressLine;
pub use status::{print_outcome, print_status};
pub use terminal::{print, print_json, remark, to_stdout};
