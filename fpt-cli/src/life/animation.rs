//! `--gif`: the game as an animation that loops, with a frame for each generation.

use crate::failure::Failure;
use crate::files::{self, NewFile};
use fpt_life::{Board, MAX_SIDE, Size};
use gif::{Encoder, EncodingError, Frame, Repeat};
use std::io;
use std::path::{Path, PathBuf};

/// Dead, then live.
const PALETTE: [u8; 6] = [0x10, 0x16, 0x20, 0x4c, 0xd8, 0xe8];
/// A cell's side in pixels, unless that makes the picture larger than the largest board.
const CELL_PIXELS: usize = 16;
/// In hundredths of a second.
const DELAY: u16 = 15;

pub struct Animation {
    path: PathBuf,
    encoder: Encoder<NewFile>,
    scale: usize,
}

impl Animation {
    /// Refuses a `path` that is the `pattern`'s own file.
    pub fn create(path: &Path, pattern: Option<&Path>, size: Size) -> Result<Self, Failure> {
        let file = NewFile::create(path)?.sparing(pattern)?;
        let scale = CELL_PIXELS.min(MAX_SIDE / size.width().max(size.height()));
        let [width, height] = [size.width(), size.height()].map(|side| (side * scale) as u16);
        let failed = |error| failed(path, error);
        let mut encoder = Encoder::new(file, width, height, &PALETTE).map_err(failed)?;
        encoder.set_repeat(Repeat::Infinite).map_err(failed)?;
        Ok(Self {
            path: path.to_owned(),
            encoder,
            scale,
        })
    }

    pub fn add(&mut self, board: &Board) -> Result<(), Failure> {
        let size = board.grid().size;
        let scale = self.scale;
        let rows = board.cells().chunks(size.width()).flat_map(|row| {
            let line = row.iter().flat_map(|&cell| vec![u8::from(cell); scale]);
            Vec::from_iter(line).repeat(scale)
        });
        let frame = Frame {
            width: (size.width() * scale) as u16,
            height: (size.height() * scale) as u16,
            delay: DELAY,
            buffer: rows.collect(),
            ..Frame::default()
        };
        let written = self.encoder.write_frame(&frame);
        written.map_err(|error| failed(&self.path, error))
    }

    pub fn finish(self) -> Result<(), Failure> {
        let file = self.encoder.into_inner();
        file.map_err(|error| failed(&self.path, error))?.commit()
    }
}

fn failed(path: &Path, error: EncodingError) -> Failure {
    files::failed(path, io::Error::other(error))
}
