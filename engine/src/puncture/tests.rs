use super::*;
use backreact_math::series::Series;

fn worldline(terms: usize) -> WorldlineSeries {
    let poly = |c: &[f64]| Series::from_fn(terms, |k| c.get(k).copied().unwrap_or(0.0));
    let spin = [poly(&[0.02, 0.001]), poly(&[0.03, -0.002, 1e-4]), poly(&[0.01, 0.003])];
    let mut axis = [poly(&[0.48]), poly(&[0.64]), poly(&[0.6])];
    for k in 1..terms {
        for i in 0..3 {
            let (a, b) = ((i + 1) % 3, (i + 2) % 3);
            axis[i][k] = (axis[a] * spin[b] - axis[b] * spin[a])[k - 1] / k as f64;
        }
    }
    WorldlineSeries { radius: poly(&[7.0, 0.1, -0.01, 0.001]), spin, axis }
}

#[test]
fn the_source_falls_with_the_order() {
    let registry = backreact_builtin::registry();
    let kerr = registry.spacetime("kerr", &[("spin", 0.9)]).unwrap();
    let strategy = registry.strategy("analytic", &[]).unwrap();
    for order in 2..=8 {
        let mut builder = PunctureBuilder::new(PunctureKind::Series, order, &strategy).unwrap();
        builder.build(kerr.geometry(), &worldline(builder.worldline_terms())).unwrap();
        let [near, far] = [0.15, 0.3].map(|distance| {
            let directions: Vec<_> = (0..16).map(|i| [distance / 7.0, 0.4 * i as f64]).collect();
            let mut sampler = Sampler::new(&directions, 2, &builder);
            let rho = [-distance, distance];
            let wave = sampler.source(&strategy, kerr.geometry(), builder.puncture(), &rho);
            wave.unwrap().iter().map(|value| value * value).sum::<f64>().sqrt()
        });
        let exponent = (far / near).log2();
        assert!((exponent - (order as f64 - 3.0)).abs() < 0.1, "order {order}: {exponent}");
    }
}
