//! A confidential token service for several tenants, each with its own keys. Amounts arrive in
//! compact lists, balances rest compressed, and every blind rotation runs on the device.
//!
//! `service [--tenants N] [--transfers N] [--against-stock]`. The last also runs the service on
//! stock TFHE-rs, with the same keys, requests and cores, and compares the times.

use fpt_backend::compile::Compiled;
use fpt_backend::{Backend, ExpandedList, FptKey, FptServerKey};
use rayon::prelude::*;
use std::time::{Duration, Instant};
use tfhe::prelude::*;
use tfhe::shortint::parameters::{
    COMP_PARAM_MESSAGE_2_CARRY_2 as COMPRESSION,
    PARAM_KEYSWITCH_MESSAGE_2_CARRY_2_KS_PBS_TUNIFORM_2M128 as CASTING,
    PARAM_PKE_MESSAGE_2_CARRY_2_KS_PBS_TUNIFORM_2M128 as PUBLIC_KEY,
};
use tfhe::{
    ClientKey, CompactCiphertextList, CompactPublicKey, CompressedCiphertextList,
    CompressedCiphertextListBuilder, ConfigBuilder, FheUint64, ServerKey,
};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// The sender's balance, the receiver's, and the amount.
type Transfer = (FheUint64, FheUint64, FheUint64);
type Balances = (FheUint64, FheUint64);

/// The blocks of a `FheUint64`. Expanding or decompressing takes a rotation for each.
const BLOCKS: usize = 32;

/// Nobody learns whether the sender had enough: if not, nothing moves.
fn transfer((from, to, amount): &Transfer) -> Balances {
    let moved = from
        .ge(amount)
        .select(amount, &FheUint64::encrypt_trivial(0u64));
    (from - &moved, to + &moved)
}

/// What the service holds for one tenant. Amount i moves from balance 2i to balance 2i + 1.
struct Tenant {
    key: ServerKey,
    balances: CompressedCiphertextList,
    amounts: CompactCiphertextList,
}

impl Tenant {
    /// Gives the new balances.
    fn serve(&self, program: &Compiled<Transfer, Balances>) -> Result<CompressedCiphertextList> {
        let amounts = self.key.expand(&self.amounts)?;
        let balances = self.key.decompress(&self.balances)?;
        let number = |list: &ExpandedList, index| -> Result<FheUint64> {
            Ok(list.get(index)?.ok_or("the list is too short")?)
        };
        let mut transfers = Vec::new();
        for i in 0..amounts.len() {
            let (from, to) = (number(&balances, 2 * i)?, number(&balances, 2 * i + 1)?);
            transfers.push((from, to, number(&amounts, i)?));
        }
        let results = program.run_many(&self.key, &transfers)?;
        tfhe::with_server_key_as_context(self.key.clone(), || compress(results))
    }

    /// The same by TFHE-rs's own calls, in a `pool` that has the stock key set.
    fn serve_on_stock(&self, pool: &rayon::ThreadPool) -> Result<CompressedCiphertextList> {
        pool.install(|| {
            let amounts = self.amounts.expand()?;
            let one = |i| -> Result<Balances> {
                let balance = |index| self.balances.get(index);
                match (balance(2 * i)?, balance(2 * i + 1)?, amounts.get(i)?) {
                    (Some(from), Some(to), Some(amount)) => Ok(transfer(&(from, to, amount))),
                    _ => Err("the list is too short".into()),
                }
            };
            compress(
                (0..amounts.len())
                    .into_par_iter()
                    .map(one)
                    .collect::<Result<_>>()?,
            )
        })
    }
}

/// This takes no rotation, and is TFHE-rs's own work under the thread's key.
fn compress(balances: Vec<Balances>) -> Result<CompressedCiphertextList> {
    let mut builder = CompressedCiphertextListBuilder::new();
    for (from, to) in balances {
        builder.push(from).push(to);
    }
    Ok(builder.build()?)
}

/// A tenant's own side: its secret, and the balances that it expects.
struct Client {
    secret: ClientKey,
    expected: Vec<u64>,
}

impl Client {
    fn enrol(backend: &Backend, number: u64, transfers: u64) -> Result<(Self, Tenant)> {
        let config = ConfigBuilder::default()
            .use_dedicated_oprf_key(false)
            .use_dedicated_compact_public_key_parameters((PUBLIC_KEY, CASTING))
            .enable_compression(COMPRESSION);
        let (secret, stock) = tfhe::generate_keys(config);

        let mut amounts = CompactCiphertextList::builder(&CompactPublicKey::new(&secret));
        let mut balances = Vec::new();
        let mut expected = Vec::new();
        for i in 0..transfers {
            let (from, to) = ((1 << 40) + number, 1000 * i);
            // Every other sender has too little.
            let amount = ((1 + (number + i) % 2 * 3) << 39) + 12_345;
            let moved = if from >= amount { amount } else { 0 };
            amounts.push(amount);
            balances.push((
                FheUint64::encrypt(from, &secret),
                FheUint64::encrypt(to, &secret),
            ));
            expected.extend([from - moved, to + moved]);
        }
        let tenant = Tenant {
            key: backend.server_key(&stock)?,
            balances: tfhe::with_server_key_as_context(stock, || compress(balances))?,
            amounts: amounts.build_packed(),
        };
        Ok((Self { secret, expected }, tenant))
    }

    fn check(&self, balances: &ExpandedList) -> Result<()> {
        let mut found: Vec<u64> = Vec::new();
        while let Some(balance) = balances.get::<FheUint64>(found.len())? {
            found.push(balance.decrypt(&self.secret));
        }
        assert_eq!(found, self.expected);
        Ok(())
    }
}

/// Calls `serve` with each tenant's number, from a thread for each.
fn all_at_once<T: Send>(
    tenants: usize,
    serve: impl Fn(usize) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let serve = &serve;
    std::thread::scope(|scope| {
        let threads = Vec::from_iter((0..tenants).map(|number| scope.spawn(move || serve(number))));
        threads
            .into_iter()
            .map(|thread| thread.join().expect("serving does not panic"))
            .collect()
    })
}

/// Stock's better time, of serving the tenants in turn and all at once. Each has a pool with a
/// thread for each core.
fn time_stock(clients: &[Client], tenants: &[Tenant]) -> Result<Duration> {
    let mut pools = Vec::new();
    for tenant in tenants {
        let pool = rayon::ThreadPoolBuilder::new().build()?;
        pool.broadcast(|_| tfhe::set_server_key(tenant.key.stock().into_owned()));
        pools.push(pool);
    }
    let serve = |number: usize| tenants[number].serve_on_stock(&pools[number]);
    let time = |run: &dyn Fn() -> Result<Vec<CompressedCiphertextList>>| -> Result<Duration> {
        let start = Instant::now();
        let results = run()?;
        let time = start.elapsed();
        for (number, balances) in results.iter().enumerate() {
            clients[number].check(&tenants[number].key.decompress(balances)?)?;
        }
        Ok(time)
    };
    let in_turn = time(&|| (0..tenants.len()).map(serve).collect())?;
    let at_once = time(&|| all_at_once(tenants.len(), serve))?;
    Ok(in_turn.min(at_once))
}

struct Options {
    tenants: u64,
    transfers: u64,
    against_stock: bool,
}

impl Options {
    fn read() -> Result<Self> {
        let mut options = Self {
            tenants: 2,
            transfers: 1,
            against_stock: false,
        };
        let mut arguments = std::env::args().skip(1);
        while let Some(flag) = arguments.next() {
            let mut count = || {
                let count = arguments.next().and_then(|text| text.parse().ok());
                count
                    .filter(|&count| count > 0)
                    .ok_or(format!("{flag} takes a number from 1"))
            };
            match flag.as_str() {
                "--tenants" => options.tenants = count()?,
                "--transfers" => options.transfers = count()?,
                "--against-stock" => options.against_stock = true,
                _ => {
                    return Err(
                        "the flags are --tenants N, --transfers N and --against-stock".into(),
                    );
                }
            }
        }
        Ok(options)
    }
}

fn main() -> Result<()> {
    let options = Options::read()?;
    let backend = Backend::from_env()?;
    let enrol = |number| Client::enrol(&backend, number, options.transfers);
    let (clients, tenants): (Vec<_>, Vec<_>) =
        (0..options.tenants).map(enrol).collect::<Result<_>>()?;

    // One program serves every key of these parameters.
    let zero = || FheUint64::encrypt(0u64, &clients[0].secret);
    let program = fpt_backend::compile(&tenants[0].key, &(zero(), zero(), zero()), transfer)?;
    // A key's first list loads its further parts, which a running service has long since done.
    for tenant in &tenants {
        tenant.key.decompress_values(&[])?;
        tenant.key.expand(&tenant.amounts)?;
    }

    let counters = || -> Result<Vec<_>> {
        tenants
            .iter()
            .map(|tenant| Ok(tenant.key.stats()?))
            .collect()
    };
    let (before, start) = (counters()?, Instant::now());
    let results = all_at_once(tenants.len(), |number| tenants[number].serve(&program))?;
    let (time, after) = (start.elapsed(), counters()?);

    let transfers = options.transfers as usize;
    for (number, tenant) in tenants.iter().enumerate() {
        let computing = program
            .cost(program.form_for(&tenant.key, transfers)?)
            .bootstraps;
        let needed = [BLOCKS, 2 * BLOCKS, computing].map(|each| each * transfers);
        let done = after[number].since(&before[number]);
        println!(
            "tenant {number}: {} rotations to expand, {} to decompress and {} to transfer; \
             `{}` did {}, in batches {:.0}% full",
            needed[0],
            needed[1],
            needed[2],
            backend.device_name(),
            done.bootstraps,
            100.0 * done.slot_fill()
        );
        assert_eq!(done.bootstraps as usize, needed.iter().sum::<usize>());
        clients[number].check(&tenant.key.decompress(&results[number])?)?;
    }
    println!(
        "{} transfers in {time:.2?}, and all balances are right",
        transfers * tenants.len()
    );

    if options.against_stock {
        let stock = time_stock(&clients, &tenants)?;
        let ratio = stock.as_secs_f64() / time.as_secs_f64();
        println!("stock TFHE-rs takes {stock:.2?}, which is {ratio:.2} times as long");
    }
    Ok(())
}
