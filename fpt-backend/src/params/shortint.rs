//! Finds a shortint key's noise among the parameter sets that TFHE-rs has shipped since 1.0.

use super::sigma::sigma;
use fpt_core::modulus_switch::Method;
use fpt_core::{Encoding, KeyShape, KeySwitch, Noise};
use tfhe::shortint::parameters::{
    AtomicPatternParameters, EncryptionKeyChoice, ModulusSwitchType, PBSParameters, v1_0, v1_1,
    v1_2, v1_3, v1_4, v1_5, v1_6, v1_7, v1_8,
};

/// Sets of one shape and modulus switch have the same noise; the newest is taken.
pub(super) fn recognise(shape: &KeyShape, method: &Method) -> Option<Noise> {
    let classic = [
        &v1_8::VEC_ALL_CLASSIC_PBS_PARAMETERS[..],
        &v1_7::VEC_ALL_CLASSIC_PBS_PARAMETERS,
        &v1_6::VEC_ALL_CLASSIC_PBS_PARAMETERS,
        &v1_5::VEC_ALL_CLASSIC_PBS_PARAMETERS,
        &v1_4::VEC_ALL_CLASSIC_PBS_PARAMETERS,
        &v1_3::VEC_ALL_CLASSIC_PBS_PARAMETERS,
        &v1_2::VEC_ALL_CLASSIC_PBS_PARAMETERS,
        &v1_1::VEC_ALL_CLASSIC_PBS_PARAMETERS,
        &v1_0::VEC_ALL_CLASSIC_PBS_PARAMETERS,
    ];
    let narrow = [
        &v1_8::VEC_ALL_KS32_PARAMETERS[..],
        &v1_3::VEC_ALL_KS32_PARAMETERS,
    ];
    let classic = classic
        .into_iter()
        .flatten()
        .map(|(set, _)| ((**set).into(), set.modulus_switch_noise_reduction_params));
    let narrow = narrow
        .into_iter()
        .flatten()
        .map(|(set, _)| ((**set).into(), set.modulus_switch_noise_reduction_params));
    let multi_bit = [
        &v1_8::VEC_ALL_MULTI_BIT_PBS_PARAMETERS[..],
        &v1_7::VEC_ALL_MULTI_BIT_PBS_PARAMETERS,
        &v1_6::VEC_ALL_MULTI_BIT_PBS_PARAMETERS,
        &v1_5::VEC_ALL_MULTI_BIT_PBS_PARAMETERS,
        &v1_4::VEC_ALL_MULTI_BIT_PBS_PARAMETERS,
        &v1_3::VEC_ALL_MULTI_BIT_PBS_PARAMETERS,
        &v1_2::VEC_ALL_MULTI_BIT_PBS_PARAMETERS,
        &v1_1::VEC_ALL_MULTI_BIT_PBS_PARAMETERS,
        &v1_0::VEC_ALL_MULTI_BIT_PBS_PARAMETERS,
    ];
    let multi_bit = multi_bit.into_iter().flatten();
    let multi_bit = multi_bit.map(|(set, _)| ((**set).into(), ModulusSwitchType::Standard));
    let (set, _) = classic
        .chain(narrow)
        .chain(multi_bit)
        .find(|(set, kind)| is_kind(method, *kind) && shape_of(set) == *shape)?;
    Some(noise_of(&set))
}

pub(crate) fn noise_of(set: &AtomicPatternParameters) -> Noise {
    let lwe_sigma = match set {
        AtomicPatternParameters::Standard(set) => sigma(set.lwe_noise_distribution()),
        // The enum's own method keeps a uniform bound as it is, but gives it for 64-bit words.
        AtomicPatternParameters::KeySwitch32(set) => sigma(set.lwe_noise_distribution),
    };
    let glwe_sigma = sigma(set.glwe_noise_distribution());
    Noise::known(lwe_sigma, glwe_sigma, set.log2_p_fail())
}

fn is_kind(method: &Method, kind: ModulusSwitchType) -> bool {
    matches!(
        (method, kind),
        (Method::Nearest, ModulusSwitchType::Standard)
            | (
                Method::Centered,
                ModulusSwitchType::CenteredMeanNoiseReduction
            )
            | (
                Method::Drift(_),
                ModulusSwitchType::DriftTechniqueNoiseReduction(_)
            )
    )
}

fn shape_of(set: &AtomicPatternParameters) -> KeyShape {
    let order = match set.encryption_key_choice() {
        EncryptionKeyChoice::Big => KeySwitch::Before,
        EncryptionKeyChoice::Small => KeySwitch::After,
    };
    let values = set.message_modulus().0 * set.carry_modulus().0;
    let grouping = match set {
        AtomicPatternParameters::Standard(PBSParameters::MultiBitPBS(set)) => set.grouping_factor.0,
        _ => 1,
    };
    KeyShape::new(
        set.lwe_dimension().0,
        set.glwe_dimension().0,
        set.polynomial_size().0,
        (set.pbs_base_log().0, set.pbs_level().0),
        (set.ks_base_log().0, set.ks_level().0),
    )
    .with_order(order)
    .with_grouping(grouping)
    .with_encoding(Encoding::shortint(values, set.max_noise_level().get()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stock_key::check_device_copy;
    use fpt_core::{Combination, NoiseBudget};

    #[test]
    fn every_meta_parameter_set_is_within_the_limits_and_has_known_noise() {
        for (meta, name) in v1_8::VEC_ALL_META_PARAMETERS {
            let set = &meta.compute_parameters;
            let shape = shape_of(set);
            shape.check().expect(name);
            check_device_copy(&shape, 64).expect(name);
            let method = match shape.is_multi_bit() {
                true => Method::Nearest,
                false => Method::Centered,
            };
            let [found, own] = [recognise(&shape, &method).expect(name), noise_of(set)];
            assert!(
                (found.lwe_sigma / own.lwe_sigma - 1.0).abs() < 1e-6,
                "{name}"
            );
            assert_eq!(found.glwe_sigma, own.glwe_sigma, "{name}");
            assert!(
                (found.log2_failure - own.log2_failure).abs() < 0.01,
                "{name}"
            );
        }
    }

    #[test]
    fn the_model_gives_back_the_failure_probability_of_each_multi_bit_meta_set() {
        for (meta, name) in v1_8::VEC_ALL_META_PARAMETERS {
            let parameters = meta.compute_parameters;
            let AtomicPatternParameters::Standard(PBSParameters::MultiBitPBS(set)) = parameters
            else {
                continue;
            };
            let noise = Some(noise_of(&parameters));
            let budget = NoiseBudget::stock(shape_of(&parameters), noise, 64, false).unwrap();
            let margin = 0.25 / (set.message_modulus.0 * set.carry_modulus.0) as f64;
            let sum = Combination::within(margin).results(1, set.max_noise_level.get() as i64);
            let ratio = budget.log2_failure(sum) / set.log2_p_fail;
            assert!((0.97..1.03).contains(&ratio), "{name}: {ratio}");
        }
    }
}
