//! A confidential token transfer: the closure is compiled once, and a block of transfers then runs
//! in full batches.

use fpt_backend::Backend;
use tfhe::prelude::*;
use tfhe::{ConfigBuilder, FheUint64, generate_keys};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (client, stock) = generate_keys(ConfigBuilder::default());
    let key = Backend::from_env()?.server_key(&stock)?;

    let block: [(u64, u64, u64); 4] = [(100, 5, 30), (10, 5, 30), (7, 0, 7), (1 << 40, 1, 999)];
    let encrypt = |number| FheUint64::encrypt(number, &client);
    let inputs = block.map(|(from, to, amount)| (encrypt(from), encrypt(to), encrypt(amount)));

    // Nobody learns whether the sender had enough: if not, nothing moves.
    let transfer = fpt_backend::compile(&key, &inputs[0], |(from, to, amount)| {
        let moved = from
            .ge(amount)
            .select(amount, &FheUint64::encrypt_trivial(0u64));
        (from - &moved, to + &moved)
    })?;
    println!("{transfer}\n");

    for ((from, to, amount), balances) in block.into_iter().zip(transfer.run_many(&key, &inputs)?) {
        let found: (u64, u64) = (balances.0.decrypt(&client), balances.1.decrypt(&client));
        println!("{amount} from {from} to {to} leaves {found:?}");
        let moved = if from >= amount { amount } else { 0 };
        assert_eq!(found, (from - moved, to + moved));
    }
    Ok(())
}
