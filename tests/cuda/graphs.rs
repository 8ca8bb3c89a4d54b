//! Compiled programs and Life as whole graphs: right results, with no value on the bus but the
//! inputs and outputs.

use crate::rig::{short_boolean, short_classic, short_multi_bit, with_cuda};
use fpt_backend::life::{Board, Edges, Game, Grid, Pattern, Rule, Size};
use fpt_backend::params::BOOLEAN_SETS;
use fpt_backend::{Backend, compile};
use fpt_cuda_stand_in::StandIn;
use tfhe::prelude::*;
use tfhe::shortint::parameters::{
    AtomicPatternParameters, PARAM_GPU_MULTI_BIT_GROUP_4_MESSAGE_2_CARRY_2_KS_PBS,
    PARAM_MESSAGE_2_CARRY_2,
};
use tfhe::{ConfigBuilder, FheUint8};

/// What the host is told of each bootstrap's mask.
const MASK_BYTES: usize = 36;

/// Asserts that `work` downloads nothing but `output_bytes` and the starts of masks.
#[track_caller]
fn stays_on_the_gpu<T>(
    backend: &Backend,
    stand_in: Option<&StandIn>,
    output_bytes: usize,
    work: impl FnOnce() -> T,
) -> T {
    let downloaded = || stand_in.map(|stand_in| stand_in.count("bytes down"));
    let (bytes_before, stats_before) = (downloaded(), backend.stats());
    let result = work();
    let bootstraps = backend.stats().since(&stats_before).bootstraps as usize;
    if let Some((before, after)) = bytes_before.zip(downloaded()) {
        assert_eq!(after - before, output_bytes + bootstraps * MASK_BYTES);
    }
    result
}

fn assert_transfers(set: impl Into<AtomicPatternParameters>) {
    crate::integer_sets::seed();
    let (client, stock) = tfhe::generate_keys(ConfigBuilder::with_custom_parameters(set.into()));
    let encrypt = |number: u8| FheUint8::encrypt(number, &client);
    let one = encrypt(77);
    let inputs = [
        (encrypt(200), encrypt(30), encrypt(55)),
        (encrypt(54), encrypt(30), encrypt(55)),
        (one.clone(), one.clone(), one),
    ];
    with_cuda(|backend, stand_in| {
        let key = backend.server_key(&stock).unwrap();
        let transfer = compile(&key, &inputs[0], |(from, to, amount)| {
            let moved = from
                .ge(amount)
                .select(amount, &FheUint8::encrypt_trivial(0u8));
            (from - &moved, to + &moved)
        });
        let transfer = transfer.unwrap();
        // Two numbers of four blocks for each input, in 32-bit words.
        let output_bytes = inputs.len() * 2 * 4 * 2049 * 4;
        let run = || transfer.run_many(&key, &inputs).unwrap();
        let outputs = stays_on_the_gpu(backend, stand_in, output_bytes, run);

        let decrypt = |(from, to): &(FheUint8, FheUint8)| -> [u8; 2] {
            [from.decrypt(&client), to.decrypt(&client)]
        };
        let found = Vec::from_iter(outputs.iter().map(decrypt));
        assert_eq!(found, [[145, 85], [54, 30], [0, 154]]);

        let (from, to) = &outputs[0];
        let total = tfhe::with_server_key_as_context(stock.clone(), || from + to);
        let total: u8 = total.decrypt(&client);
        assert_eq!(total, 230);
    });
}

#[test]
fn a_compiled_transfer_is_right_with_all_inputs_one_ciphertext_too() {
    assert_transfers(short_classic(PARAM_MESSAGE_2_CARRY_2));
}

#[test]
fn a_compiled_transfer_is_right_under_a_multi_bit_key() {
    assert_transfers(short_multi_bit(
        PARAM_GPU_MULTI_BIT_GROUP_4_MESSAGE_2_CARRY_2_KS_PBS,
    ));
}

#[test]
fn life_is_right_on_cells_that_are_clones_of_two_ciphertexts() {
    use tfhe::boolean::prelude::{ClientKey, DEFAULT_PARAMETERS, ServerKey};
    let client = ClientKey::new(&short_boolean(DEFAULT_PARAMETERS));
    let stock = ServerKey::new(&client);
    let grid = Grid::new(Size::new(5, 5).unwrap(), Edges::Torus);
    let glider = Pattern::parse("glider", b"bo$2bo$3o!").unwrap();
    let start = glider.place(grid).unwrap();
    let pair = [false, true].map(|lives| client.encrypt(lives));
    let cells = start
        .cells()
        .iter()
        .map(|&lives| pair[usize::from(lives)].clone());

    with_cuda(|backend, stand_in| {
        let backend = backend.with_noise(BOOLEAN_SETS[0].noise());
        let key = backend.boolean_key(&stock).unwrap();
        let mut game = Game::new(&key, Rule::CONWAY, grid, cells.collect()).unwrap();
        game.step().unwrap();
        let board_bytes = 25 * (key.queue().shape().lwe_dimension + 1) * 4;
        stays_on_the_gpu(&backend, stand_in, board_bytes, || game.step().unwrap());

        let cells = game.cells().unwrap();
        let played = Board::from_fn(grid, |cell| client.decrypt(&cells[cell]));
        assert_eq!(played, start.next(Rule::CONWAY).next(Rule::CONWAY));
    });
}
