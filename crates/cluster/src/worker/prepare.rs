//! Turns an order into work for the device: gets its key and its graph, and checks all of it against
//! the limits and the promised noise before anything is computed.

use super::cache::{Cache, Slot};
use super::errand::{Errand, Stop};
use super::shop::{Key, Program, Shop};
use crate::background::lock;
use crate::blobs::{self, Lack};
use crate::noise::NoiseBound;
use crate::wire::messages::{Assessment, BlobName, Estimate, Order, Work};
use crate::wire::{MOST_BYTES, frame, jobs, values};
use fpt_core::device::Arithmetic;
use fpt_core::error::contain;
use fpt_core::graph::{Graph, RoundDone, Value};
use fpt_core::key::StoredKey;
use fpt_core::{Error, Job, NoiseBudget};
use fpt_graph::Schedule;
use std::sync::Arc;
use std::time::Duration;

/// A task that has passed every check.
pub(super) struct Prepared {
    key: Slot<Key>,
    content: Checked,
    /// The jobs that it can run side by side.
    pub(super) width: usize,
}

enum Checked {
    Assess,
    Jobs(Vec<Job>),
    Graph {
        program: Slot<Program>,
        instances: Vec<Vec<Value>>,
        budget: Option<Box<NoiseBudget>>,
    },
}

fn filled<T>(slot: &Slot<T>) -> &T {
    slot.get().expect("`fetch` gives only filled slots")
}

/// Runs `work` on a thread that may block. A panic in it fails one task.
pub(super) async fn off_thread<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, Error> + Send + 'static,
) -> Result<T, Error> {
    let result = tokio::task::spawn_blocking(|| contain("worker", work)).await;
    result.map_err(|error| Error::device("worker", error))?
}

pub(super) async fn prepare(errand: &Errand) -> Result<Prepared, Stop> {
    let shop = &errand.shop;
    let (order, body) = errand.take().await?;
    let key = fetch_key(shop, &order).await?;
    let shape = filled(&key).shape;
    let (content, width) = match order.work {
        Work::Assess => (Checked::Assess, 0),
        Work::Jobs => {
            promised_budget(filled(&key), &order)?;
            let jobs = off_thread(move || jobs::decode(&body, &shape)).await;
            let jobs = jobs.map_err(Stop::failed)?;
            let width = jobs.len();
            (Checked::Jobs(jobs), width)
        }
        Work::Graph(name) => {
            let budget = promised_budget(filled(&key), &order)?.map(Box::new);
            let program = fetch_graph(shop, name, &order).await?;
            let Program {
                graph,
                depth,
                live_values,
            } = filled(&program);
            let inputs = graph.inputs().len();
            let instances = off_thread(move || values::decode(&body, inputs)).await;
            let instances = instances.map_err(Stop::failed)?;
            let bytes = instances.len() * values::most_bytes(graph, &shape);
            if bytes > MOST_BYTES || !values::fits_a_worker(graph, *live_values, &shape) {
                let cause = "a graph's values or tables take more memory than a task may";
                return Err(Stop::failed(cause));
            }
            let width = instances.len() * graph.nodes().len().div_ceil(*depth.max(&1));
            let content = Checked::Graph {
                program,
                instances,
                budget,
            };
            (content, width)
        }
    };
    Ok(Prepared {
        key,
        content,
        width,
    })
}

/// The budget by which the client plans, if this device keeps within it.
fn promised_budget(key: &Key, order: &Order) -> Result<Option<NoiseBudget>, Stop> {
    let Some((stock, own)) = &key.noise else {
        return Ok(None);
    };
    let promise = order
        .promise
        .filter(|promise| promise.covers(NoiseBound::of(own)));
    let refusal = || Stop::refused("its noise on this device is more than the client was promised");
    Ok(Some(promise.ok_or_else(refusal)?.budget(stock)))
}

async fn fetch_key(shop: &Arc<Shop>, order: &Order) -> Result<Slot<Key>, Stop> {
    let loader = shop.clone();
    let load = async |bytes| match off_thread(move || load_key(&loader, bytes)).await {
        Ok(key) => {
            shop.metrics.keys_loaded.inc();
            tracing::info!("loaded a key of {} bytes", order.key.content.bytes);
            Ok(key)
        }
        Err(Error::UnsupportedKey(cause)) => Err(Stop::refused(cause)),
        Err(error) => Err(Stop::failed(error)),
    };
    let key = fetch(shop, &shop.keys, order.key, order, load).await;
    shop.count_key_bytes();
    key
}

fn load_key(shop: &Shop, bytes: Vec<u8>) -> Result<Key, Error> {
    let stored = StoredKey::read(&bytes[..], bytes.len() as u64)?;
    drop(bytes);
    let material = stored.material();
    let stock = material.stock_budget();
    // With no figures to go by, only the arithmetic of TFHE-rs itself is known to suit the key.
    if let Err(unknown) = &stock
        && shop.profile.arithmetic != Arithmetic::FloatingPoint
    {
        return Err(Error::UnsupportedKey(unknown.to_string()));
    }
    let loaded = shop.local.load(&material)?;
    let noise = match stock {
        Ok(stock) => {
            let unknown = |error: Error| Error::UnsupportedKey(error.to_string());
            Some((stock, loaded.noise_budget().map_err(unknown)?))
        }
        Err(_) => None,
    };
    Ok(Key {
        loaded,
        shape: material.shape(),
        noise,
    })
}

async fn fetch_graph(shop: &Shop, name: BlobName, order: &Order) -> Result<Slot<Program>, Stop> {
    let read = async |bytes: Vec<u8>| {
        let program = off_thread(move || {
            let graph = Graph::from_bytes(&bytes)?;
            let depth = Schedule::new(&graph).depth();
            let live_values = values::live_values(&graph);
            Ok(Program {
                graph,
                depth,
                live_values,
            })
        });
        program.await.map_err(Stop::failed)
    };
    fetch(shop, &shop.graphs, name, order, read).await
}

/// The blob's slot, filled. Of tasks that need it at once, one fetches it and the rest wait.
async fn fetch<T, F: Future<Output = Result<T, Stop>>>(
    shop: &Shop,
    cache: &Cache<T>,
    name: BlobName,
    order: &Order,
    read: impl FnOnce(Vec<u8>) -> F,
) -> Result<Slot<T>, Stop> {
    let keep = Duration::from_secs(order.keep_seconds.into());
    let Some(slot) = cache.reserve(name.content, keep).await else {
        let (bytes, limit) = (name.content.bytes, cache.limit);
        let cause = format_args!("it needs {bytes} bytes, and the worker's cache has {limit}");
        return Err(Stop::refused(cause));
    };
    let fill = || async {
        match blobs::get(&shop.jetstream, name).await {
            Ok(bytes) => read(bytes).await,
            Err(Lack::Missing) => Err(Stop::Missing(name)),
            Err(Lack::Unreachable(cause)) => {
                tracing::warn!("cannot fetch from the server: {cause}");
                Err(Stop::Missing(name))
            }
        }
    };
    slot.get_or_try_init(fill).await?;
    Ok(slot)
}

impl Prepared {
    /// Computes the answer. This blocks.
    pub(super) fn compute(self, errand: &Errand) -> Result<Vec<u8>, Error> {
        let (shop, key) = (&errand.shop, filled(&self.key));
        match self.content {
            Checked::Assess => {
                let speed = key.loaded.speed().map(|speed| Estimate {
                    latency: speed.latency,
                    per_second: speed.per_second,
                });
                let assessment = Assessment {
                    description: shop.description(),
                    noise: key.noise.as_ref().map(|(_, own)| NoiseBound::of(own)),
                    speed,
                };
                Ok(frame::encode(&assessment, &[]).into())
            }
            Checked::Jobs(jobs) => {
                let bootstraps = jobs.iter().filter_map(Job::table).count();
                let outputs = key.loaded.run(jobs)?;
                shop.count_bootstraps(bootstraps);
                Ok(jobs::encode_outputs(&outputs))
            }
            Checked::Graph {
                program,
                instances,
                budget,
            } => {
                let (graph, budget) = (&filled(&program).graph, budget.map(|budget| *budget));
                let report = &mut |done| count(errand, done);
                let outputs = key.loaded.run_graph(graph, instances, budget, report)?;
                Ok(values::encode(&outputs))
            }
        }
    }
}

fn count(errand: &Errand, done: RoundDone) {
    errand.shop.count_bootstraps(done.bootstraps);
    let mut progress = lock(&errand.progress);
    let rotations = if done.is_refresh {
        &mut progress.refreshes
    } else {
        &mut progress.nodes
    };
    rotations.bootstraps += done.bootstraps;
    rotations.results += done.results;
}
