//! HTTP on loopback. A thread takes requests and turns away those that are not the user's own;
//! the workbench answers the rest, one at a time.

use std::convert::Infallible;
use std::io;
use std::net::{Ipv4Addr, TcpListener};
use std::ops::Range;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::Duration;

use http_body_util::{BodyExt, Limited};
use hyper::body::Incoming;
use hyper::header::{self, HeaderValue};
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper::{Method, StatusCode};
use hyper_util::rt::{TokioIo, TokioTimer};
use serde_json::json;
use sha2::{Digest, Sha256};
use tokio::sync::oneshot;

use super::{Refusal, Request, Workbench};

/// A browser keeps unsaved edits by port, so the same one is tried first each time.
const USUAL_PORTS: Range<u16> = 8417..8437;
const LARGEST_BODY: usize = 64 << 20;

const SCRIPT: &str = include_str!("assets/workbench.js");
const STYLE: &str = include_str!("assets/workbench.css");

const PAGE_POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; \
    connect-src 'self'; frame-src 'self'; frame-ancestors 'none'; form-action 'none'; base-uri 'none'";
/// The report has its own policy too. This keeps it away from the workbench's storage.
const REPORT_POLICY: &str = "sandbox allow-scripts allow-downloads; frame-ancestors 'self'";

type Response = hyper::Response<String>;

enum Job {
    Answer(Box<Request>),
    Report(u64),
}

pub struct Server {
    door: Arc<Door>,
    jobs: Receiver<(Job, oneshot::Sender<Response>)>,
}

struct Door {
    port: u16,
    token: String,
}

impl Server {
    pub fn start(port: Option<u16>) -> io::Result<Server> {
        let bind = |port| TcpListener::bind((Ipv4Addr::LOCALHOST, port));
        let listener = match port {
            Some(port) => bind(port)?,
            None => USUAL_PORTS.map(bind).find(Result::is_ok).unwrap_or_else(|| bind(0))?,
        };
        listener.set_nonblocking(true)?;
        let door = Arc::new(Door { port: listener.local_addr()?.port(), token: secret()? });
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let listener = runtime.block_on(async { tokio::net::TcpListener::from_std(listener) })?;
        let (sender, jobs) = mpsc::channel();
        let accepting = accept(listener, door.clone(), sender);
        std::thread::Builder::new().spawn(move || runtime.block_on(accepting))?;
        Ok(Server { door, jobs })
    }

    pub fn url(&self) -> String {
        format!("http://127.0.0.1:{}/?token={}", self.door.port, self.door.token)
    }

    pub fn serve(self, workbench: &mut Workbench) {
        for (job, reply) in self.jobs {
            let response = match job {
                Job::Answer(request) => workbench
                    .answer(*request)
                    .map(|answer| respond(StatusCode::OK, "application/json", answer.to_string())),
                Job::Report(run) => workbench.report(run).map(|page| html(page, REPORT_POLICY)),
            };
            // The page may have been closed meanwhile.
            let _ = reply.send(response.unwrap_or_else(Response::from));
        }
    }
}

async fn accept(
    listener: tokio::net::TcpListener,
    door: Arc<Door>,
    jobs: Sender<(Job, oneshot::Sender<Response>)>,
) {
    loop {
        let Ok((stream, _)) = listener.accept().await else {
            // Out of descriptors, most likely: idle connections time out.
            tokio::time::sleep(Duration::from_millis(100)).await;
            continue;
        };
        let _ = stream.set_nodelay(true);
        let (door, jobs) = (door.clone(), jobs.clone());
        let service = service_fn(move |request| {
            let (door, jobs) = (door.clone(), jobs.clone());
            async move {
                let response = route(request, &door, &jobs).await;
                Ok::<_, Infallible>(response.unwrap_or_else(Response::from))
            }
        });
        let mut http = http1::Builder::new();
        tokio::spawn(http.timer(TokioTimer::new()).serve_connection(TokioIo::new(stream), service));
    }
}

async fn route(
    request: hyper::Request<Incoming>,
    door: &Door,
    jobs: &Sender<(Job, oneshot::Sender<Response>)>,
) -> Result<Response, Refusal> {
    door.admit(&request)?;
    let bad = |error: &dyn std::fmt::Display| Refusal::Bad(format!("bad request: {error}"));
    let job = match (request.method(), request.uri().path()) {
        (&Method::GET, "/") => return page().map_err(|error| bad(&error)),
        (&Method::GET, "/report") => {
            let run = parameter(&request, "run").unwrap_or_default();
            Job::Report(run.parse().map_err(|error| bad(&error))?)
        }
        (&Method::POST, "/api") => {
            let body = Limited::new(request.into_body(), LARGEST_BODY).collect().await;
            let body = body.map_err(|error| bad(&error))?.to_bytes();
            Job::Answer(serde_json::from_slice(&body).map_err(|error| bad(&error))?)
        }
        _ => return Ok(failure(StatusCode::NOT_FOUND, "there is no such page")),
    };
    let (reply, answer) = oneshot::channel();
    jobs.send((job, reply)).map_err(|_| Refusal::Gone)?;
    answer.await.map_err(|_| Refusal::Gone)
}

impl Door {
    /// Host stops a site whose name was pointed at this computer, Origin stops any other site,
    /// and the token stops this computer's other users.
    fn admit<B>(&self, request: &hyper::Request<B>) -> Result<(), Refusal> {
        let all = |name| request.headers().get_all(name).iter().map(|value| value.to_str().ok());
        let is_ours = |host: Option<&str>| {
            let Some(host) = host else { return false };
            let (name, port) = host.rsplit_once(':').unwrap_or((host, "80"));
            matches!(name, "127.0.0.1" | "localhost") && port == self.port.to_string()
        };
        // Comparing digests tells nothing by the time that it takes.
        let is_token = |token: &str| Sha256::digest(token) == Sha256::digest(&self.token);
        let reason = if all(header::HOST).next().is_none() || !all(header::HOST).all(is_ours) {
            "this Host is not the workbench's"
        } else if !all(header::ORIGIN).all(|o| is_ours(o.and_then(|o| o.strip_prefix("http://")))) {
            "this Origin is not the workbench's"
        } else if !parameter(request, "token").is_some_and(is_token) {
            "the token is missing or old: open the address that `simsoc ui` printed"
        } else {
            return Ok(());
        };
        Err(Refusal::Forbidden(reason.into()))
    }
}

fn parameter<'a, B>(request: &'a hyper::Request<B>, name: &str) -> Option<&'a str> {
    request.uri().query()?.split('&').find_map(|pair| pair.strip_prefix(name)?.strip_prefix('='))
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
    Ok(html(page, &format!("{PAGE_POLICY}; script-src 'nonce-{nonce}'")))
}

fn html(page: String, policy: &str) -> Response {
    let mut response = respond(StatusCode::OK, "text/html; charset=utf-8", page);
    let policy = HeaderValue::from_str(policy).expect("policies are ASCII");
    response.headers_mut().insert(header::CONTENT_SECURITY_POLICY, policy);
    response
}

fn failure(status: StatusCode, reason: &str) -> Response {
    respond(status, "application/json", json!({ "error": reason }).to_string())
}

fn respond(status: StatusCode, content_type: &'static str, body: String) -> Response {
    let mut response = Response::new(body);
    *response.status_mut() = status;
    for (name, value) in [
        (header::CONTENT_TYPE, content_type),
        (header::CACHE_CONTROL, "no-store"),
        (header::REFERRER_POLICY, "same-origin"),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    ] {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    response
}

impl From<Refusal> for Response {
    fn from(refusal: Refusal) -> Response {
        match refusal {
            Refusal::Bad(reason) => failure(StatusCode::BAD_REQUEST, &reason),
            Refusal::Forbidden(reason) => failure(StatusCode::FORBIDDEN, &reason),
            Refusal::Conflict(reason) => failure(StatusCode::CONFLICT, &reason),
            Refusal::Gone => failure(StatusCode::GONE, "this run made room for another page's"),
        }
    }
}
