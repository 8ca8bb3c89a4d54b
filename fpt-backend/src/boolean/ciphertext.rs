//! Stock's boolean ciphertexts, to and from the words of a job and the values of a graph.

use fpt_graph::{Lwe, Value, gates};
use std::sync::Arc;
use tfhe::boolean::ciphertext::Ciphertext;
use tfhe::core_crypto::prelude::{CiphertextModulus, LweCiphertext};

/// A job's result as stock's ciphertext.
pub(super) fn to_ciphertext(lwe: &[u64]) -> Ciphertext {
    from_lwe(Lwe::narrowed(lwe))
}

/// A caller's ciphertext as a graph's input.
pub(crate) fn to_value(ciphertext: &Ciphertext) -> Value {
    Value::from_caller(match ciphertext {
        Ciphertext::Trivial(bit) => Lwe::Clear(gates::phase(*bit)),
        Ciphertext::Encrypted(lwe) => Lwe::Narrow(Arc::new(lwe.as_ref().to_vec())),
    })
}

/// A graph's output as stock's ciphertext.
pub(crate) fn from_value(value: Value) -> Ciphertext {
    from_lwe(value.lwe)
}

fn from_lwe(lwe: Lwe) -> Ciphertext {
    match lwe {
        Lwe::Clear(phase) => Ciphertext::Trivial(gates::bit(phase)),
        Lwe::Narrow(words) => Ciphertext::Encrypted(LweCiphertext::from_container(
            Arc::unwrap_or_clone(words),
            CiphertextModulus::new_native(),
        )),
        wide => {
            let mut words = vec![0; wide.words().unwrap_or(1)];
            wide.add_to(&mut words, 1);
            to_ciphertext(&words)
        }
    }
}

pub(super) fn negate(ciphertext: &mut Ciphertext) {
    match ciphertext {
        Ciphertext::Trivial(bit) => *bit = !*bit,
        Ciphertext::Encrypted(lwe) => lwe
            .as_mut()
            .iter_mut()
            .for_each(|word| *word = word.wrapping_neg()),
    }
}
