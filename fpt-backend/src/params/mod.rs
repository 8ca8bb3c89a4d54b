//! Parameter sets by name, and the noise figures that a server key does not hold.

#[cfg(feature = "boolean")]
mod boolean;
#[cfg(feature = "shortint")]
mod hpu;
#[cfg(feature = "shortint")]
mod shortint;
mod sigma;

#[cfg(feature = "boolean")]
pub(crate) use boolean::without_key_switch;
#[cfg(feature = "boolean")]
pub use boolean::{BOOLEAN_SETS, BooleanSet, NO_KEY_SWITCH_SETS, PAPER_1, PAPER_2, TOY};
#[cfg(feature = "shortint")]
pub(crate) use shortint::noise_of;

#[cfg(feature = "boolean")]
pub(crate) use sigma::sigma;

pub use fpt_core::Noise;

use fpt_core::modulus_switch::Method;
use fpt_core::{Encoding, Error, KeyMaterial, KeyShape, NoiseBudget};

/// The noise of the known set that has this shape and modulus switch.
#[cfg_attr(not(feature = "shortint"), allow(unused_variables))]
pub(crate) fn recognise(shape: &KeyShape, method: &Method) -> Option<Noise> {
    match shape.encoding {
        #[cfg(feature = "boolean")]
        Encoding::Boolean => boolean::recognise(shape),
        #[cfg(feature = "shortint")]
        Encoding::Shortint { .. } => {
            shortint::recognise(shape, method).or_else(|| hpu::recognise(shape, method))
        }
        _ => None,
    }
}

/// A key's budget under stock TFHE-rs. A failure probability that the caller stated, and that is
/// not the shipped set's own, is kept to the letter.
pub(crate) fn stock_budget(material: &KeyMaterial) -> Result<NoiseBudget, Error> {
    let budget = material.stock_budget()?;
    let shipped = recognise(&material.shape(), material.modulus_switch().method());
    match shipped {
        Some(noise) if noise.log2_failure == budget.stated_log2_failure() => Ok(budget),
        _ => Ok(budget.held_to_its_figure()),
    }
}

#[cfg(all(test, feature = "boolean", feature = "shortint"))]
mod tests {
    use super::*;
    use fpt_core::Parameters;

    fn assert_noise_is_the_tables(stock: Noise, table: &Parameters) {
        assert!(
            (table.lwe_noise / stock.lwe_sigma - 1.0).abs() < 1e-9,
            "{table:?}"
        );
        assert!(
            (table.glwe_noise / stock.glwe_sigma - 1.0).abs() < 1e-9,
            "{table:?}"
        );
        assert_eq!(table.log2_failure, stock.log2_failure);
    }

    #[test]
    fn the_table_of_sets_holds_the_figures_of_tfhe_rs() {
        for set in BOOLEAN_SETS.iter().chain(NO_KEY_SWITCH_SETS).chain([&TOY]) {
            let table = Parameters::named(set.name).unwrap();
            assert_eq!(table.shape, set.shape());
            assert_noise_is_the_tables(set.noise(), &table);
        }
        assert_eq!(Parameters::NAMED.len(), BOOLEAN_SETS.len() + 1);
        let table = Parameters::SHORTINT_2_2;
        let stock = recognise(&table.shape, &Method::Centered).unwrap();
        assert_noise_is_the_tables(stock, &table);
    }
}
