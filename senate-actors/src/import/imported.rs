//! What an import gives.

use senate_core::Scenario;

use super::{
    error::ImportError,
    remarks::{Remark, Remarks},
};

/// A scenario, with all that its import had to say. It needs the feature `import`.
#[derive(Clone, Debug)]
#[must_use]
pub struct Imported {
    scenario: Scenario,
    remarks: Vec<Remark>,
}

impl Imported {
    /// Ends an import. The remarks go with its scenario, or else with its error.
    pub(super) fn new(
        result: anyhow::Result<Scenario>,
        remarks: Remarks,
    ) -> Result<Self, ImportError> {
        let mut remarks = remarks.into_list();
        let scenario = match result {
            Ok(scenario) => scenario,
            Err(error) => return Err(ImportError::new(&error, remarks)),
        };
        remarks.extend(scenario.notes().map(Remark::note));
        remarks.extend(scenario.warnings().iter().map(Remark::warning));
        Ok(Self { scenario, remarks })
    }

    /// The scenario, ready to run.
    pub fn scenario(&self) -> &Scenario {
        &self.scenario
    }

    /// The scenario alone, for example to give its tenants another heuristic.
    pub fn into_scenario(self) -> Scenario {
        self.scenario
    }

    /// The notes and warnings of the import, followed by [those of the scenario](Scenario::warnings).
    pub fn remarks(&self) -> &[Remark] {
        &self.remarks
    }

    /// The remarks that are [warnings](Remark::is_warning).
    pub fn warnings(&self) -> impl Iterator<Item = &Remark> {
        self.remarks.iter().filter(|remark| remark.is_warning())
    }

    /// The text of the scenario's file, as `senate import` prints it. [`Scenario::write_json`] writes the same
    /// without holding it in memory.
    pub fn to_json(&self) -> String {
        let mut json = Vec::new();
        self.scenario
            .write_json(&mut json)
            .expect("an import makes nothing that only code can give");
        String::from_utf8(json).expect("JSON is UTF-8")
    }
}
