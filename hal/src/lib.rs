//! All that touches a device or a child process.

pub mod video;
