//! Where an object stands in a model file. That alone says whether its keys are the format's or the user's own names.

/// The kinds of object whose keys the reader of JSON looks at.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Level {
    /// A whole model, or a variant of one.
    Model,
    /// The variants, by name.
    Variants,
    /// Some blocks, by name.
    Blocks,
    /// One block, which alone may have `use`, `with` and `rename`.
    Block,
    /// Anything else, such as the parameters. No key means anything here.
    Other,
}

impl Level {
    /// The level of the value under `key`.
    pub fn inside(self, key: &str) -> Self {
        match (self, key) {
            (Self::Model | Self::Block, "blocks") => Self::Blocks,
            (Self::Model, "variants") => Self::Variants,
            (Self::Variants, _) => Self::Model,
            (Self::Blocks, _) => Self::Block,
            _ => Self::Other,
        }
    }
}
