//! Life through the library: stock ciphertexts in and out, whatever noise they share.

use crate::keys::{SMALL, SMALL_KS_PBS, Secrets, client_key, cpu, lwe, widen};
use crate::spy::Spy;
use fpt_backend::life::{Board, Edges, Game, Grid, Pattern, Rule, Size};
use fpt_backend::params::{BOOLEAN_SETS, Noise};
use fpt_backend::{Backend, BooleanKey, Error};
use tfhe::boolean::prelude::*;

impl Spy {
    /// A key that states the most noise at which a cell takes `bootstraps`, so it has no room to spare.
    fn key(&self, stock: &ServerKey, bootstraps: usize) -> BooleanKey {
        let backend = Backend::new(self.clone()).unwrap();
        let known = BOOLEAN_SETS[0].noise();
        let falling = (0..60).map(|step| 10.0 * 0.96f64.powi(step));
        let mut keys = falling.map(|excess| {
            let noise = Noise::new(excess * known.lwe_sigma, known.glwe_sigma, -64.0).unwrap();
            backend.with_noise(noise).boolean_key(stock).unwrap()
        });
        let dead = vec![Ciphertext::Trivial(false); 16];
        let cost = |key: &BooleanKey| {
            let game = Game::new(key, Rule::CONWAY, torus(4), dead.clone());
            game.unwrap().bootstraps_per_cell()
        };
        keys.find(|key| cost(key) == bootstraps).unwrap()
    }
}

fn torus(side: usize) -> Grid {
    Grid::new(Size::new(side, side).unwrap(), Edges::Torus)
}

fn glider(side: usize) -> Board {
    let pattern = Pattern::parse("glider", b"bo$2bo$3o!").unwrap();
    pattern.place(torus(side)).unwrap()
}

/// Plays Conway's rule, and checks each generation by TFHE-rs's own gates on its cells.
fn assert_plays(mut game: Game, start: &Board, client: &ClientKey, stock: &ServerKey) {
    let mut clear = start.clone();
    for generation in 0..=3 {
        if generation > 0 {
            game.step().unwrap();
            clear = clear.next(Rule::CONWAY);
        }
        let cells = game.cells().unwrap();
        let yes = client.encrypt(true);
        let lives = |cell: usize| !client.decrypt(&stock.xor(&cells[cell], &yes));
        assert_eq!(Board::from_fn(clear.grid(), lives), clear, "{generation}");
    }
}

#[test]
fn a_glider_takes_2_bootstraps_a_cell_and_comes_back_in_stock_s_encoding() {
    for parameters in [SMALL, SMALL_KS_PBS] {
        let client = client_key(&parameters);
        let stock = ServerKey::new(&client);
        let backend = cpu().with_noise(BOOLEAN_SETS[0].noise());
        let key = backend.boolean_key(&stock).unwrap();
        let start = glider(6);
        let cells = start.cells().iter().map(|&lives| client.encrypt(lives));
        let game = Game::new(&key, Rule::CONWAY, start.grid(), cells.collect()).unwrap();
        assert_plays(game, &start, &client, &stock);
        // One conversion in, and one out after each generation.
        assert_eq!(backend.stats().bootstraps, 36 * (1 + 3 * (2 + 1)));
    }
}

#[test]
fn cells_may_be_clones_of_two_ciphertexts_or_negations_or_trivial() {
    let client = client_key(&SMALL);
    let stock = ServerKey::new(&client);
    let spy = Spy::new(&stock);
    let (no, yes) = (client.encrypt(false), client.encrypt(true));
    let unknown_noise = cpu().boolean_key(&stock).unwrap();
    let start = glider(5);
    for (key, cost) in [
        (spy.key(&stock, 2), 2),
        (spy.key(&stock, 14), 14),
        (unknown_noise, 44),
    ] {
        for pair in [
            [no.clone(), yes.clone()],
            [stock.not(&yes), yes.clone()],
            [Ciphertext::Trivial(false), yes.clone()],
            [false, true].map(Ciphertext::Trivial),
        ] {
            let cells = start
                .cells()
                .iter()
                .map(|&it| pair[usize::from(it)].clone());
            let game = Game::new(&key, Rule::CONWAY, start.grid(), cells.collect()).unwrap();
            assert_eq!(game.bootstraps_per_cell(), cost);
            assert_plays(game, &start, &client, &stock);
        }
    }
}

#[test]
fn adders_never_sum_a_caller_s_ciphertexts() {
    let client = client_key(&SMALL);
    let stock = ServerKey::new(&client);
    let spy = Spy::new(&stock);
    let cell = client.encrypt(true);
    let key = spy.key(&stock, 14);
    let game = Game::new(&key, Rule::CONWAY, torus(3), vec![cell.clone(); 9]);
    game.unwrap().step().unwrap();

    let first_word = widen(lwe(&cell))[0];
    let inputs = spy.take();
    let sums_of = |copies: u64| {
        let word = first_word.wrapping_mul(copies);
        inputs.iter().filter(|input| input[0] == word).count()
    };
    assert_eq!([1, 2, 3, 4, 6].map(sums_of), [9, 0, 0, 0, 0]);
}

#[test]
fn a_sum_of_eight_clones_has_the_noise_of_eight_different_cells() {
    const TRIALS: usize = 60;
    let client = client_key(&SMALL);
    let stock = ServerKey::new(&client);
    let secrets = Secrets::new(&client);
    let spy = Spy::new(&stock);
    let key = spy.key(&stock, 2);
    // Every sum lies on a sixteenth, less half a rotation.
    let squared_error = |input: &Vec<u64>| {
        let sixteenths = 16.0 * (secrets.phase(input) + 1.0 / 1024.0);
        (sixteenths - sixteenths.round()).powi(2)
    };
    // The noisiest input of a generation is a sum of neighbours.
    let mean_of_worst = |cells: &dyn Fn() -> Vec<Ciphertext>| {
        let worst = (0..TRIALS).map(|_| {
            let game = Game::new(&key, Rule::CONWAY, torus(3), cells());
            game.unwrap().step().unwrap();
            spy.take().iter().map(squared_error).fold(0.0, f64::max)
        });
        worst.sum::<f64>() / TRIALS as f64
    };
    let different = mean_of_worst(&|| (0..9).map(|_| client.encrypt(false)).collect());
    let clones = mean_of_worst(&|| vec![client.encrypt(false); 9]);
    // Unrefreshed, the clones' sum has 8 times the variance.
    println!("clones over different cells: {:.2}", clones / different);
    assert!(clones < 1.6 * different, "{}", clones / different);
}

#[test]
fn cells_that_do_not_suit_the_board_or_the_key_are_refused() {
    let client = client_key(&SMALL);
    let key = cpu().boolean_key(&ServerKey::new(&client)).unwrap();
    let refusal = |cells| Game::new(&key, Rule::CONWAY, torus(2), cells).unwrap_err();
    let too_few = refusal(vec![client.encrypt(true); 3]).to_string();
    assert!(
        too_few.contains("2x2 torus has 4 cells, but 3"),
        "{too_few}"
    );
    let foreign = refusal(vec![client_key(&SMALL_KS_PBS).encrypt(true); 4]);
    assert!(matches!(foreign, Error::Dimension { .. }), "{foreign}");
    assert!(Size::new(0, 5).is_err() && Size::new(5, 513).is_err());
}
