//! A node, and the room that is left on it.

use anyhow::Result;

use super::{
    fields::Fields,
    known_keys,
    requests::{PODS, Quantities},
    selectors::LabelMap,
};
use crate::import::remarks::Remarks;

pub(super) struct Taint {
    pub(super) key: String,
    pub(super) value: String,
    pub(super) effect: String,
}

/// Refuses an effect that neither a taint nor a toleration can have.
pub(super) fn check_effect(effect: &str) -> Result<(), String> {
    const EFFECTS: [&str; 3] = ["NoSchedule", "NoExecute", "PreferNoSchedule"];
    if !EFFECTS.contains(&effect) {
        return Err(format!("the effect {effect:?} is none of {}", EFFECTS.join(", ")));
    }
    Ok(())
}

pub(super) struct ClusterNode {
    pub(super) name: String,
    pub(super) labels: LabelMap,
    /// A cordon counts as a taint.
    pub(super) taints: Vec<Taint>,
    pub(super) allocatable: Quantities,
    pub(super) room: Quantities,
}

impl ClusterNode {
    pub(super) fn read(
        name: String,
        labels: LabelMap,
        object: &mut Fields,
        remarks: &mut Remarks,
    ) -> Result<Self> {
        let mut spec = object.table("spec")?;
        let mut status = object.table("status")?;
        let taints = read_taints(&mut spec, remarks)?;
        if taints.iter().any(|taint| taint.effect == "PreferNoSchedule") {
            remarks.warn("taints with the effect PreferNoSchedule are left out", &name);
        }
        let key = if status.has("allocatable") { "allocatable" } else { "capacity" };
        let allocatable = Quantities::take(&mut status, key, remarks)?.rounded_up();
        if allocatable.of(PODS) == 0 {
            remarks.warn("these nodes offer no `pods`, and so take none", &name);
        }
        spec.warn_of_unknown(known_keys::NODE_SPEC, remarks);
        status.warn_of_unknown(known_keys::NODE_STATUS, remarks);
        Ok(Self { name, labels, taints, room: allocatable.clone(), allocatable })
    }

    pub(super) fn could_hold(&self, requests: &Quantities) -> bool {
        requests.0.iter().all(|(resource, &amount)| amount <= self.allocatable.of(resource))
    }

    pub(super) fn take_room(&mut self, requests: &Quantities, remarks: &mut Remarks) {
        for (resource, &amount) in &requests.0 {
            if amount > self.room.of(resource) {
                let text = format!(
                    "pods ask for more {resource} than their node has, so it has none left"
                );
                remarks.warn(&text, &self.name);
            }
            if let Some(room) = self.room.0.get_mut(resource) {
                *room = room.saturating_sub(amount);
            }
        }
    }
}

fn read_taints(spec: &mut Fields, remarks: &mut Remarks) -> Result<Vec<Taint>> {
    let mut taints = Vec::new();
    for mut fields in spec.tables("taints")? {
        let taint = Taint {
            key: fields.take("key")?,
            value: fields.take("value")?,
            effect: fields.take("effect")?,
        };
        fields.warn_of_unknown(&["timeAdded"], remarks);
        check_effect(&taint.effect).map_err(|why| spec.error("taints", &why))?;
        taints.push(taint);
    }
    if spec.flag("unschedulable")? {
        taints.push(Taint {
            key: "node.kubernetes.io/unschedulable".into(),
            value: String::new(),
            effect: "NoSchedule".into(),
        });
    }
    Ok(taints)
}
