//! Inversion of Laplace transforms.
//!
//! Each rule is a list of nodes and weights, `f(t) = sum of Re(weight x F(s))`, so that one evaluation at a node can
//! serve a whole vector of transforms.

use std::f64::consts::{LN_2, PI};

use num_complex::Complex64;

pub const SHARED_SPAN: f64 = 0.7;
/// Euler's rule aliases `e^-DAMPING f(3t)` into `f(t)`, and magnifies the transform's own error `e^(DAMPING/2)` times.
pub const DAMPING: f64 = 23.0;
/// The partial sums of Euler's alternating series are averaged over this many further terms.
const AVERAGED: usize = 14;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Node {
    pub s: Complex64,
    pub weight: Complex64,
}

impl Node {
    /// This node's part of `f(t)`, given the transform at `s`.
    pub fn term(&self, transform: Complex64) -> f64 {
        self.weight.re * transform.re - self.weight.im * transform.im
    }
}

/// A way to invert the transform of a real function. Its nodes are those for `t = 1`.
#[derive(Clone, Debug, PartialEq)]
pub struct Rule(Vec<Node>);

impl Rule {
    /// Abate and Whitt's Euler summation along a vertical line, so every node has `Re s > 0`. It has `terms + 15` nodes.
    /// With 15 terms a smooth, bounded function comes out to about 1e-10; a feature of width `w` needs about `2 t / w`.
    pub fn euler(terms: usize) -> Self {
        Self::damped_euler(terms, DAMPING)
    }

    /// Euler's rule along the line `Re s = damping / (2 t)`.
    pub fn damped_euler(terms: usize, damping: f64) -> Self {
        Self::averaging(AVERAGED, terms, damping)
    }

    /// Euler's rule for [`Rule::before`]. Its terms no longer quite alternate there, so more of them are averaged.
    pub fn shared_euler(terms: usize, damping: f64) -> Self {
        Self::averaging(32, terms, damping)
    }

    fn averaging(averaged: usize, terms: usize, damping: f64) -> Self {
        let shares = (0..=averaged).scan(1.0, |left, j| {
            let share = *left;
            *left -= binomial(averaged, j) / 2f64.powi(averaged as i32);
            Some(share)
        });
        let nodes = std::iter::repeat_n(1.0, terms).chain(shares).enumerate().map(|(k, share)| {
            let sign = if k == 0 { 0.5 } else { alternating(k) };
            Node {
                s: Complex64::new(damping / 2.0, PI * k as f64),
                weight: (sign * share * (damping / 2.0).exp()).into(),
            }
        });
        Self(nodes.collect())
    }

    /// Stehfest's rule on `2 x pairs` real nodes. Its weights are huge and alternate, so in double precision 7 or 8 pairs
    /// are the most that help, and give a few digits only.
    pub fn stehfest(pairs: usize) -> Self {
        let factorial: f64 = (1..=pairs).map(|i| i as f64).product();
        let nodes = (1..=2 * pairs).map(|k| {
            let term = |j: usize| {
                (j as f64).powi(pairs as i32 + 1) * binomial(pairs, j) * binomial(2 * j, j) * binomial(j, k - j)
            };
            let sum: f64 = (k.div_ceil(2)..=k.min(pairs)).map(term).sum();
            Node { s: (k as f64 * LN_2).into(), weight: (alternating(pairs + k) * LN_2 * sum / factorial).into() }
        });
        Self(nodes.collect())
    }

    /// The nodes of [`Rule::shared_euler`] for the time `last`, weighted to give a time `t` from [`SHARED_SPAN`] x `last` up
    /// to it. So one set of transforms serves all those times.
    pub fn before(&self, last: f64, t: f64) -> impl Iterator<Item = Node> + '_ {
        self.at(last).map(move |node| Node { weight: node.weight * (node.s * (t - last)).exp(), ..node })
    }

    /// The nodes and weights for a time `t > 0`.
    pub fn at(&self, t: f64) -> impl ExactSizeIterator<Item = Node> + '_ {
        self.0.iter().map(move |node| Node { s: node.s / t, weight: node.weight / t })
    }
}

fn alternating(k: usize) -> f64 {
    if k.is_multiple_of(2) { 1.0 } else { -1.0 }
}

fn binomial(n: usize, k: usize) -> f64 {
    (0..k).fold(1.0, |product, i| product * (n - i) as f64 / (i + 1) as f64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_set_of_nodes_serves_the_times_just_before_its_own() {
        for t in [SHARED_SPAN * 2.0, 1.7, 2.0] {
            let found: f64 =
                Rule::shared_euler(10, DAMPING).before(2.0, t).map(|node| node.term((node.s + 1.0).inv())).sum();
            assert!((found - (-t).exp()).abs() < 1e-8, "{t}: {found}");
        }
    }

    fn invert(rule: &Rule, t: f64, transform: impl Fn(Complex64) -> Complex64) -> f64 {
        rule.at(t).map(|node| node.term(transform(node.s))).sum()
    }

    #[test]
    fn each_rule_inverts_a_pole_and_a_branch_point_at_any_time_scale() {
        for (rule, tolerance) in [(Rule::euler(15), 3e-10), (Rule::stehfest(7), 1e-4)] {
            for (t, rate) in [(0.1, 1.0), (3.0, 1.0), (2e-20, 1e20), (1e20, 1e-20)] {
                let decay = invert(&rule, t, |s| 1.0 / (s + rate));
                assert!((decay - (-rate * t).exp()).abs() < tolerance, "{decay} at {t}");
                let passage = invert(&rule, t, |s| (-(s / rate).sqrt()).exp() / s);
                assert!((passage - libm::erfc(0.5 / (rate * t).sqrt())).abs() < tolerance, "{passage} at {t}");
            }
        }
    }

    #[test]
    fn more_terms_let_eulers_rule_follow_an_oscillation() {
        let error = |terms| (invert(&Rule::euler(terms), 200.0, |s| 1.0 / (s * s + 1.0)) - 200f64.sin()).abs();
        assert!(error(15) > 0.1 && error(100) < 1e-9);
    }
}
