pub use driver::Progress;
