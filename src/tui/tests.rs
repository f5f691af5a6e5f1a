//! The explorer driven by keys, with its screens held to snapshots.
