pub use crate::format::printable;
