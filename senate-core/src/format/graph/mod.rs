//! Graph files. The content tells the format.

mod adjacency_list;
mod brite;
mod cells;
mod edge_list;
mod file;
mod gml;
mod graphml;
mod header;
mod matrix;
mod unsupported;
