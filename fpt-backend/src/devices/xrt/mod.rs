//! The `xrt` device: the kernel on one or more Alveo cards, through AMD's XRT.

mod key;
mod unit;

use super::fixed::FormatOptions;
use crate::Error;
use crate::device::{Arithmetic, Device, KeyMaterial, LoadedKey, Options};
use crate::noise::NoiseBudget;
use fpt_kernel::card::{Identity, Map, Switching};
use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;
use unit::{NAME, Unit};
use xrt_sys::Xclbin;

/// One each to pack, load, bootstrap, key switch, store and unpack.
const RUNS_A_KERNEL: usize = 6;
const CARD_LIMIT: usize = 64;

struct XrtDevice {
    /// Each kernel of each card.
    units: Vec<Arc<Unit>>,
    clock_mhz: Option<u32>,
    identity: Identity,
    formats: FormatOptions,
    switching: Switching,
}

fn card_indices(options: &mut Options) -> Result<Vec<u32>, Error> {
    let text = options.take("cards").unwrap_or("0");
    let refuse = |reason: &str| Error::setting(format_args!("cards={text}"), reason);
    let mut indices = Vec::new();
    for index in text.split('+') {
        let index = index
            .trim()
            .parse()
            .map_err(|_| refuse("give indices, as in cards=0+1"))?;
        if indices.contains(&index) {
            return Err(refuse("a card is named twice"));
        }
        if indices.len() == CARD_LIMIT {
            return Err(refuse(&format!("the limit is {CARD_LIMIT} cards")));
        }
        indices.push(index);
    }
    Ok(indices)
}

fn timeout(options: &mut Options) -> Result<Option<Duration>, Error> {
    let parse = |text: &str| {
        let seconds = text.parse().ok();
        let limit = seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        limit.filter(|limit| !limit.is_zero()).ok_or_else(|| {
            Error::setting(
                format_args!("timeout={text}"),
                "give a positive number of seconds",
            )
        })
    };
    options.take("timeout").map(parse).transpose()
}

fn unavailable(reason: impl ToString) -> Error {
    Error::unavailable("xrt", reason)
}

pub(super) fn open(options: &mut Options) -> Result<Box<dyn Device>, Error> {
    let path = options.take("xclbin");
    let indices = card_indices(options)?;
    let timeout = timeout(options)?;
    let switching = super::card::switching(options)?;
    let formats = FormatOptions::take(options)?;
    // A mistyped option must not cost a card its program.
    options.finish()?;

    let explain = |error| match error {
        xrt_sys::Error::Xclbin(reason) => {
            Error::setting(format_args!("xclbin={}", path.unwrap_or_default()), reason)
        }
        error => unavailable(error),
    };
    let xclbin = path.map(|path| Xclbin::read(Path::new(path), Map::TOP));
    let xclbin = xclbin.transpose().map_err(explain)?;
    let devices = indices.iter().map(|&index| xrt_sys::Device::open(index));
    let devices = devices.collect::<Result<Vec<_>, _>>().map_err(explain)?;
    let xclbin = xclbin.ok_or_else(|| {
        unavailable("there is a card, but no kernel for it; name one, as in xrt:xclbin=FILE")
    })?;

    let program = |(index, device)| Unit::program(index, device, &xclbin, timeout);
    let units = indices.into_iter().zip(devices).map(program);
    let units = units
        .collect::<Result<Vec<_>, _>>()
        .map_err(explain)?
        .concat();
    Ok(Box::new(XrtDevice {
        identity: units[0].identity().map_err(explain)?,
        clock_mhz: xclbin.clock_mhz(),
        units,
        formats,
        switching,
    }))
}

impl Device for XrtDevice {
    fn name(&self) -> &str {
        NAME
    }

    fn load(&self, key: &KeyMaterial) -> Result<Box<dyn LoadedKey>, Error> {
        let fixed = self.formats.load(key)?;
        Ok(Box::new(key::load(
            &self.units,
            &fixed,
            key,
            self.switching,
        )?))
    }

    fn arithmetic(&self) -> Arithmetic {
        Arithmetic::FixedPoint
    }

    fn noise(&self, stock: &NoiseBudget) -> Result<NoiseBudget, Error> {
        self.formats.noise(stock)
    }

    fn batch_size(&self) -> usize {
        self.identity.config.batch
    }

    fn runs_in_flight(&self) -> usize {
        RUNS_A_KERNEL * self.units.len()
    }

    fn property(&self, name: &str) -> Option<String> {
        let working = self.units.iter().filter(|unit| unit.fault().is_none());
        match name {
            "formats" => Some(self.formats.text().to_owned()),
            "cards" => {
                let indices: BTreeSet<u32> = working.map(|unit| unit.card).collect();
                Some(indices.len().to_string())
            }
            "kernels" => Some(working.count().to_string()),
            "clock-mhz" => self.clock_mhz.map(|mhz| mhz.to_string()),
            "description" => Some(format!(
                "the fixed-point kernel on Alveo cards ({})",
                self.identity.config
            )),
            "shape" => Some(self.identity.config.to_string()),
            _ => None,
        }
    }

    fn warnings(&self) -> Vec<String> {
        let mut warnings: Vec<_> = self
            .units
            .iter()
            .filter_map(|unit| unit.warning())
            .collect();
        warnings.dedup();
        warnings
    }
}
