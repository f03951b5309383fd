//! `cargo xtask web`: the whole workbench in one file.

use std::io::{Error, Result, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};
use std::{env, fs};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use flate2::Compression;
use flate2::write::GzEncoder;

const TARGET: &str = "wasm32-unknown-unknown";
const DEBIAN_PACKAGES: [&str; 3] = ["rustc-web", "cargo-web", "rust-web-src"];
/// No address is allowed: the page needs no network, and can reach none.
const POLICY: &str = "script-src 'unsafe-inline' 'wasm-unsafe-eval'; worker-src blob:";

/// Write dist/simsoc.html: the workbench and the simulator in one page that needs no server
#[derive(clap::Args)]
pub struct Args {
    /// Build with Debian's compiler, as happens when rustup cannot add the WebAssembly target
    #[arg(long)]
    debian: bool,
}

impl Args {
    pub fn execute(self) -> Result<ExitCode> {
        let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").canonicalize()?;
        let module = fs::read(self.build(&root)?)?;
        let mut packed = GzEncoder::new(Vec::new(), Compression::default());
        packed.write_all(&module)?;
        let asset = |path: &str| fs::read_to_string(root.join("crates").join(path));
        let scripts = format!(
            "<script type=\"text/plain\" id=\"module\">{}</script>\n\
             <script type=\"text/plain\" id=\"worker\">{}</script>\n<script>{}</script>",
            STANDARD.encode(packed.finish()?),
            asset("wasm/assets/worker.js")?,
            asset("workbench/assets/workbench.js")?,
        );
        let page = asset("workbench/assets/page.html")?
            .replace("<!--policy-->", POLICY)
            .replace("<!--style-->", &asset("workbench/assets/workbench.css")?)
            .replace("<!--scripts-->", &scripts);
        let path = root.join("dist").join("simsoc.html");
        fs::create_dir_all(root.join("dist"))?;
        fs::write(&path, &page)?;
        println!("{} ({:.1} MB)", path.display(), page.len() as f64 / 1e6);
        Ok(ExitCode::SUCCESS)
    }

    /// Gives the path of the module.
    fn build(&self, root: &Path) -> Result<PathBuf> {
        let mut folder = env::var_os("CARGO_TARGET_DIR").map_or(root.join("target"), PathBuf::from);
        let mut cargo = if !self.debian && has_target() {
            Command::new(env::var_os("CARGO").unwrap_or("cargo".into()))
        } else {
            folder.push("debian");
            debians_cargo(root)?
        };
        let folder = std::path::absolute(folder)?;
        cargo.args(["build", "--locked", "--package", "simsoc-wasm", "--profile", "web"]);
        cargo.args(["--target", TARGET, "--target-dir"]).arg(&folder).current_dir(root);
        match cargo.status()?.success() {
            true => Ok(folder.join(TARGET).join("web").join("simsoc_wasm.wasm")),
            false => Err(Error::other("the WebAssembly module did not build")),
        }
    }
}

fn rustc_path(query: &[&str]) -> Option<PathBuf> {
    let output = Command::new("rustc").arg("--print").args(query).output().ok()?;
    Some(String::from_utf8(output.stdout).ok()?.trim().into())
}

/// Whether the toolchain has the target's standard library, if need be from rustup.
fn has_target() -> bool {
    let is_there =
        || rustc_path(&["target-libdir", "--target", TARGET]).is_some_and(|p| p.is_dir());
    is_there() || {
        eprintln!("Adding the target {TARGET} with rustup.");
        Command::new("rustup").args(["target", "add", TARGET]).output().is_ok() && is_there()
    }
}

/// Debian's compiler comes with the standard library's source, from which cargo builds the target's.
fn debians_cargo(root: &Path) -> Result<Command> {
    let packages = DEBIAN_PACKAGES.join(", ");
    eprintln!("Building with Debian's {packages}, which are installed if they are missing.");
    let installed = Command::new(root.join(".ci/apt")).args(DEBIAN_PACKAGES).status();
    if !installed.is_ok_and(|status| status.success()) {
        return Err(Error::other(format!(
            "run `rustup target add {TARGET}`, or install {packages}"
        )));
    }
    // It has no linker for WebAssembly, but the toolchain that runs this task has.
    let linkers = rustc_path(&["target-libdir"]).map(|lib| lib.with_file_name("bin"));
    let path = env::var_os("PATH").unwrap_or_default();
    let mut cargo = Command::new("/usr/bin/cargo");
    cargo.env(
        "PATH",
        env::join_paths(env::split_paths(&path).chain(linkers)).map_err(Error::other)?,
    );
    cargo.env("RUSTC", "/usr/bin/rustc").env("RUSTC_BOOTSTRAP", "1").env_remove("LD_LIBRARY_PATH");
    cargo.arg("-Zbuild-std=std,panic_abort");
    Ok(cargo)
}
