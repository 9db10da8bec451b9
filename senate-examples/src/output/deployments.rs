//! A hook that writes what starts and stops on a host's nodes, for a controller to follow.

use std::{
    fs::File,
    io::{self, Write},
    path::Path,
    sync::Once,
    time::SystemTime,
};

use anyhow::{Context, Result};
use parking_lot::Mutex;
use senate_actors::{Deployment, NodeHook};
use serde_json::{Value, json};

pub struct DeploymentLog {
    file: Mutex<File>,
    started: Once,
}

impl DeploymentLog {
    pub fn open(path: &Path) -> Result<Self> {
        let file = File::options().create(true).append(true).open(path);
        let file = file.with_context(|| format!("cannot write {}", path.display()))?.into();
        Ok(Self { file, started: Once::new() })
    }

    /// Says that whatever an earlier process ran here has ended. That must wait until this one has been let
    /// in, and come before its first deployment, which shows any failure to write.
    pub fn start(&self) {
        self.started.call_once(|| drop(self.write(json!({"event": "start", "version": 1}))));
    }

    /// Each line is one write, so a process that is killed leaves none half done.
    fn write(&self, mut line: Value) -> io::Result<()> {
        let mut file = self.file.lock();
        line["time"] = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64().into();
        file.write_all(format!("{line}\n").as_bytes())
    }

    fn describe(&self, event: &str, it: &Deployment<'_>) -> io::Result<()> {
        self.start();
        let Deployment { node, host, tenant, function, replica, .. } = it;
        self.write(json!({"event": event, "node": node, "host": host, "tenant": tenant, "function": function, "replica": replica}))
    }
}

impl NodeHook for DeploymentLog {
    fn deploy(
        &self,
        deployment: &Deployment<'_>,
    ) -> Result<(), Box<dyn std::error::Error + Send + Sync>> {
        Ok(self.describe("deploy", deployment)?)
    }

    fn undeploy(&self, deployment: &Deployment<'_>) {
        if let Err(why) = self.describe("undeploy", deployment) {
            super::remark("warning", &format!("cannot write to the file of deployments: {why}"));
        }
    }
}
