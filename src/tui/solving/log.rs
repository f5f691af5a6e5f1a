//! A log to be read, and its fit, in forms that a job can hold.

use std::sync::Arc;

use crate::input::log::{Options, Pick, Roles, Source};
use crate::session::fitted::Fit;

/// What to read, in a form that can be compared.
#[derive(Clone, Debug, PartialEq)]
pub struct Reading {
    pub sources: Vec<Source>,
    pub picks: Roles<Pick>,
    pub options: Options,
}

/// A fit, equal only to itself.
#[derive(Clone, Debug)]
pub struct SharedFit(pub Arc<Fit>);

impl PartialEq for SharedFit {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}
