//! The workbench's server, over HTTP. web/tests has the page's tests.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Command, Stdio};

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::{Invocation, have_tool, simsoc};

const HALT: &str = "main: li $v0, 10\n syscall\n";

pub struct Server {
    child: Child,
    host: String,
    token: String,
    folder: Option<TempDir>,
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

impl Server {
    fn start(invocation: Invocation) -> Server {
        let (command, folder) = invocation.into_command();
        let mut server = Server::spawn(command);
        server.folder = Some(folder);
        server
    }

    pub fn spawn(mut command: Command) -> Server {
        command.args(["--no-open", "--port", "0"]).stdout(Stdio::piped()).stderr(Stdio::null());
        let mut child = command.spawn().unwrap();
        let mut url = String::new();
        BufReader::new(child.stdout.take().unwrap()).read_line(&mut url).unwrap();
        let parts = url.trim().strip_prefix("http://").and_then(|url| url.split_once("/?token="));
        let (host, token) = parts.unwrap_or_default();
        let server = Server { child, host: host.into(), token: token.into(), folder: None };
        assert!(server.host.starts_with("127.0.0.1:") && server.token.len() == 32, "{url}");
        server
    }

    fn send(&self, start: &str, headers: &str, body: &str) -> (u16, String) {
        let mut stream = TcpStream::connect(&self.host).unwrap();
        let length = body.len();
        let rest = format!("Content-Length: {length}\r\nConnection: close\r\n\r\n{body}");
        stream.write_all(format!("{start} HTTP/1.1\r\n{headers}{rest}").as_bytes()).unwrap();
        let mut response = String::new();
        stream.read_to_string(&mut response).unwrap();
        (response[9..12].parse().unwrap(), response.split_once("\r\n\r\n").unwrap().1.into())
    }

    fn try_ask(&self, request: &Value) -> (u16, Value) {
        let (start, host) = (format!("POST /api?token={}", self.token), &self.host);
        let (status, body) = self.send(&start, &format!("Host: {host}\r\n"), &request.to_string());
        (status, serde_json::from_str(&body).unwrap())
    }

    #[track_caller]
    fn ask(&self, request: Value) -> Value {
        let (status, answer) = self.try_ask(&request);
        assert_eq!(status, 200, "{request}: {answer}");
        answer
    }

    /// Builds what the command line named, as the page does.
    pub fn build(&self) -> Value {
        let start = self.ask(json!({ "do": "start" }));
        self.ask(json!({ "do": "build", "project": start }))
    }

    fn go(&self, by: Value, panel: &str) -> Value {
        let request =
            json!({ "do": "move", "run": 1, "by": by, "look": { "core": 0, "panel": panel } });
        loop {
            let mut answer = self.ask(request.clone());
            if answer["arrived"] == true {
                return answer["view"].take();
            }
        }
    }

    /// The last line of a task's answer.
    fn carry_out(&self, task: &Value) -> Value {
        let (start, host) = (format!("POST /task?token={}", self.token), &self.host);
        let (_, lines) = self.send(&start, &format!("Host: {host}\r\n"), &task.to_string());
        serde_json::from_str(lines.lines().last().unwrap()).unwrap()
    }

    fn path(&self, name: &str) -> std::path::PathBuf {
        self.folder.as_ref().unwrap().path().join(name)
    }
}

#[test]
fn a_request_needs_the_token_and_the_servers_own_host_and_origin() {
    let server = Server::start(simsoc("ui p.s").file("p.s", HALT));
    let (host, token) = (format!("Host: {}\r\n", server.host), &server.token);
    let port = server.host.rsplit(':').next().unwrap();
    let start = r#"{"do":"start"}"#;
    for (target, body) in [("GET /", ""), ("POST /api", start)] {
        let status =
            |query: &str, headers: &str| server.send(&format!("{target}{query}"), headers, body).0;
        let right = format!("?token={token}");
        assert_eq!(status(&right, &host), 200);
        assert_eq!(status(&right, &format!("{host}Origin: http://{}\r\n", server.host)), 200);
        assert_eq!(status(&right, &format!("Host: localhost:{port}\r\n")), 200);
        for query in ["", "?token=", &right[..right.len() - 1], &format!("{right}0")] {
            assert_eq!(status(query, &host), 403, "{target}{query}");
        }
        for headers in [
            String::new(),
            format!("Host: other.example:{port}\r\n"),
            format!("Host: 127.0.0.1.other.example:{port}\r\n"),
            format!("{host}Origin: http://other.example:{port}\r\n"),
            format!("{host}Origin: http://127.0.0.1:1\r\n"),
            format!("{host}Origin: null\r\n"),
        ] {
            assert_eq!(status(&right, &headers), 403, "{target} with {headers}");
        }
    }
    assert_eq!(server.send("POST /task", &host, "{}").0, 403);
    assert_eq!(server.send(&format!("GET /p.s?token={token}"), &host, "").0, 404);
    assert_eq!(server.send(&format!("POST /api?token={token}"), &host, "{").0, 400);
    assert_ne!(*token, Server::start(simsoc("ui")).token);
}

#[test]
fn a_broken_or_unfinished_request_holds_up_no_other() {
    let server = Server::start(simsoc("ui"));
    let (host, token) = (format!("Host: {}\r\n", server.host), &server.token);
    let begin = |text: &str| {
        let mut stream = TcpStream::connect(&server.host).unwrap();
        stream.write_all(text.as_bytes()).unwrap();
        stream
    };
    let post = format!("POST /api?token={token} HTTP/1.1\r\n{host}");
    let _unfinished = ["", &post, &format!("{post}Content-Length: 9\r\n\r\n{{")].map(begin);
    for text in [
        "nonsense\r\n\r\n".into(),
        format!("{post}\r\n"),
        format!("{post}Content-Length: -1\r\n\r\n"),
        format!("{post}Content-Length: 99999999999\r\n\r\n"),
        format!("{post}Cookie: {}\r\n\r\n", "x".repeat(100_000)),
    ] {
        let mut response = String::new();
        begin(&text).read_to_string(&mut response).unwrap();
        assert!(response.starts_with("HTTP/1.1 400"), "{text:.200}: {response}");
    }
    // The refusal arrives although the body is never looked at.
    assert_eq!(server.send("POST /api", &host, &" ".repeat(8 << 20)).0, 403);
    assert_eq!(server.ask(json!({ "do": "start" }))["presets"][0], "default");
}

#[test]
fn only_the_opened_files_are_read_or_written() {
    let program = format!(".include \"lib/used.inc\"\n{HALT}");
    let files = simsoc("ui p.s").file("p.s", &program).file("lib/used.inc", "# used\n");
    let server = Server::start(files.file("other.s", "private"));
    assert_eq!(server.build()["files"], json!(["p.s", "lib/used.inc"]));
    assert_eq!(server.ask(json!({ "do": "read", "name": "lib/used.inc" }))["text"], "# used\n");

    let absolute = server.path("other.s");
    for name in ["other.s", "./other.s", "lib/../other.s", absolute.to_str().unwrap(), "new.s"] {
        assert_eq!(server.try_ask(&json!({ "do": "read", "name": name })).0, 403, "{name}");
        let save = json!({ "do": "save", "name": name, "text": "", "version": "" });
        assert_eq!(server.try_ask(&save).0, 403, "{name}");
        let with =
            |line: &str| json!({ "p.s": format!(".data\n{line} \"{name}\"\n.text\n{HALT}") });
        for project in [
            json!({ "sources": [name] }),
            json!({ "sources": ["p.s"], "texts": with(".include") }),
            json!({ "sources": ["p.s"], "texts": with(".incbin") }),
            json!({ "sources": ["p.s"], "settings": { "protocol": name } }),
            json!({ "sources": ["p.s"], "preset": name }),
        ] {
            let built = server.ask(json!({ "do": "build", "project": project }));
            let told = built.to_string();
            let is_refused = told.contains("not among the opened") || told.contains("no preset");
            assert!(built["run"].is_null() && is_refused && !told.contains("private"), "{told}");
        }
    }
    for name in ["other.s", absolute.to_str().unwrap()] {
        let compare = |axis: &str| {
            let mut axes = json!({ "rivals": [], "cores": [], "protocols": [], "settings": [], "defines": [] });
            axes[axis] = if axis == "experiment" { json!(name) } else { json!([name]) };
            json!({ "do": "compare", "project": { "sources": ["p.s"] }, "input": "", "axes": axes })
        };
        let table = json!({ "do": "check_table", "protocol": name, "files": {} });
        for task in [compare("rivals"), compare("protocols"), compare("experiment"), table] {
            let told = server.carry_out(&task)["error"].to_string();
            assert!(told.contains("not among the opened") && !told.contains("private"), "{told}");
        }
    }
    assert_eq!(std::fs::read_to_string(absolute).unwrap(), "private");
    assert!(!server.path("new.s").exists());
}

#[test]
fn saving_keeps_line_ends_and_never_hides_a_change_on_disk() {
    let server = Server::start(simsoc("ui p.s fresh.s").file("p.s", "nop\r\n"));
    let save = |name: &str, text: &str, version: &Value| {
        server.try_ask(&json!({ "do": "save", "name": name, "text": text, "version": version }))
    };
    let read = server.ask(json!({ "do": "read", "name": "p.s" }));
    assert_eq!(read["text"], "nop\n");
    let (_, saved) = save("p.s", "nop\nnop\n", &read["version"]);
    assert_eq!(std::fs::read(server.path("p.s")).unwrap(), b"nop\r\nnop\r\n");
    std::fs::write(server.path("p.s"), "theirs").unwrap();
    assert_eq!(save("p.s", "ours", &saved["version"]).0, 409);
    assert_eq!(std::fs::read(server.path("p.s")).unwrap(), b"theirs");

    assert!(!server.path("fresh.s").exists());
    assert_eq!(save("fresh.s", "nop\n", &json!("")).0, 200);
    assert_eq!(save("fresh.s", "again\n", &json!("")).0, 409);
}

#[test]
fn bad_options_end_the_command_before_it_serves() {
    simsoc("ui --no-open locks/tas").fails(2, "write example:locks/tas");
    simsoc("ui --no-open example:lokcs/tas").fails(2, "no example is called");
    simsoc("ui --no-open no/such/folder.s").fails(2, "cannot write no/such/folder.s");
    simsoc("ui --no-open --cores 0").fails(2, "--cores 0");
    simsoc("ui --no-open example:hello --schedule s").file("s", "{}").fails(2, "not a schedule");
    let server = Server::start(simsoc("ui"));
    let port = server.host.rsplit(':').next().unwrap();
    simsoc(&format!("ui --no-open --port {port}")).fails(2, "cannot listen on 127.0.0.1:");
}

#[test]
fn going_back_shows_what_going_forward_showed() {
    for options in [
        "example:locks/ttas --cores 4",
        "example:locks/llsc --cores 3 --protocol dragon --set bus.split=true",
        "example:locks/peterson --cores 2 --protocol directory --set core.memory_model=pso",
        "example:locks/mcs --cores 4 --config mesh",
        "example:htm/counter --cores 3",
    ] {
        let server = Server::start(simsoc(&format!("ui {options}")));
        server.build();
        let own = match options {
            _ if options.contains("mesh") => "message",
            _ if options.contains("htm") => "outcome",
            _ => "invalidation",
        };
        for unit in ["instruction", "transaction", own] {
            server.go(json!({ "unit": "cycle", "to": 2000 }), "none");
            let step = |back| server.go(json!({ "unit": unit, "back": back }), "pipeline");
            let views: Vec<_> = (0..12).map(|_| step(false)).collect();
            assert!(views.is_sorted_by(|a, b| a["cycle"].as_u64() < b["cycle"].as_u64()));
            for earlier in views.iter().rev().skip(1) {
                assert_eq!(step(true), *earlier, "{options}, by {unit}");
            }
        }
        let report = simsoc(&format!("run {options}")).json().succeeds();
        let end = server.go(json!({ "unit": "run", "back": false }), "none");
        assert_eq!(end["cycle"], report.json["cycles"]);
        assert_eq!(end["transactions"], report.json["bus"]["transactions"]);
        assert_eq!(end["console"]["parts"][0]["text"], report.stdout);
    }
}

#[test]
fn the_report_repeats_each_key_at_its_cycle() {
    let source =
        "poll: lw $t0, 0xffff0000\n beqz $t0, poll\n lw $a0, 0xffff0004\n li $v0, 17\n syscall";
    let server = Server::start(simsoc("ui a.s").file("a.s", source));
    let run = server.build()["run"].clone();
    let paced = json!({ "unit": "run", "back": false, "microseconds": 50 });
    let look = json!({ "core": 0, "panel": "registers" });
    let go = || server.ask(json!({ "do": "move", "run": run, "by": paced, "look": look }));
    let waiting = go();
    assert_eq!([&waiting["arrived"], &waiting["view"]["console"]["polling"]], [false, true]);
    assert_eq!(waiting["view"]["cycle"], 5000);
    server.ask(
        json!({ "do": "act", "run": run, "action": { "kind": "press", "key": 42, "held": false } }),
    );
    let ended = go();
    assert_eq!(ended["view"]["end"]["status"], 42);
    let ask = || server.ask(json!({ "do": "report", "run": run }));
    let report = std::iter::repeat_with(ask).find(|progress| progress["done"] == true).unwrap();
    assert_eq!(report["cycle"], ended["view"]["cycle"]);
}

#[test]
fn a_search_backwards_misses_no_breakpoint_however_far_it_is() {
    let source = "main: li $t0, 700\nloop: addiu $t0, $t0, -1\n bnez $t0, loop\n nop\nspin: addiu $t1, $t1, 1\n b spin\n";
    let server = Server::start(simsoc("ui p.s").file("p.s", source));
    server.build();
    let run = |back| {
        let breakpoints = json!([{ "file": "p.s", "line": 4 }]);
        let view =
            server.go(json!({ "unit": "run", "back": back, "breakpoints": breakpoints }), "");
        view["cycle"].as_u64().unwrap()
    };
    // Fill 4, a fetch from memory 1 + 58, li 1, 700 turns of 2 and 699 taken branches.
    let arrival = 4 + 59 + 1 + 1400 + 699;
    assert_eq!(run(false), arrival);
    for distance in [1, 2, 499, 500, 501, 1498, 1499, 1500, 20_000] {
        server.go(json!({ "unit": "cycle", "to": arrival + distance }), "");
        assert_eq!(run(true), arrival, "from {distance} cycles on");
    }
    assert_eq!(run(true), 0);
}

#[test]
fn the_pipeline_accounts_for_every_cycle_as_the_report_does() {
    let source = ".data\nx: .double 1.5\n.text\nmain: la $s0, x\n lw $t0, ($s0)\n mul $t1, $t0, $t0\n \
        sw $t1, 64($s0)\n sync\n l.d $f0, ($s0)\n div.d $f2, $f0, $f0\n s.d $f2, ($s0)\n \
        ll $t0, ($s0)\n sc $t0, ($s0)\n b end\nend: li $v0, 10\n syscall\n";
    for model in ["sc", "tso"] {
        let options = format!("p.s --cores 2 --set core.memory_model={model}");
        let report = simsoc(&format!("run {options}")).file("p.s", source).json().succeeds().json;
        let server = Server::start(simsoc(&format!("ui {options}")).file("p.s", source));
        server.build();
        let (core, mut slots) = (&report["cores"][0], Vec::new());
        let number = |value: &Value| value.as_u64().unwrap_or(0);
        for now in 1..=number(&core["cycles"]) {
            let view = server.go(json!({ "unit": "cycle", "to": now }), "pipeline");
            slots = view["pipeline"].as_array().unwrap().clone();
            let end = slots.iter().try_fold(0, |end, slot| {
                (slot["cycle"] == end).then(|| end + number(&slot["cycles"]))
            });
            assert_eq!(end, Some(now), "{model}: {slots:#?}");
        }
        for (cause, cycles) in core["stalls"].as_object().unwrap() {
            let stalls = slots.iter().filter(|slot| slot["stall"] == *cause);
            assert_eq!(*cycles, stalls.map(|slot| number(&slot["cycles"])).sum::<u64>(), "{cause}");
        }
    }
}

#[test]
fn the_sentence_follows_the_protocols_table() {
    // Cores 0 and 1 read, and then core 2 reads and writes.
    let source = ".data\nx: .word 0\n.text\nmain: coreid $t0\n mul $t1, $t0, 200\n\
        wait: addiu $t1, $t1, -1\n bgtz $t1, wait\n lw $t1, x\n bne $t0, 2, end\n sw $t0, x\nend:\n";
    for (protocol, expected) in [
        (
            "mesi",
            [
                "Core 0 reads `x`: BusRd, memory answers; core 0 goes from I to E.",
                "core 0 goes from E to S; core 1 goes from I to S.",
                "core 2 goes from I to S.",
                "Core 2 writes `x`: BusUpgr, cores 0 and 1 go from S to I; core 2 goes from S to M.",
            ],
        ),
        (
            "dragon",
            [
                "core 0 goes from I to E.",
                "core 0 goes from E to Sc; core 1 goes from I to Sc.",
                "core 2 goes from I to Sc.",
                "BusUpd, cores 0 and 1 take the new value; core 2 goes from Sc to Sm.",
            ],
        ),
    ] {
        let options = format!("ui p.s --cores 3 --protocol {protocol}");
        let server = Server::start(simsoc(&options).file("p.s", source));
        server.build();
        let step = || server.go(json!({ "unit": "transaction", "back": false }), "");
        let views = std::iter::repeat_with(step).take_while(|view| view["end"].is_null());
        let told: Vec<_> = views.collect();
        assert_eq!(told.len(), expected.len());
        for (view, ending) in told.iter().zip(expected) {
            let sentence = view["latest"]["sentence"].as_str().unwrap();
            assert!(sentence.ends_with(ending), "{protocol}: {sentence}");
        }
    }
}

#[test]
fn a_compiled_program_stops_at_a_line_of_its_source_which_cannot_be_saved() {
    if !have_tool("mipsel-linux-gnu-gcc", "the workbench on an ELF file") {
        return;
    }
    let source = "volatile int x;\nint main(void) {\n  x = 1;\n  x = 2;\n  return 0;\n}\n";
    let (command, folder) = simsoc("ui p.elf").file("src/p.c", source).into_command();
    let mut gcc = Command::new("mipsel-linux-gnu-gcc");
    gcc.args("-g -static src/p.c -o p.elf".split(' ')).current_dir(&folder);
    assert!(gcc.status().unwrap().success());
    let server = Server::spawn(command);
    let place = json!({ "file": server.build()["files"][1], "line": 4 });
    let view = server.go(json!({ "unit": "run", "back": false, "breakpoints": [place] }), "memory");
    assert_eq!(view["cores"][0]["place"], place);
    let x = view["memory"]["rows"].as_array().unwrap().iter().find(|row| row["name"] == "x");
    assert_eq!(x.unwrap()["words"], json!([1]));
    let mut save = server.ask(json!({ "do": "read", "name": place["file"] }));
    assert_eq!(save["text"], source);
    save["do"] = "save".into();
    assert_eq!(server.try_ask(&save).0, 403);
}
