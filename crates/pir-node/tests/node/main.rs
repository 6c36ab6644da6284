//! Answers against the reference, and the server as an HTTP client sees it.

mod answers;
