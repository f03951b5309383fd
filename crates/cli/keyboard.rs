//! Standard input: redirected, or a terminal that gives either whole lines or single keys.

use std::collections::VecDeque;
use std::io::{self, ErrorKind, IsTerminal, Read};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, TryRecvError};
use std::time::{Duration, Instant};

use simsoc_sim::host::Key;

use crate::{interrupt, key_mode};

/// The longest wait between two looks at Ctrl-C.
const LOOK: Duration = Duration::from_millis(50);

pub struct StandardInput {
    pub is_terminal: bool,
    /// It is read on a thread of its own, so that Ctrl-C can end a wait for it.
    reader: Option<Receiver<Vec<u8>>>,
    unread: VecDeque<u8>,
    gives_keys: bool,
    /// The real and the simulated time at the last call of `keep_pace`.
    paced: Option<(Instant, Duration)>,
}

impl StandardInput {
    pub fn new() -> StandardInput {
        StandardInput {
            is_terminal: io::stdin().is_terminal(),
            reader: None,
            unread: VecDeque::new(),
            gives_keys: false,
            paced: None,
        }
    }

    /// A byte that needs no wait.
    pub fn take(&mut self) -> Option<u8> {
        self.unread.pop_front()
    }

    /// Waits for more, which a terminal gives as a line. Ctrl-C looks like the end of the input.
    pub fn wait(&mut self) -> Option<u8> {
        self.give_lines();
        let reader = self.reader.get_or_insert_with(spawn_reader);
        while self.unread.is_empty() && !interrupt::has_come() {
            match reader.recv_timeout(LOOK) {
                Ok(bytes) => self.unread.extend(bytes),
                Err(RecvTimeoutError::Disconnected) => break,
                Err(RecvTimeoutError::Timeout) => {}
            }
        }
        self.take()
    }

    /// The next key on the terminal, which from now on needs no Enter.
    pub fn poll(&mut self) -> Key {
        if !std::mem::replace(&mut self.gives_keys, true) {
            key_mode::enter();
        }
        match self.reader.get_or_insert_with(spawn_reader).try_recv() {
            Ok(bytes) => self.unread.extend(bytes),
            Err(TryRecvError::Disconnected) if self.unread.is_empty() => return Key::Ended,
            Err(_) => {}
        }
        self.take().map_or(Key::NotYet, Key::Pressed)
    }

    /// Keeps a program that polls for keys from running faster than real time, since a game sets
    /// its speed by sleeping. `simulated` is the time in the machine.
    pub fn keep_pace(&mut self, simulated: Duration) {
        if let Some((real, then)) = self.paced {
            let due = simulated.saturating_sub(then);
            while real.elapsed() < due && !interrupt::has_come() {
                std::thread::sleep(due.saturating_sub(real.elapsed()).min(LOOK));
            }
        }
        self.paced = self.gives_keys.then(|| (Instant::now(), simulated));
    }

    /// Puts the terminal back as it was.
    pub fn give_lines(&mut self) {
        if std::mem::take(&mut self.gives_keys) {
            key_mode::leave();
        }
    }
}

impl Drop for StandardInput {
    fn drop(&mut self) {
        self.give_lines();
    }
}

fn spawn_reader() -> Receiver<Vec<u8>> {
    let (sender, receiver) = mpsc::sync_channel(0);
    std::thread::spawn(move || {
        let mut buffer = [0; 8192];
        loop {
            match io::stdin().read(&mut buffer) {
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Ok(count @ 1..) if sender.send(buffer[..count].to_vec()).is_ok() => {}
                _ => return,
            }
        }
    });
    receiver
}
