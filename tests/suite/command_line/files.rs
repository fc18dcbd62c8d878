//! `--out` never loses a file of the user's.

use std::fs;
use std::path::PathBuf;

use crate::common::Folder;

/// It has no steady state, so an error about the output shows that the solve had not begun.
const UNSOLVABLE: &str = r#"{ "unknowns": ["x"], "conditions": ["x^2 = -1"] }"#;

fn path(folder: &Folder, name: &str) -> PathBuf {
    folder.command("").get_current_dir().unwrap().join(name)
}

#[test]
fn no_file_that_a_model_uses_is_replaced() {
    let model = r#"{ "parameters": { "u": 1 }, "blocks": { "a": { "use": "outer.json" } },
        "variants": { "other": { "blocks": { "a": { "use": "other.json" } } } } }"#;
    let part = r#"{ "description": "A part", "defaults": { "k": 2 }, "define": ["y = k * u"] }"#;
    let folder = Folder::new()
        .with("m.json", model)
        .with("outer.json", r#"{ "use": "inner.json" }"#)
        .with("inner.json", part)
        .with("other.json", part);
    for name in ["m.json", "outer.json", "./inner.json", "other.json"] {
        let before = folder.read(name);
        folder.assert_fails(&format!("steady m.json --out {name}"), 2, &["overwrite an input"]);
        assert_eq!(folder.read(name), before);
    }
}

#[test]
fn an_edited_model_is_never_replaced_but_a_result_is() {
    let folder = Folder::new().with("empty.json", "");
    for _ in 0..2 {
        for call in
            ["models rbc --out mine.json", "models rbc --out empty.json", "steady rbc --out result.json"]
        {
            folder.output(call);
        }
    }
    let edited = folder.read("mine.json").replacen("0.025", "0.035", 1);
    assert_ne!(edited, folder.read("mine.json"));
    let folder = folder.with("mine.json", &edited);
    for call in ["models rbc", "models one-asset", "models", "schema", "steady nk-textbook"] {
        folder.assert_fails(&format!("{call} --out mine.json"), 2, &["would overwrite", "mine.json"]);
        assert_eq!(folder.read("mine.json"), edited);
    }
}

#[test]
fn what_cannot_be_written_is_refused_before_the_solve() {
    let folder = Folder::new().with("m.json", UNSOLVABLE).with("kept.csv", "old");
    let mut permissions = fs::metadata(path(&folder, "kept.csv")).unwrap().permissions();
    permissions.set_readonly(true);
    fs::set_permissions(path(&folder, "kept.csv"), permissions).unwrap();
    fs::create_dir(path(&folder, "folder.csv")).unwrap();
    folder.assert_fails("steady m.json --out new.csv", 3, &[]);
    folder.assert_fails("steady m.json --out kept.csv", 2, &["read-only"]);
    folder.assert_fails("steady m.json --out folder.csv", 2, &["cannot write folder.csv"]);
    folder.assert_fails("steady m.json --out missing/new.csv", 2, &["in its folder, missing"]);
    assert_eq!(folder.read("kept.csv"), "old");
}

#[cfg(unix)]
#[test]
fn a_link_is_written_through_even_to_a_file_not_yet_made() {
    use std::os::unix::fs::symlink;

    let folder = Folder::new();
    fs::create_dir(path(&folder, "runs")).unwrap();
    symlink("runs/link.csv", path(&folder, "latest.csv")).unwrap();
    symlink("first.csv", path(&folder, "runs/link.csv")).unwrap();
    for model in ["rbc", "nk-textbook"] {
        folder.output(&format!("steady {model} --out latest.csv"));
        assert_eq!(folder.read("runs/first.csv"), folder.output(&format!("steady {model} --format csv")));
        assert!(path(&folder, "latest.csv").is_symlink() && path(&folder, "runs/link.csv").is_symlink());
    }
    symlink("loop.csv", path(&folder, "loop.csv")).unwrap();
    folder.assert_fails("steady rbc --out loop.csv", 2, &["loop"]);
}

#[cfg(unix)]
#[test]
fn a_log_that_the_shell_has_opened_is_added_to() {
    let folder = Folder::new();
    let result = folder.output("steady rbc --format csv");
    for (out, descriptor) in [("/dev/stdout", 1), ("/dev/fd/1", 1), ("/dev/stderr", 2), ("/dev/fd/3", 3)] {
        fs::write(path(&folder, "log"), "earlier\n").unwrap();
        let script = format!("\"$0\" steady rbc --format csv --out {out} {descriptor}>>log");
        let mut shell = std::process::Command::new("sh");
        shell.args(["-c", &script, env!("CARGO_BIN_EXE_seqspace")]).current_dir(path(&folder, ""));
        assert!(shell.status().unwrap().success());
        assert_eq!(folder.read("log"), format!("earlier\n{result}"), "{out}");
    }
}
