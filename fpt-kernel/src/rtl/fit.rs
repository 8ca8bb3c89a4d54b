//! The search for the fastest kernel that fits a card.

use super::card::Card;
use super::config::{Architecture, Config, Refusal};
use super::kernel::{Kernel, nearest};
use super::report::total;
use crate::model::Plan;

impl Card {
    /// The fastest kernel whose estimated resources the card holds. `like` gives all but the
    /// architecture and the width, and `architectures` those to try.
    pub(super) fn fastest(
        self,
        plan: &Plan,
        like: Config,
        architectures: &[Architecture],
        has_room: &dyn Fn(&Kernel) -> bool,
    ) -> Result<Kernel, Refusal> {
        let shape = &plan.shape;
        let widths = |&architecture: &Architecture| {
            architecture
                .widths(shape)
                .into_iter()
                .map(move |width| Config {
                    architecture,
                    width,
                    ..like
                })
        };
        let mut configs: Vec<Config> = architectures.iter().flat_map(widths).collect();
        configs.sort_by_key(|config| config.cycles_per_cmux(shape));
        // Each point of the key that a cycle meets takes three multipliers, and the transforms
        // take about as many again. This spares building kernels that are far too large.
        let products = 3 * shape.rows() * shape.columns() * shape.points();
        let area = plan.formats.spectrum().width() * plan.formats.key_mask.width();
        let least_dsps = |config: &Config| {
            (products / config.cycles_per_cmux(shape)) as u64 * u64::from(area / (27 * 18)).max(1)
        };
        let hopeful = configs
            .into_iter()
            .filter(|config| least_dsps(config) * 2 <= self.resources().dsps);
        let mut kernels = hopeful.filter_map(|config| Kernel::try_build(plan, config));
        kernels
            .find(|kernel| self.holds(total(&kernel.estimate())) && has_room(kernel))
            .ok_or_else(|| {
                let wanted = Config {
                    width: architectures[0]
                        .widths(shape)
                        .first()
                        .copied()
                        .unwrap_or(like.width),
                    ..like
                };
                let reason = wanted.fault(shape).unwrap_or_else(|| {
                    format!(
                        "none has a loop as short as a batch of {} and is small enough",
                        like.batch
                    )
                });
                let nearest = match Kernel::generate(plan, wanted) {
                    Ok(_) => nearest(plan, wanted),
                    Err(refusal) => refusal.nearest,
                };
                Refusal {
                    reason: format!("no such kernel fits a {self}: {reason}"),
                    nearest,
                }
            })
    }
}
