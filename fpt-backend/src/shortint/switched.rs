//! Reads a ciphertext that was compressed by its modulus switch, as the input of a job.

use crate::Error;
use crate::queue::KeyQueue;
use fpt_core::KeyShape;
use fpt_core::job::check_dimension;
use tfhe::conformance::ParameterSetConformant;
use tfhe::core_crypto::prelude::*;
use tfhe::shortint::atomic_pattern::AtomicPatternKind;
use tfhe::shortint::ciphertext::{CompressedModulusSwitchedCiphertext, Degree};
use tfhe::shortint::{CarryModulus, MessageModulus};

/// The fields of a compressed ciphertext that follow its rotations.
pub(super) type Metadata = (Degree, MessageModulus, CarryModulus, AtomicPatternKind);

/// An LWE ciphertext that the key's modulus switch takes to the rotations in `input`.
pub(super) fn read(
    input: &CompressedModulusSwitchedCiphertext,
    queue: &KeyQueue,
) -> Result<(Vec<u64>, Metadata), Error> {
    // Its fields are private, and its serialised form is the one way to read them. That begins with
    // the kind of key that it was compressed for.
    let unreadable = |_| Error::Input("the compressed ciphertext cannot be read".into());
    let bytes = bincode::serialize(input).map_err(unreadable)?;
    let kind: u32 = bincode::deserialize(&bytes).map_err(unreadable)?;
    let shape = queue.shape();
    let (rotations, metadata) = match (kind, shape.is_multi_bit()) {
        (0, false) => {
            let ((_, packed), metadata): ((u32, _), _) =
                bincode::deserialize(&bytes).map_err(unreadable)?;
            (classic_rotations(&packed, &shape)?, metadata)
        }
        (1, true) => {
            let ((_, packed), metadata): ((u32, _), _) =
                bincode::deserialize(&bytes).map_err(unreadable)?;
            (multi_bit_rotations(&packed, &shape)?, metadata)
        }
        (_, false) => return Err(compressed_for("a multi-bit key")),
        (_, true) => return Err(compressed_for("a classic key")),
    };
    let lwe = queue.modulus_switch().preimage(&rotations).ok_or_else(|| {
        Error::Input("the compressed ciphertext has rotations that no ciphertext gives".into())
    })?;
    Ok((lwe, metadata))
}

fn compressed_for(what: &str) -> Error {
    Error::Input(format!("the ciphertext was compressed for {what}"))
}

fn log_modulus(shape: &KeyShape) -> CiphertextModulusLog {
    PolynomialSize(shape.polynomial_size).to_blind_rotation_input_modulus_log()
}

fn classic_rotations(
    packed: &CompressedModulusSwitchedLweCiphertext<u64>,
    shape: &KeyShape,
) -> Result<Vec<u32>, Error> {
    let switched = packed.extract();
    check_dimension(switched.lwe_dimension().0 + 1, shape.lwe_dimension)?;
    if switched.log_modulus() != log_modulus(shape) {
        return Err(compressed_for("another polynomial size"));
    }
    let rotations = switched.mask().chain([switched.body()]);
    Ok(rotations.map(|rotation| rotation as u32).collect())
}

fn multi_bit_rotations(
    packed: &CompressedModulusSwitchedMultiBitLweCiphertext<u64>,
    shape: &KeyShape,
) -> Result<Vec<u32>, Error> {
    let lwe_dim = LweDimension(shape.lwe_dimension);
    let expected = CompressedModulusSwitchedLweCiphertextConformanceParams {
        ct_params: LweCiphertextConformanceParams {
            lwe_dim,
            ct_modulus: CiphertextModulus::new_native(),
        },
        ms_decompression_type: MsDecompressionType::MultiBitPbs {
            br_input_modulus_log: log_modulus(shape),
            br_input_lwe_dim: lwe_dim,
            grouping_factor: LweBskGroupingFactor(shape.grouping),
        },
    };
    if !packed.is_conformant(&expected) {
        return Err(compressed_for(
            "a multi-bit key with another dimension, polynomial size or grouping factor",
        ));
    }
    let switched = packed.extract();
    let mut rotations = Vec::with_capacity(shape.ggsw_count() + 1);
    for group in 0..shape.groups() {
        // TFHE-rs leaves out the empty subset.
        rotations.push(0);
        let subsets = switched.switched_modulus_input_mask_per_group(group);
        rotations.extend(subsets.map(|rotation| rotation as u32));
    }
    rotations.push(switched.switched_modulus_input_lwe_body() as u32);
    Ok(rotations)
}
