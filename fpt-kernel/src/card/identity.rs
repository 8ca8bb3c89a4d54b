//! What a kernel says of itself in its read-only registers, and whether a key suits it.

use super::{CardError, Map, Options, Runtime, registers};
use crate::model::Plan;
use crate::rtl::{Architecture, Config, Layout};
use crate::{Error, Formats};
use fnv::FnvHasher;
use fpt_core::KeyShape;
use std::hash::Hasher;

const WORDS: usize = 21;

/// The layout version, parameters, formats and shape of a kernel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Identity {
    /// Its dimensions. A kernel serves every order and encoding, so those are not recorded.
    pub shape: KeyShape,
    /// Bits in the accumulator, the key's masks, its bodies, and the key switching key.
    pub widths: [u32; 4],
    /// A hash of all its number formats.
    pub digest: u64,
    /// Its width and batch.
    pub config: Config,
    /// Its shell.
    pub options: Options,
}

impl Identity {
    /// The first word: "FPTK".
    pub(crate) const MAGIC: u32 = u32::from_be_bytes(*b"FPTK");
    /// The second, which tells each way of packing and computing from the others.
    const FIRST_VERSION: u32 = 1;
    /// The same but for a [lean](Options::lean) key switch, whose key is packed in narrower beats.
    const LEAN_VERSION: u32 = 2;

    /// The identity of the kernel that is built from `map`.
    pub fn of(map: &Map) -> Self {
        let Plan { shape, formats, .. } = &map.layout.plan;
        let config = map.layout.config;
        Self {
            shape: shape.dimensions_only(),
            widths: widths(formats),
            digest: digest(formats),
            // The price of a DSP, the depth and the dies change no bit and no address.
            config: Config {
                batch: config.batch,
                tables: config.tables,
                ..Config::new(config.architecture, config.width)
            },
            options: map.options,
        }
    }

    /// The registers from [`registers::IDENTITY`] on.
    pub fn words(&self) -> [u32; WORDS] {
        let Self {
            shape,
            widths,
            digest,
            config,
            options,
        } = *self;
        [
            Self::MAGIC,
            if options.lean {
                Self::LEAN_VERSION
            } else {
                Self::FIRST_VERSION
            },
            shape.lwe_dimension as u32,
            shape.glwe_dimension as u32,
            shape.polynomial_size as u32,
            shape.bootstrap.digit_bits(),
            shape.bootstrap.levels as u32,
            shape.key_switch.digit_bits(),
            shape.key_switch.levels as u32,
            widths[0],
            widths[1],
            widths[2],
            widths[3],
            digest as u32,
            (digest >> 32) as u32,
            u32::from(config.architecture == Architecture::DotProductUnrolled),
            config.width as u32,
            config.batch as u32,
            config.tables as u32,
            options.key_switch.into(),
            options.port_bits as u32,
        ]
    }

    /// Reads the identity of the kernel on a card.
    pub fn read(runtime: &impl Runtime) -> Result<Self, CardError> {
        let mut words = [0; WORDS];
        for (index, word) in (0..).zip(&mut words) {
            *word = runtime.read_register(registers::IDENTITY + 4 * index)?;
        }
        Self::parse(words)
    }

    fn parse(words: [u32; WORDS]) -> Result<Self, CardError> {
        let foreign = |reason: String| Err(CardError::Foreign(reason));
        if words[0] != Self::MAGIC {
            return foreign(format!(
                "its identity begins with {:#010x}, not {:#010x}",
                words[0],
                Self::MAGIC
            ));
        }
        if ![Self::FIRST_VERSION, Self::LEAN_VERSION].contains(&words[1]) {
            return foreign(format!(
                "its layout has version {}, not {} or {}",
                words[1],
                Self::FIRST_VERSION,
                Self::LEAN_VERSION
            ));
        }
        if words[15] > 1 || words[19] > 1 {
            return foreign("its identity names an unknown architecture or shell".into());
        }
        let size = |index: usize| words[index] as usize;
        let architecture = Architecture::ALL[size(15)];
        let identity = Self {
            shape: KeyShape::new(
                size(2),
                size(3),
                size(4),
                (size(5), size(6)),
                (size(7), size(8)),
            ),
            widths: [words[9], words[10], words[11], words[12]],
            digest: u64::from(words[14]) << 32 | u64::from(words[13]),
            config: Config {
                batch: size(17),
                tables: size(18),
                ..Config::new(architecture, size(16))
            },
            options: Options {
                key_switch: words[19] != 0,
                port_bits: size(20),
                lean: words[1] == Self::LEAN_VERSION,
            },
        };
        let fault = identity
            .shape
            .check()
            .err()
            .map(|reason| Error::from(reason).to_string());
        match fault.or_else(|| identity.config.fault(&identity.shape)) {
            Some(fault) => foreign(format!("its identity is impossible: {fault}")),
            None => Ok(identity),
        }
    }

    /// The kernel's map, if it computes exactly `plan`.
    pub fn map(&self, plan: &Plan) -> Result<Map, CardError> {
        let mismatch = |reason: String| Err(CardError::Mismatch(reason));
        if plan.shape.dimensions_only() != self.shape {
            let [key, kernel] = [plan.shape, self.shape].map(describe);
            return mismatch(format!("the key has {key} and the kernel {kernel}"));
        }
        let widths = widths(&plan.formats);
        let digest = digest(&plan.formats);
        if (widths, digest) != (self.widths, self.digest) {
            return mismatch(format!(
                "their number formats differ: the key needs widths {widths:?} (digest {digest:016x}) \
                 and the kernel has {:?} (digest {:016x})",
                self.widths, self.digest
            ));
        }
        if let Some(fault) = self.config.fault(&plan.shape) {
            return Err(CardError::Foreign(fault));
        }
        Map::new(Layout::new(plan, self.config), self.options)
    }
}

fn describe(shape: KeyShape) -> String {
    let KeyShape {
        lwe_dimension: n,
        glwe_dimension: k,
        polynomial_size: size,
        bootstrap,
        key_switch,
        ..
    } = shape;
    format!(
        "n = {n}, k = {k}, N = {size}, {} digits of {} bits, and {} of {} in the key switch",
        bootstrap.levels,
        bootstrap.digit_bits(),
        key_switch.levels,
        key_switch.digit_bits()
    )
}

fn widths(formats: &Formats) -> [u32; 4] {
    [
        formats.accumulator(),
        formats.key_mask.width(),
        formats.key_body.width(),
        formats.key_switch,
    ]
}

/// FNV-1a, which unlike the standard library's hash is the same in every release of Rust.
fn digest(formats: &Formats) -> u64 {
    let steps = formats
        .forward
        .iter()
        .chain(&formats.inverse)
        .map(|step| (step.twiddle, step.output));
    let others = [formats.key_mask, formats.key_body, formats.product]
        .map(|format| (formats.key_switch, format));
    let numbers = steps
        .chain(others)
        .flat_map(|(bits, format)| [bits as i32, format.integer, format.fraction]);
    let mut hasher = FnvHasher::default();
    numbers.for_each(|number| hasher.write(&number.to_le_bytes()));
    hasher.finish()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Workload, solve};
    use fpt_core::{Encoding, KeySwitch, Parameters};

    /// A card that is already built refuses every key if these words change.
    #[test]
    fn the_toy_kernel_keeps_its_identity_and_serves_any_order_and_encoding() {
        let shape = Parameters::TOY.shape;
        let formats = solve(&Parameters::TOY, Workload::Gates).unwrap();
        let plan = Plan::new(&shape, &formats).unwrap();
        let layout = Layout::new(&plan, Config::new(Architecture::FftUnrolled, 4));
        let words = Identity::of(&Map::new(layout, Options::default()).unwrap()).words();
        let name_and_shape = [1179669579, 1, 5, 1, 64, 8, 2, 3, 4];
        let formats_and_digest = [16, 22, 20, 13, 242303132, 619401773];
        let kernel = [0, 4, 12, 16, 1, 512];
        assert_eq!(
            words[..],
            [&name_and_shape[..], &formats_and_digest, &kernel].concat()
        );

        let other = shape
            .with_order(KeySwitch::Before)
            .with_encoding(Encoding::shortint(4, 3));
        let identity = Identity::parse(words).unwrap();
        let map = identity.map(&Plan::new(&other, &formats).unwrap()).unwrap();
        assert_eq!(Identity::of(&map), identity);
    }
}
