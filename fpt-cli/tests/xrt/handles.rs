//! `xrt-sys`'s guards, against the real library.

use crate::card::Fault;
use crate::kernel::{TOY, WIDTH, build, hollow};
use crate::rig::in_child;
use fpt_core::Parameters;
use fpt_kernel::card::Map;
use std::sync::Arc;
use std::time::{Duration, Instant};
use xrt_sys::{Argument, Buffer, Device, Error, Kernel, Run, Xclbin};

fn open(card: u32) -> Arc<Kernel> {
    let xclbin = Xclbin::read("fpt.xclbin".as_ref(), Map::TOP).unwrap();
    Device::open(card)
        .unwrap()
        .program(&xclbin)
        .unwrap()
        .remove(0)
}

fn start(kernel: &Arc<Kernel>, buffer: &Buffer, limit: Duration) -> Result<Run, Error> {
    let (word, buffer) = (Argument::Word(1), Argument::Buffer(buffer));
    Run::start(kernel, &[word, word, word, buffer, buffer], limit)
}

#[test]
fn a_buffer_is_refused_past_its_end_in_another_bank_and_on_another_card() {
    in_child(|| {
        let (kernel, other) = (open(0), open(1));
        let mut buffer = Buffer::new(&kernel, Map::INPUTS as u16, 4096).unwrap();
        let (words, mut back): (Vec<u32>, _) = ((0..1024).collect(), vec![0; 1024]);
        buffer
            .write(&words)
            .and_then(|()| buffer.read(&mut back))
            .unwrap();
        assert_eq!(words, back);

        let in_another_bank = Buffer::new(&kernel, Map::KEYS as u16, 1).unwrap();
        for result in [
            buffer.write(&[0; 1025]),
            buffer.read(&mut [0; 1025]),
            start(&kernel, &in_another_bank, Duration::MAX).map(drop),
            start(&other, &buffer, Duration::MAX).map(drop),
        ] {
            assert!(matches!(result, Err(Error::Misuse(_))), "{result:?}");
        }
        assert!(matches!(
            Buffer::new(&kernel, Map::STEPS as u16, 1),
            Err(Error::Xclbin(_))
        ));
        assert!(Buffer::new(&kernel, Map::INPUTS as u16, usize::MAX).is_err());

        // The handles are dropped in the worst order, and waited for in the worst order.
        let [first, second] = [(); 2].map(|()| start(&kernel, &buffer, Duration::MAX).unwrap());
        drop((kernel, buffer));
        assert_eq!((second.wait(), first.wait()), (Ok(()), Ok(())));
    });
    let Some(rig) = hollow(&TOY, &[Fault::None; 2]) else {
        return;
    };
    rig.apart();
    let log = rig.log(0);
    assert_eq!((log.runs, log.left_at_close), (2, Some(0)));
}

#[test]
fn each_kernel_of_a_card_runs_alone_and_reaches_only_its_own_memory() {
    in_child(|| {
        let xclbin = Xclbin::read("fpt.xclbin".as_ref(), Map::TOP).unwrap();
        assert_eq!(xclbin.clock_mhz(), Some(200));
        let kernels = Device::open(0).unwrap().program(&xclbin).unwrap();
        let buffer = |kernel| Buffer::new(kernel, Map::INPUTS as u16, 1).unwrap();
        let buffers: Vec<_> = kernels.iter().map(buffer).collect();
        let foreign = start(&kernels[0], &buffers[1], Duration::MAX).map(drop);
        assert!(matches!(foreign, Err(Error::Misuse(_))), "{foreign:?}");
        let run = |unit: usize| start(&kernels[unit], &buffers[unit], Duration::MAX).unwrap();
        for run in [2, 2, 2, 0, 1, 1].map(run) {
            run.wait().unwrap();
        }
    });
    let Some(rig) = hollow(&build(&Parameters::TOY, WIDTH, 3), &[Fault::None]) else {
        return;
    };
    rig.apart();
    let log = rig.log(0);
    assert_eq!((log.runs_of, log.left_at_close), (vec![1, 2, 3], Some(0)));
}

#[test]
fn a_hang_ends_every_wait_at_the_first_deadline_and_frees_nothing() {
    in_child(|| {
        let (kernel, limit) = (open(0), Duration::from_secs(1));
        let buffer = Buffer::new(&kernel, Map::INPUTS as u16, 1).unwrap();
        let runs = [(); 30].map(|()| start(&kernel, &buffer, limit).unwrap());
        let begun = Instant::now();
        std::thread::scope(|scope| {
            for run in &runs {
                scope.spawn(|| assert_eq!(run.wait(), Err(Error::Timeout(limit))));
            }
        });
        assert!((limit..29 * limit).contains(&begun.elapsed()));
        assert_eq!(
            start(&kernel, &buffer, limit).err(),
            Some(Error::Timeout(limit))
        );
        drop((runs, buffer, kernel));
        // The card sees this after whatever the drops sent it, and before the process exits.
        open(0);
    });
    let Some(rig) = hollow(&TOY, &[Fault::HangsAfter(0)]) else {
        return;
    };
    rig.apart();
    assert_eq!(rig.log(0).freed_at_load, [0, 0]);
}

#[test]
fn a_process_may_exit_while_its_threads_keep_the_card_busy() {
    in_child(|| {
        let (kernel, (ran, runs)) = (open(0), std::sync::mpsc::channel());
        for (kernel, ran) in vec![(kernel, ran); 4] {
            std::thread::spawn(move || {
                loop {
                    let buffer = Buffer::new(&kernel, Map::INPUTS as u16, 1).unwrap();
                    start(&kernel, &buffer, Duration::MAX)
                        .unwrap()
                        .wait()
                        .unwrap();
                    let _ = ran.send(());
                }
            });
        }
        assert_eq!(runs.iter().take(20).count(), 20);
    });
    for _ in 0..10 {
        let Some(rig) = hollow(&TOY, &[Fault::None]) else {
            return;
        };
        rig.apart();
        assert!(rig.log(0).left_at_close.is_some());
    }
}

#[test]
fn no_damaged_byte_of_an_xclbin_crashes_xrt() {
    in_child(|| {
        let file = std::fs::read("fpt.xclbin").unwrap();
        let (mut refused, mut opened) = (0, 0);
        for length in 0..file.len() {
            assert!(Xclbin::new(file[..length].to_vec(), Map::TOP).is_err());
        }
        // All of the header and of the last two sections, and a sample of the text and the banks.
        let is_chosen =
            |&at: &usize| (300..620).contains(&at) || at + 160 > file.len() || at % 41 == 0;
        for at in (0..file.len()).filter(is_chosen) {
            let mut damaged = file.clone();
            damaged[at] ^= 0xa5;
            let kernel =
                Xclbin::new(damaged, Map::TOP).and_then(|xclbin| Device::open(0)?.program(&xclbin));
            *(if kernel.is_ok() {
                &mut opened
            } else {
                &mut refused
            }) += 1;
        }
        assert!(refused > 100 && opened > 100, "{refused} {opened}");
    });
    let Some(rig) = hollow(&TOY, &[Fault::None]) else {
        return;
    };
    rig.apart();
}
