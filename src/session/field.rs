//! The table of fields. The form, `--set`, the studies, the unknown-key hint and the reference page all read it.

use std::{fmt, str::FromStr};

use super::LawName;
use crate::engine::model::{InputError, nearest};
use crate::input::unit::TimeUnit;

/// How a field's value is read and nudged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    Text,
    Rate,
    Time,
    /// A number with no unit, such as a load or an scv.
    Ratio,
    /// A whole number, nudged no lower than this.
    Count(usize),
    Choice(&'static [&'static str]),
    Switch,
    /// A list of numbers, times or rates, or a list of such lists.
    List,
    FormulaOrList,
    /// A list of texts, typed with semicolons between them.
    Texts,
    /// The key of a numeric field.
    Parameter,
    /// A value of the field that `sweep.over` names.
    Amount,
    MeasureId,
    MethodId,
}

#[derive(Clone, Copy, Debug)]
pub struct Field {
    pub name: &'static str,
    /// At most 14 characters, to fit the form.
    pub label: &'static str,
    pub kind: Type,
    /// What holds where the key is absent, in a word or two.
    pub absent: &'static str,
    pub help: &'static str,
}

macro_rules! fields {
    ($($key:ident, $name:literal, $label:literal, $kind:expr, $absent:literal, $help:literal;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum Key { $($key,)* }

        impl Key {
            pub const ALL: &[Self] = &[$(Self::$key),*];
        }

        use Type::*;
        static FIELDS: &[Field] = &[$(Field { name: $name, label: $label, kind: $kind, absent: $absent, help: $help },)*];
    };
}

const FITS: &[&str] = &["balanced", "gamma"];
pub const SIZABLE: &[&str] =
    &["station.servers", "station.waiting_room", "station.capacity", "arrivals.rate", "service.mean"];
const VIEWS: &[&str] = &["overview", "over-time", "ladder", "sweep", "size", "accuracy", "optimize", "distribution"];

fields! {
    Title, "title", "Title", Text, "none", "A name for this queue.";
    Unit, "time_unit", "Time unit", Choice(&TimeUnit::SYMBOLS), "none", "The unit of bare numbers and of results.";

    ArrivalRate, "arrivals.rate", "Arrival rate", Rate, "", "Customers arriving per unit of time (with a population: per member away).";
    ArrivalMean, "arrivals.mean", "Arrival gap", Time, "", "The mean time between arrivals, in place of the rate.";
    Load, "arrivals.load", "Load", Ratio, "", "Arrival rate x mean service time / servers, in place of the rate. 1 keeps every server busy.";
    ArrivalLaw, "arrivals.law", "Arrival law", Choice(&LawName::NAMES), "exponential", "The law of the time between arrivals. Exponential means at random (Poisson).";
    ArrivalPhases, "arrivals.phases", "Arrival phases", Count(1), "", "Phases of the Erlang law. More is more regular: scv = 1/phases.";
    ArrivalScv, "arrivals.scv", "Arrival scv", Ratio, "1", "Variance / mean^2 of the time between arrivals: 0 is clockwork, 1 random, more is bursty.";
    ArrivalCv, "arrivals.cv", "Arrival cv", Ratio, "1", "Standard deviation / mean of the time between arrivals, in place of the scv, which is its square.";
    ArrivalFit, "arrivals.fit", "Arrival fit", Choice(FITS), "balanced", "Which hyperexponential law: balanced means, or the third moment of a gamma law.";
    ArrivalProbabilities, "arrivals.probabilities", "Branch chances", List, "", "The chance of each branch of a hyperexponential law.";
    ArrivalRates, "arrivals.rates", "Branch rates", List, "", "The rate of each branch of a hyperexponential law.";
    ArrivalInitial, "arrivals.initial", "First phase", List, "", "The chance of starting in each phase of a phase-type law.";
    ArrivalGenerator, "arrivals.generator", "Phase rates", List, "", "Rows of rates between phases, with minus the total rate out on the diagonal.";
    ArrivalSamples, "arrivals.samples", "Arrival gaps", List, "", "Observed times between arrivals, each equally likely.";
    Population, "arrivals.population", "Population", Count(1), "none", "How many machines or customers exist in all. Only those away from the station can arrive.";
    Upstream, "arrivals.upstream_servers", "Other servers", Count(1), "none", "Servers at the cycle's other node, each sending customers here at the arrival rate.";
    ByState, "arrivals.by_state", "Rate with n", FormulaOrList, "", "The arrival rate with n present: a formula such as 3/(n+1), or a list whose last entry repeats.";
    Thresholds, "arrivals.thresholds", "Thresholds", List, "none", "Pairs [n, rate]: from n present upwards, arrivals come at that rate.";
    Schedule, "arrivals.schedule", "Schedule", List, "", "Pairs [time, rate]: from that time on, arrivals come at that rate. The first time is 0.";

    ServiceMean, "service.mean", "Service mean", Time, "", "The mean time to serve one customer.";
    ServiceRate, "service.rate", "Service rate", Rate, "", "Customers that one busy server finishes per unit of time, in place of the mean.";
    ServiceLaw, "service.law", "Service law", Choice(&LawName::NAMES), "exponential", "The law of the service time. General means that only the mean and scv are known.";
    ServicePhases, "service.phases", "Service phases", Count(1), "", "Phases of the Erlang law. More is more regular: scv = 1/phases.";
    ServiceScv, "service.scv", "Service scv", Ratio, "1", "Variance / mean^2 of the service time: 0 is constant, 1 exponential, more is erratic.";
    ServiceCv, "service.cv", "Service cv", Ratio, "1", "Standard deviation / mean of the service time, in place of the scv, which is its square.";
    ServiceFit, "service.fit", "Service fit", Choice(FITS), "balanced", "Which hyperexponential law: balanced means, or the third moment of a gamma law.";
    ServiceProbabilities, "service.probabilities", "Branch chances", List, "", "The chance of each branch of a hyperexponential law.";
    ServiceRates, "service.rates", "Branch rates", List, "", "The rate of each branch of a hyperexponential law.";
    ServiceInitial, "service.initial", "First phase", List, "", "The chance of starting in each phase of a phase-type law.";
    ServiceGenerator, "service.generator", "Phase rates", List, "", "Rows of rates between phases, with minus the total rate out on the diagonal.";
    ServiceSamples, "service.samples", "Service times", List, "", "Observed service times, each equally likely.";

    Servers, "station.servers", "Servers", Count(1), "1", "Identical servers, taking customers in order of arrival.";
    Capacity, "station.capacity", "Capacity", Count(1), "unlimited", "Places in all, those in service included. An arrival who finds none is turned away.";
    WaitingRoom, "station.waiting_room", "Waiting room", Count(0), "unlimited", "Places for waiting, not counting those in service; in place of the capacity.";
    Patience, "station.patience", "Mean patience", Time, "unlimited", "The mean of an exponential time after which a waiting customer gives up.";

    Within, "report.within", "Answer within", Time, "none", "The service level is the share of customers whose service starts within this time.";
    Weights, "report.weights", "Weights of z", FormulaOrList, "none", "z sums weight(n) x probability(n). A formula in n and the capacity N, or a list; arrows offer mean, loss and cost.";
    WeightsAt, "report.weights_at", "Weights at", Choice(&["arrival", "time"]), "arrival", "Whether z weighs what arrivals find, or the share of time in each state.";

    Start, "transient.start", "Present at 0", Count(0), "0", "Customers present at time 0. Their services and the arrival clock start then.";
    Until, "transient.until", "Until", Time, "automatic", "The end of the time span; by default long enough to see the queue settle.";
    Points, "transient.points", "Time points", Count(1), "200", "Evenly spaced times, the last at the end of the span.";
    Times, "transient.times", "Times", List, "", "The times to look at, rising; in place of until and points.";
    Holding, "transient.holding_time", "Shin's rule", Choice(&["fresh", "residual"]), "fresh", "Shin's diffusion stays full for the least of c fresh, or of c residual, service times.";
    Inversion, "transient.inversion", "Inversion", Choice(&["contour", "stehfest"]), "contour", "How Shin's transform is inverted: on a complex contour, or by Stehfest's method.";

    Seed, "simulation.seed", "Seed", Count(0), "1", "The same seed gives the same simulated figures.";
    Customers, "simulation.customers", "Customers", Count(1), "1000000", "Arrivals to simulate. Four times as many halve the interval.";
    Simulate, "simulation.always", "Simulate", Switch, "false", "Whether to simulate even where there is an exact answer.";
    BudgetSeconds, "budget.seconds", "Budget, s", Ratio, "30", "An exact method or simulation estimated to take longer is skipped. Other methods get 1/30 of it unless named.";
    BudgetMemory, "budget.memory", "Budget, memory", Text, "2GB", "A method estimated to need more is skipped. In GB, or with a unit: 500MB.";

    View, "explorer.view", "View", Choice(VIEWS), "overview", "The view that the explorer opens on.";
    Measure, "explorer.measure", "Measure", MeasureId, "wq", "The measure that the tables and charts show.";

    LadderSide, "ladder.side", "Start from", Choice(&["auto", "full", "empty"]), "auto", "The ladder on show starts from a full station (best in heavy traffic) or an empty one; auto goes by the load.";
    LadderUpTo, "ladder.up_to", "Largest N", Count(1), "automatic", "z is found at every capacity from 1 to this.";
    LadderBest, "ladder.best", "Best z is", Choice(&["least", "greatest"]), "least", "Whether the best capacity has the least z (a cost) or the greatest (a profit).";

    SweepOver, "sweep.over", "Sweep over", Parameter, "automatic", "The parameter along the horizontal axis.";
    SweepFrom, "sweep.from", "From", Amount, "automatic", "The parameter's first value.";
    SweepTo, "sweep.to", "To", Amount, "automatic", "The parameter's last value.";
    SweepPoints, "sweep.points", "Points", Count(2), "41", "How many values to solve at.";
    SweepSpacing, "sweep.spacing", "Parameter axis", Choice(&["linear", "log"]), "linear", "Whether the values are evenly spaced, or evenly in their logarithm.";
    SweepScale, "sweep.scale", "Measure axis", Choice(&["linear", "log"]), "linear", "The scale of the chart's vertical axis.";
    SweepMethods, "sweep.methods", "Approximations", Texts, "closest", "The ids of the approximations to draw, such as klb; page. By default the closest two.";

    SizeFor, "size.for", "Find", Choice(SIZABLE), "station.servers", "What to size: the least servers or room, or the greatest arrival rate or service time.";
    Targets, "size.targets", "Targets", Texts, "automatic", "What must hold, such as service_level>=80%; wq_p99<=2min; p_block<=1e-6.";
    Shrinkage, "size.shrinkage", "Shrinkage", Ratio, "0", "The share of paid time that staff are not serving. The head count is raised to cover it.";

    Maximize, "optimize.maximize", "Maximise", Text, "", "A formula over measure ids and servers, capacity, waiting_room, arrival_rate, service_rate.";
    Minimize, "optimize.minimize", "Minimise", Text, "automatic", "A formula over measure ids and servers, capacity, waiting_room, arrival_rate, service_rate.";
    OptimizeOver, "optimize.over", "Over", Texts, "automatic", "One to three ranges, such as station.servers=1..30; service.rate=0.5..5.";
    OptimizeMethod, "optimize.method", "Method", MethodId, "exact", "The method that gives the formula's measures.";
    Relax, "optimize.relax", "Real room", Switch, "false", "Whether a closed form may take a waiting room that is not whole.";

    MapMethod, "accuracy.method", "Method", MethodId, "best", "The method whose error is mapped; by default the map shows which is best where.";
    MapAcross, "accuracy.across", "Across", Text, "automatic", "The range along the map, such as arrivals.load=0.3..0.95.";
    MapUp, "accuracy.up", "Up", Text, "automatic", "The range up the map, such as service.scv=0.25..4.";
}

/// Keys that say the same thing in different ways. Each excludes the others of its group.
const ALTERNATIVES: &[&[Key]] = {
    use Key::*;
    &[
        &[ArrivalRate, ArrivalMean, Load, ByState, Schedule],
        &[Population, Thresholds, ByState, Schedule],
        &[Upstream, Thresholds, ByState, Schedule],
        &[ArrivalScv, ArrivalCv, ArrivalProbabilities],
        &[ArrivalScv, ArrivalCv, ArrivalRates],
        &[ServiceMean, ServiceRate],
        &[ServiceScv, ServiceCv, ServiceProbabilities],
        &[ServiceScv, ServiceCv, ServiceRates],
        &[Capacity, WaitingRoom],
        &[Until, Times],
        &[Points, Times],
        &[Maximize, Minimize],
    ]
};

impl Key {
    pub fn field(self) -> &'static Field {
        &FIELDS[self as usize]
    }

    pub fn name(self) -> &'static str {
        self.field().name
    }

    /// The table it stands in; empty at the top level.
    pub fn table(self) -> &'static str {
        self.name().split_once('.').map_or("", |(table, _)| table)
    }

    /// Its name within its table.
    pub fn leaf(self) -> &'static str {
        self.name().split_once('.').map_or(self.name(), |(_, leaf)| leaf)
    }

    pub fn error(self, message: impl Into<String>) -> InputError {
        InputError::new(self.name(), message)
    }

    pub fn excludes(self, other: Self) -> bool {
        self != other && ALTERNATIVES.iter().any(|group| group.contains(&self) && group.contains(&other))
    }

    /// Whether the steady-state answer depends on it.
    pub fn describes_the_queue(self) -> bool {
        self == Self::Unit || matches!(self.table(), "arrivals" | "service" | "station" | "report")
    }

    /// Whether a study can vary it.
    pub fn is_parameter(self) -> bool {
        self.describes_the_queue() && matches!(self.field().kind, Rate | Time | Ratio | Count(_))
    }
}

impl fmt::Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// A key as the table of fields spells it.
pub fn normalised(typed: &str) -> String {
    typed.trim().to_lowercase().replace(['-', ' '], "_")
}

impl FromStr for Key {
    type Err = InputError;

    fn from_str(typed: &str) -> Result<Self, InputError> {
        let name = normalised(typed);
        Self::ALL.iter().copied().find(|key| key.name() == name).ok_or_else(|| {
            // A known name in the wrong table is a likelier slip than a misspelling.
            let leaf = name.rsplit('.').next().unwrap_or_default();
            let misplaced: Vec<&str> =
                Self::ALL.iter().filter(|key| key.leaf() == leaf).map(|key| key.name()).collect();
            let hint = nearest(&name, misplaced).or_else(|| nearest(&name, FIELDS.iter().map(|field| field.name)));
            let typed = crate::input::number::excerpt(typed);
            InputError::new(typed, format!("unknown key; did you mean {}?", hint.unwrap_or_default()))
        })
    }
}
