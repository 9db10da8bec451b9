//! What the clerk keeps track of. Each part has private state, and none knows the clerk.

mod absences;
mod attendance;
mod census_plan;
mod census_task;
mod command_queue;
mod committee_rules;
mod inquiry;
mod membership;
mod numbering;
mod orders;
mod replies;
mod roll_call;
mod task;
mod wave;

pub(super) use absences::Absences;
pub(super) use attendance::Attendance;
pub(super) use census_plan::CensusPlan;
pub(super) use census_task::CensusTask;
pub(super) use command_queue::CommandQueue;
pub(crate) use committee_rules::CommitteeRules;
pub(super) use inquiry::{Appraisal, Inquiry, Subject};
pub(super) use membership::Membership;
pub(super) use numbering::Numbering;
pub(super) use orders::PendingOrders;
pub(super) use replies::Replies;
pub(super) use roll_call::RollCall;
pub(super) use task::{OrderTask, Task};
pub(super) use wave::{PlannedSitting, Wave};
