//! The files of `models/`, compiled in.

const FILES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/bundled.rs"));

/// Names of the whole models. Files in subfolders are parts of models.
pub(crate) fn names() -> impl Iterator<Item = &'static str> {
    FILES.iter().map(|&(name, _)| name).filter(|name| !name.contains('/'))
}

pub(crate) fn text(name: &str) -> Option<&'static str> {
    FILES.iter().find(|&&(known, _)| known == name).map(|&(_, text)| text)
}

/// Names of the library's households.
pub(crate) fn households() -> impl Iterator<Item = &'static str> {
    FILES.iter().filter_map(|(name, _)| name.strip_prefix("households/"))
}

pub(crate) fn household(name: &str) -> Option<&'static str> {
    text(&format!("households/{name}"))
}
