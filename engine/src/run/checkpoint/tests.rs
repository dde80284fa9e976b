use super::*;
use crate::config::Config;
use crate::records::Ending;
use crate::run::{Run, Summary};
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::LazyLock;

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/fixtures").join(name)
}

/// The checkpoint of one tiny run in each format.
static STORED: LazyLock<[Vec<u8>; 2]> = LazyLock::new(|| {
    let config = Config::read(fixture("run/config.toml"), &backreact_builtin::registry()).unwrap();
    let folder = tempfile::tempdir().unwrap();
    Run::start(&config, &folder).unwrap().finish(|_| ControlFlow::Continue(())).unwrap();
    [&fixture("run"), folder.path()].map(|run| std::fs::read(run.join(CHECKPOINT)).unwrap())
});

fn released(name: &str) -> Continuation {
    let path = fixture("0.1.0").join(name).join(CHECKPOINT);
    Checkpoint::read(&path).unwrap().unwrap().continuation().unwrap()
}

fn is_damaged(bytes: &[u8]) -> bool {
    matches!(Checkpoint::decode(bytes), Err(Fault::Damaged(_)))
}

#[test]
fn the_present_format_restores_its_field_and_has_a_bookmark_too() {
    let mut checkpoint = Checkpoint::decode(&STORED[1]).unwrap();
    assert!(matches!(checkpoint.continuation(), Ok(Continuation::Restore(_))));
    checkpoint.envelope.snapshot_format = Some(SNAPSHOT_FORMAT - 1);
    let Ok(Continuation::Resettle(bookmark)) = checkpoint.continuation() else { panic!() };
    assert_eq!(bookmark.last_row, Some(2.0));
}

#[test]
fn a_released_run_without_rows_starts_again() {
    for name in ["settling", "trial"] {
        assert!(matches!(released(name), Continuation::Restart), "{name}");
    }
}

#[test]
fn the_bookmark_of_a_released_run_agrees_with_its_summary() {
    for name in ["inspiral", "new-grid", "plunge", "ringdown", "finished", "pulse"] {
        let Continuation::Resettle(bookmark) = released(name) else { panic!("{name}") };
        let findings = Summary::read(fixture("0.1.0").join(name)).unwrap().findings;
        assert_eq!((bookmark.first, bookmark.last), (findings.initial, findings.last), "{name}");
        assert_eq!(bookmark.errors.force, findings.errors.force, "{name}");
        assert!(bookmark.errors.flux.is_some() && bookmark.errors.flux <= findings.errors.flux);
        assert_eq!(bookmark.work, findings.work, "{name}");
        assert_eq!(bookmark.layer_radius, findings.grid.layer_radius, "{name}");
        assert_eq!(bookmark.last_row, Some(2.0 * (bookmark.rows - 1) as f64), "{name}");
        assert_eq!(bookmark.plunging, ["plunge", "ringdown"].contains(&name));
        let ending = bookmark.departure.map(|departure| departure.ending);
        assert_eq!(ending, (name == "ringdown").then_some(Ending::Plunged));
        assert_eq!(bookmark.particle.is_none(), ["ringdown", "pulse"].contains(&name));
        if let (Some(particle), Some(row)) = (bookmark.particle, bookmark.last) {
            assert!((particle.r / row.r - 1.0).abs() < 0.01, "{name}");
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        ..ProptestConfig::with_cases(500)
    })]

    #[test]
    fn any_cut_zeroed_or_changed_file_is_found_damaged(
        format in 0..2_usize,
        at: Index,
        flip in 1..=u8::MAX,
    ) {
        let mut bytes = STORED[format].clone();
        let at = at.index(bytes.len() - 4);
        prop_assert!(is_damaged(&bytes[..at]));
        bytes[at] ^= flip;
        prop_assert!(is_damaged(&bytes));
        bytes[at..].fill(0);
        prop_assert!(is_damaged(&bytes));
    }

    /// The checksum is made to match, so that the bytes reach the decoders behind it.
    #[test]
    fn no_whole_file_is_called_damaged_or_panics_a_decoder(
        format in 0..2_usize,
        at in prop_oneof![0..1000_usize, 0..usize::MAX],
        noise in prop::collection::vec(any::<u8>(), 1..40),
    ) {
        let mut bytes = STORED[format].clone();
        bytes.truncate(bytes.len() - 4);
        let at = at % bytes.len();
        let cut = bytes[..at.max(12)].to_vec();
        bytes.splice(at..at, noise);
        for bytes in [cut, bytes] {
            let outcome = Checkpoint::decode(&seal(bytes)).map(|whole| whole.continuation());
            prop_assert!(matches!(outcome, Ok(_) | Err(Fault::Foreign(_))));
        }
    }
}
