//! What one method says of the waits along a course: from customer to customer, or through the first busy period.

/// The first `count` customers to arrive, behind `start` who are present at time 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Lineup {
    pub start: usize,
    pub count: usize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Figure {
    pub value: f64,
    /// Half the width of a 95% interval, for a simulation.
    pub half_width: Option<f64>,
}

impl From<f64> for Figure {
    fn from(value: f64) -> Self {
        Self { value, half_width: None }
    }
}

/// Each list has an entry for each customer or time, or is empty where the method does not give it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Trace {
    /// The mean wait of a customer who is let in; or of one who came at a time, given that the busy period lasts.
    pub wq: Vec<Option<Figure>>,
    /// The chance that the first busy period has not ended.
    pub lasting: Vec<Option<Figure>>,
    pub algorithm: Option<String>,
    /// Whole sentences for the user, without the final stop.
    pub warnings: Vec<String>,
}

impl Trace {
    /// A wait that is not a number is left out.
    pub fn of_waits(waits: impl IntoIterator<Item = f64>) -> Self {
        let wq = waits.into_iter().map(|wait| wait.is_finite().then(|| wait.into())).collect();
        Self { wq, ..Self::default() }
    }

    pub fn by(self, algorithm: impl Into<String>) -> Self {
        Self { algorithm: Some(algorithm.into()), ..self }
    }
}
