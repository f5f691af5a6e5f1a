//! The quantities that can be asked of a queue.

use std::fmt;

/// What a measure is counted in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dimension {
    Time,
    Rate,
    Customers,
    /// A number from 0 to 1.
    Share,
    /// Whatever the user's weights are in.
    Free,
}

macro_rules! measures {
    ($($variant:ident, $id:literal, $dimension:ident, $label:literal, $meaning:literal;)*) => {
        /// A steady-state quantity. It prints as its id, such as `wq`, and parses from that or a usual name such as `ASA`.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[non_exhaustive]
        pub enum Measure {
            $(#[doc = $meaning] $variant,)*
        }

        impl Measure {
            pub(crate) const ALL: &[Self] = &[$(Self::$variant),*];

            /// The name in files, flags and JSON.
            pub fn id(self) -> &'static str {
                match self { $(Self::$variant => $id,)* }
            }

            pub(crate) fn dimension(self) -> Dimension {
                match self { $(Self::$variant => Dimension::$dimension,)* }
            }

            pub(crate) fn label(self) -> &'static str {
                match self { $(Self::$variant => $label,)* }
            }

            pub(crate) fn meaning(self) -> &'static str {
                match self { $(Self::$variant => $meaning,)* }
            }
        }
    };
}

measures! {
    Wq, "wq", Time, "Mean wait", "Mean time in the queue of admitted customers; one who gives up counts until leaving";
    W, "w", Time, "Mean stay", "Mean time in the system, waiting and in service, of admitted customers";
    Lq, "lq", Customers, "Number waiting", "Time-average number waiting";
    L, "l", Customers, "Number present", "Time-average number present, waiting or in service";
    PWait, "p_wait", Share, "Have to wait", "Share of admitted customers who have to wait";
    PBlock, "p_block", Share, "Turned away", "Share of arrivals turned away";
    PFull, "p_full", Share, "Time full", "Share of time the station is full";
    PAbandon, "p_abandon", Share, "Give up", "Share of admitted customers who give up";
    PEmpty, "p_empty", Share, "Time empty", "Share of time the station is empty";
    Utilization, "utilization", Share, "Servers busy", "Mean share of servers busy";
    Throughput, "throughput", Rate, "Throughput", "Services completed per time unit";
    ServiceLevel, "service_level", Share, "Service level", "Share of admitted customers whose service starts within `report.within`";
    WqP50, "wq_p50", Time, "Wait, median", "Half of admitted customers wait no longer than this";
    WqP90, "wq_p90", Time, "Wait, p90", "90% of admitted customers wait no longer than this";
    WqP95, "wq_p95", Time, "Wait, p95", "95% of admitted customers wait no longer than this";
    WqP99, "wq_p99", Time, "Wait, p99", "99% of admitted customers wait no longer than this";
    WP50, "w_p50", Time, "Stay, median", "Half of admitted customers stay no longer than this";
    WP90, "w_p90", Time, "Stay, p90", "90% of admitted customers stay no longer than this";
    WP95, "w_p95", Time, "Stay, p95", "95% of admitted customers stay no longer than this";
    WP99, "w_p99", Time, "Stay, p99", "99% of admitted customers stay no longer than this";
    Z, "z", Free, "Weighted sum z", "Sum of weight(n) x probability(n), with the weights of `report.weights`";
    BusyPeriod, "busy_period", Time, "Busy period", "Mean length of a stretch of time with someone present";
    WqVirtual, "wq_virtual", Time, "Virtual wait", "Mean wait of a patient customer who came at a random time, let in even if the room was full";
}

impl Measure {
    /// The mean wait and what Little's law gives from it.
    pub(crate) const FROM_WAIT: &[Self] = &[Self::Wq, Self::W, Self::Lq, Self::L];
    /// The blocking probability and what follows from it.
    pub(crate) const FROM_BLOCKING: &[Self] = &[Self::PBlock, Self::PFull, Self::Utilization, Self::Throughput];
    pub(crate) const WAIT_PERCENTILES: [Self; 4] = [Self::WqP50, Self::WqP90, Self::WqP95, Self::WqP99];
    pub(crate) const STAY_PERCENTILES: [Self; 4] = [Self::WP50, Self::WP90, Self::WP95, Self::WP99];

    /// For a percentile, the share of customers above it.
    pub(crate) fn tail_share(self) -> Option<f64> {
        match self {
            Self::WqP50 | Self::WP50 => Some(0.5),
            Self::WqP90 | Self::WP90 => Some(0.1),
            Self::WqP95 | Self::WP95 => Some(0.05),
            Self::WqP99 | Self::WP99 => Some(0.01),
            _ => None,
        }
    }
}

impl fmt::Display for Measure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.id())
    }
}
