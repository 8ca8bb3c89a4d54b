//! The files that the program writes: whole or absent, alone on their stream, and over no input.
#![cfg(target_os = "linux")]

use crate::client_server::Desk;
use crate::program::{Run, skip};
use std::collections::BTreeMap;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

fn contents(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let paths = std::fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let file = |path: PathBuf| Some((path.clone(), std::fs::read(path).ok()?));
    paths.filter_map(file).collect()
}

/// `fpt` after the shell's words in `before`, which end in `exec`.
pub fn in_shell(desk: &Desk, before: &str, arguments: &str) -> Command {
    let mut command = Command::new("sh");
    let script = format!("{before} \"$0\" {arguments}");
    command.args(["-c", &script, env!("CARGO_BIN_EXE_fpt")]);
    command.current_dir(&desk.0).env_remove("FPT_DEVICE");
    command
}

/// Sends `signal` to a run as soon as that `is_due`, which is given its process id.
fn signalled(desk: &Desk, arguments: &str, signal: &str, is_due: impl Fn(u32) -> bool) -> Output {
    // A test in the background would hand on an ignored SIGINT.
    let mut command = in_shell(desk, "exec env --default-signal", arguments);
    let mut child = command
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    while !is_due(child.id()) {
        assert!(child.try_wait().unwrap().is_none(), "{arguments}");
        std::thread::sleep(std::time::Duration::from_millis(1));
    }
    let kill = format!("kill -{signal} {}", child.id());
    Command::new("sh").args(["-c", &kill]).ends_with(0);
    child.wait_with_output().unwrap()
}

#[test]
fn a_signal_during_the_work_leaves_the_old_file_and_no_other() {
    let desk = Desk::new("toy");
    desk.fpt("encrypt toggle --input 1 --out one").ends_with(0);
    let before = contents(desk.0.path());
    let has_begun = |id: u32| {
        let open = std::fs::read_dir(format!("/proc/{id}/fd"))
            .into_iter()
            .flatten()
            .flatten();
        let mut files = open.filter_map(|entry| entry.path().read_link().ok());
        files.any(|file| file.to_string_lossy().ends_with("(deleted)"))
    };
    for (signal, number) in [("INT", 2), ("KILL", 9)] {
        let output = signalled(
            &desk,
            "eval toggle one --cycles 1000000 --out in",
            signal,
            has_begun,
        );
        assert_eq!(
            (output.status.signal(), output.stderr),
            (Some(number), vec![])
        );
        assert_eq!(contents(desk.0.path()), before);
    }
}

#[test]
fn ctrl_c_among_many_files_leaves_only_whole_ones() {
    let desk = Desk::new("toy");
    let folder = desk.0.path().join("kit");
    let has_begun = |_| std::fs::read_dir(&folder).is_ok_and(|files| files.count() > 1);
    let output = signalled(&desk, "rtl --params paper-1 --out kit", "INT", has_begun);
    assert!(matches!(output.status.code(), Some(130 | 0)), "{output:?}");
    let left = contents(&folder);
    std::fs::remove_dir_all(&folder).unwrap();
    desk.fpt("rtl --params paper-1 --out kit").ends_with(0);
    let whole = contents(&folder);
    for (path, bytes) in left {
        assert!(whole.get(&path) == Some(&bytes), "{path:?}");
    }
}

#[test]
fn a_full_disk_leaves_the_old_file_and_no_other() {
    let desk = Desk::new("toy");
    let before = contents(desk.0.path());
    for arguments in [
        "keygen --params toy --secret-key a --server-key b",
        "encrypt pairs --input 0 0 --cycles 99 --out in",
        "eval pairs in --cycles 99 --out in",
        "rtl --params toy --out .",
    ] {
        let limit = if arguments.starts_with("rtl") { 0 } else { 2 };
        let full = format!("trap '' XFSZ; ulimit -f {limit}; exec");
        let (_, errors) = in_shell(&desk, &full, arguments).ends_with(1);
        assert!(errors.contains("error: cannot write"), "{errors}");
        assert_eq!(contents(desk.0.path()), before, "{arguments}");
    }
    desk.fpt("keygen --params toy --secret-key a --server-key /dev/full")
        .ends_with(1);
    assert_eq!(contents(desk.0.path()), before);
}

#[test]
fn a_closed_pipe_costs_no_file() {
    let desk = Desk::new("toy");
    let closed = std::io::pipe().unwrap().1;
    desk.fpt("eval pairs in --out out")
        .stdout(closed)
        .ends_with(0);
    assert_eq!(desk.fpt("decrypt out").ends_with(0).0, "2\n1\n");
}

#[test]
fn a_replaced_file_keeps_its_symbolic_link_and_its_mode() {
    let desk = Desk::new("toy");
    let [file, link] = ["in", "link"].map(|name| desk.0.path().join(name));
    std::os::unix::fs::symlink("in", &link).unwrap();
    std::fs::set_permissions(&file, PermissionsExt::from_mode(0o640)).unwrap();
    desk.fpt("encrypt pairs --input 0 2 --out link")
        .ends_with(0);
    assert_eq!(desk.fpt("decrypt in").ends_with(0).0, "0\n2\n");
    assert!(link.is_symlink());
    assert_eq!(file.metadata().unwrap().permissions().mode() & 0o777, 0o640);
}

#[test]
fn a_file_on_standard_output_is_its_bytes_alone() {
    let desk = Desk::new("toy");
    for (arguments, outputs) in [
        ("encrypt pairs --input 3 1 --out /dev/stdout", "3\n1\n"),
        ("eval pairs in --out /dev/fd/1 --json", "2\n1\n"),
    ] {
        let piped = desk.fpt(arguments).output().unwrap();
        assert!(String::from_utf8_lossy(&piped.stderr).contains("/dev/"));
        desk.write("piped", &piped.stdout);
        assert_eq!(desk.fpt("decrypt piped").ends_with(0).0, outputs);
    }

    let keygen = "keygen --params toy --secret-key a --server-key /dev/stdout > b";
    in_shell(&desk, "exec", keygen).ends_with(0);
    desk.fpt("encrypt pairs --input 3 1 --secret-key a --out c")
        .ends_with(0);
    desk.fpt("eval pairs c --server-key b --out d").ends_with(0);

    let film = desk.fpt("life --plain --gif /dev/stdout").output().unwrap();
    assert!(film.stdout.starts_with(b"GIF89a") && film.stdout.ends_with(b"\0;"));
}

#[test]
fn a_log_that_the_shell_appends_to_keeps_its_start() {
    let desk = Desk::new("toy");
    for out in ["/dev/stdout >> log", "log >> log", "/dev/fd/3 3>> log"] {
        desk.write("log", b"start\n");
        in_shell(&desk, "exec", &format!("eval pairs in --out {out}")).ends_with(0);
        let log = desk.read("log");
        desk.write("rest", log.strip_prefix(b"start\n").expect(out));
        assert_eq!(desk.fpt("decrypt rest").ends_with(0).0, "2\n1\n");
    }
}

#[test]
fn an_output_never_changes_an_input_under_any_name() {
    let desk = Desk::new("toy");
    let [circuit, hard, soft] = ["pairs", "hard", "soft"].map(|name| desk.0.path().join(name));
    std::fs::hard_link(&circuit, hard).unwrap();
    std::os::unix::fs::symlink(&circuit, soft).unwrap();
    let before = contents(desk.0.path());
    for command in ["encrypt pairs --input 0 0", "eval pairs in"] {
        for (out, cause) in [
            ("./pairs", "would replace the input pairs"),
            ("hard", "would replace the input pairs"),
            ("soft", "would replace the input pairs"),
            ("/dev/stdout >> pairs", "would replace the input pairs"),
            ("/dev/stdout >> secret.key", "never replaced"),
        ] {
            in_shell(&desk, "exec", &format!("{command} --out {out}")).is_refused(cause);
        }
    }
    assert_eq!(contents(desk.0.path()), before);
}

/// A name that never exists cannot be left behind, whenever a kill comes.
#[test]
fn keygen_gives_the_keys_no_name_but_their_own() {
    use rustix::fs::inotify::{self, CreateFlags, WatchFlags};
    use rustix::fs::{Mode, OFlags};

    let desk = Desk(tempfile::tempdir().unwrap());
    if rustix::fs::open(desk.0.path(), OFlags::TMPFILE | OFlags::RDWR, Mode::RUSR).is_err() {
        skip::<()>("the temporary folder's file system has no unnamed files");
        return;
    }
    let watcher = inotify::init(CreateFlags::NONBLOCK).unwrap();
    let new_names = WatchFlags::CREATE | WatchFlags::MOVED_TO;
    inotify::add_watch(&watcher, desk.0.path(), new_names).unwrap();
    desk.fpt("keygen --params toy").ends_with(0);

    let mut buffer = [std::mem::MaybeUninit::uninit(); 4096];
    let mut events = inotify::Reader::new(&watcher, &mut buffer);
    let mut names = Vec::new();
    while let Ok(event) = events.next() {
        names.extend(event.file_name().map(|name| name.to_owned()));
    }
    assert_eq!(names, [c"secret.key", c"server.key"].map(ToOwned::to_owned));
}

#[test]
fn escape_codes_in_the_names_of_files_are_shown_escaped() {
    const NAME: &str = "x\x1b[2J\x0e\u{9b}\u{202e}";
    let desk = Desk::new("toy");
    for arguments in [
        "encrypt pairs --input 0 0 --out NAME",
        "encrypt pairs --input 0 0 --out NAME --json",
        "eval pairs in --out NAME",
        "keygen --params toy --secret-key NAME1 --server-key NAME2",
        "rtl --params toy --out NAME3",
        "run NAME4",
        "run pairs --input NAME 0",
        "run pairs NAME",
    ] {
        let mut command = desk.fpt(&arguments.replace("NAME", NAME));
        let output = command.output().unwrap();
        let shown = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert!(
            !shown.contains(['\x1b', '\x0e', '\u{9b}', '\u{202e}']),
            "{shown:?}"
        );
        assert!(
            shown.contains(r"x\x1b[2J") || shown.contains(r"x\u001b[2J"),
            "{shown:?}"
        );
    }
}
