//! Lists every JSON file under `models/`, so that the library can carry them.

use std::{env, fs, io, path::Path};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=models");
    let mut names = Vec::new();
    collect(Path::new("models"), "", &mut names)?;
    names.sort();
    let entries = names.iter().map(|name| {
        let file = format!("/models/{name}.json");
        format!("({name:?}, include_str!(concat!(env!(\"CARGO_MANIFEST_DIR\"), {file:?}))),\n")
    });
    let table = format!("&[\n{}]\n", entries.collect::<String>());
    Ok(fs::write(Path::new(&env::var("OUT_DIR")?).join("bundled.rs"), table)?)
}

/// Adds the name of each file, such as `rbc` or `households/egm`.
fn collect(folder: &Path, prefix: &str, names: &mut Vec<String>) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let name = format!("{prefix}{}", entry.file_name().to_string_lossy());
        if entry.path().is_dir() {
            collect(&entry.path(), &format!("{name}/"), names)?;
        } else if let Some(stem) = name.strip_suffix(".json") {
            names.push(stem.to_owned());
        }
    }
    Ok(())
}
