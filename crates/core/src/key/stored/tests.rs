//! Made-up keys of every kind come back whole, and every fault in their bytes is named.

use super::StoredKey;
use super::header::WORDS;
use crate::key::{KeyMaterial, KeyPolynomial, KeySource};
use crate::modulus_switch::{Drift, Method};
use crate::{Encoding, KeyShape, KeySwitch, Noise};
use std::io::{self, Read};

const BOOLEAN: KeyShape = KeyShape::new(3, 2, 4, (8, 2), (3, 3));
const SHORTINT: KeyShape = BOOLEAN
    .with_order(KeySwitch::Before)
    .with_encoding(Encoding::shortint(16, 5));

/// Where the header's words begin and end.
const FIRST_WORD: usize = 12;
const HEADER_END: usize = FIRST_WORD + 8 * WORDS;

/// A key in which every number tells its place.
struct MadeUp {
    points: usize,
    bits: usize,
}

impl KeySource for MadeUp {
    fn bootstrap_spectrum(&self, which: KeyPolynomial) -> Vec<[f64; 2]> {
        let place = [which.step, which.level, which.input, which.output];
        let place = place
            .iter()
            .fold(0.0, |rest, &digit| (rest + digit as f64) / 16.0);
        (0..self.points).map(|j| [place, -(j as f64)]).collect()
    }

    fn bootstrap_polynomial(&self, _: KeyPolynomial) -> Vec<u64> {
        unreachable!("only spectra are stored")
    }

    fn key_switch_row(&self, input: usize, level: usize, out: &mut [u64]) {
        for (column, word) in out.iter_mut().enumerate() {
            *word = ((input << 16 | level << 8 | column) as u64) << (64 - self.bits);
        }
    }

    fn key_switch_bits(&self) -> usize {
        self.bits
    }
}

fn key(shape: KeyShape, bits: usize, method: Method, noise: Option<Noise>) -> KeyMaterial<'static> {
    KeyMaterial::new(
        shape,
        noise,
        method,
        MadeUp {
            points: shape.points(),
            bits,
        },
    )
}

fn drift_key() -> KeyMaterial<'static> {
    let drift = Drift {
        zeros: (1..=8).collect(),
        r_sigma_factor: 13.0,
        bound: 1e17,
        input_variance: 1e-7,
    };
    key(
        SHORTINT,
        64,
        Method::Drift(drift.into()),
        Noise::new(1e-5, 1e-9, -64.0).ok(),
    )
}

fn multi_bit_key() -> KeyMaterial<'static> {
    key(SHORTINT.with_grouping(3), 64, Method::Nearest, None)
}

fn stored(key: &KeyMaterial) -> Vec<u8> {
    let mut bytes = Vec::new();
    key.write_to(&mut bytes).unwrap();
    bytes
}

fn refusal(bytes: impl Read) -> String {
    StoredKey::read(bytes, u64::MAX).unwrap_err().to_string()
}

/// `bytes` with both hashes made right again.
fn sealed(mut bytes: Vec<u8>) -> Vec<u8> {
    for end in [HEADER_END, bytes.len() - 32] {
        let hash = blake3::hash(&bytes[..end]);
        bytes[end..][..32].copy_from_slice(hash.as_bytes());
    }
    bytes
}

fn with_header_word(bytes: &[u8], index: usize, word: u64) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    bytes[FIRST_WORD + 8 * index..][..8].copy_from_slice(&word.to_le_bytes());
    sealed(bytes)
}

#[test]
fn every_kind_of_key_comes_back_whole_and_the_stream_goes_on() {
    let one_secret = KeyShape::new(8, 2, 4, (8, 2), (10, 2)).with_order(KeySwitch::Omitted);
    // Both of its lists take several chunks.
    let large = KeyShape::new(15, 2, 512, (8, 2), (3, 3));
    for original in [
        key(BOOLEAN, 32, Method::Nearest, None),
        key(one_secret, 32, Method::Nearest, None),
        key(SHORTINT, 32, Method::Centered, None),
        key(large, 32, Method::Nearest, None),
        drift_key(),
        multi_bit_key(),
    ] {
        let bytes = stored(&original);
        let mut stream = bytes.chain(&b"next"[..]);
        let read = StoredKey::read(&mut stream, bytes.len() as u64).unwrap();
        assert_eq!(io::read_to_string(stream).unwrap(), "next");

        let read = read.material();
        assert_eq!(read.shape(), original.shape());
        assert_eq!(read.noise(), original.noise());
        assert_eq!(
            read.modulus_switch().method(),
            original.modulus_switch().method()
        );
        assert!(stored(&read) == bytes);
    }
}

#[test]
fn version_1_keeps_its_bytes() {
    let bytes = stored(&drift_key());
    assert_eq!(bytes.len(), 244 + 16 * 108 + 8 * 96 + 8 * 8);
    assert_eq!(&blake3::hash(&bytes).to_hex()[..16], "7452eac56da35699");
}

#[test]
fn a_multi_bit_key_has_version_2_and_a_grouping_that_is_checked() {
    let bytes = stored(&multi_bit_key());
    assert_eq!(bytes[8..FIRST_WORD], [2, 0, 0, 0]);
    assert_eq!(bytes.len(), 252 + 16 * 8 * 36 + 8 * 96);

    let with_word = |index: usize, word: u64| {
        let mut header = bytes[..HEADER_END + 8].to_vec();
        header[FIRST_WORD + 8 * index..][..8].copy_from_slice(&word.to_le_bytes());
        refusal(header.chain(&blake3::hash(&header).as_bytes()[..]))
    };
    assert!(with_word(WORDS, 3).ends_with("is truncated"));
    for grouping in [0, 1, 2, 5, 64, u64::MAX] {
        assert!(with_word(WORDS, grouping).contains("not valid"));
    }
    assert!(with_word(13, 1).contains("modulus switch of a classic key"));
}

#[test]
fn a_key_that_is_cut_anywhere_is_called_truncated() {
    let bytes = stored(&drift_key());
    for length in 0..bytes.len() {
        assert!(
            refusal(&bytes[..length]).ends_with("is truncated"),
            "{length}"
        );
    }
}

#[test]
fn a_changed_bit_in_any_byte_is_refused() {
    let bytes = stored(&drift_key());
    for at in 0..bytes.len() {
        let mut damaged = bytes.clone();
        damaged[at] ^= 1 << (at % 8);
        let cause = match at {
            0..8 => "something else",
            8..FIRST_WORD => "this release reads versions 1 and 2",
            _ => "damaged",
        };
        assert!(refusal(&damaged[..]).contains(cause), "{at}");
    }
}

#[test]
fn a_size_past_the_limit_is_refused_from_the_header_alone() {
    let bytes = stored(&drift_key());
    let header = |bytes: &[u8], limit| {
        StoredKey::read(&bytes[..HEADER_END + 32], limit)
            .unwrap_err()
            .to_string()
    };
    let limit = bytes.len() as u64 - 1;
    assert!(header(&bytes, limit).ends_with(&format!("the limit is {limit}")));
    // n, k, N, both numbers of levels, and the zeros.
    for index in [0, 1, 2, 4, 6, 9] {
        for size in [1 << 32, 1 << 61, u64::MAX] {
            let huge = with_header_word(&bytes, index, size);
            assert!(header(&huge, 1 << 30).contains("limit"), "{index} {size}");
        }
    }
}

#[test]
fn a_size_that_the_stream_does_not_back_is_never_allocated() {
    let petabytes = with_header_word(&stored(&drift_key()), 2, 1 << 45);
    let megabyte = io::repeat(0).take(1 << 20);
    assert!(refusal(petabytes.chain(megabyte)).ends_with("is truncated"));
}

#[test]
fn a_header_that_no_key_has_is_refused_though_its_checksum_is_right() {
    let boolean = stored(&key(BOOLEAN, 32, Method::Nearest, None));
    let narrow = stored(&key(SHORTINT, 32, Method::Centered, None));
    let drift = stored(&drift_key());
    for (bytes, index, word, cause) in [
        (&boolean, 0, 0, "a dimension is zero"),
        (&boolean, 2, 6, "not a power of two"),
        (&boolean, 3, 16, "does not fit in a word"),
        (&narrow, 5, 11, "does not fit in a word"),
        (&boolean, 7, 2, "n is not kN"),
        (&boolean, 7, 3, "not valid"),
        (&boolean, 8, 64, "words of the wrong size"),
        (&boolean, 9, 4, "encryptions of zero"),
        (&drift, 9, 0, "encryptions of zero"),
        (&drift, 9, 7, "encryptions of zero"),
        (&boolean, 10, 2, "not valid"),
        (&boolean, 11, 16, "not valid"),
        (&drift, 13, 3, "not valid"),
        (&drift, 18, f64::NAN.to_bits(), "not valid"),
    ] {
        let error = refusal(&with_header_word(bytes, index, word)[..]);
        assert!(error.contains(cause), "word {index}: {error}");
    }
}

#[test]
fn no_word_of_a_header_makes_reading_panic_or_changes_meaning() {
    let bytes = stored(&drift_key());
    let mut accepted = 0;
    for index in 0..WORDS {
        for word in (0..70).chain([1 << 31, 1 << 32, 1 << 63, u64::MAX - 1, u64::MAX]) {
            let changed = with_header_word(&bytes, index, word);
            if let Ok(key) = StoredKey::read(&changed[..], u64::MAX) {
                assert!(stored(&key.material()) == changed);
                accepted += 1;
            }
        }
    }
    assert!(accepted > WORDS);
}

#[test]
fn a_spectrum_that_no_polynomial_has_is_refused() {
    for value in [f64::NAN, f64::NEG_INFINITY, 5.0] {
        let mut bytes = stored(&drift_key());
        bytes[HEADER_END + 32..][..8].copy_from_slice(&value.to_le_bytes());
        assert!(refusal(&sealed(bytes)[..]).contains("no polynomial has"));
    }
}

#[test]
fn a_writer_that_fills_up_is_reported() {
    let size = stored(&drift_key()).len();
    for room in [0, HEADER_END, size - 1] {
        let error = drift_key().write_to(&mut vec![0; room][..]).unwrap_err();
        assert_eq!(error.kind(), io::ErrorKind::WriteZero);
    }
}
