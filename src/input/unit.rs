//! Units of time.

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum TimeUnit {
    Microsecond,
    Millisecond,
    Second,
    Minute,
    Hour,
    Day,
}

impl TimeUnit {
    pub const ALL: [Self; 6] =
        [Self::Microsecond, Self::Millisecond, Self::Second, Self::Minute, Self::Hour, Self::Day];
    pub const SYMBOLS: [&str; 6] = ["us", "ms", "s", "min", "h", "d"];

    pub fn parse(text: &str) -> Option<Self> {
        Some(match text.trim().trim_end_matches('.').to_lowercase().as_str() {
            "us" | "µs" | "μs" | "usec" | "microsecond" | "microseconds" => Self::Microsecond,
            "ms" | "msec" | "msecs" | "millisecond" | "milliseconds" => Self::Millisecond,
            "s" | "sec" | "secs" | "second" | "seconds" => Self::Second,
            "m" | "min" | "mins" | "minute" | "minutes" => Self::Minute,
            "h" | "hr" | "hrs" | "hour" | "hours" => Self::Hour,
            "d" | "day" | "days" => Self::Day,
            _ => return None,
        })
    }

    pub fn symbol(self) -> &'static str {
        Self::SYMBOLS[self as usize]
    }

    pub fn seconds(self) -> f64 {
        [1e-6, 1e-3, 1.0, 60.0, 3600.0, 86400.0][self as usize]
    }
}
