//! Bytes read as a series of choices, so that any bytes at all make a valid machine.

use simsoc_sim::config::{Config, ConfigBuilder};

/// Past the end of its bytes, it always takes the first option.
pub struct Choices<'a>(pub &'a [u8]);

impl Choices<'_> {
    pub fn byte(&mut self) -> u8 {
        self.0.split_off_first().copied().unwrap_or(0)
    }

    pub fn word(&mut self) -> u32 {
        u32::from_le_bytes([(); 4].map(|()| self.byte()))
    }

    pub fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        options[usize::from(self.byte()) % options.len()]
    }

    /// One of `usual`, or one time in 32 one of `extreme`, which make a run slow or idle.
    fn mostly<T: Copy>(&mut self, usual: &[T], extreme: &[T]) -> T {
        let byte = usize::from(self.byte());
        let options = if byte >= 248 && !extreme.is_empty() { extreme } else { usual };
        options[byte % options.len()]
    }

    /// Every key gets a value, as far out as the ends of its range.
    pub fn config(&mut self) -> Config {
        let mut builder = ConfigBuilder::default();
        let mut set = |key: &str, value: &str| builder.set(key, value, "fuzz").unwrap();
        for (key, usual, extreme) in KEYS {
            let [usual, extreme] = [usual, extreme].map(|all| all.split_whitespace().collect());
            set(key, self.mostly::<&str>(Vec::as_slice(&usual), &extreme));
        }
        let cores = builder.build().unwrap().cores;
        let mut set = |key: &str, value: &str| builder.set(key, value, "fuzz").unwrap();
        let (l1_bytes, l1_lines) = ((64 << 20) / cores.max(16), (1 << 21) / cores.max(16));
        let mut longest_line = 0;
        for (cache, most_bytes, most_lines) in
            [("l1i", l1_bytes, l1_lines), ("l1d", l1_bytes, l1_lines), ("l2", 64 << 20, 1 << 21)]
        {
            let mut line: u32 = longest_line;
            if cache != "l2" {
                line = self.pick(&[32, 4, 8, 16, 64, 256]);
                longest_line = longest_line.max(line);
                set(&format!("{cache}.line"), &line.to_string());
            }
            // Caches of the largest size take long to make, so they are rarer still.
            let most_lines = if self.byte() == 255 { most_lines } else { 2048 };
            let lines = u32::min(most_lines, most_bytes / line);
            let ways = self.mostly(&[2, 1, 4, 3, 8], &[lines, lines - 1, 64, 65, 255, 256, 257]);
            let most_sets = 1 << (lines / ways).ilog2();
            let sets = self.mostly(&[16, 1, 2, 64], &[most_sets]).min(most_sets);
            let policies = ["lru", "fifo", "random", "plru"];
            let policy = self.pick(&policies[..3 + usize::from(ways.is_power_of_two())]);
            let is_absent = cache == "l2" && self.byte() % 4 == 1;
            let size = if is_absent { 0 } else { ways * line * sets };
            set(&format!("{cache}.ways"), &ways.to_string());
            set(&format!("{cache}.size"), &size.to_string());
            set(&format!("{cache}.replacement"), policy);
        }
        let config = builder.build().unwrap();
        let unset = config.settings().into_iter().find(|(key, _)| builder.origin(key).is_none());
        assert_eq!(unset, None, "a new key needs a row in KEYS");
        config
    }
}

/// Each key but those of the caches' shapes, with its usual and its extreme values.
const KEYS: [(&str, &str, &str); 44] = [
    ("cores", "2 1 3 4 2", "64 63 33 17 65"),
    (
        "protocol",
        "mesi none wti msi msi-upgrade mosi moesi mesif dragon firefly directory dir-msi dir-mesi",
        "",
    ),
    ("seed", "0 1 2 18446744073709551615", ""),
    ("core.memory_model", "sc tso pso", ""),
    ("core.delay_slots", "auto on off", ""),
    ("core.load_delay", "false", "true"),
    ("core.branch_penalty", "1 0 2 16", ""),
    ("core.multiply_latency", "4 1 255", ""),
    ("core.divide_latency", "20 1 255", ""),
    ("core.fp_add_latency", "2 1 255", ""),
    ("core.fp_multiply_latency", "4 1 255", ""),
    ("core.fp_divide_latency", "12 1 255", ""),
    ("core.store_buffer", "8 1 2 64", ""),
    ("core.store_delay", "8 1 100", "100000"),
    ("core.clock_mhz", "1 100 100000", ""),
    ("l2.latency", "1 0 8", "100000"),
    ("bus.arbiter", "round-robin priority fifo tdma random", ""),
    ("bus.width", "256 4 3 32", "1"),
    ("bus.split", "false true", ""),
    ("bus.outstanding", "8 1 2 64", ""),
    ("bus.transfer_latency", "2 0", "100000"),
    ("bus.slot", "2 1 16", "100000"),
    ("directory.hop", "1 4", "100000"),
    ("directory.latency", "1 2", "100000"),
    ("memory.latency", "2 0 1 40", "100000"),
    ("memory.banks", "4 1 3 256", ""),
    ("memory.device_latency", "2 0", "100000"),
    ("memory.stack", "64KiB 4KiB 16MiB", ""),
    ("memory.limit", "1MiB 0 4097 2048MiB", ""),
    ("memory.writable_text", "true false", ""),
    ("atomics.llsc", "controller cache", ""),
    ("atomics.closed_by", "write access", ""),
    ("atomics.rmw", "cache controller bus-lock", ""),
    ("htm.abort_latency", "8 1", "100000"),
    ("htm.backoff", "32 0 1", "100000"),
    ("network.topology", "mesh ring crossbar", ""),
    ("network.width", "256 16 3", "1"),
    ("network.router_latency", "1 2", "1000"),
    ("network.link_latency", "0 1", "1000"),
    ("system.float_format", "mars spim", ""),
    ("system.time_slice", "1000 50000 1000000000", ""),
    ("system.output_limit", "1MiB 1024 1", "0 2048MiB"),
    ("dialect", "auto", ""),
    ("memory.layout", "default", ""),
];
