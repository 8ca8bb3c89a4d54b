//! The key switching key on a GPU: the host's side of `key_switch.cu` and `plain_key_switch.cu`.

use super::loader::Loader;
use crate::driver::Argument::{Int, Pointer};
use crate::driver::{Kernel, Memory, Stream};
use crate::fault::Fault;
use fpt_core::KeyShape;

/// The threads in a block of each kernel that switches.
const THREADS: usize = 128;

/// The slabs of a small run are shared out until there are this many blocks.
const BLOCKS_WANTED: usize = 1024;

/// More blocks that share the slabs would only contend for the same sums.
const MOST_SHARERS: usize = 20;

pub(super) struct KeySwitchKey {
    shape: KeyShape,
    words: Memory,
    kernels: Kernels,
}

enum Kernels {
    Fast { digits: Kernel, product: Kernel },
    Plain(Kernel),
}

impl KeySwitchKey {
    pub(super) fn load(loader: &mut Loader) -> Result<Self, Fault> {
        let shape = loader.plan.shape;
        let module = loader.module(&loader.plan.key_switch())?;
        let rows = upload_rows(loader)?;
        if !loader.plan.is_fast() {
            return Ok(Self {
                shape,
                words: rows,
                kernels: Kernels::Plain(module.kernel(c"plain_key_switch", THREADS, 0)?),
            });
        }

        let n = shape.lwe_dimension;
        let tiles = 4 * (n + 1).div_ceil(32);
        let words = loader.stream.allocate(tiles * slabs(&shape) * 1024)?;
        loader.stream.launch(
            &module.kernel(c"arrange_key_switch_key", 64, 0)?,
            [slabs(&shape), tiles, 1],
            &[Pointer(&words), Pointer(&rows), Int(n)],
        )?;
        loader.stream.recycle()?;
        Ok(Self {
            shape,
            words,
            kernels: Kernels::Fast {
                digits: module.kernel(c"key_switch_digits", THREADS, 0)?,
                product: module.kernel(c"key_switch", THREADS, 0)?,
            },
        })
    }

    /// Switches `count` ciphertexts, which is at least one.
    pub(super) fn launch(
        &self,
        stream: &mut Stream,
        long: &Memory,
        short: &Memory,
        count: usize,
    ) -> Result<(), Fault> {
        let n = self.shape.lwe_dimension;
        let long = Pointer(long);
        let short = Pointer(short);
        let key = Pointer(&self.words);
        match &self.kernels {
            Kernels::Plain(kernel) => {
                let grid = [count, (n + 1).div_ceil(THREADS), 1];
                stream.launch(kernel, grid, &[short, long, key, Int(n)])
            }
            Kernels::Fast { digits, product } => {
                let tiles = 2 * count.div_ceil(32);
                let fragments = stream.scratch(tiles * slabs(&self.shape) * 512)?;
                let fragments = Pointer(&fragments);
                let grid = [self.shape.extracted_dimension() / 32, tiles, 1];
                stream.launch(digits, grid, &[fragments, short, long, Int(n), Int(count)])?;

                let (x, y) = ((n + 1).div_ceil(32), count.div_ceil(64));
                let grid = [x, y, BLOCKS_WANTED.div_ceil(x * y).min(MOST_SHARERS)];
                stream.launch(product, grid, &[short, fragments, key, Int(n), Int(count)])
            }
        }
    }
}

/// A slab is one level of 32 mask words.
fn slabs(shape: &KeyShape) -> usize {
    shape.extracted_dimension() / 32 * shape.key_switch.levels
}

/// The key as [input][level][n + 1].
fn upload_rows(loader: &mut Loader) -> Result<Memory, Fault> {
    let (shape, width) = (loader.plan.shape, loader.plan.width);
    let levels = shape.key_switch.levels;
    let mut row = vec![0; shape.lwe_dimension + 1];
    let fill = |index: usize, out: &mut [u8]| {
        loader
            .material
            .key_switch_row(index / levels, index % levels, &mut row);
        width.round(&row, out);
    };
    let rows = shape.extracted_dimension() * levels;
    let row_bytes = width.lwe_bytes(shape.lwe_dimension);
    loader.stream.upload_rows(rows, row_bytes, fill)
}
