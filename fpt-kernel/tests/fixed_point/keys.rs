//! Loading keys: their sizes, and the range of their spectra.

use fpt_core::KeyShape;
use fpt_kernel::model::{BootstrapKey, KeySwitchKey, Plan};
use fpt_kernel::{Error, Formats};
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

fn plan(size: usize, n: usize) -> Plan {
    let shape = KeyShape::new(n, 1, size, (8, 2), (2, 2));
    Plan::new(&shape, &Formats::uniform(&shape, 27, 16, 20).unwrap()).unwrap()
}

#[test]
fn random_keys_fit_although_their_plain_spectra_would_not() {
    let mut rng = StdRng::seed_from_u64(9);
    // These sizes leave the least room, 3.46 standard deviations.
    for (size, integer) in [(512, 5), (2048, 6), (8192, 7)] {
        let plan = plan(size, (1 << 17) / size);
        assert_eq!(plan.formats.key_mask.integer, integer);
        let words: Vec<u32> = (0..plan.shape.bootstrap_key_words())
            .map(|_| rng.r#gen())
            .collect();
        BootstrapKey::new(&plan, &words).unwrap();
    }
}

#[test]
fn a_key_that_is_far_from_random_is_refused_with_its_peak() {
    let plan = plan(512, 1);
    let mut words = vec![0u32; plan.shape.bootstrap_key_words()];
    words[1536..2048].fill(3 << 29);
    let error = BootstrapKey::new(&plan, &words).unwrap_err();
    assert!(
        matches!(error, Error::KeyRange { polynomial: 3, peak, limit: 16.0 } if peak > 16.0),
        "{error}"
    );
}

#[test]
fn keys_and_tables_of_the_wrong_size_are_refused_with_both_sizes() {
    let plan = plan(8, 1);
    let length = |what, expected| Error::Length {
        what,
        expected,
        found: 3,
    };
    assert_eq!(
        BootstrapKey::new(&plan, &[0u64; 3]).unwrap_err(),
        length("bootstrapping key", 64)
    );
    assert_eq!(
        KeySwitchKey::new(&plan, &[0u64; 3]).unwrap_err(),
        length("key switching key", 32)
    );
    let key = BootstrapKey::new(&plan, &[0u32; 64]).unwrap();
    assert_eq!(key.table(&[0u32; 3]).unwrap_err(), length("table", 8));
}
