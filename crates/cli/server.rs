//! The workbench over HTTP on loopback. A thread for each connection reads one request, and turns it
//! away unless it is the user's own; the workbench answers the rest, one at a time.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{Ipv4Addr, Shutdown, TcpListener, TcpStream};
use std::ops::Range;
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread;
use std::time::Duration;

use serde_json::json;
use simsoc_driver::digest::digest;
use simsoc_workbench::{Refusal, Request, SCRIPT, STYLE, Workbench};

/// A browser keeps unsaved edits by port, so the same one is tried first each time.
const USUAL_PORTS: Range<u16> = 8417..8437;
const LARGEST_HEAD: u64 = 64 << 10;
const LARGEST_BODY: u64 = 64 << 20;
/// A connection that is silent for this long is closed.
const TIMEOUT: Duration = Duration::from_secs(30);

const PAGE_POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; \
    connect-src 'self'; frame-src 'self'; frame-ancestors 'none'; form-action 'none'; base-uri 'none'";
/// The report has its own policy too. This keeps it away from the workbench's storage.
const REPORT_POLICY: &str = "sandbox allow-scripts allow-downloads; frame-ancestors 'self'";

struct Response {
    status: &'static str,
    /// A page's Content-Security-Policy. With none, the body is JSON.
    policy: Option<String>,
    body: String,
}

enum Job {
    Answer(Box<Request>),
    Report(u64),
}

pub struct Server {
    gate: Gate,
    jobs: Receiver<(Job, Sender<Response>)>,
}

#[derive(Clone)]
struct Gate {
    port: u16,
    token: String,
    jobs: Sender<(Job, Sender<Response>)>,
}

impl Server {
    pub fn start(port: Option<u16>) -> io::Result<Server> {
        let bind = |port| TcpListener::bind((Ipv4Addr::LOCALHOST, port));
        let listener = match port {
            Some(port) => bind(port)?,
            None => USUAL_PORTS.map(bind).find(Result::is_ok).unwrap_or_else(|| bind(0))?,
        };
        let (sender, jobs) = mpsc::channel();
        let gate = Gate { port: listener.local_addr()?.port(), token: secret()?, jobs: sender };
        let server = Server { gate: gate.clone(), jobs };
        thread::Builder::new().spawn(move || {
            loop {
                let (gate, accepted) = (gate.clone(), listener.accept());
                let spawn = |(stream, _)| thread::Builder::new().spawn(move || gate.serve(stream));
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
        for (job, reply) in self.jobs {
            let response = match job {
                Job::Answer(request) => workbench.answer(*request).map(|body| Response {
                    status: "200 OK",
                    policy: None,
                    body,
                }),
                Job::Report(run) => {
                    workbench.report(run).map(|page| html(page, REPORT_POLICY.into()))
                }
            };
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
        let response = self.route(&head, &mut reader).unwrap_or_else(Response::from);
        (&stream).write_all(response.into_text().as_bytes())?;
        // Closing with a refused body unread would reset the connection, and lose the response.
        stream.shutdown(Shutdown::Write)?;
        io::copy(&mut reader, &mut io::sink()).map(drop)
    }

    fn route(&self, head: &[u8], rest: impl Read) -> Result<Response, Refusal> {
        let mut headers = [httparse::EMPTY_HEADER; 100];
        let mut request = httparse::Request::new(&mut headers);
        if request.parse(head).map_err(bad)?.is_partial() {
            return Err(bad("its head is cut short or too long"));
        }
        self.admit(&request)?;
        let job = match (request.method, request.path.and_then(|path| path.split('?').next())) {
            (Some("GET"), Some("/")) => return page().map_err(bad),
            (Some("GET"), Some("/report")) => {
                Job::Report(parameter(&request, "run").unwrap_or_default().parse().map_err(bad)?)
            }
            (Some("POST"), Some("/api")) => {
                let length = header(&request, "content-length").find_map(|text| text?.parse().ok());
                let length = length.filter(|&length| length <= LARGEST_BODY);
                let length = length.ok_or(bad("it needs a Content-Length of at most 64 MiB"))?;
                let mut body = Vec::new();
                rest.take(length).read_to_end(&mut body).map_err(bad)?;
                Job::Answer(serde_json::from_slice(&body).map_err(bad)?)
            }
            _ => return Ok(failure("404 Not Found", "there is no such page")),
        };
        let (reply, answer) = mpsc::channel();
        self.jobs.send((job, reply)).map_err(|_| Refusal::Gone)?;
        answer.recv().map_err(|_| Refusal::Gone)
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

fn bad(cause: impl std::fmt::Display) -> Refusal {
    Refusal::Bad(format!("bad request: {cause}"))
}

fn secret() -> io::Result<String> {
    let mut bytes = [0; 16];
    getrandom::fill(&mut bytes).map_err(|error| io::Error::other(error.to_string()))?;
    Ok(format!("{:032x}", u128::from_le_bytes(bytes)))
}

fn page() -> io::Result<Response> {
    let nonce = secret()?;
    let page = format!(
        r#"<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>simsoc</title>
<style>{STYLE}</style>
</head>
<body>
<noscript>The workbench needs JavaScript.</noscript>
<script nonce="{nonce}">{SCRIPT}</script>
</body>
</html>
"#
    );
    Ok(html(page, format!("{PAGE_POLICY}; script-src 'nonce-{nonce}'")))
}

fn html(body: String, policy: String) -> Response {
    Response { status: "200 OK", policy: Some(policy), body }
}

fn failure(status: &'static str, reason: &str) -> Response {
    Response { status, policy: None, body: json!({ "error": reason }).to_string() }
}

impl Response {
    fn into_text(self) -> String {
        let Response { status, policy, body } = self;
        let kind = match policy {
            Some(policy) => {
                format!("text/html; charset=utf-8\r\nContent-Security-Policy: {policy}")
            }
            None => "application/json".into(),
        };
        format!(
            "HTTP/1.1 {status}\r\nContent-Type: {kind}\r\nContent-Length: {}\r\n\
             Cache-Control: no-store\r\nReferrer-Policy: same-origin\r\n\
             X-Content-Type-Options: nosniff\r\nConnection: close\r\n\r\n{body}",
            body.len()
        )
    }
}

impl From<Refusal> for Response {
    fn from(refusal: Refusal) -> Response {
        match refusal {
            Refusal::Bad(reason) => failure("400 Bad Request", &reason),
            Refusal::Forbidden(reason) => failure("403 Forbidden", &reason),
            Refusal::Conflict(reason) => failure("409 Conflict", &reason),
            Refusal::Gone => failure("410 Gone", "this run made room for another page's"),
        }
    }
}
