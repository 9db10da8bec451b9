//! Servers and hosts in a scratch folder. All listen on loopback, and all are stopped when dropped.

use std::{
    fs::{self, File},
    net::TcpListener,
    path::PathBuf,
    process::{Child, Command, Stdio},
    sync::atomic::{AtomicU32, Ordering::Relaxed},
    thread::sleep,
    time::{Duration, Instant},
};

use serde_json::Value;
use tempfile::TempDir;

/// Only so that a test which would hang fails. Nothing is timed against it.
pub const PATIENCE: Duration = Duration::from_secs(120);

pub fn wait_until(what: &str, mut is_so: impl FnMut() -> bool) {
    let started = Instant::now();
    while !is_so() {
        assert!(started.elapsed() < PATIENCE, "it waited in vain until {what}");
        sleep(Duration::from_millis(5));
    }
}

pub struct Process {
    child: Child,
    log: PathBuf,
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

impl Process {
    pub fn signal(&self, name: &str) {
        let kill = format!("kill -{name} {}", self.child.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    }

    pub fn log(&self) -> String {
        fs::read_to_string(&self.log).unwrap()
    }

    pub fn wait_for(&mut self, words: &str) {
        wait_until(&format!("{} has {words:?}", self.log.display()), || {
            let has_ended = self.child.try_wait().unwrap().is_some();
            let has = self.log().contains(words);
            assert!(has || !has_ended, "it has ended without {words:?}: {}", self.log());
            has
        });
    }

    pub fn exit_code(&mut self) -> Option<i32> {
        wait_until("it ends", || self.child.try_wait().unwrap().is_some());
        self.child.wait().unwrap().code()
    }
}

pub struct Rig {
    folder: TempDir,
    /// Each server's arguments, and its process while it runs.
    pub servers: Vec<(String, Option<Process>)>,
    pub url: String,
}

impl Drop for Rig {
    fn drop(&mut self) {
        self.servers.clear();
        let files =
            fs::read_dir(self.folder.path()).into_iter().flatten().flatten().map(|it| it.path());
        for log in
            files.filter(|it| std::thread::panicking() && it.extension() == Some("log".as_ref()))
        {
            let text = fs::read_to_string(&log).unwrap_or_default();
            let last: Vec<_> = text.lines().rev().take(12).collect();
            eprintln!("{}, from the end:\n  {}", log.display(), last.join("\n  "));
        }
    }
}

/// Below the ports that the system gives to outgoing connections, one of which could otherwise take a server's
/// while it restarts.
pub fn free_port() -> u16 {
    static NEXT: AtomicU32 = AtomicU32::new(0);
    let next = || (12_000 + (std::process::id() * 97 + NEXT.fetch_add(1, Relaxed)) % 18_000) as u16;
    std::iter::repeat_with(next)
        .find(|&port| TcpListener::bind(("127.0.0.1", port)).is_ok())
        .unwrap()
}

impl Rig {
    pub fn without_server() -> Self {
        Self {
            folder: tempfile::tempdir().unwrap(),
            servers: Vec::new(),
            url: format!("nats://127.0.0.1:{}", free_port()),
        }
    }

    pub fn new() -> Self {
        Self::without_server().with_server("-js")
    }

    pub fn with_server(mut self, arguments: &str) -> Self {
        let (port, at) = (free_port(), self.servers.len());
        self.servers.push((format!("{arguments} -a 127.0.0.1 -p {port} -sd store{at}"), None));
        self.url = format!(
            "{}nats://127.0.0.1:{port}",
            if at == 0 { String::new() } else { format!("{},", self.url) }
        );
        self.start_server(at);
        self
    }

    pub fn with_three_servers() -> Self {
        let routes = [0; 3].map(|_| format!("nats://127.0.0.1:{}", free_port()));
        (0..3).fold(Self::without_server(), |rig, at| {
            rig.with_server(&format!(
                "-js -n s{at} --cluster_name c --cluster {} --routes {}",
                routes[at],
                routes.join(",")
            ))
        })
    }

    pub fn start_server(&mut self, at: usize) {
        let mut server = self.spawn("nats-server", &format!("server{at}"), &self.servers[at].0);
        server.wait_for("Server is ready");
        self.servers[at].1 = Some(server);
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl ToString) {
        fs::write(self.path(name), contents.to_string()).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    fn command(&self, program: &str, line: &str) -> Command {
        let mut command = Command::new(program);
        command
            .args(line.replace("URL", &self.url).split_whitespace())
            .current_dir(self.folder.path())
            .env_remove("RUST_LOG");
        command
    }

    fn spawn(&self, program: &str, name: &str, line: &str) -> Process {
        self.spawn_logging(program, name, line, "senate_core::member::clerk=info")
    }

    pub fn spawn_logging(&self, program: &str, name: &str, line: &str, filter: &str) -> Process {
        let (log, mut command) = (self.path(&format!("{name}.log")), self.command(program, line));
        command.env("RUST_LOG", filter).stdout(Stdio::null()).stderr(File::create(&log).unwrap());
        Process {
            child: command
                .spawn()
                .unwrap_or_else(|why| panic!("{program} must be on the path: {why}")),
            log,
        }
    }

    /// Returns once it has joined. Its hook writes `NAME.jsonl`.
    pub fn serve(&self, name: &str, line: &str) -> Process {
        let mut host = self.spawn(
            SENATE,
            name,
            &format!("serve --nats URL --deployments {name}.jsonl {line}"),
        );
        host.wait_for("it has joined");
        host
    }

    /// The exit code, standard output and standard error.
    pub fn run(&self, line: &str) -> (i32, String, String) {
        let done = self.command(SENATE, line).output().unwrap();
        (
            done.status.code().unwrap(),
            String::from_utf8(done.stdout).unwrap(),
            String::from_utf8(done.stderr).unwrap(),
        )
    }

    pub fn text(&self, line: &str) -> String {
        let (code, out, error) = self.run(line);
        assert_eq!(code, 0, "{line}: {error}");
        out
    }

    pub fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.text(line)).unwrap()
    }

    pub fn fails(&self, line: &str, code: i32, words: &str) {
        let (actual, _, error) = self.run(line);
        assert!(actual == code && error.contains(words), "{line}: {actual}, {error}");
    }

    pub fn status(&self, flags: &str) -> Value {
        self.json(&format!("status --nats URL --json --wait {} {flags}", PATIENCE.as_secs()))
    }

    pub fn generate(&self, name: &str, family: &str, size: usize) {
        self.write(name, self.text(&format!("generate {family} --orchestrators {size} --seed 1")));
    }
}

pub const SENATE: &str = env!("CARGO_BIN_EXE_senate");

/// One node with room for two of its one service.
pub fn edge(tenants: Value) -> Value {
    serde_json::json!({
        "nodes": {"edge": {"cpu": 2}},
        "functions": {"proxy": {"cpu": 1}},
        "services": {"cache": ["proxy"]},
        "orchestrators": tenants,
    })
}
