//! `run --gdb`: a server of gdb's remote protocol, with the cores as threads.

mod execution;
mod no_delay_slots;
mod program_file;
mod registers;
mod target;

use std::convert::Infallible;
use std::io::{self, ErrorKind};
use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::time::Duration;

use gdbstub::common::Signal;
use gdbstub::conn::{Connection, ConnectionExt};
use gdbstub::stub::run_blocking::{BlockingEventLoop, Event, WaitForStopReasonError};
use gdbstub::stub::{DisconnectReason, GdbStub, MultiThreadStopReason};
use simsoc_analysis::Analyses;
use simsoc_driver::error::{Error, Result};
use simsoc_driver::simulation::{End, Simulation, last_cycle};
use simsoc_driver::time_travel::{LiveHost, Timeline};

use crate::host::ProcessHost;
use crate::{interrupt, native, terminal};
use execution::Execution;
use target::Debuggee;

/// How often a wait for gdb looks for Ctrl-C.
const POLL: Duration = Duration::from_millis(20);

impl LiveHost for ProcessHost {}

/// Lets one gdb drive `simulation`. When it detaches, the program runs on to its end.
/// `program` is the file that it came from.
pub fn serve(
    port: u16,
    program: &str,
    limit: Option<u64>,
    simulation: &mut Simulation,
    host: ProcessHost,
) -> Result<(End, ProcessHost)> {
    let elf = program_file::elf(program, &simulation.setup.image)?;
    let Some(stream) =
        accept(port).map_err(|error| Error::io(format!("cannot listen on port {port}"), &error))?
    else {
        return Ok((End::Interrupted, host));
    };
    let limit = last_cycle(limit);
    let (setup, machine) = (simulation.setup.clone(), simulation.machine.clone());
    let analyses = Analyses::new(setup.image.clone(), &setup.config);
    let execution =
        Execution::new(Timeline::new(machine, analyses, host, native::PLATFORM.clock), limit);
    let mut debuggee = Debuggee { execution, elf };
    let goes_on = match GdbStub::new(Link(stream)).run_blocking::<Debuggee>(&mut debuggee) {
        Ok(reason) => reason != DisconnectReason::Kill,
        Err(_) if interrupt::has_come() => false,
        Err(error) => {
            terminal::eprint(&format!("gdb went away ({error}), so the program runs on\n"));
            true
        }
    };

    let mut timeline = debuggee.execution.timeline;
    while goes_on && timeline.stop().is_none() && timeline.now() < limit && !interrupt::has_come() {
        timeline.seek(limit.min(timeline.now() + 1_000_000));
        timeline.host().flush();
    }
    let end = match timeline.stop() {
        Some(stop) => End::Stopped(stop.clone()),
        None if timeline.now() == limit => End::CycleLimit,
        None => End::Interrupted,
    };
    *simulation =
        Simulation::resume(setup, timeline.machine().clone(), timeline.observer().clone());
    Ok((end, timeline.into_host()))
}

/// `None` after Ctrl-C.
fn accept(port: u16) -> io::Result<Option<TcpStream>> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port))?;
    listener.set_nonblocking(true)?;
    terminal::eprint(&format!("Waiting for gdb: target remote {}\n", listener.local_addr()?));
    while !interrupt::has_come() {
        match listener.accept() {
            Ok((stream, _)) => return Ok(Some(stream)),
            Err(error) if error.kind() == ErrorKind::WouldBlock => std::thread::sleep(POLL),
            Err(error) => return Err(error),
        }
    }
    Ok(None)
}

/// The connection, with waits that Ctrl-C can end.
pub struct Link(TcpStream);

impl Connection for Link {
    type Error = io::Error;

    fn write(&mut self, byte: u8) -> io::Result<()> {
        self.write_all(&[byte])
    }

    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        io::Write::write_all(&mut self.0, bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        io::Write::flush(&mut self.0)
    }

    fn on_session_start(&mut self) -> io::Result<()> {
        self.0.set_nonblocking(false)?;
        self.0.set_nodelay(true)?;
        self.0.set_read_timeout(Some(POLL))
    }
}

impl ConnectionExt for Link {
    fn read(&mut self) -> io::Result<u8> {
        let mut byte = [0];
        loop {
            match io::Read::read_exact(&mut self.0, &mut byte) {
                Err(error) if is_only_quiet(&error) && !interrupt::has_come() => {}
                result => return result.map(|()| byte[0]),
            }
        }
    }

    fn peek(&mut self) -> io::Result<Option<u8>> {
        let mut byte = [0];
        self.0.set_nonblocking(true)?;
        let result = self.0.peek(&mut byte);
        self.0.set_nonblocking(false)?;
        match result {
            Err(error) if is_only_quiet(&error) && !interrupt::has_come() => Ok(None),
            result => result.map(|_| Some(byte[0])),
        }
    }
}

fn is_only_quiet(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut)
}

type StopReason = MultiThreadStopReason<u32>;

impl BlockingEventLoop for Debuggee {
    type Target = Debuggee;
    type Connection = Link;
    type StopReason = StopReason;

    fn wait_for_stop_reason(
        debuggee: &mut Debuggee,
        link: &mut Link,
    ) -> std::result::Result<Event<StopReason>, WaitForStopReasonError<Infallible, io::Error>> {
        loop {
            let reason = debuggee.execution.advance();
            debuggee.execution.timeline.host().flush();
            if let Some(reason) = reason {
                return Ok(Event::TargetStopped(reason));
            }
            if link.peek().map_err(WaitForStopReasonError::Connection)?.is_some() {
                return link
                    .read()
                    .map(Event::IncomingData)
                    .map_err(WaitForStopReasonError::Connection);
            }
        }
    }

    fn on_interrupt(
        debuggee: &mut Debuggee,
    ) -> std::result::Result<Option<StopReason>, Infallible> {
        Ok(Some(debuggee.execution.signal(Signal::SIGINT)))
    }
}
