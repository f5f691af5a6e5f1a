//! Adaptive Gauss-Kronrod quadrature.

const NODES: [f64; 7] = [
    0.991_455_371_120_812_6,
    0.949_107_912_342_758_5,
    0.864_864_423_359_769_1,
    0.741_531_185_599_394_4,
    0.586_087_235_467_691_1,
    0.405_845_151_377_397_2,
    0.207_784_955_007_898_47,
];
const KRONROD: [f64; 8] = [
    0.022_935_322_010_529_22,
    0.063_092_092_629_978_55,
    0.104_790_010_322_250_18,
    0.140_653_259_715_525_92,
    0.169_004_726_639_267_9,
    0.190_350_578_064_785_4,
    0.204_432_940_075_298_9,
    0.209_482_141_084_727_83,
];
const GAUSS: [f64; 4] =
    [0.129_484_966_168_869_7, 0.279_705_391_489_276_67, 0.381_830_050_505_118_9, 0.417_959_183_673_469_4];
const MOST_PANELS: usize = 400;

struct Panel {
    from: f64,
    to: f64,
    value: f64,
    error: f64,
}

fn panel(f: &mut impl FnMut(f64) -> f64, from: f64, to: f64) -> Panel {
    let (middle, half) = (0.5 * (from + to), 0.5 * (to - from));
    let centre = f(middle);
    let (mut kronrod, mut gauss) = (KRONROD[7] * centre, GAUSS[3] * centre);
    for (i, node) in NODES.iter().enumerate() {
        let pair = f(middle - half * node) + f(middle + half * node);
        kronrod += KRONROD[i] * pair;
        if i % 2 == 1 {
            gauss += GAUSS[i / 2] * pair;
        }
    }
    Panel { from, to, value: kronrod * half, error: ((kronrod - gauss) * half).abs() }
}

/// The integral of `f` from `from` to `to`, to the relative `tolerance`. `breaks` name places where `f` has a kink or
/// a narrow peak, in any order; those outside the range are ignored.
pub fn integrate(mut f: impl FnMut(f64) -> f64, from: f64, to: f64, breaks: &[f64], tolerance: f64) -> f64 {
    let mut edges: Vec<f64> = breaks.iter().copied().filter(|&x| from < x && x < to).chain([from, to]).collect();
    edges.sort_by(f64::total_cmp);
    edges.dedup();
    let mut panels: Vec<Panel> = edges.windows(2).map(|ends| panel(&mut f, ends[0], ends[1])).collect();
    for _ in 0..MOST_PANELS {
        let (size, error) = panels.iter().fold((0.0, 0.0), |(size, error), p| (size + p.value.abs(), error + p.error));
        let worst = (0..panels.len()).max_by(|&a, &b| panels[a].error.total_cmp(&panels[b].error));
        let Some(worst) = worst.filter(|_| error > tolerance * size) else { break };
        let Panel { from, to, .. } = panels[worst];
        panels[worst] = panel(&mut f, from, 0.5 * (from + to));
        panels.push(panel(&mut f, 0.5 * (from + to), to));
    }
    panels.iter().map(|p| p.value).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn integrates_smooth_singular_and_peaked_functions() {
        assert!((integrate(f64::sin, 0.0, std::f64::consts::PI, &[], 1e-12) - 2.0).abs() < 1e-14);
        assert!((integrate(f64::ln, 0.0, 1.0, &[], 1e-12) + 1.0).abs() < 1e-11);
        let peak = integrate(|x| (-(x - 7.0f64).powi(2) * 1e6).exp(), 0.0, 100.0, &[6.99, 7.01], 1e-12);
        assert!((peak / (std::f64::consts::PI.sqrt() * 1e-3) - 1.0).abs() < 1e-11);
    }
}
