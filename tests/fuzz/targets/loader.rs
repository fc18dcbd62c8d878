//! Any text is refused with a message, or else becomes a checked model.

#![no_main]

use seqspace::{Error, Model};

fn exercise(text: &str) -> Result<(), Error> {
    let mut model = Model::from_json(text)?;
    model.check()?;
    for shock in model.shock_names() {
        model.shock(shock)?;
    }
    for variant in model.variant_names().map(str::to_owned).collect::<Vec<_>>() {
        model.set_variants(&[variant])?;
        model.check()?;
    }
    Ok(())
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    // `use` opens a file only if its name ends in .json, which escapes of ASCII letters could also spell.
    let may_open_a_file = text.to_ascii_lowercase().contains(".json") || text.contains("\\u00");
    if !may_open_a_file && let Err(refusal) = exercise(text) {
        assert!(!refusal.to_string().is_empty());
    }
});
