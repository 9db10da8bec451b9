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

use super::{files::cannot_write, terminal::remark};

pub struct DeploymentLog {
    file: Mutex<File>,
    started: Once,
}

impl DeploymentLog {
    pub fn open(path: &Path) -> Result<Self> {
        let file =
            File::options().create(true).append(true).open(path).context(cannot_write(path))?;
        Ok(Self { file: Mutex::new(file), started: Once::new() })
    }

    /// Says that whatever an earlier process ran here has ended. This line must wait until the host has been
    /// let in, and must come before its first deployment.
    pub fn start(&self) {
        self.started.call_once(|| {
            // The first deployment shows any failure to write.
            let _ = self.write(json!({"event": "start", "version": 1}));
        });
    }

    /// Each line is one write, so a process that is killed leaves none half done.
    fn write(&self, mut line: Value) -> io::Result<()> {
        let mut file = self.file.lock();
        line["time"] = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64().into();
        file.write_all(format!("{line}\n").as_bytes())
    }

    fn record(&self, event: &str, deployment: &Deployment<'_>) -> io::Result<()> {
        self.start();
        self.write(json!({
            "event": event,
            "node": deployment.node,
            "host": deployment.host,
            "tenant": deployment.tenant,
            "function": deployment.function,
            "replica": deployment.replica,
        }))
    }
}

impl NodeHook for DeploymentLog {
    fn deploy(
        &self,
        deployment: &Deployment<'_>,
    ) -> Result<(), Box<dyn std::error::Error + Send + Sync>> {
        Ok(self.record("deploy", deployment)?)
    }

    fn undeploy(&self, deployment: &Deployment<'_>) {
        if let Err(why) = self.record("undeploy", deployment) {
            remark("warning", &format!("cannot write to the file of deployments: {why}"));
        }
    }
}
