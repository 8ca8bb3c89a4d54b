//! What `v++ --link` needs for one card: the clock, the HBM channels and the dies.

use crate::card::Map;
use crate::fit::{Build, Card, Die};

/// The design of a build on one of the cards, which may not be the one that it was made for.
pub(super) struct Link<'a> {
    pub build: &'a Build,
    pub map: &'a Map,
    pub card: Card,
    /// The dies of one kernel.
    pub dies: Vec<Die>,
}

/// The compute unit of a kernel, counted from 0.
fn unit(kernel: usize) -> String {
    format!("{}_{}", Map::TOP, kernel + 1)
}

impl Link<'_> {
    fn fits(&self) -> bool {
        self.dies.len() <= self.card.dies() && self.dies.iter().all(Die::fits)
    }

    fn is_spread(&self) -> bool {
        (2..=self.card.dies()).contains(&self.dies.len())
    }

    /// The options of `v++ --link`.
    pub fn configuration(&self) -> String {
        let (card, ports) = (self.card, self.map.ports());
        let units: Vec<_> = (0..self.build.kernels.min(card.dies())).map(unit).collect();
        let mut text = "# @MARK@\n".to_owned();
        if !self.fits() {
            text += &format!(
                "# By estimate this kernel is too large for a {card}: see `fpt rtl --card`.\n"
            );
        }
        text += &format!(
            "# default platform={}\nkernel_frequency=0:{}\n\n[connectivity]\nnk={}:{}:{}\n",
            card.platform(),
            self.build.clock.mhz(),
            Map::TOP,
            units.len(),
            units.join(".")
        );
        for (kernel, unit) in units.iter().enumerate() {
            for port in &ports {
                let channel = kernel * ports.len() + port.channel;
                text += &format!("sp={unit}.{}:HBM[{channel}]\n", port.name);
            }
        }
        if self.is_spread() {
            text += &format!(
                "# No slr=: it names one die. build.sh hooks in {}.tcl, which assigns each block.\n",
                card.name()
            );
        } else if self.dies.len() == 1 && self.dies[0].shares.load() <= 1.0 {
            for (die, unit) in units.iter().enumerate() {
                text += &format!("slr={unit}:SLR{die}\n");
            }
        } else {
            text += "# Its blocks do not fit the dies, so the placer divides them.\n\n\
                     [vivado]\nprop=run.impl_1.strategy=Performance_BalanceSLRs\n";
        }
        text
    }

    /// The script that assigns blocks to dies, where the configuration cannot.
    pub fn die_script(&self) -> String {
        if !self.is_spread() {
            return "# @MARK@\n# This card's .cfg says all about the dies.\n".to_owned();
        }
        let entry = |(index, die): (usize, &Die)| {
            let cells = die.cells.iter().map(|cell| format!("        {cell}\n"));
            format!("    SLR{index} {{\n{}    }}\n", cells.collect::<String>())
        };
        let entries: String = self.dies.iter().enumerate().map(entry).collect();
        include_str!("dies.tcl")
            .replace("@DIES@", &entries)
            .replace("@INSTANCE@", &unit(0))
    }
}
