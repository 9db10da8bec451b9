//! Dense ids. Order of definition sets them.

use serde::{Deserialize, Serialize};

macro_rules! id {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(
            Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
        )]
        pub struct $name(pub(crate) u32);

        impl $name {
            /// The id at this position in the order of definition.
            pub fn new(index: usize) -> Self {
                Self(u32::try_from(index).unwrap_or(u32::MAX))
            }

            /// The position in the order of definition, from 0.
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    };
}

id! {
    /// An edge node.
    NodeId
}
id! {
    /// A link between two nodes.
    LinkId
}
id! {
    /// An edge function: one way to implement a service, at a cost in resources.
    FunctionId
}
id! {
    /// A service that bundles can ask for.
    ServiceId
}
id! {
    /// A kind of resource, such as CPU or memory.
    ResourceId
}
id! {
    /// A tenant and its orchestrator. A senate never uses one twice.
    TenantId
}
