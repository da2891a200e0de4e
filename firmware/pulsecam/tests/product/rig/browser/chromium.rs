//! Headless Chromium, driven through its DevTools pipe.

use std::cell::RefCell;
use std::io::{BufRead, BufReader, PipeReader, PipeWriter, Write};
use std::process::Command;

use command_fds::{CommandFdExt, FdMapping};
use serde_json::{Value, json};
use tempfile::TempDir;

use super::{Engine, Tab};
use crate::rig::Process;

/// It must look up no name and fetch nothing of its own. Its language is that of a screen with no locale.
const FLAGS: [&str; 11] = [
    "--accept-lang=C",
    "--headless",
    "--no-sandbox",
    "--disable-gpu",
    "--no-first-run",
    "--no-proxy-server",
    "--disable-background-networking",
    "--disable-component-update",
    "--host-resolver-rules=MAP * ~NOTFOUND , EXCLUDE 127.0.0.1",
    "--autoplay-policy=document-user-activation-required",
    "--remote-debugging-pipe",
];

struct Pipes {
    orders: PipeWriter,
    answers: BufReader<PipeReader>,
    last_id: u64,
    /// Uncaught errors, and what the content security policy has blocked.
    complaints: Vec<Value>,
}

pub struct Chromium {
    pipes: RefCell<Pipes>,
    _parts: (Process, TempDir),
}

struct Target<'a> {
    browser: &'a Chromium,
    context: Value,
    session: Value,
}

impl Chromium {
    pub fn start() -> Self {
        let (profile, (its_orders, orders), (answers, its_answers)) =
            (tempfile::tempdir().unwrap(), std::io::pipe().unwrap(), std::io::pipe().unwrap());
        let mut command = Command::new("chromium");
        let pipes = [(its_orders.into(), 3), (its_answers.into(), 4)];
        command
            .fd_mappings(pipes.map(|(parent_fd, child_fd)| FdMapping { parent_fd, child_fd }).into())
            .unwrap();
        let process =
            Process::start(command.args(FLAGS).arg(format!("--user-data-dir={}", profile.path().display())));
        let pipes = Pipes { orders, answers: BufReader::new(answers), last_id: 0, complaints: Vec::new() };
        Self { pipes: pipes.into(), _parts: (process, profile) }
    }

    fn call(&self, session: &Value, method: &str, params: Value) -> Value {
        let pipes = &mut *self.pipes.borrow_mut();
        pipes.last_id += 1;
        let mut order = json!({"id": pipes.last_id, "method": method, "params": params});
        if session.is_string() {
            order["sessionId"] = session.clone();
        }
        pipes.orders.write_all(format!("{order}\0").as_bytes()).unwrap();
        loop {
            let mut bytes = Vec::new();
            pipes.answers.read_until(0, &mut bytes).unwrap();
            let mut answer: Value =
                serde_json::from_slice(bytes.strip_suffix(b"\0").expect("Chromium has ended")).unwrap();
            if answer["id"] == pipes.last_id {
                assert!(answer["error"].is_null(), "{order}: {answer}");
                return answer["result"].take();
            }
            if answer["method"] == "Runtime.exceptionThrown"
                || answer["params"]["entry"]["source"] == "security"
            {
                pipes.complaints.push(answer);
            }
        }
    }
}

impl Engine for Chromium {
    /// Each page has connections of its own, as another computer's would.
    fn open(&self, url: &str, size: [u32; 2]) -> Box<dyn Tab + '_> {
        let call = |method, params| self.call(&Value::Null, method, params);
        let context = call("Target.createBrowserContext", json!({}))["browserContextId"].take();
        let target = call("Target.createTarget", json!({"url": "about:blank", "browserContextId": context}))
            ["targetId"]
            .take();
        let session =
            call("Target.attachToTarget", json!({"targetId": target, "flatten": true}))["sessionId"].take();
        let page = Target { browser: self, context, session };
        page.resize(size);
        // A picture could catch the dark half of a flash.
        page.call(
            "Emulation.setEmulatedMedia",
            json!({"features": [{"name": "prefers-reduced-motion", "value": "reduce"}]}),
        );
        for domain in ["Runtime", "Log"] {
            page.call(&format!("{domain}.enable"), json!({}));
        }
        page.call("Page.navigate", json!({"url": url}));
        Box::new(page)
    }

    fn complaints(&self) -> Vec<Value> {
        self.pipes.borrow().complaints.clone()
    }
}

impl Target<'_> {
    fn call(&self, method: &str, params: Value) -> Value {
        self.browser.call(&self.session, method, params)
    }
}

impl Tab for Target<'_> {
    fn resize(&self, [width, height]: [u32; 2]) {
        self.call(
            "Emulation.setDeviceMetricsOverride",
            json!({"width": width, "height": height, "deviceScaleFactor": 1, "mobile": false}),
        );
    }

    fn eval(&self, script: &str) -> Value {
        let mut answer = self.call(
            "Runtime.evaluate",
            json!({"expression": script, "returnByValue": true, "awaitPromise": true}),
        );
        assert!(answer["exceptionDetails"].is_null(), "{script}: {answer}");
        answer["result"]["value"].take()
    }

    fn click_at(&self, [x, y]: [f64; 2]) {
        for kind in ["mousePressed", "mouseReleased"] {
            self.call(
                "Input.dispatchMouseEvent",
                json!({"type": kind, "x": x, "y": y, "button": "left", "clickCount": 1}),
            );
        }
    }

    fn touch(&self, places: &[[f64; 2]]) {
        for (index, [x, y]) in places.iter().enumerate() {
            let kind = if index == 0 { "touchStart" } else { "touchMove" };
            self.call("Input.dispatchTouchEvent", json!({"type": kind, "touchPoints": [{"x": x, "y": y}]}));
        }
        self.call("Input.dispatchTouchEvent", json!({"type": "touchEnd", "touchPoints": []}));
    }

    fn press(&self, key: &str) {
        for kind in ["keyDown", "keyUp"] {
            let text = if key == "Enter" { "\r" } else { "" };
            let code = if key == "Enter" { 13 } else { 0 };
            self.call(
                "Input.dispatchKeyEvent",
                json!({"type": kind, "key": key, "code": key, "text": text, "windowsVirtualKeyCode": code}),
            );
        }
    }

    fn picture(&self) -> Value {
        self.call("Page.captureScreenshot", json!({}))["data"].take()
    }

    fn hide(&self) {
        let other = json!({"url": "about:blank", "browserContextId": self.context});
        self.browser.call(&Value::Null, "Target.createTarget", other);
    }
}
