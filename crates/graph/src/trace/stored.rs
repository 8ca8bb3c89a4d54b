//! A program as bytes: a name, a version and a length, then that many bytes of bincode, then their
//! BLAKE3 hash. The graphs within are in their own stored form.

use super::encoding::Encoding;
use super::form::{Cost, Form, Level};
use super::layout::{Layout, Part};
use super::program::Program;
use super::recorder::clean_inputs;
use bincode::Options;
use fpt_core::graph::{Graph, MAX_VALUES};
use serde::{Deserialize, Serialize};
use std::io::{self, Read, Write};

const NAME: [u8; 8] = *b"FPTPROGR";
const VERSION: u32 = 1;

/// The most bytes in a stored program.
pub const MAX_STORED_BYTES: u64 = 1 << 30;

/// Why bytes are not a program.
#[derive(Debug, thiserror::Error)]
pub enum LoadError {
    /// They do not begin with its name.
    #[error("it is not a compiled program of FPT's")]
    Foreign,
    /// A later release wrote them.
    #[error("it has version {0}, and this release reads version {VERSION}; update FPT")]
    Version(u32),
    /// They state a length past [`MAX_STORED_BYTES`].
    #[error("it states {0} bytes, and the limit is {MAX_STORED_BYTES}")]
    TooLong(u64),
    /// They end too soon.
    #[error("it is cut short")]
    CutShort,
    /// They do not have their hash, or contradict themselves.
    #[error("it is damaged: {0}")]
    Damaged(String),
    /// They could not be read.
    #[error(transparent)]
    Io(io::Error),
}

impl From<io::Error> for LoadError {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::UnexpectedEof => Self::CutShort,
            _ => Self::Io(error),
        }
    }
}

#[derive(Serialize, Deserialize)]
struct StoredProgram {
    moduli: (u64, u64),
    input: Layout,
    output: Layout,
    forms: [StoredForm; 2],
}

#[derive(Serialize, Deserialize)]
struct StoredForm {
    graph: Vec<u8>,
    levels: Vec<Level>,
    stock: Cost,
}

/// Fixed widths keep what is read within a small multiple of its bytes.
fn codec() -> impl Options {
    bincode::options().with_fixint_encoding()
}

impl Program {
    /// Writes the stored form.
    ///
    /// # Errors
    /// If writing fails, or the program is longer than [`Self::load`] would take.
    pub fn save(&self, mut to: impl Write) -> io::Result<()> {
        let stored = StoredProgram {
            moduli: self.encoding.moduli(),
            input: self.input.clone(),
            output: self.output.clone(),
            forms: self.forms.each_ref().map(|form| StoredForm {
                graph: form.graph().to_bytes(),
                levels: form.levels().to_vec(),
                stock: form.stock_cost(),
            }),
        };
        let content = codec().serialize(&stored).map_err(io::Error::other)?;
        let length = content.len() as u64;
        if length > MAX_STORED_BYTES {
            return Err(io::Error::other(LoadError::TooLong(length)));
        }
        to.write_all(&NAME)?;
        to.write_all(&VERSION.to_le_bytes())?;
        to.write_all(&length.to_le_bytes())?;
        to.write_all(&content)?;
        to.write_all(blake3::hash(&content).as_bytes())?;
        to.flush()
    }

    /// Reads what [`Self::save`] wrote, and not a byte more.
    ///
    /// # Errors
    /// If reading fails, or the bytes are not a whole and sound program.
    pub fn load(mut from: impl Read) -> Result<Self, LoadError> {
        if read_array(&mut from)? != NAME {
            return Err(LoadError::Foreign);
        }
        let version = u32::from_le_bytes(read_array(&mut from)?);
        if version != VERSION {
            return Err(LoadError::Version(version));
        }
        let length = u64::from_le_bytes(read_array(&mut from)?);
        if length > MAX_STORED_BYTES {
            return Err(LoadError::TooLong(length));
        }
        let mut content = Vec::new();
        from.by_ref().take(length).read_to_end(&mut content)?;
        if *blake3::hash(&content).as_bytes() != read_array(&mut from)? {
            return Err(damaged("its hash is wrong"));
        }
        let stored: StoredProgram = codec().deserialize(&content).map_err(damaged)?;
        stored.check()
    }
}

impl StoredProgram {
    fn check(self) -> Result<Program, LoadError> {
        let Self {
            moduli,
            input,
            output,
            forms: [first, second],
        } = self;
        let encoding =
            Encoding::new(moduli.0, moduli.1).ok_or_else(|| damaged("no key has its moduli"))?;
        let is_too_long = |part: &Part| matches!(part, Part::List(length) if *length > MAX_VALUES);
        if input.0.iter().chain(&output.0).any(is_too_long) {
            return Err(damaged("it has a list longer than any graph"));
        }
        let check_form = |form: StoredForm| {
            let graph = Graph::from_bytes(&form.graph).map_err(damaged)?;
            let fits = graph.inputs().len() == input.blocks()
                && graph.inputs() == clean_inputs(&input, encoding)
                && graph.outputs().len() == output.blocks()
                && form.levels.len() == output.blocks();
            if !fits {
                return Err(damaged("a graph does not fit its input and output"));
            }
            Ok(Form::new(graph, form.levels, form.stock))
        };
        let forms = [check_form(first)?, check_form(second)?];
        Ok(Program {
            encoding,
            input,
            output,
            forms,
        })
    }
}

fn read_array<const N: usize>(from: &mut impl Read) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    from.read_exact(&mut bytes)?;
    Ok(bytes)
}

fn damaged(cause: impl ToString) -> LoadError {
    LoadError::Damaged(cause.to_string())
}
