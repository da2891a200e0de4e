//! Experiments that score several methods on the same scenes.

use std::path::Path;

use crate::report::{Grid, figure};
use crate::sim::{Covering, Curve, Light, Look, Oscillation, Person, Scene};
use crate::stats::{Agreement, Second};
use anyhow::Result;
use vitals::published::{Method, Recipe, Selection, Stage};

use crate::evaluation::{Comparison, DataSet, each_recording};
use pipeline::Setup;

/// One simulated person each.
const RATES_BPM: [f32; 3] = [58.0, 76.0, 104.0];
const SCORED_S: u32 = 20;

/// The name of a kind of scene, and its cameras' views of a given sitter.
type Setting<'a> = (String, &'a dyn Fn(Scene) -> Vec<Scene>);

pub fn headings() -> Grid {
    Grid::new(["scene", "method", "answered %", "MAE", "RMSE", "MAPE %", "wrong %"])
}

pub fn add_row(grid: &mut Grid, scene: &str, method: &str, seconds: &[Second]) {
    let found = Agreement::of(seconds);
    let errors = [found.mae_bpm, found.rmse_bpm]
        .map(|value| figure(value, 2))
        .into_iter()
        .chain([found.mape_percent, found.wrong_percent].map(|value| figure(value, 1)));
    grid.row(scene, [method.to_owned(), figure(found.answered_percent, 0)].into_iter().chain(errors));
}

fn compare(methods: &[(&str, Recipe)], settings: &[Setting<'_>], data: Option<&Path>) -> Result<Grid> {
    let (recipes, mut grid) = (Vec::from_iter(methods.iter().map(|method| method.1.clone())), headings());
    let length_s = SCORED_S + recipes.iter().map(Recipe::span_s).max().unwrap_or(0);
    let mut add = |scene: &str, rounds: Vec<Vec<Result<Vec<Second>, String>>>| {
        for (index, (name, _)) in methods.iter().enumerate() {
            add_row(
                &mut grid,
                scene,
                name,
                &Vec::from_iter(rounds.iter().flat_map(|round| round[index].iter().flatten()).copied()),
            );
        }
    };
    for (name, views) in settings {
        let round = |(seed, bpm): (u64, f32)| {
            let (sitter, mut comparison) =
                (Person { bpm: bpm.into(), ..Person::default() }, Comparison::new(&recipes));
            let reference = comparison.simulate(
                &views(Scene { width: 320, height: 240, seed, people: vec![sitter], ..Scene::default() }),
                length_s,
            )?;
            Ok(comparison.scored(&reference))
        };
        add(&format!("simulated, {name}"), (1..).zip(RATES_BPM).map(round).collect::<Result<_>>()?);
    }
    if let Some(folder) = data {
        let mut rounds = Vec::new();
        each_recording(
            DataSet { folder, true_fps: None },
            &Setup::default(),
            &recipes,
            |_, comparison, reference| rounds.push(comparison.scored(reference)),
        )?;
        add("real", rounds);
    }
    Ok(grid)
}

fn with_person(scene: Scene, change: impl Fn(Person) -> Person) -> Scene {
    Scene { people: scene.people.iter().cloned().map(change).collect(), ..scene }
}

fn still(scene: Scene) -> Vec<Scene> {
    vec![scene]
}

/// Fidgeting and nodding through uneven light.
fn moving(scene: Scene) -> Vec<Scene> {
    let light = Light { slope: 0.8, ..Light::default() };
    vec![with_person(Scene { light, ..scene }, |person| Person {
        restlessness: 4.0,
        nod: Oscillation { per_minute: 48.0, size: 0.04 },
        ..person
    })]
}

fn still_and_moving(methods: &[(&str, Recipe)], data: Option<&Path>) -> Result<Grid> {
    compare(methods, &[("still".into(), &still), ("moving".into(), &moving)], data)
}

pub fn window_length(data: Option<&Path>) -> Result<Grid> {
    let methods = [("vm, 10 s", 10), ("vm, 20 s", 20), ("vm, 30 s", 30)]
        .map(|(name, window_s)| (name, Recipe::new(Method::Vm).over(window_s)));
    compare(&methods, &[("still".into(), &still)], data)
}

pub fn light_level(_: Option<&Path>) -> Result<Grid> {
    let dimmed = [1.0, 0.4, 0.2, 0.1].map(|level: f32| {
        (level, move |scene| {
            vec![Scene { light: Light { level: level.into(), ..Light::default() }, ..scene }]
        })
    });
    let masked = |scene| {
        vec![with_person(scene, |person| Person {
            look: Look { covering: Covering::Mask, ..Look::default() },
            ..person
        })]
    };
    let mut settings = Vec::from_iter(
        dimmed.iter().map(|(level, views)| -> Setting<'_> { (format!("light x{level}"), views) }),
    );
    settings.push(("mask".into(), &masked));
    compare(
        &[("vm, 10 s", Recipe::new(Method::Vm).over(10)), ("auto", Recipe::new(Method::Auto))],
        &settings,
        None,
    )
}

pub fn ica_against_green(data: Option<&Path>) -> Result<Grid> {
    let choosing = |selection| {
        let mut recipe = Recipe::new(Method::Ica);
        recipe.selection = selection;
        recipe
    };
    let methods = [
        ("green alone", Recipe::new(Method::Ica).without(Stage::Separation)),
        ("ica, second", choosing(Selection::Second)),
        ("ica, third", choosing(Selection::Third)),
        ("ica, best SNR", choosing(Selection::Snr)),
        ("ica, learned", choosing(Selection::Learned)),
        ("ica, no continuity", Recipe::new(Method::Ica).without(Stage::Continuity)),
    ];
    still_and_moving(&methods, data)
}

/// The whole method, and then without each stage.
fn ablations(whole: &Recipe, stages: &[Stage]) -> Vec<(String, Recipe)> {
    let without = |&stage: &Stage| {
        (format!("{}, no {}", whole.method.name(), stage.name()), whole.clone().without(stage))
    };
    [(whole.method.name().to_owned(), whole.clone())].into_iter().chain(stages.iter().map(without)).collect()
}

fn ablate(methods: &[(String, Recipe)], data: Option<&Path>) -> Result<Grid> {
    still_and_moving(
        &Vec::from_iter(methods.iter().map(|(name, recipe)| (name.as_str(), recipe.clone()))),
        data,
    )
}

pub fn equalisation(data: Option<&Path>) -> Result<Grid> {
    let stages =
        [Stage::Equalisation, Stage::Detrending, Stage::AdaptiveFilter, Stage::Classifier, Stage::Regression];
    ablate(&ablations(&Recipe::new(Method::IcaMl).over(30), &stages), data)
}

pub fn other_stages(data: Option<&Path>) -> Result<Grid> {
    let mut welch = Recipe::new(Method::IcaWelch);
    welch.skipped.clear();
    let of_welch = ablations(
        &welch,
        &[
            Stage::LightCancelling,
            Stage::SkinRule,
            Stage::SegmentPruning,
            Stage::Detrending,
            Stage::Filtering,
        ],
    );
    ablate(
        &[
            of_welch,
            ablations(
                &Recipe::new(Method::Bcg),
                &[Stage::OutlierClipping, Stage::PointPruning, Stage::Separation],
            ),
        ]
        .concat(),
        data,
    )
}

pub fn fusion(data: Option<&Path>) -> Result<Grid> {
    let methods = [Method::Bcg, Method::FusionEa, Method::FusionPca, Method::FusionIca]
        .map(|method| (method.name(), Recipe::new(method)));
    still_and_moving(
        &[&[("colour alone", Recipe::new(Method::FusionEa).without(Stage::Motion))][..], &methods].concat(),
        data,
    )
}

pub fn cameras(_: Option<&Path>) -> Result<Grid> {
    const LAP_S: f64 = 32.0;
    let view = |scene: &Scene, camera: u8| {
        let pass = |lap: i32| {
            let middle_s = LAP_S * (f64::from(lap) + (f64::from(camera) + 0.5) / 4.0);
            [(middle_s - 6.5, 9.0), (middle_s - 6.5, 0.0), (middle_s + 6.5, 1.0), (middle_s + 6.5, 9.0)]
        };
        let (across, own) = (Curve::through((-1..4).flat_map(pass)), f32::from(camera));
        let light = Light {
            level: (1.0 - 0.1 * own).into(),
            tint: [(1.0 - 0.05 * own).into(), (0.9 + 0.1 * own).into()],
            ..Light::default()
        };
        let camera =
            Scene { light, frames_per_s: [30.0, 25.0, 20.0, 24.0][usize::from(camera)], ..scene.clone() };
        with_person(camera, |person| Person { across: across.clone(), ..person })
    };
    let [one, four] =
        [1, 4].map(|count| move |scene: Scene| (0..count).map(|camera| view(&scene, camera)).collect());
    let methods = [
        ("ica-ml, 10 s", Recipe::new(Method::IcaMl).over(10)),
        ("ica-ml, 30 s", Recipe::new(Method::IcaMl).over(30)),
        ("auto", Recipe::new(Method::Auto)),
    ];
    compare(&methods, &[("one camera".into(), &one), ("four cameras".into(), &four)], None)
}

pub fn skin_tones(_: Option<&Path>) -> Result<Grid> {
    let kinds = [2.0, 6.0].into_iter().flat_map(|noise| (1..=6).map(move |tone| (tone, noise)));
    let scenes = Vec::from_iter(kinds.map(|(tone, noise)| {
        let toned = move |person| Person { look: Look { tone, ..Look::default() }, ..person };
        (format!("tone {tone}, noise {noise}"), move |scene| {
            vec![with_person(Scene { noise, ..scene }, toned)]
        })
    }));
    let settings =
        Vec::from_iter(scenes.iter().map(|(name, views)| -> Setting<'_> { (name.clone(), views) }));
    compare(
        &[("auto", Recipe::new(Method::Auto)), ("pos", Recipe::new(Method::Pos).over(20))],
        &settings,
        None,
    )
}
