//! Finds out what there is to compare with.

use crate::contender::Contender;
use crate::options::Options;
use anyhow::{Context, Result, ensure};
use std::fs;
use std::path::Path;
use std::process::Command;

#[derive(Default)]
pub struct Peers {
    /// GradBench's tools in alphabetical order, and then JAX.
    pub contenders: Vec<Contender>,
    pub has_ocamlopt: bool,
    /// Such as `JAX 0.10.2`.
    pub versions: Vec<String>,
}

impl Peers {
    pub fn find(options: &Options) -> Result<Self> {
        let mut peers = Self::default();
        if !options.peers {
            return Ok(peers);
        }
        if let Some(folder) = &options.tools {
            peers.contenders = tools(folder).with_context(|| format!("--tools {}", folder.display()))?;
        }

        let python = options.python.clone().unwrap_or_else(|| "python3".into());
        if let Some(version) =
            answer(Command::new(&python).args(["-c", "import jax; print(jax.__version__)"]))
        {
            peers.versions.push(format!("JAX {version}"));
            peers.contenders.push(Contender::Jax { python });
        } else {
            ensure!(options.python.is_none(), "{} cannot import jax", python.display());
            eprintln!("Leaving out JAX, which python3 cannot import.");
        }

        if let Some(version) = answer(Command::new("ocamlopt").arg("-version")) {
            peers.versions.push(format!("ocamlopt {version}"));
            peers.has_ocamlopt = true;
        } else {
            eprintln!("Leaving out ocamlopt, which is not on the PATH.");
        }
        Ok(peers)
    }
}

fn tools(folder: &Path) -> Result<Vec<Contender>> {
    let mut names = Vec::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        if entry.path().join("bin").is_dir() {
            names.push(entry.file_name().to_string_lossy().into_owned());
        }
    }
    ensure!(!names.is_empty(), "it has no folder of the form TOOL/bin");
    names.sort();
    Ok(names
        .into_iter()
        .map(|name| Contender::Tool { folder: folder.join(&name).join("bin"), name })
        .collect())
}

/// What a command prints, if it exists and succeeds.
pub fn answer(command: &mut Command) -> Option<String> {
    let output = command.output().ok().filter(|output| output.status.success())?;
    Some(String::from_utf8_lossy(&output.stdout).trim().to_owned())
}
