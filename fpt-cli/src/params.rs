//! The values of `--params`: every boolean set that the library knows, shortint's default, and
//! its multi-bit forms.

use crate::failure::Failure;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use fpt_backend::params::{BOOLEAN_SETS, BooleanSet, NO_KEY_SWITCH_SETS, TOY};
use tfhe::shortint::parameters::{
    MultiBitPBSParameters, PARAM_MESSAGE_2_CARRY_2_KS_PBS, PBSParameters, v1_8,
};

const SHORTINT_2_2: &str = "shortint-2-2";

const MULTI_BIT_SETS: &[(&str, MultiBitPBSParameters)] = &[
    (
        "shortint-2-2-group-2",
        v1_8::V1_8_PARAM_GPU_MULTI_BIT_GROUP_2_MESSAGE_2_CARRY_2_KS_PBS_TUNIFORM_2M128,
    ),
    (
        "shortint-2-2-group-3",
        v1_8::V1_8_PARAM_GPU_MULTI_BIT_GROUP_3_MESSAGE_2_CARRY_2_KS_PBS_TUNIFORM_2M128,
    ),
    (
        "shortint-2-2-group-4",
        v1_8::V1_8_PARAM_GPU_MULTI_BIT_GROUP_4_MESSAGE_2_CARRY_2_KS_PBS_TUNIFORM_2M128,
    ),
];

/// TFHE-rs's constants in kebab case, each with the name that it stands for.
const ALIASES: &[(&str, &str)] = &[
    ("default-parameters", "default"),
    ("default-parameters-ks-pbs", "default-ks-pbs"),
    (
        "parameters-error-prob-2-pow-minus-165",
        "error-prob-2-pow-minus-165",
    ),
    (
        "parameters-error-prob-2-pow-minus-165-ks-pbs",
        "error-prob-2-pow-minus-165-ks-pbs",
    ),
    ("tfhe-lib-parameters", "tfhe-lib"),
    ("param-message-2-carry-2", SHORTINT_2_2),
    ("param-message-2-carry-2-ks-pbs", SHORTINT_2_2),
];

#[derive(Clone, Copy, Debug)]
pub enum Params {
    Boolean(&'static BooleanSet),
    Shortint2_2,
    MultiBit(&'static (&'static str, MultiBitPBSParameters)),
}

impl Params {
    /// For `#[arg(value_parser = …)]`.
    pub fn parser() -> impl TypedValueParser<Value = Self> {
        PossibleValuesParser::new(Self::all().map(Self::spellings)).try_map(|name| {
            let found = Self::all().find(|set| set.spellings().matches(&name, true));
            found.ok_or("no parameter set has this name")
        })
    }

    fn all() -> impl Iterator<Item = Self> {
        let boolean = BOOLEAN_SETS.iter().chain([&TOY]).chain(NO_KEY_SWITCH_SETS);
        let classic = boolean.map(Self::Boolean).chain([Self::Shortint2_2]);
        classic.chain(MULTI_BIT_SETS.iter().map(Self::MultiBit))
    }

    /// The first boolean set that `is_it`.
    pub fn find(is_it: impl Fn(&BooleanSet) -> bool) -> Option<Self> {
        Self::all().find(|params| matches!(params, Self::Boolean(set) if is_it(set)))
    }

    fn spellings(self) -> PossibleValue {
        let aliases = ALIASES.iter().filter(|(_, name)| *name == self.name());
        PossibleValue::new(self.name()).aliases(aliases.map(|(alias, _)| *alias))
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Boolean(set) => set.name,
            Self::Shortint2_2 => SHORTINT_2_2,
            Self::MultiBit((name, _)) => name,
        }
    }

    /// The name of the set that [`Self::shortint`] gives.
    pub fn shortint_name(self) -> &'static str {
        match self {
            Self::Boolean(_) => SHORTINT_2_2,
            _ => self.name(),
        }
    }

    /// The set, for a command that computes on bits.
    pub fn boolean(self) -> Result<&'static BooleanSet, Failure> {
        match self {
            Self::Boolean(set) => Ok(set),
            _ => Err(Failure::BadInput(format!(
                "--params {} is for integers, and this command computes on bits; try --params default",
                self.name()
            ))),
        }
    }

    /// The set, for a command that computes on integers. There `default` is shortint's default.
    pub fn shortint(self) -> Result<PBSParameters, Failure> {
        if let Self::MultiBit(&(_, set)) = self {
            return Ok(set.into());
        }
        match self.name() {
            "default" | SHORTINT_2_2 => Ok(PARAM_MESSAGE_2_CARRY_2_KS_PBS.into()),
            name => Err(Failure::BadInput(format!(
                "--params {name} is for bits, and this command computes on integers; try --params {SHORTINT_2_2}"
            ))),
        }
    }

    pub fn warn_if_weak(self) {
        if self.name().starts_with(TOY.name) {
            tracing::warn!(
                "{} has no security at all; use it only to test a device",
                self.name()
            );
        }
        if self.name().starts_with("paper-") {
            tracing::warn!(
                "{} is below today's standards of security and failure probability; use it only to compare with the paper",
                self.name()
            );
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_alias_gives_its_set() {
        for (alias, name) in ALIASES {
            let parsed =
                Params::parser().parse_ref(&clap::Command::new("fpt"), None, alias.as_ref());
            assert_eq!(parsed.unwrap().name(), *name);
        }
    }
}
