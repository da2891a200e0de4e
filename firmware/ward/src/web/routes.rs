//! What each request is answered with.

use std::time::{Duration, Instant};

use bytes::Bytes;
use http_body_util::{BodyExt, Full, Limited};
use hyper::body::Incoming;
use hyper::header::{self, HeaderName, HeaderValue};
use hyper::http::request::Parts;
use hyper::{Method, StatusCode};
use percent_encoding::percent_decode_str;
use tokio::sync::watch;

use super::guard::{self, Ends, Guard, Refusal};
use super::review::{Form, Question};
use super::snapshots::Snapshot;
use super::unit::Own;
use crate::archive::Archive;
use crate::hub::Hub;

type Response = hyper::Response<Full<Bytes>>;

const MAX_COMMAND_BYTES: usize = 2048;
const COMMAND_PATIENCE: Duration = Duration::from_secs(5);
const BEDS: &str = "/api/beds/";
const NOT_FOUND: &str = "there is no such page or bed";
const TEXT: &str = "text/plain; charset=utf-8";
const JSON: &str = "application/json";
const STYLE: &str = "text/css; charset=utf-8";
const SCRIPT: &str = "text/javascript; charset=utf-8";

macro_rules! files {
    ($($name:literal $kind:expr),+) => {
        [$((concat!("/", $name), $kind, include_str!(concat!("../../page/", $name)))),+]
    };
}

const FILES: &[(&str, &str, &str)] = &files![
    "index.html" "text/html; charset=utf-8", "ward.css" STYLE, "icon.svg" "image/svg+xml",
    "alarms.js" SCRIPT, "awake.js" SCRIPT, "chart.js" SCRIPT, "dom.js" SCRIPT, "grid.js" SCRIPT, "bed.js" SCRIPT,
    "episodes.js" SCRIPT, "plot.js" SCRIPT, "own.js" SCRIPT, "kiosk.js" SCRIPT, "boxes.js" SCRIPT, "kiosk.css" STYLE,
    "setup.js" SCRIPT, "aiming.js" SCRIPT, "language.js" SCRIPT, "own.css" STYLE,
    "trends.js" SCRIPT, "review.css" STYLE, "uplot/uPlot.iife.min.js" SCRIPT, "uplot/uPlot.min.css" STYLE,
    "main.js" SCRIPT, "overview.js" SCRIPT, "server.js" SCRIPT, "sound.js" SCRIPT, "tile.js" SCRIPT
];

/// With trusted types and no policy for them, a script cannot turn text into markup at all.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; \
    base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'";

/// That of a sheet or a strip, which has its styles in it.
const DRAWING_POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

const HEADERS: [(HeaderName, &str); 5] = [
    (header::CONTENT_SECURITY_POLICY, POLICY),
    (header::CACHE_CONTROL, "no-store"),
    (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    (header::REFERRER_POLICY, "same-origin"),
    (HeaderName::from_static("cross-origin-resource-policy"), "same-origin"),
];

pub struct Site {
    pub hub: Hub,
    pub guard: Guard,
    pub snapshots: watch::Receiver<Snapshot>,
    pub archive: Option<Archive>,
    pub own: Option<Own>,
}

fn reply(status: StatusCode, kind: &'static str, body: impl Into<Bytes>) -> Response {
    let mut response = Response::new(Full::new(body.into()));
    *response.status_mut() = status;
    let headers = HEADERS.into_iter().chain([(header::CONTENT_TYPE, kind)]);
    response.headers_mut().extend(headers.map(|(name, value)| (name, HeaderValue::from_static(value))));
    response
}

fn refuse(refusal: &Refusal) -> Response {
    match refusal {
        Refusal::UnknownHost => reply(
            StatusCode::FORBIDDEN,
            TEXT,
            "this server does not know that host name; add it to ward.hosts, or on a box to page.hosts",
        ),
        Refusal::TooManyGuesses => {
            reply(StatusCode::TOO_MANY_REQUESTS, TEXT, "too many wrong passwords; wait a minute")
        }
        Refusal::NoPassword => {
            let mut response =
                reply(StatusCode::UNAUTHORIZED, TEXT, "this page needs its password, with any user name");
            let challenge = HeaderValue::from_static("Basic realm=\"pulsecam\", charset=\"UTF-8\"");
            response.headers_mut().insert(header::WWW_AUTHENTICATE, challenge);
            response
        }
    }
}

#[derive(serde::Deserialize)]
struct Order {
    command: String,
}

/// A form cannot send JSON, and a script of another site may not, so even a browser that names no origin is safe.
async fn command_of(request: &Parts, body: Incoming) -> Option<String> {
    request.headers.get(header::CONTENT_TYPE).filter(|kind| *kind == JSON)?;
    let body = tokio::time::timeout(COMMAND_PATIENCE, Limited::new(body, MAX_COMMAND_BYTES).collect());
    let order: Order = serde_json::from_slice(&body.await.ok()?.ok()?.to_bytes()).ok()?;
    Some(order.command).filter(|command| !command.contains(char::is_control))
}

async fn answer_for_box(own: &Own, part: &str, camera: usize, request: &Parts, body: Incoming) -> Response {
    let outcome = match (&request.method, part) {
        _ if guard::is_from_elsewhere(&request.headers) => {
            return reply(StatusCode::FORBIDDEN, TEXT, "only the box's own page may ask that");
        }
        (&Method::GET, "") => own.unit.live().map(|json| (JSON, json.into_bytes())),
        (&Method::GET, "/picture") => own.picture(camera).await.map(|png| ("image/png", png)),
        (&Method::POST, "/command") => {
            let Some(command) = command_of(request, body).await else {
                return reply(
                    StatusCode::BAD_REQUEST,
                    TEXT,
                    "send {\"command\": \"one line\"} as application/json",
                );
            };
            own.order(command)
                .await
                .map(|text| (JSON, serde_json::json!({"reply": text}).to_string().into_bytes()))
        }
        _ => return reply(StatusCode::NOT_FOUND, TEXT, NOT_FOUND),
    };
    match outcome {
        Ok((kind, body)) => reply(StatusCode::OK, kind, body),
        Err(why) => reply(StatusCode::CONFLICT, TEXT, why),
    }
}

impl Site {
    pub async fn answer(&self, request: hyper::Request<Incoming>, ends: Ends) -> Response {
        let (request, body) = request.into_parts();
        if let Err(refusal) = self.guard.check(&request.headers, ends, Instant::now()) {
            return refuse(&refusal);
        }
        // A name goes in the query, since `..` is a name too.
        let parameter = |key: &str| {
            let mut pairs = form_urlencoded::parse(request.uri.query().unwrap_or_default().as_bytes());
            pairs.find(|(own, _)| own == key).map(|(_, value)| value.into_owned()).unwrap_or_default()
        };
        if let (Some(own), Some(part)) =
            (&self.own, request.uri.path().strip_prefix("/api/box").filter(|&part| part != "es"))
        {
            return answer_for_box(own, part, parameter("camera").parse().unwrap_or(0), &request, body).await;
        }
        let found = match (&request.method, request.uri.path()) {
            (&Method::DELETE, "/api/bed") if guard::is_from_elsewhere(&request.headers) => {
                return reply(StatusCode::FORBIDDEN, TEXT, "only the ward's own page can remove a bed");
            }
            (&Method::DELETE, "/api/bed") => {
                return match self.hub.with(|board, now_s| board.retire(&parameter("name"), now_s)) {
                    Ok(()) => reply(StatusCode::OK, JSON, "{}"),
                    Err(reason) => reply(StatusCode::CONFLICT, TEXT, reason),
                };
            }
            (&Method::GET | &Method::HEAD, path) if path.starts_with(BEDS) => {
                let (name, part) = path[BEDS.len()..].split_once('/').unwrap_or_default();
                let named = Some(parameter("name")).filter(|name| !name.is_empty());
                let bed = named.unwrap_or_else(|| percent_decode_str(name).decode_utf8_lossy().into_owned());
                let [from_s, to_s, hours] = ["from", "to", "hours"]
                    .map(|key| parameter(key).parse().ok().filter(|value: &f64| value.is_finite()));
                return self.review(Question { bed, part: part.to_owned(), from_s, to_s, hours }).await;
            }
            (&Method::GET | &Method::HEAD, path) => self.get(path, parameter).await,
            _ => return reply(StatusCode::METHOD_NOT_ALLOWED, TEXT, "this server does not take that method"),
        };
        match found {
            Some((kind, body)) => reply(StatusCode::OK, kind, body),
            None => reply(StatusCode::NOT_FOUND, TEXT, NOT_FOUND),
        }
    }

    async fn review(&self, question: Question) -> Response {
        let Some(archive) = &self.archive else {
            return reply(StatusCode::NOT_FOUND, TEXT, "this server keeps no history");
        };
        if !self.hub.with(|board, _| board.may_know(&question.bed)) {
            return reply(StatusCode::NOT_FOUND, TEXT, NOT_FOUND);
        }
        let (form, body) = match archive.read(question.bed.clone(), move |past| question.answer(past)).await {
            Ok(Some(Some(answer))) => answer,
            Ok(_) => return reply(StatusCode::NOT_FOUND, TEXT, NOT_FOUND),
            Err(error) => return reply(StatusCode::SERVICE_UNAVAILABLE, TEXT, crate::words::plain(&error)),
        };
        let (kind, policy) = match form {
            Form::Json => (JSON, POLICY),
            Form::Csv => ("text/csv; charset=utf-8", POLICY),
            Form::Sheet => ("text/html; charset=utf-8", DRAWING_POLICY),
            Form::Strip => ("image/svg+xml", DRAWING_POLICY),
        };
        let mut response = reply(StatusCode::OK, kind, body);
        response.headers_mut().insert(header::CONTENT_SECURITY_POLICY, HeaderValue::from_static(policy));
        response
    }

    async fn get(&self, path: &str, parameter: impl Fn(&str) -> String) -> Option<(&'static str, Bytes)> {
        let json = match path {
            "/api/beds" => self.hub.with(|board, now_s| board.beds_json(now_s)).into(),
            "/api/bed" => self.hub.with(|board, now_s| board.history_json(&parameter("name"), now_s))?.into(),
            "/api/boxes" => self.hub.with(|board, now_s| board.boxes_json(now_s)).into(),
            "/api/trends" => self.snapshots.borrow().trends.clone(),
            // A page asks for the next snapshot once it has drawn the last, so nothing old can queue up for it.
            "/api/ward" => {
                let (seen, mut snapshots) = (parameter("after").parse().unwrap_or(0), self.snapshots.clone());
                snapshots.wait_for(|snapshot| snapshot.serial != seen).await.ok()?.ward.clone()
            }
            _ => {
                let path = if path == "/" { "/index.html" } else { path };
                return FILES
                    .iter()
                    .find(|(name, ..)| *name == path)
                    .map(|&(_, kind, text)| (kind, text.into()));
            }
        };
        Some((JSON, json))
    }
}
