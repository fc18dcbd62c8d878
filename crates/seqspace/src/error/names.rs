//! Looking a name up, with the library's own error.

use seqspace_notices::NameKind;

use super::InnerError;

/// The entry called `name`, or an error that lists the names there are.
pub(crate) fn find<'a, T>(
    kind: NameKind,
    name: &str,
    entries: impl IntoIterator<Item = (&'a str, T)>,
) -> Result<T, InnerError> {
    Ok(seqspace_notices::find(kind, name, entries)?)
}

/// Gives an enum of choices its `name`, and displays and parses it by that.
macro_rules! named_choices {
    ($choice:ty, $kind:ident: $($variant:ident = $name:literal),+) => {
        impl $choice {
            fn name(self) -> &'static str {
                match self { $(Self::$variant => $name),+ }
            }
        }

        impl std::fmt::Display for $choice {
            fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                out.pad(self.name())
            }
        }

        impl std::str::FromStr for $choice {
            type Err = $crate::Error;

            fn from_str(name: &str) -> Result<Self, $crate::Error> {
                Ok($crate::error::find($crate::error::NameKind::$kind, name, [$(($name, Self::$variant)),+])?)
            }
        }
    };
}
pub(crate) use named_choices;
