//! A key's modulus switch on a GPU: the host's side of `modulus_switch.cu`.

use super::loader::Loader;
use crate::driver::Argument::{Double, Int, Pointer};
use crate::driver::{Kernel, Memory, Stream};
use crate::fault::Fault;
use fpt_core::modulus_switch::{Drift, Method};
use std::sync::Arc;

const WARP: usize = 32;

pub(super) struct ModulusSwitch {
    n: usize,
    round: Kernel,
    centred: bool,
    drift: Option<Zeros>,
}

/// The encryptions of zero of the drift technique.
struct Zeros {
    kernel: Kernel,
    words: Memory,
    count: usize,
    rule: Arc<Drift>,
}

impl ModulusSwitch {
    pub(super) fn load(loader: &mut Loader) -> Result<Self, Fault> {
        let n = loader.plan.shape.lwe_dimension;
        let width = loader.plan.width;
        let module = loader.module(&loader.plan.modulus_switch())?;
        let method = loader.material.modulus_switch().method();
        let drift = match method {
            Method::Nearest | Method::Centered => None,
            Method::Drift(rule) => {
                let zeros: Vec<_> = rule.zeros.chunks_exact(n + 1).collect();
                let fill = |index: usize, out: &mut [u8]| width.round(zeros[index], out);
                Some(Zeros {
                    kernel: module.kernel(c"reduce_drift", WARP, 0)?,
                    words: loader
                        .stream
                        .upload_rows(zeros.len(), width.lwe_bytes(n), fill)?,
                    count: zeros.len(),
                    rule: rule.clone(),
                })
            }
        };
        Ok(Self {
            n,
            round: module.kernel(c"modulus_switch", WARP, 0)?,
            centred: *method == Method::Centered,
            drift,
        })
    }

    /// Gives the rotations of `count` ciphertexts, and may add an encryption of zero to each.
    pub(super) fn launch(
        &self,
        stream: &mut Stream,
        short: &Memory,
        count: usize,
    ) -> Result<Memory, Fault> {
        if let Some(zeros) = &self.drift {
            let arguments = [
                Pointer(short),
                Pointer(&zeros.words),
                Int(self.n),
                Int(zeros.count),
                Double(zeros.rule.r_sigma_factor),
                Double(zeros.rule.input_variance),
                Double(zeros.rule.bound / 2f64.powi(64)),
            ];
            stream.launch(&zeros.kernel, [count, 1, 1], &arguments)?;
        }
        let rotations = stream.scratch(count * (self.n + 1) * size_of::<u32>())?;
        let arguments = [
            Pointer(&rotations),
            Pointer(short),
            Int(self.n),
            Int(self.centred.into()),
        ];
        stream.launch(&self.round, [count, 1, 1], &arguments)?;
        Ok(rotations)
    }
}
