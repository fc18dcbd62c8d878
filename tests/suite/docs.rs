//! The manual's examples, straight from the Markdown.

use std::fs;
use std::path::{Path, PathBuf};

use seqspace::Model;

use crate::common::{Folder, project_file};

/// Models whose commands are run in full. Those of the others are parsed, and their names are checked.
const CHEAP: [&str; 3] = ["nk-textbook", "brock-mirman", "rbc"];

/// The language and the text of each fenced block.
fn blocks(page: &Path) -> Vec<(String, String)> {
    let text = fs::read_to_string(page).unwrap();
    let fenced = text.split("\n```").skip(1).step_by(2).filter_map(|block| block.split_once('\n'));
    fenced.map(|(language, body)| (language.to_owned(), body.to_owned())).collect()
}

/// The arguments of each call of the program in a shell script.
fn commands(script: &str) -> Vec<Vec<String>> {
    let script = script.replace("\\\n", " ");
    let calls = script.lines().filter_map(|line| {
        line.strip_prefix("seqspace ").or_else(|| line.strip_prefix("cargo run --release -- "))
    });
    calls.map(|line| shlex::split(line).unwrap()).collect()
}

/// Whether the command succeeded, its standard output and its standard error.
fn run(folder: &Folder, arguments: &[String]) -> (bool, String, String) {
    let output = folder.command("").args(arguments).output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (output.status.success(), text(output.stdout), text(output.stderr))
}

fn words(line: &str) -> Vec<&str> {
    line.split_whitespace().collect()
}

/// A JSON block that starts with `// FILE` is that file, and one with `// add to FILE` gives it more keys. Every
/// command must succeed with no warning, and each line of a text block must be in the output of the script before.
fn follow(page: &str) -> usize {
    let (mut folder, mut printed, mut count) = (Folder::new(), String::new(), 0);
    for (language, body) in blocks(&project_file(page)) {
        match (language.as_str(), body.strip_prefix("// ").and_then(|it| it.split_once('\n'))) {
            ("json", Some((heading, keys))) => match heading.strip_prefix("add to ") {
                Some(file) => {
                    let text = folder.read(file).replacen('{', &format!("{{{keys},"), 1);
                    folder = folder.with(file, &text);
                }
                None => folder = folder.with(heading, keys),
            },
            ("json", None) => panic!("{page}: a JSON block names no file"),
            ("sh", _) => {
                printed.clear();
                for arguments in commands(&body) {
                    let (is_solved, stdout, stderr) = run(&folder, &arguments);
                    assert!(is_solved && stderr.is_empty(), "{page}: {arguments:?}\n{stderr}");
                    (printed, count) = (printed + &stdout, count + 1);
                }
            }
            ("text", _) => {
                for line in body.lines().filter(|line| !line.is_empty()) {
                    let is_printed = printed.lines().any(|it| words(it) == words(line));
                    assert!(is_printed, "{page}: `{line}` is not in\n{printed}");
                }
            }
            _ => {}
        }
    }
    count
}

#[test]
fn the_tutorial_runs_and_prints_what_it_shows() {
    assert!(follow("docs/tutorial.md") >= 10);
}

#[test]
fn the_page_on_moments_runs_and_prints_what_it_shows() {
    assert!(follow("docs/moments.md") >= 3);
}

fn pages(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let within = paths.flat_map(|path| if path.is_dir() { pages(&path) } else { vec![path] });
    within.filter(|path| path.extension().is_some_and(|it| it == "md")).collect()
}

fn values<'a>(arguments: &'a [String], option: &'a str) -> impl Iterator<Item = &'a str> {
    arguments.windows(2).filter(move |pair| pair[0] == option).map(|pair| pair[1].as_str())
}

/// Checks the model, its variants, the parameters that are set and the shocks, without solving anything.
fn check_names(arguments: &[String]) -> Result<(), seqspace::Error> {
    let mut model = Model::bundled(&arguments[1])?;
    model.set_variants(&values(arguments, "--variant").collect::<Vec<_>>())?;
    for (name, value) in values(arguments, "--set").filter_map(|it| it.split_once('=')) {
        model.set(name, value)?;
    }
    let mut shocks = values(arguments, "--shock").filter(|spec| !spec.ends_with(".csv"));
    shocks.try_for_each(|spec| model.shock(spec).map(drop))
}

/// An output folder that does not exist stops a command after its options are read, and before any work.
fn check_options(folder: &Folder, arguments: &[String]) {
    let mut arguments = arguments.to_vec();
    match arguments.iter().position(|it| it == "--out") {
        Some(at) => arguments[at + 1].insert_str(0, "nowhere/"),
        None => arguments.extend(["--out", "nowhere/file.txt"].map(str::to_owned)),
    }
    let (_, _, stderr) = run(folder, &arguments);
    assert!(stderr.contains("nowhere/") && !stderr.contains("Usage"), "{arguments:?}\n{stderr}");
}

#[test]
fn every_other_command_parses_and_names_what_exists() {
    let mut count = 0;
    let all = pages(&project_file("docs")).into_iter().chain([project_file("README.md")]);
    for page in all.filter(|page| !page.ends_with("tutorial.md") && !page.ends_with("moments.md")) {
        let folder = Folder::new();
        let scripts = blocks(&page).into_iter().filter(|(language, _)| language == "sh");
        for arguments in scripts.flat_map(|(_, script)| commands(&script)) {
            let model = arguments.get(1).filter(|it| !it.starts_with('-') && !it.ends_with(".json"));
            if model.is_some_and(|it| arguments[0] == "models" || CHEAP.contains(&it.as_str())) {
                let (is_solved, _, stderr) = run(&folder, &arguments);
                assert!(is_solved, "{page:?}: {arguments:?}\n{stderr}");
            } else {
                check_options(&folder, &arguments);
                let named = model.map_or(Ok(()), |_| check_names(&arguments));
                named.unwrap_or_else(|error| panic!("{page:?}: {arguments:?}\n{error}"));
            }
            count += 1;
        }
    }
    assert!(count > 40, "only {count} commands were found");
}
