//! The options of the `sim` device, and what it refuses.

use crate::gates::{toy_backend, toy_keys};
use fpt_backend::{Backend, Error};
use tfhe::boolean::prelude::*;

#[test]
fn a_bad_option_is_refused_with_its_name() {
    for (option, hint) in [
        ("width=wide", "digit"),
        ("card=u200", "u55c"),
        ("architecture=systolic", "dot-product-unrolled"),
        ("key-switch=both", "card or host"),
        ("stalls=often", "digit"),
        ("kernels=4", "from 1 to 3 kernels"),
        ("clock=400", "from 100 to 300"),
        ("batch=0", "from 1 to 256"),
        ("vcd=/no/such/directory/waves.vcd", "No such file"),
    ] {
        let error = Backend::open(&format!("sim:{option}"))
            .unwrap_err()
            .to_string();
        assert!(error.contains(option) && error.contains(hint), "{error}");
    }
}

#[test]
fn an_impossible_width_is_refused_with_the_nearest_that_work() {
    let error = toy_backend("sim:width=12")
        .boolean_key(&toy_keys().1)
        .unwrap_err()
        .to_string();
    assert!(
        error.ends_with("fft-unrolled at width 8, fft-unrolled at width 16"),
        "{error}"
    );
}

#[test]
fn a_waveform_replaces_its_file_and_shows_one_key() {
    let path = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("sim.vcd");
    std::fs::write(&path, "stale").unwrap();
    let (backend, (client, stock)) = (
        toy_backend(&format!("sim:width=8,vcd={}", path.display())),
        toy_keys(),
    );
    let key = backend.boolean_key(&stock).unwrap();
    assert!(client.decrypt(&key.or(&client.encrypt(true), &client.encrypt(false))));
    let waves = std::fs::read_to_string(&path).unwrap();
    assert!(waves.starts_with("$timescale") && waves.contains(" m_axi_data_wvalid $end"));
    assert!(waves.ends_with('\n') && waves.matches("\n#").count() > 6 * 12 * 32);
    assert!(matches!(
        backend.boolean_key(&stock),
        Err(Error::Setting { .. })
    ));
}
