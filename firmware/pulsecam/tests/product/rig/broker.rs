//! mosquitto on loopback, and a client that hears everything.

use std::fs;
use std::net::TcpListener;
use std::path::{Path, PathBuf};
use std::process::Command;

use rustix::process::Signal;
use serde_json::Value;
use tempfile::TempDir;

use super::Process;
use super::tls::make_certificates;
use crate::support::{kinds, succeeds};

pub struct Broker {
    folder: TempDir,
    /// An open one for the test's own client, and the one for the box.
    ports: [u16; 2],
    pub process: Option<Process>,
}

#[derive(Debug)]
pub struct Mail {
    pub topic: String,
    pub text: String,
    pub json: Value,
    pub qos: u8,
    pub is_retained: bool,
}

impl Mail {
    /// The kinds of the alarms in force.
    pub fn kinds(&self) -> Vec<&str> {
        kinds(&self.json)
    }
}

impl Broker {
    pub fn open() -> Self {
        Self::with(|_| "allow_anonymous true".to_owned())
    }

    /// One that wants TLS with a client certificate, and the login `box` with this password.
    pub fn guarded(password: &str) -> Self {
        Self::with(|folder| {
            make_certificates(folder, &["broker", "box"]);
            succeeds(
                Command::new("mosquitto_passwd")
                    .args(["-b", "-c", "passwords", "box", password])
                    .current_dir(folder),
            );
            "cafile ca.pem\ncertfile broker.pem\nkeyfile broker.key\nrequire_certificate true\npassword_file passwords".to_owned()
        })
    }

    /// One whose clients may do only what these lines of an ACL file allow.
    pub fn with_acl(lines: &str) -> Self {
        Self::with(|folder| {
            fs::write(folder.join("acl"), lines).unwrap();
            // Without a limit to its queues, mosquitto 2.0.11 hangs up on a client at each refusal.
            "allow_anonymous true\nacl_file acl\nmax_queued_messages 1000".to_owned()
        })
    }

    pub fn set_acl(&self, lines: &str) {
        fs::write(self.file("acl"), lines).unwrap();
        self.process.as_ref().unwrap().signal(Signal::HUP);
    }

    /// `guard` gives the settings of the box's listener.
    pub fn with(guard: impl FnOnce(&Path) -> String) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let sockets = [(); 2].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
        let ports = sockets.each_ref().map(|socket| socket.local_addr().unwrap().port());
        // Started as root, it would otherwise become a user who cannot read the folder.
        let start = "user root\nper_listener_settings true\nlog_type all\nmax_queued_messages 0";
        let listeners =
            format!("listener {} 127.0.0.1\nallow_anonymous true\nlistener {} 127.0.0.1", ports[0], ports[1]);
        fs::write(
            folder.path().join("mosquitto.conf"),
            format!("{start}\n{listeners}\n{}\n", guard(folder.path())),
        )
        .unwrap();
        drop(sockets);
        let mut broker = Self { folder, ports, process: None };
        broker.start();
        broker
    }

    pub fn start(&mut self) {
        let process = Process::start(
            Command::new("/usr/sbin/mosquitto").args(["-c", "mosquitto.conf"]).current_dir(&self.folder),
        );
        process.logs(" running");
        self.process = Some(process);
    }

    pub fn url(&self, scheme: &str) -> String {
        format!("{scheme}://127.0.0.1:{}", self.ports[1])
    }

    pub fn file(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn log(&self) -> String {
        self.process.as_ref().unwrap().log()
    }

    /// Publishes each line, as a box that has gone wrong might.
    pub fn publish(&self, topic: &str, flags: &str, lines: &str) {
        let file = self.file("lines");
        fs::write(&file, lines).unwrap();
        let mut command = Command::new("mosquitto_pub");
        command
            .args(["-h", "127.0.0.1", "-p", &self.ports[0].to_string(), "-t", topic])
            .args(flags.split(' '));
        succeeds(command.stdin(fs::File::open(file).unwrap()));
    }

    /// The flags with which to get into a [`guarded`](Self::guarded) one.
    pub fn login(&self, authority: &str, password: &str) -> Vec<String> {
        let files = [("ca_file", authority), ("cert_file", "box.pem"), ("key_file", "box.key")];
        let files = files.map(|(key, name)| format!("--set=mqtt.{key}={}", self.file(name).display()));
        let rest = [
            format!("--mqtt={}", self.url("mqtts")),
            "--set=mqtt.username=box".into(),
            format!("--set=mqtt.password={password}"),
        ];
        [files, rest].concat()
    }

    /// Subscribes to everything, from now on.
    pub fn listen(&self) -> Listener {
        let greetings = || self.log().matches("Sending SUBACK").count();
        let (before, port) = (greetings(), self.ports[0].to_string());
        let flags = [
            "-h",
            "127.0.0.1",
            "-p",
            &port,
            "-V",
            "5",
            "--retain-as-published",
            "-q",
            "1",
            "-t",
            "#",
            "-F",
            "%t\t%q\t%r\t%p",
        ];
        let listener = Listener(Process::start(Command::new("mosquitto_sub").args(flags)));
        super::eventually("the subscription", || (greetings() > before).then_some(()));
        listener
    }
}

pub struct Listener(Process);

impl Listener {
    /// Everything up to and including the first mail that is `last`, without repeats, which come by the real clock.
    pub fn until(&self, last: impl Fn(&Mail) -> bool) -> Vec<Mail> {
        let is_news = |mail: &Mail| mail.json["repeated"] != true;
        self.all_until(|mail| is_news(mail) && last(mail)).into_iter().filter(is_news).collect()
    }

    pub fn all_until(&self, last: impl Fn(&Mail) -> bool) -> Vec<Mail> {
        let mut all = Vec::<Mail>::new();
        while !all.last().is_some_and(&last) {
            assert!(all.len() < 1500, "no such mail came");
            let line = self.0.line();
            let [topic, qos, retained, text] = line.splitn(4, '\t').collect::<Vec<_>>().try_into().unwrap();
            let json = serde_json::from_str(text).unwrap_or_default();
            all.push(Mail {
                topic: topic.into(),
                text: text.into(),
                json,
                qos: qos.parse().unwrap(),
                is_retained: retained == "1",
            });
        }
        all
    }

    pub fn first(&self, wanted: impl Fn(&Mail) -> bool) -> Mail {
        self.until(wanted).pop().unwrap()
    }

    pub fn until_offline(&self) -> Vec<Mail> {
        self.until(|mail| mail.text == "offline")
    }
}
