//! What the device says of a machine, and of what that lacks. And the kernels' cache.

use crate::client::Client;
use crate::rig::{self, CACHE, TOY, assert_says};
use fpt_core::Device;
use fpt_cuda::Cuda;
use fpt_cuda_stand_in::{ADA, Gpu, HOPPER, StandIn};
use std::fs;
use std::os::unix::fs::MetadataExt;

const VOLTA: Gpu = Gpu {
    name: "Stand-in Volta",
    architecture: 70,
    ..HOPPER
};

#[test]
fn it_names_each_gpu_and_warns_of_weak_doubles_and_of_a_gpu_left_out() {
    let stand_in = rig::start(&[HOPPER, VOLTA, ADA]);
    let device = rig::open(&stand_in);
    assert_eq!(
        device.property("description").unwrap(),
        "doubles on GPU 0 (Stand-in Hopper), sm_90, 80 GiB; GPU 2 (Stand-in Ada), sm_89, 24 GiB \
         (driver for CUDA 13.0, NVRTC 13.99)"
    );
    let [weak, left_out] = &device.warnings()[..] else {
        panic!("{:?}", device.warnings());
    };
    assert!(weak.starts_with("GPU 2 (Stand-in Ada) has weak double precision, 1/64"));
    assert!(left_out.contains("GPU 1 (Stand-in Volta) is sm_70"));
}

#[test]
fn its_estimate_of_speed_is_near_what_the_kernel_did_on_an_h100() {
    let stand_in = rig::start(&[Gpu {
        multiprocessors: 132,
        ..HOPPER
    }]);
    let device = rig::open(&stand_in);
    let measured = [
        (rig::boolean(805), 2.2e-3, 106e3),
        (rig::integer(918), 2.45e-3, 65e3),
        (rig::paper_1(586), 1.17e-3, 197e3),
    ];
    for (shape, seconds, rate) in measured {
        let speed = device.speed(&shape).unwrap();
        for ratio in [
            speed.latency.as_secs_f64() / seconds,
            speed.per_second / rate,
        ] {
            assert!((0.75..1.25).contains(&ratio), "{speed:?}");
        }
    }
}

#[test]
fn what_a_machine_lacks_is_named_with_its_remedy() {
    let unknown = Gpu {
        architecture: 150,
        ..HOPPER
    };
    let cases: [(u32, &[Gpu], &[&str]); 5] = [
        (13_000, &[], &["finds no GPU", "nvidia-smi"]),
        (13_000, &[VOLTA], &["need sm_80"]),
        (11_080, &[HOPPER], &["CUDA 11.8", "525"]),
        (
            12_040,
            &[HOPPER],
            &["13.99", "pip install nvidia-cuda-nvrtc-cu12"],
        ),
        (
            13_000,
            &[unknown],
            &["cannot compile for sm_150", "'nvidia-cuda-nvrtc==13.*'"],
        ),
    ];
    for (version, gpus, parts) in cases {
        let stand_in = StandIn::with_version(CACHE, version, gpus);
        assert_says(Cuda::open(&rig::settings(&stand_in)), parts);
    }
}

#[test]
fn a_gpu_or_a_library_that_is_named_must_serve() {
    let stand_in = rig::start(&[HOPPER, VOLTA]);
    for (gpus, part) in [([0, 1], "need sm_80"), ([0, 2], "there is no GPU 2")] {
        let mut settings = rig::settings(&stand_in);
        settings.gpus = gpus.into();
        assert_says(Cuda::open(&settings), &["not available", part]);
    }
    for (path, part) in [
        ("/absent/libnvrtc.so", "/absent"),
        ("libm.so.6", "nvrtcVersion"),
    ] {
        let mut settings = rig::settings(&stand_in);
        settings.nvrtc = Some(path.into());
        assert_says(Cuda::open(&settings), &["not available", part]);
    }
}

#[test]
fn a_gpu_that_nvrtc_does_not_know_takes_the_code_of_its_family() {
    let stand_in = rig::start(&[Gpu {
        architecture: 103,
        ..HOPPER
    }]);
    let client = Client::new(TOY, 1);
    client.check(
        &*rig::open(&stand_in).load(&client.material()).unwrap(),
        4,
        2,
    );
}

#[test]
fn kernels_are_compiled_once_and_again_if_their_file_is_damaged() {
    let stand_in = rig::start(&[HOPPER]);
    let folder = tempfile::tempdir().unwrap();
    let mut settings = rig::settings(&stand_in);
    settings.cache = Some(folder.path().to_owned());
    let client = Client::new(TOY, 3);
    let use_device = |settings: &_| {
        let key = Cuda::open(settings).unwrap().load(&client.material());
        client.check(&*key.unwrap(), 4, 4);
    };
    let files = || {
        let entries = fs::read_dir(folder.path()).unwrap();
        let mut paths: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
        paths.sort();
        paths
    };
    let inodes = || -> Vec<_> {
        files()
            .iter()
            .map(|path| path.metadata().unwrap().ino())
            .collect()
    };
    let contents = || -> Vec<_> { files().iter().map(|path| fs::read(path).unwrap()).collect() };

    use_device(&settings);
    let (first_inodes, whole) = (inodes(), contents());
    assert_eq!(whole.len(), 4);
    use_device(&settings);
    assert_eq!(inodes(), first_inodes);

    // Too short for a checksum, cut off, and whole but of another kernel.
    let damaged = [&whole[0][..9], &whole[1][..200], &whole[0]];
    for (path, bytes) in files().iter().zip(damaged) {
        fs::write(path, bytes).unwrap();
    }
    use_device(&settings);
    assert!(contents() == whole);

    // A folder that cannot be made only costs time.
    settings.cache = Some(files()[0].join("below a file"));
    use_device(&settings);
}
