//! What a host can find out before it joins.

use senate_core::{RunError, Scenario, Settings, internal::Applicant};

use super::host::Host;

impl Host {
    /// Checks the scenario and the settings as [`Senate::join`](crate::Senate::join) first does, and contacts no
    /// server. A program that starts many hosts can so refuse bad input once. It needs the feature `nats`.
    ///
    /// # Errors
    ///
    /// [`RunError::Input`] if this host cannot run the scenario with these settings in any senate. For example,
    /// its part or one of its nodes does not exist, or a setting works only within one process.
    pub fn check(&self, scenario: &Scenario, settings: &Settings) -> Result<(), RunError> {
        Applicant::new(scenario, settings, &self.role, self.publishes)?;
        Ok(())
    }
}
