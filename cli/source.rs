//! `backreact source`: the puncture and the effective source around the particle.

use crate::Exit;
use crate::arguments::{ConfigArguments, OutArguments};
use crate::terminal::{say, warn};
use backreact_engine::config::Config;
use backreact_engine::error::{Error, Result};
use backreact_engine::plot::{Axis, HeatMap, Plot};
use backreact_engine::puncture::{Point, Survey};
use backreact_engine::run::{Lock, write_atomically};
use backreact_plugin::host::{Kind, Strategy};
use std::f64::consts::PI;
use std::path::Path;

/// The order of a series puncture if the config gives none.
const USUAL_ORDER: usize = 6;
/// The points along each side of the plane. The number is even, so none is the particle.
const PLANE_POINTS: usize = 80;
/// The half-width of the plane, as an angle and as a share of the particle's radius.
const PLANE_REACH: f64 = 0.3;

/// Tabulate and draw the puncture and the effective source near the particle at t = 0
#[derive(clap::Args)]
#[command(after_help = "Examples:
  backreact source inspiral.toml
  backreact source inspiral.toml --set source.order=4 --set source.strategy=hybrid --out near")]
pub struct Arguments {
    #[command(flatten)]
    config: ConfigArguments,
    #[command(flatten)]
    out: OutArguments,
}

/// The name and the contents of a file.
type File = (&'static str, String);

pub fn execute(arguments: Arguments) -> Result<Exit> {
    let config = arguments.config.read()?;
    let (spacetime, charge) = (config.spacetime()?, config.charge()?);
    let given = config.number("source.order").map(|order| order as usize);
    let order = given.or(charge.puncture.fixed_order()).unwrap_or(USUAL_ORDER);
    let survey = Survey::new(&spacetime, &charge, order)?;
    let mut files =
        ray(&config, &survey, &charge.strategy).map_err(|error| config.locate(error))?;
    files.extend(plane(&survey, &charge.strategy)?);
    if charge.orbit.is_forced() || charge.orbit.start()?.held {
        charge.puncture.acceleration_warning().into_iter().for_each(warn);
    }

    let folder = arguments.out.folder(&format!("{}-source", config.name()))?;
    write(&folder, &files, arguments.out.force)?;
    let (kind, strategy) =
        (config.text("source.puncture").unwrap_or_default(), charge.strategy.name());
    say!(
        "The {kind} puncture of order {order} at r = {:.6}, by the {strategy} strategy.",
        survey.radius()
    );
    let names: Vec<_> = files.iter().map(|file| file.0).collect();
    say!("Wrote {} in {}", names.join(", "), folder.display());
    Ok(Exit::Done)
}

fn write(folder: &Path, files: &[File], force: bool) -> Result<()> {
    let _lock = Lock::acquire(folder)?;
    let taken = files.iter().find(|(name, _)| folder.join(name).symlink_metadata().is_ok());
    if let Some((name, _)) = taken.filter(|_| !force) {
        return Err(Error::bad_input(format!(
            "{} already holds {name}; replace it with --force, or choose another --out",
            folder.display()
        )));
    }
    files.iter().try_for_each(|(name, text)| write_atomically(&folder.join(name), text))
}

fn table<const N: usize>(header: &str, rows: impl Iterator<Item = [f64; N]>) -> String {
    let lines = rows.map(|row| row.map(|value| format!("{value:e}")).join(",") + "\n");
    format!("{header}\n{}", lines.collect::<String>())
}

/// The outward radial ray, ten points a decade from 1e-8 to 1.
fn ray(config: &Config, survey: &Survey, chosen: &Strategy) -> Result<Vec<File>> {
    let distances: Vec<f64> = (-80..=0).map(|step| 10f64.powf(f64::from(step) / 10.0)).collect();
    let points = survey.ray(chosen, &distances)?;
    let rows = distances.iter().zip(&points).map(|(&d, point)| [d, point.puncture, point.source]);

    let against_distance =
        |values: Vec<f64>| distances.iter().zip(values).map(|(&d, v)| [d, v.abs()]);
    let empty = |title, label| Plot::new(title, Axis::log("distance / M"), Axis::log(label));
    let mut sizes = empty("The effective source on the outward ray", "|source| / q");
    let mut errors = empty("Round-off in the effective source", "round-off / q");
    for plugin in config.registry().iter().filter(|plugin| plugin.kind() == Kind::Source) {
        let name = plugin.name();
        let measure = || -> Result<_> {
            let strategy = match name == chosen.name() {
                true => chosen.clone(),
                false => config.registry().strategy(name, &[])?,
            };
            Ok((survey.ray(&strategy, &distances)?, survey.round_off(&strategy, &distances)?))
        };
        match measure() {
            Ok((points, round_off)) => {
                let sources = points.iter().map(|point| point.source).collect();
                sizes = sizes.line(name, against_distance(sources));
                errors = errors.line(name, against_distance(round_off));
            }
            Err(error) => warn(format_args!("the pictures leave out `{name}`: {error}")),
        }
    }
    Ok(vec![
        ("ray.csv", table("distance,puncture,source", rows)),
        ("ray.svg", sizes.svg()),
        ("round_off.svg", errors.svg()),
    ])
}

/// The plane through the centre and the particle that holds the direction of increasing φ.
fn plane(survey: &Survey, strategy: &Strategy) -> Result<Vec<File>> {
    let radius = survey.radius();
    let share = |index: usize| PLANE_REACH * (2.0 * index as f64 / (PLANE_POINTS - 1) as f64 - 1.0);
    let angles: Vec<f64> = (0..PLANE_POINTS).map(share).collect();
    let rho: Vec<f64> = angles.iter().map(|share| share * radius).collect();
    let directions: Vec<_> =
        angles.iter().map(|&a| [a.abs(), if a < 0.0 { PI } else { 0.0 }]).collect();
    let points = survey.sample(strategy, &rho, &directions)?;
    let rows = points.iter().enumerate().map(|(index, point)| {
        let (r, angle) = (radius + rho[index / PLANE_POINTS], angles[index % PLANE_POINTS]);
        [r, angle, r * angle.cos(), r * angle.sin(), point.puncture, point.source]
    });

    let picture = |title: &str, colour: Axis, value: fn(&Point) -> f64| {
        let values: Vec<f64> = points.iter().map(value).collect();
        let reach = PLANE_REACH * radius;
        let (arc, radii) = ([-reach, reach], [radius - reach, radius + reach]);
        Plot::new(title, Axis::linear("r_{0} × angle / M"), Axis::linear("r / M"))
            .heat_map(HeatMap::new(arc, radii, PLANE_POINTS, &values, colour))
            .equal_scales()
            .svg()
    };
    Ok(vec![
        ("plane.csv", table("r,angle,x,y,puncture,source", rows)),
        ("puncture.svg", picture("The puncture", Axis::log("puncture / q"), |p| p.puncture)),
        ("source.svg", picture("The effective source", Axis::linear("source / q"), |p| p.source)),
    ])
}
