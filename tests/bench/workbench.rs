//! Stepping back in the workbench, timed from the request to the last byte of the view.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Command, Stdio};
use std::time::Instant;

use serde_json::{Value, json};
use wait4::Wait4;

use crate::measure::{Bench, heading};

const STEPS: usize = 20;
const RUNS: [(&str, u32, u64); 6] = [
    ("locks/ttas", 4, 10_000_000),
    ("locks/ttas", 4, 100_000_000),
    ("locks/mcs", 16, 10_000_000),
    ("locks/ticket", 64, 10_000_000),
    ("bugs/false-sharing", 4, 10_000_000),
    ("barriers/sense", 16, 10_000_000),
];

pub fn stepping_back(_: &Bench) -> Result<(), String> {
    println!("The slowest of {STEPS} steps back, in ms, with the pipeline diagram on show.\n");
    let columns = ["By cycle", "By instruction", "By transaction", "Peak MB"];
    heading(&[&["Program", "Cores", "From cycle"], &columns[..]].concat());
    for (program, cores, from) in RUNS {
        let row = measure(program, cores, from).map_err(|error| format!("{program}: {error}"))?;
        println!("| {program} | {cores} | {} million | {row} |", from / 1_000_000);
    }
    Ok(())
}

fn measure(program: &str, cores: u32, from: u64) -> io::Result<String> {
    let words =
        format!("ui example:{program} --cores {cores} -D ROUNDS=10000000 --no-open --port 0");
    let mut command = Command::new(env!("CARGO_BIN_EXE_simsoc"));
    command.args(words.split(' ')).stdout(Stdio::piped()).stderr(Stdio::null());
    let mut child = command.spawn()?;
    let mut url = String::new();
    child.stdout.take().map(|out| BufReader::new(out).read_line(&mut url));
    let times = slowest_steps(url.trim(), from);
    child.kill()?;
    let megabytes = child.wait4()?.rusage.maxrss as f64 / 1e6;
    Ok(format!("{} | {megabytes:.0}", times?.join(" | ")))
}

fn slowest_steps(url: &str, from: u64) -> io::Result<Vec<String>> {
    let start = ask(url, &json!({ "do": "start" }))?;
    let run = ask(url, &json!({ "do": "build", "project": start }))?["run"].take();
    let go = |by: Value| loop {
        let look = json!({ "core": 0, "panel": "pipeline" });
        let answer = ask(url, &json!({ "do": "move", "run": run, "by": by, "look": look }))?;
        if answer["arrived"] == true {
            return answer["view"]["cycle"].as_u64().ok_or(io::Error::other("no cycle"));
        }
    };
    let slowest = |unit| {
        let (mut now, mut slowest) = (go(json!({ "unit": "cycle", "to": from }))?, 0f64);
        if now != from {
            return Err(io::Error::other(format!("the run ended in cycle {now}")));
        }
        for _ in 0..STEPS {
            let started = Instant::now();
            let earlier = go(json!({ "unit": unit, "back": true, "to": now - 1 }))?;
            slowest = slowest.max(started.elapsed().as_secs_f64());
            if earlier >= std::mem::replace(&mut now, earlier) {
                return Err(io::Error::other("a step did not go back"));
            }
        }
        Ok(format!("{:.0}", slowest * 1e3))
    };
    ["cycle", "instruction", "transaction"].into_iter().map(slowest).collect()
}

fn ask(url: &str, request: &Value) -> io::Result<Value> {
    let parts = url.strip_prefix("http://").and_then(|rest| rest.split_once('/'));
    let (host, query) = parts.ok_or(io::Error::other("the workbench did not start"))?;
    let (body, mut stream) = (request.to_string(), TcpStream::connect(host)?);
    let headers = format!("Host: {host}\r\nContent-Length: {}\r\nConnection: close", body.len());
    stream.write_all(format!("POST /api{query} HTTP/1.1\r\n{headers}\r\n\r\n{body}").as_bytes())?;
    let mut response = String::new();
    stream.read_to_string(&mut response)?;
    match response.split_once("\r\n\r\n") {
        Some((head, body)) if head.starts_with("HTTP/1.1 200") => Ok(serde_json::from_str(body)?),
        _ => Err(io::Error::other(response)),
    }
}
