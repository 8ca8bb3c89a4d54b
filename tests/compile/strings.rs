//! Programs over `FheAsciiString`, against Rust's own `str`.

use crate::keys::{SMALL, assert_refused};
use fpt_backend::compile::Compiled;
use fpt_backend::{Error, compile};
use tfhe::prelude::*;
use tfhe::{FheAsciiString, FheBool, FheUint32};

fn padded(text: &str, size: usize) -> FheAsciiString {
    FheAsciiString::try_encrypt_with_fixed_sized(text, size, &SMALL.client).unwrap()
}

fn unpadded(text: &str) -> FheAsciiString {
    FheAsciiString::try_encrypt(text, &SMALL.client).unwrap()
}

#[test]
fn a_program_takes_and_gives_strings() -> Result<(), Error> {
    let (client, key) = (&SMALL.client, &SMALL.key);
    let cases = [
        (" aZ~b ", "Z~"),
        ("abab", "ba"),
        ("", "ab"),
        ("\t{`@[z", "zz"),
    ];
    let inputs = cases.map(|(text, word)| (padded(text, 7), unpadded(word)));
    let program = compile(key, &inputs[0], |(text, word)| {
        let (place, found) = text.find(word);
        (text.trim().to_uppercase(), text.concat(word), place, found)
    })?;
    let mut bytes = Vec::new();
    program.save(&mut bytes).unwrap();
    type Output = (FheAsciiString, FheAsciiString, FheUint32, FheBool);
    let program: Compiled<_, Output> = Compiled::load(&bytes[..]).unwrap();

    for ((text, word), output) in cases.into_iter().zip(program.run_many(key, &inputs)?) {
        let (upper, joined, place, found) = output;
        assert_eq!(upper.decrypt(client), text.trim().to_uppercase());
        assert_eq!(joined.decrypt(client), format!("{text}{word}"));
        let place: u32 = place.decrypt(client);
        assert_eq!(
            found.decrypt(client).then_some(place as usize),
            text.find(word)
        );

        let on_stock = || joined.ends_with(&unpadded(word));
        assert!(tfhe::with_server_key_as_context(SMALL.stock.clone(), on_stock).decrypt(client));
    }
    Ok(())
}

#[test]
fn a_strings_length_and_padding_are_part_of_its_type() -> Result<(), Error> {
    let key = &SMALL.key;
    let lower = compile(key, &unpadded("AbC"), |text| text.to_lowercase())?;
    assert_eq!(
        lower.run(key, &unpadded("X-Y"))?.decrypt(&SMALL.client),
        "x-y"
    );
    assert_refused(
        lower.run(key, &unpadded("ABCD")),
        "an unpadded string of 4 characters",
    );
    assert_refused(
        lower.run(key, &padded("A", 3)),
        "a padded string of 3 characters",
    );
    Ok(())
}
