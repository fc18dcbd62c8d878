//! The files that ship inside the program.

/// Bundled models and library households, each by its path under `models/`, without `.json`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Library(pub &'static [(&'static str, &'static str)]);

impl Library {
    /// The names of the whole models. Files in subfolders are blocks to `use`.
    pub fn models(self) -> impl Iterator<Item = &'static str> {
        self.0.iter().map(|&(name, _)| name).filter(|name| !name.contains('/'))
    }

    /// The names of the households.
    pub fn households(self) -> impl Iterator<Item = &'static str> {
        self.0.iter().filter_map(|(name, _)| name.strip_prefix("households/"))
    }

    /// The text of the file at this path.
    pub fn text(self, path: &str) -> Option<&'static str> {
        self.0.iter().find(|&&(known, _)| known == path).map(|&(_, text)| text)
    }

    /// The text of the household of this name.
    pub fn household(self, name: &str) -> Option<&'static str> {
        self.text(&format!("households/{name}"))
    }
}
