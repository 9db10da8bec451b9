//! Enums that users pick by name, in files and on the command line.

/// Defines an enum with `ALL`, `name`, `Display`, `FromStr` and `Serialize`.
macro_rules! keywords {
    ($(#[$meta:meta])* $name:ident, $what:literal {
        $($(#[$variant_meta:meta])* $variant:ident = $word:literal,)+
    }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
        #[non_exhaustive]
        pub enum $name {
            $($(#[$variant_meta])* #[serde(rename = $word)] $variant,)+
        }

        impl $name {
            /// Every choice.
            pub const ALL: &'static [Self] = &[$(Self::$variant),+];

            /// The name used in files, flags and reports.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $word,)+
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
                    $crate::model::ScenarioError::new($crate::model::unknown($what, text, [$($word),+]))
                })
            }
        }
    };
}

pub(crate) use keywords;
