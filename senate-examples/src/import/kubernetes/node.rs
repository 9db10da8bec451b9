//! A node, and the room that is left on it.

use anyhow::Result;
use k8s_openapi::api::core::v1::{NodeSpec, NodeStatus, Taint};

use super::{
    Remarks,
    fields::Fields,
    matching::{EFFECTS, Labels},
    requests::{Amounts, PODS},
};

pub(super) struct Node {
    pub(super) name: String,
    pub(super) labels: Labels,
    /// A cordon is one of them.
    pub(super) taints: Vec<Taint>,
    pub(super) allocatable: Amounts,
    pub(super) room: Amounts,
}

impl Node {
    pub(super) fn read(
        name: String,
        labels: Labels,
        object: &mut Fields,
        remarks: &mut Remarks,
    ) -> Result<Self> {
        let (mut spec, mut status) = (object.table("spec")?, object.table("status")?);
        let mut taints: Vec<Taint> = spec.take("taints", remarks)?;
        if let Some(taint) = taints.iter().find(|taint| !EFFECTS.contains(&&*taint.effect)) {
            return Err(spec.error(
                "taints",
                format!("the effect {:?} is none of {}", taint.effect, EFFECTS.join(", ")),
            ));
        }
        if taints.iter().any(|taint| taint.effect == "PreferNoSchedule") {
            remarks.warn("taints with the effect PreferNoSchedule are left out", &name);
        }
        let cordon = Taint {
            key: "node.kubernetes.io/unschedulable".into(),
            effect: "NoSchedule".into(),
            ..Taint::default()
        };
        taints.extend(spec.flag("unschedulable")?.then_some(cordon));
        let key = if status.has("allocatable") { "allocatable" } else { "capacity" };
        let allocatable = Amounts::take(&mut status, key, remarks)?.rounded_up();
        if allocatable.of(PODS) == 0 {
            remarks.warn("these nodes offer no `pods`, and so take none", &name);
        }
        spec.check_keys::<NodeSpec>(remarks);
        status.check_keys::<NodeStatus>(remarks);
        Ok(Self { name, labels, taints, room: allocatable.clone(), allocatable })
    }

    pub(super) fn could_hold(&self, requests: &Amounts) -> bool {
        requests.0.iter().all(|(name, &amount)| amount <= self.allocatable.of(name))
    }

    pub(super) fn give(&mut self, requests: &Amounts, remarks: &mut Remarks) {
        for (name, &amount) in &requests.0 {
            if amount > self.room.of(name) {
                remarks.warn(
                    format!("pods ask for more {name} than their node has, so it has none left"),
                    &self.name,
                );
            }
            self.room
                .0
                .get_mut(name)
                .into_iter()
                .for_each(|room| *room = room.saturating_sub(amount));
        }
    }
}
