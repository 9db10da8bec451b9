//! Enums that users pick by name, in files and on the command line.

/// Defines an enum with `ALL`, `name`, `Display`, `FromStr` and `Serialize`. An unlisted variant is
/// only ever reported, and cannot be picked.
macro_rules! keywords {
    ($(#[$meta:meta])* $name:ident, $what:literal {
        $($(#[$variant_meta:meta])* $variant:ident = $word:literal,)+
    } $(unlisted { $(#[$other_meta:meta])* $other:ident = $other_word:literal })?) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
        #[non_exhaustive]
        pub enum $name {
            $($(#[$variant_meta])* #[serde(rename = $word)] $variant,)+
            $($(#[$other_meta])* #[serde(rename = $other_word)] $other,)?
        }

        impl $name {
            /// Every choice.
            pub const ALL: &'static [Self] = &[$(Self::$variant),+];

            /// The name used in files, flags and reports.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $word,)+
                    $(Self::$other => $other_word,)?
                }
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(self.name())
            }
        }

        impl std::str::FromStr for $name {
            type Err = $crate::model::ScenarioError;

            fn from_str(text: &str) -> Result<Self, Self::Err> {
                let folded = $crate::model::fold(text);
                Self::ALL.iter().copied().find(|known| known.name() == folded).ok_or_else(|| {
                    $crate::model::unknown($what, text, [$($word),+])
                })
            }
        }
    };
}

pub(crate) use keywords;
