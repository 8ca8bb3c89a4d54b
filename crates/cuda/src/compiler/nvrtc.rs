//! NVIDIA's run-time compiler. `cudarc` loads it by a fixed list of names, once in a process. FPT
//! must choose one that suits the driver, wherever pip has put it, so it loads the library itself.
#![allow(unsafe_code)]

use super::search;
use crate::fault::Fault;
use crate::unit::{FILES, Unit};
use libloading::Library;
use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::path::{Path, PathBuf};

type Program = *mut c_void;
type Text = *const c_char;
type Code = c_int;
type GetSize = unsafe extern "C" fn(Program, *mut usize) -> Code;
type GetBytes = unsafe extern "C" fn(Program, *mut c_char) -> Code;

/// A loaded NVRTC. It may compile on several threads at once.
#[derive(Debug)]
pub struct Nvrtc {
    /// It is never unloaded, since it leaves destructors with the threads that have used it.
    library: &'static Library,
    path: PathBuf,
    version: (u32, u32),
    architectures: Vec<c_int>,
}

/// What NVRTC makes of a [`Unit`].
#[derive(Debug)]
pub struct Compiled {
    /// The machine code, as an ELF file.
    pub cubin: Vec<u8>,
    /// Its warnings, and each kernel's registers and spills.
    pub log: String,
}

impl Nvrtc {
    /// The first NVRTC whose code a driver for CUDA `driver_major` runs, and that knows all these
    /// GPU `architectures`. With a `path`, no other is tried.
    ///
    /// ```no_run
    /// let nvrtc = fpt_cuda::Nvrtc::find(None, 13, &[90])?;
    /// assert!(nvrtc.version() >= (12, 0));
    /// # Ok::<(), fpt_cuda::Fault>(())
    /// ```
    ///
    /// # Errors
    /// If there is none. The fault lists those that were tried, and says what to install.
    pub fn find(
        path: Option<&Path>,
        driver_major: u32,
        architectures: &[u32],
    ) -> Result<Self, Fault> {
        let candidates: Box<dyn Iterator<Item = PathBuf>> = match path {
            Some(path) => Box::new(std::iter::once(path.to_owned())),
            None => Box::new(search::candidates(driver_major)),
        };
        let mut refusals = Vec::new();
        for path in candidates {
            let suitable = |nvrtc: Self| nvrtc.suits(driver_major, architectures).map(|()| nvrtc);
            match Self::load(&path).and_then(suitable) {
                Ok(nvrtc) => return Ok(nvrtc),
                Err(fault) => refusals.push(fault.0),
            }
        }
        Err(Fault(format!(
            "no NVRTC suits this machine ({}); run `{}`, or give the library's path as FPT_NVRTC",
            refusals.join("; "),
            search::pip_command(driver_major)
        )))
    }

    /// Its version, as (major, minor).
    pub fn version(&self) -> (u32, u32) {
        self.version
    }

    /// Compiles `unit` for a GPU of this `architecture`, such as 90.
    ///
    /// # Errors
    /// If NVRTC refuses it. The fault holds NVRTC's log.
    pub fn compile(&self, unit: &Unit, architecture: u32) -> Result<Compiled, Fault> {
        type Create =
            unsafe extern "C" fn(*mut Program, Text, Text, c_int, *const Text, *const Text) -> Code;
        type Destroy = unsafe extern "C" fn(*mut Program) -> Code;

        let source = c_string(format!("#include \"{}\"\n", unit.file));
        let names = CStrings::new(FILES.iter().map(|&(name, _)| name));
        let texts = CStrings::new(FILES.iter().map(|&(_, text)| text));
        let mut program = std::ptr::null_mut();
        // SAFETY: the types are those of nvrtc.h, and both lists have that many strings.
        unsafe {
            let create: Create = self.function(c"nvrtcCreateProgram")?;
            let destroy: Destroy = self.function(c"nvrtcDestroyProgram")?;
            self.check(create(
                &mut program,
                source.as_ptr(),
                c"unit.cu".as_ptr(),
                FILES.len() as c_int,
                texts.pointers.as_ptr(),
                names.pointers.as_ptr(),
            ))?;
            let compiled = self.compile_program(program, unit, architecture);
            destroy(&mut program);
            compiled
        }
    }

    /// # Safety
    /// `program` is live.
    unsafe fn compile_program(
        &self,
        program: Program,
        unit: &Unit,
        architecture: u32,
    ) -> Result<Compiled, Fault> {
        type Compile = unsafe extern "C" fn(Program, c_int, *const Text) -> Code;

        let options = CStrings::new(unit.options(self.target(architecture)?));
        let count = options.pointers.len() as c_int;
        // SAFETY: the types are those of nvrtc.h, and the list has that many strings.
        unsafe {
            let compile: Compile = self.function(c"nvrtcCompileProgram")?;
            let code = compile(program, count, options.pointers.as_ptr());
            let log = self.read(program, c"nvrtcGetProgramLogSize", c"nvrtcGetProgramLog")?;
            let log = String::from_utf8_lossy(&log)
                .trim_end_matches('\0')
                .to_owned();
            self.check(code)
                .map_err(|fault| Fault(format!("{fault} on {}: {log}", unit.file)))?;
            let cubin = self.read(program, c"nvrtcGetCUBINSize", c"nvrtcGetCUBIN")?;
            Ok(Compiled { cubin, log })
        }
    }

    /// # Safety
    /// `program` is live, and the two functions give the size and the bytes of one of its results.
    unsafe fn read(&self, program: Program, size: &CStr, bytes: &CStr) -> Result<Vec<u8>, Fault> {
        let mut length = 0;
        // SAFETY: the buffer has the size that NVRTC states.
        unsafe {
            self.check(self.function::<GetSize>(size)?(program, &mut length))?;
            let mut buffer = vec![0u8; length];
            if length > 0 {
                let get: GetBytes = self.function(bytes)?;
                self.check(get(program, buffer.as_mut_ptr().cast()))?;
            }
            Ok(buffer)
        }
    }

    fn load(path: &Path) -> Result<Self, Fault> {
        type GetVersion = unsafe extern "C" fn(*mut c_int, *mut c_int) -> Code;
        type GetInts = unsafe extern "C" fn(*mut c_int) -> Code;

        let mut nvrtc = Self {
            library: load_for_good(path)?,
            path: path.to_owned(),
            version: (0, 0),
            architectures: Vec::new(),
        };
        let (mut major, mut minor, mut count) = (0, 0, 0);
        // SAFETY: the types are those of nvrtc.h, and the list has the length that NVRTC states.
        unsafe {
            let get_version: GetVersion = nvrtc.function(c"nvrtcVersion")?;
            let get_count: GetInts = nvrtc.function(c"nvrtcGetNumSupportedArchs")?;
            let get_list: GetInts = nvrtc.function(c"nvrtcGetSupportedArchs")?;
            nvrtc.check(get_version(&mut major, &mut minor))?;
            nvrtc.check(get_count(&mut count))?;
            let mut architectures = vec![0; count as usize];
            nvrtc.check(get_list(architectures.as_mut_ptr()))?;
            nvrtc.architectures = architectures;
        }
        nvrtc.version = (major as u32, minor as u32);

        // NVRTC opens this by name at its first compilation, and some of pip's builds do not look
        // beside themselves. If it is elsewhere, NVRTC finds it or says so.
        let builtins = path.with_file_name(format!("libnvrtc-builtins.so.{major}.{minor}"));
        let _ = load_for_good(&builtins);
        Ok(nvrtc)
    }

    fn suits(&self, driver_major: u32, architectures: &[u32]) -> Result<(), Fault> {
        let (major, minor) = self.version;
        if !(search::OLDEST..=driver_major).contains(&major) {
            return Err(Fault(format!(
                "{} is version {major}.{minor}, and the driver is for CUDA {driver_major}",
                self.path.display()
            )));
        }
        architectures
            .iter()
            .try_for_each(|&architecture| self.target(architecture).map(drop))
    }

    /// What to compile for. A GPU also runs the code of an earlier one of its own major version.
    fn target(&self, architecture: u32) -> Result<u32, Fault> {
        let runs = |known: &u32| known / 10 == architecture / 10 && *known <= architecture;
        let known = self.architectures.iter().map(|&known| known as u32);
        known.filter(runs).max().ok_or_else(|| {
            let path = self.path.display();
            Fault(format!("{path} cannot compile for sm_{architecture}"))
        })
    }

    fn check(&self, code: Code) -> Result<(), Fault> {
        type GetName = unsafe extern "C" fn(Code) -> Text;
        if code == 0 {
            return Ok(());
        }
        // SAFETY: the type is that of nvrtc.h, and it gives a static string for every code.
        let name =
            unsafe { CStr::from_ptr(self.function::<GetName>(c"nvrtcGetErrorString")?(code)) };
        Err(Fault(format!("NVRTC gave {}", name.to_string_lossy())))
    }

    /// # Safety
    /// `F` is the type of that function.
    unsafe fn function<F: Copy>(&self, name: &CStr) -> Result<F, Fault> {
        // SAFETY: the caller vouches for the type, and the library is never unloaded.
        let symbol = unsafe { self.library.get::<F>(name.to_bytes_with_nul()) };
        symbol
            .map(|symbol| *symbol)
            .map_err(|error| Fault(error.to_string()))
    }
}

fn load_for_good(path: &Path) -> Result<&'static Library, Fault> {
    // SAFETY: the library is NVIDIA's, or the one that the user has named.
    let library = unsafe { Library::new(path) }.map_err(|error| Fault(error.to_string()))?;
    Ok(Box::leak(Box::new(library)))
}

fn c_string(text: impl Into<Vec<u8>>) -> CString {
    CString::new(text).expect("sources and options hold no zero byte")
}

/// An array of C strings.
struct CStrings {
    pointers: Vec<Text>,
    _strings: Vec<CString>,
}

impl CStrings {
    fn new(texts: impl IntoIterator<Item: Into<Vec<u8>>>) -> Self {
        let strings: Vec<_> = texts.into_iter().map(c_string).collect();
        Self {
            pointers: strings.iter().map(|string| string.as_ptr()).collect(),
            _strings: strings,
        }
    }
}
