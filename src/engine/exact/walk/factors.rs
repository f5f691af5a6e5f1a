//! The Wiener-Hopf factors of a walk, from Spitzer's identity as an integral along the imaginary axis.
//!
//! With U a step, ln(1 - E exp(-s U)) is the sum of a part that is regular for Re s > 0 and one that is regular for
//! Re s < 0. Cauchy's integral parts them, and the first gives the wait's transform. A walk that only falls, by an Erlang
//! time, has no first part, so its logarithm is taken away: that removes the pole at 0 and changes nothing else.
//!
//! Where a law has atoms or corners, the integrand swings for ever. It is then tapered off, which comes to smoothing the
//! sums of steps over a very short time, and the taper is moved out until the result stands still.

use std::f64::consts::PI;

use num_complex::Complex64;

use super::Walk;
use super::spectrum::{Spectrum, ln_remainder, power};
use crate::engine::control::{Control, Skip};
use crate::engine::exact::counting::nodes;
use crate::engine::exact::embedded::transform::Transform;
use crate::engine::model::Law;
use crate::engine::numerics::Unconverged;

const FALLING_PHASES: f64 = 8.0;
const AIM: f64 = 1e-9;
const ACCEPTED: f64 = 1e-6;
/// What rounding leaves uncertain, as a share of the terms that are summed.
const ROUNDING: f64 = 1e-13;
/// A panel is halved until the rule on its halves agrees with that on the whole to this.
const PANEL_ERROR: f64 = 1e-11;
/// Cauchy's kernel has a narrow peak at the far nodes of an inversion, which this many panels to an octave resolve.
const PANELS_FOR_INVERSION: i32 = 3;
const MOST_POINTS: usize = 40_000;
/// The work after which the taper is moved no further.
const MOST_SECONDS: f64 = 0.4;

/// The integrand at `i height`, less its value at 0.
#[derive(Clone, Copy)]
struct Point {
    height: f64,
    weight: f64,
    value: Complex64,
}

pub struct Factors {
    pub mean: f64,
    /// The chance of a wait; `None` where it did not settle.
    pub waiting: Option<f64>,
    /// The integrand, tapered, times its weights.
    points: Vec<Point>,
    ln_no_wait: f64,
    /// The height up to which the wait's transform is right.
    pub reach: f64,
}

struct Integrand {
    service: Spectrum,
    gap: Spectrum,
    falling: Spectrum,
    servers: f64,
    pause: f64,
    /// Minus the mean step.
    drift: f64,
}

/// ln((1 - rise x conj(fall)) / (-s drift)) for s on the imaginary axis. It is 0 at 0.
fn logarithm(rise: Transform, fall: Transform, drift: f64) -> Complex64 {
    let slope = -rise.s * drift;
    if rise.complement.norm_sqr().max(fall.complement.norm_sqr()) < 0.01 {
        let excess = -(rise.complement * fall.complement.conj() + rise.remainder + fall.remainder.conj()) / slope;
        if excess.norm_sqr() < 0.25 {
            return excess + ln_remainder(excess);
        }
        return (1.0 + excess).ln();
    }
    (1.0 - rise.value * fall.value.conj()).ln() - slope.ln()
}

impl Integrand {
    fn at(&self, height: f64) -> Complex64 {
        let s = Complex64::new(0.0, height);
        let nothing = Transform { s, value: Complex64::ONE, complement: Complex64::ZERO, remainder: Complex64::ZERO };
        logarithm(self.service.at(s), power(self.gap.at(s), self.servers), self.drift)
            - logarithm(nothing, self.falling.at(s), self.pause)
    }

    /// The integrand's own value at 0.
    fn at_zero(&self) -> f64 {
        (self.drift / self.pause).ln()
    }

    fn panel(&self, from: f64, to: f64) -> Vec<Point> {
        let point = |&(place, weight): &(f64, f64)| {
            let height = from + place * (to - from);
            Point { height, weight: weight * (to - from), value: self.at(height) }
        };
        nodes::RULE.iter().map(point).collect()
    }

    /// Adds panels that resolve the integrand between two heights.
    fn resolve(&self, from: f64, to: f64, points: &mut Vec<Point>, most: usize) {
        let total = |points: &[Point]| points.iter().map(|point| point.value * point.weight).sum::<Complex64>();
        let mut open = vec![(from, to, total(&self.panel(from, to)))];
        while let Some((from, to, whole)) = open.pop() {
            let middle = 0.5 * (from + to);
            let halves = [self.panel(from, middle), self.panel(middle, to)];
            let (left, right) = (total(&halves[0]), total(&halves[1]));
            if (left + right - whole).norm() <= PANEL_ERROR * to
                || points.len() + 32 * open.len() > most
                || to - from < 1e-9 * to
            {
                points.extend(halves.concat());
            } else {
                open.extend([(middle, to, right), (from, middle, left)]);
            }
        }
    }
}

/// 1 near 0, and nothing from `end` on.
pub fn taper(height: f64, end: f64) -> f64 {
    if height < 0.01 * end { 1.0 } else { 0.5 * libm::erfc(12.0 * (height / end - 0.5)) }
}

/// The mean wait and the logarithm of the chance of none, under one taper.
#[derive(Clone, Copy)]
struct Trial {
    mean: f64,
    ln_no_wait: f64,
}

impl Trial {
    fn new(points: &[Point], end: f64, at_zero: f64, slope: f64) -> Self {
        let (mut real, mut imaginary) = (-at_zero / end, 0.0);
        for Point { height, weight, value } in points {
            let kept = taper(*height, end);
            real += weight * (kept * value.re - (1.0 - kept) * at_zero) / (height * height);
            imaginary += weight * kept * value.im / height;
        }
        Self { mean: 0.5 * slope + real / PI, ln_no_wait: 0.5 * at_zero - imaginary / PI }
    }
}

impl Factors {
    pub fn new(walk: &Walk, for_inversion: bool, control: &Control) -> Result<Self, Skip> {
        let (pause, servers) = (walk.pause(), walk.servers as f64);
        let integrand = Integrand {
            service: Spectrum::of(walk.service),
            gap: Spectrum::of(walk.gap),
            falling: Spectrum::erlang(pause, FALLING_PHASES),
            servers,
            pause,
            drift: pause - walk.service.mean(),
        };
        let variance = walk.service.variance() + servers * walk.gap.variance();
        let own_slope = 0.5 * (variance / integrand.drift + integrand.drift);
        let (slope, at_zero) = (own_slope - 0.5 * pause * (1.0 + 1.0 / FALLING_PHASES), integrand.at_zero());
        let far_out = |law: &Law| law.third_moment() / law.second_moment();
        let mut end = 1e-3 / (own_slope + pause + far_out(walk.service) + far_out(walk.gap));
        let per_point = Spectrum::seconds(walk.service) + Spectrum::seconds(walk.gap);
        let most = MOST_POINTS.min((MOST_SECONDS / per_point) as usize).max(4_000);
        let panels = if for_inversion { PANELS_FOR_INVERSION } else { 1 };

        let (mut points, mut trials) = (integrand.panel(0.0, end), Vec::<Trial>::new());
        let (mut doubt, mut has_died_out) = ([f64::INFINITY; 2], false);
        // The taper must lie beyond the scale of the narrower law, or the result could stand still too soon.
        let narrowest = [walk.service.variance(), servers * walk.gap.variance()]
            .into_iter()
            .filter(|&v| v > 0.0)
            .fold(pause * pause, f64::min);
        let least_end =
            if for_inversion { 400.0 } else { 16.0 } / walk.service.mean().min(variance.max(narrowest).sqrt());
        while end * pause < 1e100 {
            control.check()?;
            let before = points.len();
            for step in 0..panels {
                let [from, to] = [step, step + 1].map(|step| end * 2f64.powf(f64::from(step) / f64::from(panels)));
                integrand.resolve(from, to, &mut points, most);
            }
            if points.len() > most {
                points.truncate(before);
                break;
            }
            end *= 2.0;
            if end * pause < 8.0 {
                continue;
            }
            trials.push(Trial::new(&points, end, at_zero, slope));
            if let [.., a, b, last] = trials[..] {
                let change = |of: fn(Trial) -> f64| (of(last) - of(b)).abs().max(0.25 * (of(b) - of(a)).abs());
                doubt = [
                    change(|trial| trial.mean) + ROUNDING * (own_slope + pause),
                    change(|trial| trial.ln_no_wait) + ROUNDING,
                ];
                let mut recent = points.iter().rev().take_while(|point| point.height > 0.1 * end);
                has_died_out = !walk.has_atoms() && recent.all(|point| (point.value + at_zero).norm() < 1e-11);
                let settled = doubt[0] <= AIM * last.mean && doubt[1] <= -AIM * last.ln_no_wait;
                if has_died_out || (settled && end >= least_end) {
                    break;
                }
            }
        }
        let last = trials.last().filter(|last| doubt[0] <= ACCEPTED * last.mean).ok_or(Unconverged::Integral)?;
        let waiting = -last.ln_no_wait.exp_m1();
        for point in &mut points {
            point.value = (point.value + at_zero) * point.weight * taper(point.height, end) / PI;
        }
        Ok(Self {
            mean: last.mean,
            waiting: (!walk.has_atoms() && doubt[1] <= ACCEPTED * waiting).then_some(waiting),
            points,
            ln_no_wait: last.ln_no_wait,
            reach: if has_died_out { f64::INFINITY } else { 0.25 * end },
        })
    }

    /// The transform of P(wait > t), for Re s > 0.
    pub fn tail_transform(&self, s: Complex64) -> Complex64 {
        let square = s * s;
        let term = |point: &Point| {
            (s * point.value.re - point.height * point.value.im) / (square + point.height * point.height)
        };
        (1.0 - (self.ln_no_wait - self.points.iter().map(term).sum::<Complex64>()).exp()) / s
    }
}
