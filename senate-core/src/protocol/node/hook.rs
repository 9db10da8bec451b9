//! The user's view of what runs on a node.

use std::sync::Arc;

use crate::model::Amount;

/// One instance of a function that starts or stops on a node.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Deployment<'a> {
    /// The owner's name.
    pub tenant: &'a str,
    /// The name of the owner's host, if that is another process. Each host names its own tenants, so only the
    /// two names together tell an owner apart.
    pub host: Option<&'a str>,
    /// The node's name.
    pub node: &'a str,
    /// The function's name.
    pub function: &'a str,
    /// Tells apart the tenant's instances of this function on this node: the lowest number, from 0, that
    /// none of them had when this one started.
    pub replica: usize,
    /// What the function takes, one amount for each of the catalogue's resources.
    pub cost: &'a [Amount],
}

/// Sees every function that starts or stops, to drive a real controller or a mock.
///
/// Each node calls it on its own thread, and stops functions before it starts others, so what
/// runs on a node never exceeds its capacity.
///
/// ```
/// # use senate_core as senate_actors;
/// use senate_actors::{Deployment, NodeHook, Settings};
///
/// struct NoDatabasesOnTheEdge;
///
/// impl NodeHook for NoDatabasesOnTheEdge {
///     fn deploy(&self, what: &Deployment<'_>) -> Result<(), Box<dyn std::error::Error + Send + Sync>> {
///         if what.function == "database" && what.node == "edge" {
///             return Err("the disk is too slow".into());
///         }
///         Ok(())
///     }
/// }
///
/// let settings = Settings::new().hook(NoDatabasesOnTheEdge);
/// ```
pub trait NodeHook: Send + Sync {
    /// Starts a function. An error or a panic rolls back the tenant's whole bundle, and the
    /// tenant embeds again without this node.
    fn deploy(
        &self,
        deployment: &Deployment<'_>,
    ) -> Result<(), Box<dyn std::error::Error + Send + Sync>>;

    /// Stops a function: it was released, replaced or rolled back, or its lease or node is gone.
    fn undeploy(&self, deployment: &Deployment<'_>) {
        let _ = deployment;
    }
}

impl<H: NodeHook + ?Sized> NodeHook for Arc<H> {
    fn deploy(
        &self,
        deployment: &Deployment<'_>,
    ) -> Result<(), Box<dyn std::error::Error + Send + Sync>> {
        H::deploy(self, deployment)
    }

    fn undeploy(&self, deployment: &Deployment<'_>) {
        H::undeploy(self, deployment);
    }
}
