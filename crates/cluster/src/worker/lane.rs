//! A worker's loop on one lane. It prepares one task at a time, and a task takes room on the device
//! only once it is ready, so a slow client or a key on its way holds up no other lane.

use super::errand::{Errand, Stop};
use super::prepare::{Prepared, off_thread, prepare};
use super::shop::Shop;
use crate::tickets::{Delivery, Puller};
use crate::wire::messages::{LaneId, Lease, Reply};
use std::sync::Arc;
use std::time::{Duration, Instant};
use tokio::sync::watch;
use tokio::time::sleep;

/// After giving a ticket back, a worker leaves others this time to pull it.
const PAUSE: Duration = Duration::from_millis(20);

pub(super) struct Lane {
    pub(super) shop: Arc<Shop>,
    pub(super) id: LaneId,
    pub(super) lease: Lease,
    /// When its client last named it in a roll call.
    pub(super) called: watch::Receiver<Instant>,
}

impl Lane {
    /// Serves the lane until its client stops calling, or the worker stops.
    pub(super) async fn serve(self) {
        let Some(mut puller) = Puller::new(self.shop.nats.clone(), self.id).await else {
            return;
        };
        loop {
            self.shop.wait_for_room().await;
            if !self.is_wanted() {
                return;
            }
            // A pull is never abandoned, since its ticket would be lost for a lease.
            let Some(delivery) = puller.pull(self.lease.beat()).await else {
                continue;
            };
            match self.start(delivery).await {
                Reply::More | Reply::Done => {}
                Reply::Leave => break,
                Reply::Pass | Reply::Order(_) => sleep(PAUSE).await,
            }
        }
        // For as long as this runs, the lane is not joined again.
        while self.is_wanted() {
            sleep(self.lease.beat()).await;
        }
    }

    fn is_wanted(&self) -> bool {
        !*self.shop.is_stopping.borrow() && self.called.borrow().elapsed() < self.lease.time()
    }

    /// Gives [`Reply::More`] if the task has gone to the device, and else what became of its ticket.
    async fn start(&self, delivery: Delivery) -> Reply {
        if *self.shop.is_stopping.borrow() {
            delivery.give_back().await;
            return Reply::Pass;
        }
        let task = match delivery.ticket() {
            Ok(ticket) => ticket.task,
            Err(cause) => {
                self.shop.ignore(&cause);
                delivery.discard().await;
                return Reply::Done;
            }
        };
        let errand = Errand::new(self.shop.clone(), self.id, self.lease, task, delivery);
        let ready = async {
            let prepared = prepare(&errand).await?;
            self.shop.wait_for_room().await;
            Ok(prepared)
        };
        match errand.keep_alive(ready).await {
            Ok(prepared) => {
                self.compute(Arc::new(errand), prepared);
                Reply::More
            }
            Err(stop) => errand.end(stop).await,
        }
    }

    fn compute(&self, errand: Arc<Errand>, prepared: Prepared) {
        let occupied = self.shop.occupy(prepared.width);
        tokio::spawn(async move {
            let on_thread = errand.clone();
            let work = async {
                let answer = off_thread(move || prepared.compute(&on_thread)).await;
                drop(occupied);
                match answer {
                    Ok(answer) => errand.answer(&answer).await,
                    Err(error) => Stop::failed(error),
                }
            };
            let stop = errand.keep_alive(work).await;
            errand.end(stop).await;
        });
    }
}
