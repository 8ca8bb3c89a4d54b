//! The key switch of the simulated card, in either order.

use crate::gates::{check_gates, toy_backend};
use fpt_backend::params::PAPER_2;
use tfhe::boolean::prelude::*;

#[test]
fn gates_and_muxes_equal_the_models_in_either_order() {
    for encryption_key_choice in [EncryptionKeyChoice::Small, EncryptionKeyChoice::Big] {
        let client = ClientKey::new(&BooleanParameters {
            lwe_dimension: LweDimension(6),
            polynomial_size: PolynomialSize(128),
            encryption_key_choice,
            ..PAPER_2
        });
        let stock = ServerKey::new(&client);
        let backends = ["sim:width=8", "model"].map(toy_backend);
        let [yes, no] = [true, false].map(|bit| client.encrypt(bit));
        let muxed = backends.each_ref().map(|backend| {
            let result = backend.boolean_key(&stock).unwrap().mux(&no, &no, &yes);
            assert!(client.decrypt(&result));
            bincode::serialize(&result).unwrap()
        });
        assert!(muxed[0] == muxed[1]);
        check_gates(&backends[0], &backends[1], &(client, stock));
    }
}
