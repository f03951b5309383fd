//! The workbench over HTTP on loopback. A thread for each connection reads one request, and turns it
//! away unless it is the user's own; the workbench answers the rest, one at a time. A long task
//! stays on its connection's thread, which sends a line of JSON for each piece of progress.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{Ipv4Addr, Shutdown, TcpListener, TcpStream};
use std::ops::Range;
use std::sync::Mutex;
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread;
use std::time::{Duration, Instant};

use serde::de::DeserializeOwned;
use serde_json::json;
use simsoc_driver::digest::digest;
use simsoc_driver::platform::Supervisor;
use simsoc_workbench::page::{FRAME, SCRIPT, STYLE};
use simsoc_workbench::{Refusal, Request, Task, Tasks, Workbench};

/// A browser keeps unsaved edits by port, so the same one is tried first each time.
const USUAL_PORTS: Range<u16> = 8417..8437;
const LARGEST_HEAD: u64 = 64 << 10;
const LARGEST_BODY: u64 = 64 << 20;
/// A connection that is silent for this long is closed.
const TIMEOUT: Duration = Duration::from_secs(30);

/// As much as the main thread has, on which the assembler's limits are tested.
const STACK_BYTES: usize = 8 << 20;
const PROGRESS_GAP: Duration = Duration::from_millis(100);

const HEADERS: &str = "Cache-Control: no-store\r\nReferrer-Policy: same-origin\r\n\
    Content-Security-Policy: frame-ancestors 'none'\r\n\
    X-Content-Type-Options: nosniff\r\nConnection: close\r\n";

struct Response {
    status: u16,
    is_page: bool,
    /// JSON, unless it is a page.
    body: String,
}

enum Reply {
    Whole(Response),
    Task(Box<Task>),
}

type Job = (Request, Sender<Response>);

pub struct Server {
    gate: Gate,
    jobs: Receiver<Job>,
}

#[derive(Clone)]
struct Gate {
    port: u16,
    token: String,
    jobs: Sender<Job>,
    tasks: Tasks,
}

/// The page that waits for a task. It stops the task by closing the connection.
struct Listener<'a> {
    stream: &'a TcpStream,
    /// When it last heard of the task, the latest news, and whether it has gone.
    state: Mutex<(Instant, String, bool)>,
}

impl Supervisor for Listener<'_> {
    /// Only a write tells that the other end has closed, so the news is sent from here.
    fn is_interrupted(&self) -> bool {
        let Ok(mut state) = self.state.lock() else { return true };
        let (told, news, has_gone) = &mut *state;
        if !*has_gone && told.elapsed() >= PROGRESS_GAP {
            let line = format!("{}\n", json!({ "progress": news }));
            (*told, *has_gone) =
                (Instant::now(), { self.stream }.write_all(line.as_bytes()).is_err());
        }
        *has_gone
    }

    fn progress(&self, message: &dyn Fn() -> String) {
        if let Ok(mut state) = self.state.lock() {
            state.1 = message();
        }
    }
}

impl Server {
    pub fn start(port: Option<u16>, tasks: Tasks) -> io::Result<Server> {
        let bind = |port| TcpListener::bind((Ipv4Addr::LOCALHOST, port));
        let listener = match port {
            Some(port) => bind(port)?,
            None => USUAL_PORTS.map(bind).find(Result::is_ok).unwrap_or_else(|| bind(0))?,
        };
        let (sender, jobs) = mpsc::channel();
        let gate =
            Gate { port: listener.local_addr()?.port(), token: secret()?, jobs: sender, tasks };
        let server = Server { gate: gate.clone(), jobs };
        thread::Builder::new().spawn(move || {
            loop {
                let (gate, accepted) = (gate.clone(), listener.accept());
                let spawn = |(stream, _)| {
                    thread::Builder::new().stack_size(STACK_BYTES).spawn(move || gate.serve(stream))
                };
                if accepted.and_then(spawn).is_err() {
                    // Out of descriptors or threads, most likely: idle connections time out.
                    thread::sleep(Duration::from_millis(100));
                }
            }
        })?;
        Ok(server)
    }

    pub fn url(&self) -> String {
        format!("http://127.0.0.1:{}/?token={}", self.gate.port, self.gate.token)
    }

    pub fn serve(self, workbench: &mut Workbench) {
        drop(self.gate);
        for (request, reply) in self.jobs {
            let response = workbench.answer(request).map(|body| Response {
                status: 200,
                is_page: false,
                body,
            });
            // The page may have been closed meanwhile.
            let _ = reply.send(response.unwrap_or_else(Response::from));
        }
    }
}

impl Gate {
    fn serve(&self, stream: TcpStream) -> io::Result<()> {
        stream.set_read_timeout(Some(TIMEOUT))?;
        stream.set_write_timeout(Some(TIMEOUT))?;
        let (mut reader, mut head) = (BufReader::new(&stream).take(LARGEST_HEAD), Vec::new());
        // A blank line ends the head.
        while reader.read_until(b'\n', &mut head)? > 2 {}
        reader.set_limit(LARGEST_BODY);
        match self.route(&head, &mut reader).unwrap_or_else(|refusal| Reply::Whole(refusal.into()))
        {
            Reply::Whole(response) => (&stream).write_all(response.into_text().as_bytes())?,
            Reply::Task(task) => self.carry_out(*task, &stream)?,
        }
        // Closing with a refused body unread would reset the connection, and lose the response.
        stream.shutdown(Shutdown::Write)?;
        io::copy(&mut reader, &mut io::sink()).map(drop)
    }

    /// The last line has the task's `result`, or an `error`.
    fn carry_out(&self, task: Task, mut stream: &TcpStream) -> io::Result<()> {
        write!(stream, "HTTP/1.1 200 OK\r\nContent-Type: application/x-ndjson\r\n{HEADERS}\r\n")?;
        let listener =
            Listener { stream, state: Mutex::new((Instant::now(), String::new(), false)) };
        let last = match self.tasks.carry_out(task, &listener) {
            Ok(result) => format!("{{\"result\":{result}}}\n"),
            Err(refusal) => format!("{}\n", json!({ "error": refusal.explain().1 })),
        };
        stream.write_all(last.as_bytes())
    }

    fn route(&self, head: &[u8], rest: impl Read) -> Result<Reply, Refusal> {
        let mut headers = [httparse::EMPTY_HEADER; 100];
        let mut request = httparse::Request::new(&mut headers);
        let parsed = request.parse(head).map_err(Refusal::bad_request)?;
        if parsed.is_partial() {
            return Err(Refusal::bad_request("its head is cut short or too long"));
        }
        let target = (request.method, request.path.and_then(|path| path.split('?').next()));
        let is_page = target == (Some("GET"), Some("/"));
        match self.admit(&request) {
            Err(refusal) if is_page => return Ok(Reply::Whole(stale_page(refusal))),
            admitted => admitted?,
        }
        match target {
            _ if is_page => page().map(Reply::Whole).map_err(Refusal::bad_request),
            (Some("POST"), Some("/task")) => body(&request, rest).map(Reply::Task),
            (Some("POST"), Some("/api")) => {
                let (reply, answer) = mpsc::channel();
                self.jobs.send((body(&request, rest)?, reply)).map_err(|_| Refusal::Gone)?;
                answer.recv().map(Reply::Whole).map_err(|_| Refusal::Gone)
            }
            _ => Ok(Reply::Whole(failure((404, "there is no such page".into())))),
        }
    }

    /// Host stops a site whose name was pointed at this computer, Origin stops any other site,
    /// and the token stops this computer's other users.
    fn admit(&self, request: &httparse::Request) -> Result<(), Refusal> {
        let all = |name| header(request, name);
        let is_ours = |host: Option<&str>| {
            let Some(host) = host else { return false };
            let (name, port) = host.rsplit_once(':').unwrap_or((host, "80"));
            matches!(name, "127.0.0.1" | "localhost") && port == self.port.to_string()
        };
        // Comparing digests tells nothing by the time that it takes.
        let is_token = |token: &str| digest([token.as_bytes()]) == digest([self.token.as_bytes()]);
        let reason = if all("host").next().is_none() || !all("host").all(is_ours) {
            "this Host is not the workbench's"
        } else if !all("origin").all(|o| is_ours(o.and_then(|o| o.strip_prefix("http://")))) {
            "this Origin is not the workbench's"
        } else if !parameter(request, "token").is_some_and(is_token) {
            "the token is missing or old: open the address that `simsoc ui` printed"
        } else {
            return Ok(());
        };
        Err(Refusal::Forbidden(reason.into()))
    }
}

/// Each value of a header, with `None` for one that is not text.
fn header<'a>(
    request: &'a httparse::Request,
    name: &'a str,
) -> impl Iterator<Item = Option<&'a str>> {
    let named = request.headers.iter().filter(move |header| header.name.eq_ignore_ascii_case(name));
    named.map(|header| str::from_utf8(header.value).ok())
}

fn parameter<'a>(request: &'a httparse::Request, name: &str) -> Option<&'a str> {
    let (_, query) = request.path?.split_once('?')?;
    query.split('&').find_map(|pair| pair.strip_prefix(name)?.strip_prefix('='))
}

fn secret() -> io::Result<String> {
    let mut bytes = [0; 16];
    getrandom::fill(&mut bytes).map_err(|error| io::Error::other(error.to_string()))?;
    Ok(format!("{:032x}", u128::from_le_bytes(bytes)))
}

fn body<T: DeserializeOwned>(request: &httparse::Request, rest: impl Read) -> Result<T, Refusal> {
    let length = header(request, "content-length").find_map(|text| text?.parse().ok());
    let length = length.filter(|&length| length <= LARGEST_BODY);
    let length =
        length.ok_or(Refusal::bad_request("it needs a Content-Length of at most 64 MiB"))?;
    let mut body = Vec::new();
    rest.take(length).read_to_end(&mut body).map_err(Refusal::bad_request)?;
    serde_json::from_slice(&body).map_err(Refusal::bad_request)
}

fn framed(status: u16, policy: &str, content: &str) -> Response {
    let page = FRAME.replace("<!--policy-->", policy).replace("<!--style-->", STYLE);
    Response { status, is_page: true, body: page.replace("<!--scripts-->", content) }
}

fn page() -> io::Result<Response> {
    let nonce = secret()?;
    let policy = format!("connect-src 'self'; script-src 'nonce-{nonce}'");
    Ok(framed(200, &policy, &format!(r#"<script nonce="{nonce}">{SCRIPT}</script>"#)))
}

/// What a tab from an earlier `simsoc ui` shows when it is reloaded.
fn stale_page(refusal: Refusal) -> Response {
    let content = "<div><main class=\"empty\"><h1>This address is out of date</h1>\
        <p>Open the address that <code>simsoc ui</code> printed when it last started.</p>\
        <p>Your edits are kept in this browser, and come back there.</p></main></div>";
    framed(refusal.explain().0, "", content)
}

fn failure((status, reason): (u16, String)) -> Response {
    Response { status, is_page: false, body: json!({ "error": reason }).to_string() }
}

impl Response {
    fn into_text(self) -> String {
        let Response { status, is_page, body } = self;
        let kind = if is_page { "text/html; charset=utf-8" } else { "application/json" };
        let (phrase, length) = (if status == 200 { "OK" } else { "Refused" }, body.len());
        format!(
            "HTTP/1.1 {status} {phrase}\r\nContent-Type: {kind}\r\nContent-Length: {length}\r\n{HEADERS}\r\n{body}"
        )
    }
}

impl From<Refusal> for Response {
    fn from(refusal: Refusal) -> Response {
        failure(refusal.explain())
    }
}
