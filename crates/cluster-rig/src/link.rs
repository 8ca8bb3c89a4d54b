//! A TCP relay to a test's server, which stands for a network that fails.

use crate::server::Server;
use std::io::{Read, Write};
use std::net::{Ipv4Addr, Shutdown, TcpListener, TcpStream};
use std::sync::{Arc, Condvar, Mutex, MutexGuard};
use std::thread;

/// A way to a server that can be cut or frozen, and that counts what passes.
pub struct Link {
    port: u16,
    shared: Arc<Shared>,
}

#[derive(Default)]
struct Shared {
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    sockets: Vec<TcpStream>,
    is_cut: bool,
    is_frozen: bool,
    is_dropped: bool,
    bytes: usize,
}

impl Link {
    /// Starts to relay to `server`.
    pub fn to(server: &Server) -> Self {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).expect("a free port");
        let port = listener.local_addr().expect("it is bound").port();
        let (shared, target) = (Arc::<Shared>::default(), server.port());
        let relay = shared.clone();
        thread::spawn(move || {
            for near in listener.incoming().flatten() {
                if relay.lock().is_dropped {
                    return;
                }
                // Whoever is turned away sees a closed connection, and tries again.
                let _ = relay.join(near, target);
            }
        });
        Self { port, shared }
    }

    /// The address to use in place of the server's.
    pub fn url(&self) -> String {
        format!("nats://127.0.0.1:{}", self.port)
    }

    /// The bytes that have passed, in both directions.
    pub fn bytes(&self) -> usize {
        self.shared.lock().bytes
    }

    /// Closes every connection, and turns new ones away until [`Self::mend`].
    pub fn cut(&self) {
        let mut state = self.shared.lock();
        state.is_cut = true;
        for socket in state.sockets.drain(..) {
            let _ = socket.shutdown(Shutdown::Both);
        }
    }

    /// Keeps every connection open, and passes nothing until [`Self::mend`].
    pub fn freeze(&self) {
        self.shared.lock().is_frozen = true;
    }

    /// Lets all pass again.
    pub fn mend(&self) {
        let mut state = self.shared.lock();
        state.is_cut = false;
        state.is_frozen = false;
        self.shared.changed.notify_all();
    }
}

impl Drop for Link {
    fn drop(&mut self) {
        self.shared.lock().is_dropped = true;
        self.cut();
        self.mend();
        // This wakes the listener, which then ends.
        let _ = TcpStream::connect((Ipv4Addr::LOCALHOST, self.port));
    }
}

impl Shared {
    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().expect("nothing panics under it")
    }

    fn join(self: &Arc<Self>, near: TcpStream, target: u16) -> std::io::Result<()> {
        let mut state = self.lock();
        if state.is_cut {
            return Ok(());
        }
        let far = TcpStream::connect((Ipv4Addr::LOCALHOST, target))?;
        for (from, to) in [(&near, &far), (&far, &near)] {
            to.set_nodelay(true)?;
            let (shared, from, to) = (self.clone(), from.try_clone()?, to.try_clone()?);
            thread::spawn(move || shared.pass(from, to));
        }
        state.sockets.extend([near, far]);
        Ok(())
    }

    fn pass(&self, mut from: TcpStream, mut to: TcpStream) {
        let mut buffer = vec![0; 1 << 16];
        while let Ok(length @ 1..) = from.read(&mut buffer) {
            let thawed = self
                .changed
                .wait_while(self.lock(), |state| state.is_frozen);
            thawed.expect("nothing panics under it").bytes += length;
            if to.write_all(&buffer[..length]).is_err() {
                break;
            }
        }
        let _ = to.shutdown(Shutdown::Both);
    }
}
