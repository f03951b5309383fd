use super::*;

fn set(key: &str, value: &str) -> Result<Config, String> {
    let mut builder = ConfigBuilder::default();
    builder.set(key, value, "here").and_then(|()| builder.build()).map_err(|e| e.to_string())
}

fn file(text: &str) -> Result<Config, String> {
    let mut builder = ConfigBuilder::default();
    builder.apply_toml("my.toml", text).and_then(|()| builder.build()).map_err(|e| e.to_string())
}

#[test]
fn the_key_table_covers_every_field() {
    let mut fields = Vec::new();
    for (name, value) in toml::Table::try_from(Config::default()).unwrap() {
        match value.as_table() {
            Some(section) => fields.extend(section.keys().map(|key| format!("{name}.{key}"))),
            None => fields.push(name),
        }
    }
    let mut keys: Vec<_> = Config::default().settings().into_iter().map(|(key, _)| key).collect();
    keys.sort();
    fields.sort();
    assert_eq!(keys, fields);
}

#[test]
fn sizes_take_the_usual_spellings() {
    for text in ["8192", "8KiB", "8k", "8 KB", "\"8kib\"", "0x2000", "8_192", "8192B", "8.0k"] {
        assert_eq!(set("l1d.size", text).unwrap().l1d.size, 8192, "{text}");
    }
    for text in ["", "k", "-8k", "8.3k", "8 kilos", "64GiB", &"9".repeat(60)] {
        assert!(set("l1d.size", text).unwrap_err().contains("from 0 to 4MiB"), "{text}");
    }
}

#[test]
fn value_names_ignore_case() {
    assert_eq!(set("bus.arbiter", "TDMA").unwrap().bus.arbiter, Arbiter::Tdma);
    assert_eq!(set("atomics.rmw", "Bus_Lock").unwrap().atomics.rmw, RmwPlace::BusLock);
    assert!(set("bus.arbiter", "roundrobin").unwrap_err().ends_with("mean `round-robin`?"));
}

#[test]
fn a_file_reports_each_bad_key_with_its_line() {
    let errors = file("cores = 2\n\n[l1d]\nwys = 4\nways = 0\nseed = 1\nsize = [1]\n").unwrap_err();
    let expected = "my.toml:4: unknown key `l1d.wys`; did you mean `l1d.ways`?\n\
        my.toml:5: l1d.ways must be a whole number from 1 to 131072, not `0`\n\
        my.toml:6: unknown key `l1d.seed`; `seed` belongs at the top, before any [table]\n\
        my.toml:7: l1d.size must be a size in bytes from 0 to 4MiB, not an array";
    assert_eq!(errors, expected);
    assert!(file("\nprotocol = mesi").unwrap_err().starts_with("my.toml:2: "));
    assert!(file("[l3]").unwrap_err().contains("unknown key `l3`"));
    assert_eq!(file("[l2]"), Ok(Config::default()));
}

#[test]
fn a_bad_shape_blames_the_last_key_that_made_it() {
    let error = file("[l1d]\nsize = 1024\nways = 3\n").unwrap_err();
    assert!(error.starts_with("my.toml:3: l1d.size = 1KiB must be"), "{error}");
    assert!(error.ends_with("768 and 1536"), "{error}");
    assert!(set("l1d.line", "24").unwrap_err().contains("power of two"));
    assert!(set("l2.size", "128").unwrap_err().contains("too small for one set"));
    assert!(file("l1d = {size = 96, ways = 3, replacement = 'plru'}").is_err());
    assert!(file("l1d = {size = '4MiB', line = 4}").unwrap_err().contains("1048576 lines"));
}

#[test]
fn tiny_odd_and_fully_associative_caches_are_allowed() {
    for text in ["size = 128", "size = 96\nways = 3", "ways = 512", "size = 32\nways = 1"] {
        file(&format!("[l1d]\n{text}\n[l1i]\n{text}")).unwrap();
    }
    assert_eq!(set("l2.size", "0").unwrap().l2.size, 0);
}

#[test]
fn a_config_made_in_code_is_checked_too() {
    assert_eq!(Config::default().validate(), Ok(()));
    let error = Config { cores: 257, ..Config::default() }.validate().unwrap_err();
    assert_eq!(error.to_string(), "cores must be a whole number from 1 to 256, not 257");
}
