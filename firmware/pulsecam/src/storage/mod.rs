//! What is kept on disk.

mod damaged;
mod destination;
pub mod history_files;
pub mod settings_file;

pub use destination::Destination;
