//! Passwords, tokens, credentials files and TLS. Each test makes its own secrets.

use crate::mock::Mock;
use crate::rig::{Key, client, patient, server, worker_settings};
use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use fpt_cluster::{Cluster, Connection, Worker};
use fpt_cluster_rig::Server;
use fpt_core::Device;
use nkeys::KeyPair;
use serde_json::{Value, json};
use std::path::Path;
use std::process::Command;

fn address(scheme_and_login: &str, server: &Server) -> Connection {
    Connection::new(&format!("{scheme_and_login}127.0.0.1:{}", server.port())).unwrap()
}

/// Does some work through `connection`, and returns what the device says of itself.
fn use_cluster(server: &Server, connection: Connection) -> String {
    let (mut for_worker, mut for_client) = (worker_settings(&server.url()), patient(&server.url()));
    for_worker.connection = connection.clone();
    for_client.connection = connection;
    let _worker = Worker::start(Mock::default(), for_worker).unwrap();
    let cluster = client(for_client, 1);
    Key::load(&cluster, 1).start_work().finish();
    cluster.property("description").unwrap()
}

/// Both sides are refused for `cause`, and not for having waited too long.
#[track_caller]
fn assert_refused(server: &Server, connection: Connection, cause: &str) {
    let (mut for_worker, mut for_client) = (worker_settings(&server.url()), patient(&server.url()));
    for_worker.connection = connection.clone();
    for_client.connection = connection;
    let errors = [
        Worker::start(Mock::default(), for_worker).err(),
        Cluster::open(for_client).err(),
    ];
    for error in errors.map(|error| error.unwrap().to_string()) {
        assert!(
            error.contains(cause) && !error.contains("no server"),
            "{error}"
        );
        assert!(!error.contains("hush"), "{error}");
    }
}

#[test]
fn a_right_password_works_a_wrong_one_is_refused_and_neither_is_printed() {
    let server = server!(r#"authorization { user: ann, password: "hush,@/1" }"#);
    let description = use_cluster(&server, address("nats://ann:hush%2C%40%2F1@", &server));
    assert!(!description.contains("hush"), "{description}");
    for login in ["nats://ann:hush2@", "nats://hush@", "nats://"] {
        assert_refused(&server, address(login, &server), "authorization");
    }
}

#[test]
fn a_token_works() {
    let server = server!("authorization { token: hush }");
    use_cluster(&server, address("nats://hush@", &server));
    assert_refused(&server, address("nats://hush2@", &server), "authorization");
}

fn jwt(issuer: &KeyPair, subject: &KeyPair, mut claims: Value) -> String {
    claims["version"] = 2.into();
    let header = json!({ "typ": "JWT", "alg": "ed25519-nkey" });
    let body = json!({ "iss": issuer.public_key(), "sub": subject.public_key(), "nats": claims });
    let parts = [header, body].map(|part| BASE64_URL_SAFE_NO_PAD.encode(part.to_string()));
    let signed = parts.join(".");
    let signature = issuer.sign(signed.as_bytes()).unwrap();
    format!("{signed}.{}", BASE64_URL_SAFE_NO_PAD.encode(signature))
}

#[test]
fn a_credentials_file_works_if_the_server_knows_its_account() {
    let operator = KeyPair::new_operator();
    let [system, account, stranger] = [(); 3].map(|()| KeyPair::new_account());
    let limits = json!({
        "subs": -1, "data": -1, "payload": -1, "conn": -1,
        "mem_storage": -1, "disk_storage": -1, "streams": -1, "consumer": -1,
    });
    let server = server!(&format!(
        "operator: {:?}\nsystem_account: {1}\nresolver: MEMORY\n\
         resolver_preload {{ {1}: {2:?}, {3}: {4:?} }}",
        jwt(&operator, &operator, json!({ "type": "operator" })),
        system.public_key(),
        jwt(&operator, &system, json!({ "type": "account" })),
        account.public_key(),
        jwt(
            &operator,
            &account,
            json!({ "type": "account", "limits": limits })
        ),
    ));

    let folder = tempfile::tempdir().unwrap();
    let user_of = |account: &KeyPair| {
        let (user, file) = (KeyPair::new_user(), folder.path().join("user.creds"));
        let claims = json!({ "type": "user", "subs": -1, "data": -1, "payload": -1 });
        let text = format!(
            "-----BEGIN NATS USER JWT-----\n{}\n------END NATS USER JWT------\n\n\
             -----BEGIN USER NKEY SEED-----\n{}\n------END USER NKEY SEED------\n",
            jwt(account, &user, claims),
            user.seed().unwrap()
        );
        std::fs::write(&file, text).unwrap();
        let mut connection = address("nats://", &server);
        connection.creds = Some(file);
        connection
    };
    use_cluster(&server, user_of(&account));
    assert_refused(&server, user_of(&stranger), "authorization");
}

/// Makes `NAME.pem` and `NAME.key`: an authority, or else a certificate that `signer` signs.
fn certify(folder: &Path, name: &str, signer: Option<&str>) {
    let mut arguments = format!(
        "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 \
         -subj /CN={name} -keyout {name}.key -out {name}.pem"
    );
    if let Some(signer) = signer {
        arguments += &format!(
            " -CA {signer}.pem -CAkey {signer}.key -addext subjectAltName=IP:127.0.0.1 \
             -addext basicConstraints=critical,CA:FALSE"
        );
    }
    let mut openssl = Command::new("openssl");
    openssl
        .args(arguments.split_whitespace())
        .current_dir(folder);
    let output = openssl.output().expect("this test needs openssl");
    assert!(output.status.success(), "{output:?}");
}

#[test]
fn tls_works_both_ways_and_an_unknown_authority_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let file = |name: &str| folder.path().join(name);
    for (name, signer) in [
        ("ca", None),
        ("other", None),
        ("server", Some("ca")),
        ("user", Some("ca")),
    ] {
        certify(folder.path(), name, signer);
    }
    let server = server!(&format!(
        "tls {{ cert_file: {:?}, key_file: {:?}, ca_file: {:?}, verify: true, timeout: 60 }}",
        file("server.pem"),
        file("server.key"),
        file("ca.pem"),
    ));
    let trusting = |ca| {
        let mut connection = address("tls://", &server);
        connection.ca = Some(file(ca));
        connection.identity = Some((file("user.pem"), file("user.key")));
        connection
    };
    use_cluster(&server, trusting("ca.pem"));
    assert_refused(&server, trusting("other.pem"), "certificate");
    assert_refused(&server, trusting("none.pem"), "cannot read");
}
