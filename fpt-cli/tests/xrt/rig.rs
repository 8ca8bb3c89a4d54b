//! A folder for `XILINX_XRT` that holds Debian's XRT and the shim, and the cards behind it.

use crate::card::{Card, Connection, Fault, Log};
use crate::silicon::Silicon;
use std::io::Write;
use std::os::unix::fs::symlink;
use std::os::unix::net::UnixListener;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::{Arc, LazyLock, Mutex};
use tempfile::TempDir;

const CORE: &str = "libxrt_coreutil.so.2";
const DRIVER: &str = "libxrt_core.so.2";
/// Set in a process that [`Rig::apart`] started.
const CHILD: &str = "FPT_TEST_CHILD";

pub fn system_libraries() -> PathBuf {
    format!("/usr/lib/{}-linux-gnu", std::env::consts::ARCH).into()
}

fn output(command: &mut Command) -> String {
    let output = command.output().unwrap();
    let text = String::from_utf8([&output.stdout[..], &output.stderr].concat()).unwrap();
    assert!(
        output.status.success(),
        "{command:?}: {}\n{text}",
        output.status
    );
    text
}

/// Links the shim with the C++ half of one of XRT's own drivers, which calls the shim's functions.
fn build_shim() -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR"));
    let work = tempfile::tempdir_in(folder).unwrap();
    let tool = |name: &str| {
        let mut command = Command::new(name);
        command.current_dir(&work);
        command
    };
    let parts = [
        "device_swemu.cxx.o",
        "system_swemu.cxx.o",
        "device_pcie.cpp.o",
        "system_pcie.cpp.o",
    ];
    output(
        tool("ar")
            .arg("x")
            .arg(system_libraries().join("libxrt_swemu.a"))
            .args(parts),
    );
    std::fs::write(work.path().join("shim.cpp"), include_str!("shim.cpp")).unwrap();
    output(tool("g++").args("-std=c++17 -O1 -fPIC -I/usr/include/xrt -c shim.cpp".split(' ')));
    let link = |more: Vec<String>| {
        let arguments = ["-shared", "-o", DRIVER, "shim.o"].into_iter().chain(parts);
        output(tool("g++").args(arguments).arg("-lxrt_coreutil").args(more))
    };
    link(Vec::new());
    let report = output(tool("ldd").args(["-r", &format!("./{DRIVER}")]));
    let missing = report.lines().filter_map(|line| {
        line.strip_prefix("undefined symbol: ")?
            .split_whitespace()
            .next()
    });
    link(
        missing
            .map(|name| format!("-Wl,--defsym={name}=unsupported"))
            .collect(),
    );
    std::fs::rename(work.path().join(DRIVER), folder.join(DRIVER)).unwrap();
    folder.join(DRIVER)
}

pub struct Rig {
    folder: TempDir,
    logs: Vec<Arc<Mutex<Log>>>,
}

impl Rig {
    /// A card for each fault. Without Debian's XRT the test is skipped, or fails if `CI` is set.
    pub fn new(
        faults: &[Fault],
        silicon: impl Fn() -> Vec<Box<dyn Silicon>> + Send + Sync + 'static,
    ) -> Option<Self> {
        static SHIM: LazyLock<PathBuf> = LazyLock::new(build_shim);
        if !system_libraries().join(format!("{CORE}.13.0")).exists()
            || !Path::new("/usr/include/xrt").exists()
        {
            let reason = "this needs Debian 12's libxrt-dev (XRT 2.13), uuid-dev and g++";
            assert!(std::env::var_os("CI").is_none(), "{reason}");
            // The test harness would swallow `eprintln!`.
            let _ = writeln!(std::io::stderr(), "skipped: {reason}");
            return None;
        }
        let folder = tempfile::tempdir().unwrap();
        let libraries = folder.path().join("lib");
        std::fs::create_dir(&libraries).unwrap();
        symlink(system_libraries().join(CORE), libraries.join(CORE)).unwrap();
        symlink(&*SHIM, libraries.join(DRIVER)).unwrap();

        let logs: Vec<_> = faults
            .iter()
            .map(|_| Arc::<Mutex<Log>>::default())
            .collect();
        let cards: Vec<_> = faults.iter().copied().zip(logs.clone()).collect();
        let open = Arc::new(move |mut connection: Connection| {
            let ([_, index, _], _) = connection.receive()?;
            let Some((fault, log)) = cards.get(index as usize) else {
                return connection.answer(None, &[]);
            };
            connection.answer(Some(0), &[])?;
            Card::new(silicon(), *fault, log.clone()).serve(connection)
        });
        let listener = UnixListener::bind(folder.path().join("cards")).unwrap();
        std::thread::spawn(move || {
            for stream in listener.incoming() {
                let open = open.clone();
                std::thread::spawn(move || open(Connection(stream?)));
            }
        });
        Some(Self { folder, logs })
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn log(&self, card: usize) -> Log {
        self.logs[card].lock().unwrap().clone()
    }

    /// A program that sees this XRT, and runs in its folder.
    fn command(&self, program: impl AsRef<Path>) -> Command {
        let mut command = Command::new(program.as_ref());
        command
            .current_dir(&self.folder)
            .env("XILINX_XRT", self.folder.path());
        for variable in [
            "FPT_DEVICE",
            "XCL_EMULATION_MODE",
            "XRT_INI_PATH",
            "CLICOLOR_FORCE",
        ] {
            command.env_remove(variable);
        }
        command
    }

    /// `fpt` with these arguments, which are split at spaces.
    pub fn fpt(&self, arguments: &str) -> Command {
        let mut command = self.command(env!("CARGO_BIN_EXE_fpt"));
        command.args(arguments.split_whitespace());
        command
    }

    /// `fpt selftest` on the toy kernel, with more options for the device. The deadline is far off,
    /// as a simulated card is slow.
    pub fn selftest(&self, count: usize, options: &str) -> Command {
        let timeout = if options.contains("timeout") {
            ""
        } else {
            "timeout=300"
        };
        self.fpt(&format!(
            "selftest --params toy --seed 1 --count {count} --device xrt:xclbin=fpt.xclbin,{options},{timeout}"
        ))
    }

    /// Runs the calling test again in a process that sees this XRT, and returns what it printed.
    /// The test begins with [`in_child`].
    pub fn apart(&self) -> String {
        let test = std::thread::current().name().unwrap().to_owned();
        let mut command = self.command(std::env::current_exe().unwrap());
        command.args([&test, "--exact", "--include-ignored", "--nocapture"]);
        let text = output(command.env(CHILD, "1"));
        assert!(text.contains(CHILD), "{text}");
        text
    }
}

/// In the process of [`Rig::apart`], does `body` and ends. Elsewhere it does nothing.
pub fn in_child(body: impl FnOnce()) {
    if std::env::var_os(CHILD).is_some() {
        body();
        println!("{CHILD}");
        std::process::exit(0);
    }
}

pub trait Run {
    /// Standard output and standard error of a run that must end with `status`.
    fn ends_with(&mut self, status: i32) -> (String, String);

    /// Asserts that the run prints no result, and ends with `status` and an error that holds `cause`.
    #[track_caller]
    fn fails(&mut self, status: i32, cause: &str) {
        let (out, err) = self.ends_with(status);
        assert!(
            out.is_empty() && err.contains(cause),
            "{cause}?\n{out}\n{err}"
        );
    }

    /// The one object and the warnings of a run that must end with `status`.
    fn json(&mut self, status: i32) -> (serde_json::Value, String);
}

impl Run for Command {
    #[track_caller]
    fn ends_with(&mut self, status: i32) -> (String, String) {
        let output = self.output().unwrap();
        let [out, err] = [output.stdout, output.stderr]
            .map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        assert_eq!(output.status.code(), Some(status), "{self:?}\n{out}\n{err}");
        (out, err)
    }

    #[track_caller]
    fn json(&mut self, status: i32) -> (serde_json::Value, String) {
        let (out, err) = self.arg("--json").ends_with(status);
        (serde_json::from_str(&out).expect(&err), err)
    }
}
