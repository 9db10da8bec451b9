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

use crate::common::Folder;

/// Only so that a test which would hang fails. Nothing is timed against it.
pub const PATIENCE: Duration = Duration::from_secs(120);

pub fn wait_until(what: &str, mut is_so: impl FnMut() -> bool) {
    let started = Instant::now();
    while !is_so() {
        assert!(started.elapsed() < PATIENCE, "it waited in vain until {what}");
        sleep(Duration::from_millis(5));
    }
}

/// A server or a host, whose standard error goes to `log`.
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

struct Server {
    arguments: String,
    /// `None` while it is stopped.
    process: Option<Process>,
}

/// In a command line, `URL` stands for the URLs of its servers.
pub struct Rig {
    folder: Folder,
    servers: Vec<Server>,
    pub url: String,
}

impl Drop for Rig {
    fn drop(&mut self) {
        self.servers.clear();
        if std::thread::panicking() {
            self.print_ends_of_logs();
        }
    }
}

/// It is below the ports that the system gives to outgoing connections, one of which could otherwise take a server's
/// while it restarts.
pub fn free_port() -> u16 {
    static NEXT: AtomicU32 = AtomicU32::new(0);
    loop {
        let port =
            (12_000 + (std::process::id() * 97 + NEXT.fetch_add(1, Relaxed)) % 18_000) as u16;
        if TcpListener::bind(("127.0.0.1", port)).is_ok() {
            return port;
        }
    }
}

impl Rig {
    pub fn without_server() -> Self {
        Self {
            folder: Folder::new(),
            servers: Vec::new(),
            url: format!("nats://127.0.0.1:{}", free_port()),
        }
    }

    pub fn new() -> Self {
        Self::without_server().with_server("-js")
    }

    pub fn with_server(mut self, arguments: &str) -> Self {
        let port = free_port();
        let index = self.servers.len();
        let arguments = format!("{arguments} -a 127.0.0.1 -p {port} -sd store{index}");
        self.servers.push(Server { arguments, process: None });
        let url = format!("nats://127.0.0.1:{port}");
        self.url = if index == 0 { url } else { format!("{},{url}", self.url) };
        self.start_server(index);
        self
    }

    pub fn with_three_servers() -> Self {
        let routes = [0; 3].map(|_| format!("nats://127.0.0.1:{}", free_port()));
        let all_routes = routes.join(",");
        let mut rig = Self::without_server();
        for (index, route) in routes.iter().enumerate() {
            rig = rig.with_server(&format!(
                "-js -n s{index} --cluster_name c --cluster {route} --routes {all_routes}"
            ));
        }
        rig
    }

    pub fn server_count(&self) -> usize {
        self.servers.len()
    }

    pub fn server(&self, index: usize) -> &Process {
        self.servers[index].process.as_ref().unwrap()
    }

    pub fn start_server(&mut self, index: usize) {
        let mut server =
            self.spawn("nats-server", &format!("server{index}"), &self.servers[index].arguments);
        server.wait_for("Server is ready");
        self.servers[index].process = Some(server);
    }

    pub fn kill_server(&mut self, index: usize) {
        self.servers[index].process = None;
    }

    fn print_ends_of_logs(&self) {
        let Ok(files) = fs::read_dir(self.folder.0.path()) else { return };
        for path in files.flatten().map(|file| file.path()) {
            if path.extension() == Some("log".as_ref()) {
                let text = fs::read_to_string(&path).unwrap_or_default();
                let last: Vec<_> = text.lines().rev().take(12).collect();
                eprintln!("{}, from the end:\n  {}", path.display(), last.join("\n  "));
            }
        }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl ToString) {
        fs::write(self.path(name), contents.to_string()).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        self.folder.read(name)
    }

    fn with_url(&self, line: &str) -> String {
        line.trim().replace("URL", &self.url)
    }

    fn spawn(&self, program: &str, name: &str, line: &str) -> Process {
        self.spawn_logging(program, name, line, "senate_core::protocol::clerk=info")
    }

    pub fn spawn_logging(&self, program: &str, name: &str, line: &str, filter: &str) -> Process {
        let log = self.path(&format!("{name}.log"));
        let child = Command::new(program)
            .args(self.with_url(line).split_whitespace())
            .current_dir(self.folder.0.path())
            .env("RUST_LOG", filter)
            .stdout(Stdio::null())
            .stderr(File::create(&log).unwrap())
            .spawn()
            .unwrap_or_else(|why| panic!("{program} must be on the path: {why}"));
        Process { child, log }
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
        self.folder.run(&self.with_url(line))
    }

    pub fn text(&self, line: &str) -> String {
        self.folder.text(&self.with_url(line))
    }

    pub fn json(&self, line: &str) -> Value {
        self.folder.json(&self.with_url(line))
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
