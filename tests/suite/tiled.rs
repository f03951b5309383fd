//! The tiled machine as a user meets it: its rankings, its report and its traces.

use serde_json::Value;

use crate::support::simsoc;

fn report(arguments: &str) -> Value {
    simsoc(&format!("run {arguments}")).json().succeeds().json
}

fn count(value: &Value) -> u64 {
    value.as_u64().unwrap()
}

/// As Mellor-Crummey and Scott found on the BBN Butterfly.
#[test]
fn on_64_tiles_the_scalable_algorithms_win() {
    let cycles = |program: &str| {
        count(&report(&format!("example:{program} --config mesh -D ROUNDS=10"))["cycles"])
    };
    let central = cycles("barriers/sense");
    for barrier in ["dissemination", "combining-tree", "tournament", "mcs-tree"] {
        assert!(cycles(&format!("barriers/{barrier}")) < central, "{barrier}");
    }
    assert!(cycles("locks/mcs") < cycles("locks/tas"));
}

#[test]
fn the_network_report_adds_up_on_each_topology() {
    // A 3 x 2 mesh has 7 pairs of neighbours, and a ring of 6 has 6. A crossbar has 6 ports.
    for (topology, links) in [("mesh", 14), ("ring", 12), ("crossbar", 12)] {
        let machine = format!("--cores 6 --protocol dir-msi --set network.topology={topology}");
        let network = &report(&format!("example:locks/ticket -D ROUNDS=5 {machine}"))["network"];
        let by_kind = network["by_kind"].as_object().unwrap();
        assert_eq!(by_kind.values().map(count).sum::<u64>(), count(&network["messages"]));
        assert_eq!(by_kind["Inv"], by_kind["InvAck"]);
        assert!(
            count(&by_kind["FwdGetM"]) > 0
                && count(&network["flits"]) > count(&network["messages"])
        );
        assert!(network["mean_latency"].as_f64() > network["mean_idle_latency"].as_f64());
        let all = network["links"].as_array().unwrap();
        assert_eq!((all.len(), network["homes"].as_array().unwrap().len()), (links, 6));
        assert!(
            all.iter().all(|link| (0.0..=1.0).contains(&link["utilization"].as_f64().unwrap()))
        );
    }
    assert_eq!(report("example:hello").get("network"), None);
}

#[test]
fn traces_show_every_message() {
    let run = "run example:locks/tas --cores 4 --protocol dir-mesi -D ROUNDS=2";
    let traced =
        simsoc(&format!("{run} --trace t.txt --perfetto p.json --vcd v.vcd")).json().succeeds();
    let messages = count(&traced.json["network"]["messages"]) as usize;
    let text = traced.read("t.txt");
    assert_eq!(text.matches(" send ").count(), messages);
    assert!(text.contains("IM_AD -> M on Data"), "{text}");
    let perfetto: Value = serde_json::from_str(&traced.read("p.json")).unwrap();
    let begins = |event: &&Value| event["cat"] == "message" && event["ph"] == "b";
    assert_eq!(perfetto["traceEvents"].as_array().unwrap().iter().filter(begins).count(), messages);
    let waves = traced.read("v.vcd");
    assert!(
        waves.lines().filter_map(|line| line.strip_prefix('#')?.parse::<u64>().ok()).is_sorted()
    );
}

#[test]
fn what_cannot_work_is_refused() {
    simsoc("replay t --protocol dir-mesi").file("t", "0 r 10\n").fails(2, "message-level protocol");
    simsoc("run example:hello --cores 256 --set memory.stack=16MiB").fails(2, "lower memory.stack");
    simsoc("run example:locks/filter --cores 65").fails(2, "1 to 64 cores");
}
