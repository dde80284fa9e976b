//! Runs a batch as Slurm job arrays, with a job that gathers once they have all ended.
//!
//! Each submission has a numbered folder under `slurm/`. It holds the scripts, their logs and
//! copies of the configs, so that editing a config does not affect jobs that are waiting.

use super::{Batch, Task};
use crate::config::Config;
use crate::error::{Error, Result};
use crate::run::write_atomically;
use std::path::{Path, PathBuf};
use std::process::Command;

/// The most tasks in one array: what Slurm's default `MaxArraySize` allows.
const ARRAY_SIZE: usize = 1000;
/// How many seconds before its time limit a member is told to checkpoint.
const WARNING: u32 = 60;

/// What to ask of Slurm, and what the jobs are to run.
pub struct Request<'a> {
    /// The name of the jobs.
    pub name: &'a str,
    /// Options of `sbatch` for every job, such as `("partition", "long")`.
    pub options: &'a [(&'a str, &'a str)],
    /// The cores of each member.
    pub threads: usize,
    /// The program that the jobs run, as `program member CONFIG FOLDER` and then
    /// `program command CONFIG arguments…`.
    pub program: &'a Path,
    /// The subcommand that gathers.
    pub command: &'a str,
    /// The config that it reads.
    pub config: &'a Config,
    /// Its other arguments.
    pub arguments: &'a [String],
}

/// The files of a submission, not yet written.
pub struct Submission<'a> {
    batch: &'a Batch,
    folder: PathBuf,
    configs: Vec<(PathBuf, String)>,
    arrays: Vec<String>,
    gather: String,
}

impl<'a> Submission<'a> {
    /// The jobs for the members of `batch` that have not finished. `folder` is the batch's, and
    /// must be absolute.
    pub fn new(batch: &'a Batch, folder: &Path, request: &Request) -> Result<Self> {
        let numbered = (1..).map(|number: u64| folder.join("slurm").join(number.to_string()));
        let folder = numbered.into_iter().find(|path| !path.exists()).unwrap_or_default();
        let tasks = batch.tasks();
        let own = |(i, task): (usize, &Task)| {
            (folder.join(format!("member-{i}.toml")), task.config.to_toml())
        };
        let mut configs: Vec<_> = tasks.iter().enumerate().map(own).collect();
        let arrays = (0..).step_by(ARRAY_SIZE).zip(tasks.chunks(ARRAY_SIZE));
        let arrays = arrays.map(|(first, tasks)| request.array_script(&folder, first, tasks));
        let arrays = arrays.collect::<Result<_>>()?;
        let config = folder.join("config.toml");
        let gather = request.gather_script(&folder, &config)?;
        configs.push((config, request.config.to_toml_as_given()));
        Ok(Self { batch, folder, configs, arrays, gather })
    }

    /// Where its scripts and logs go.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// The scripts of the arrays, and then that of the job that gathers.
    pub fn scripts(&self) -> impl Iterator<Item = &str> {
        self.arrays.iter().chain([&self.gather]).map(String::as_str)
    }

    /// Writes the files and submits the jobs. Returns their numbers, that of the gathering last.
    pub fn submit(&self) -> Result<Vec<String>> {
        std::fs::create_dir_all(&self.folder).map_err(|e| Error::io("create", &self.folder, e))?;
        self.configs.iter().try_for_each(|(path, text)| write_atomically(path, text))?;
        self.batch.clear_if_afresh()?;
        let mut jobs: Vec<String> = Vec::new();
        for (index, script) in self.scripts().enumerate() {
            let mut sbatch = Command::new("sbatch");
            let mut path = self.folder.join(format!("array-{index}.sh"));
            if index == self.arrays.len() {
                sbatch.arg(format!("--dependency=afterany:{}", jobs.join(":")));
                path.set_file_name("gather.sh");
            }
            write_atomically(&path, script)?;
            let answer = call(sbatch.arg("--parsable").arg(path)).map_err(|mut error| {
                if !jobs.is_empty() {
                    error.message += &format!("\nAlready submitted: {}", jobs.join(" "));
                }
                error
            })?;
            // The answer is the job's number, and after a semicolon perhaps the cluster's name.
            let last_word = answer.split_whitespace().last().unwrap_or_default();
            jobs.push(last_word.split(';').next().unwrap_or_default().into());
        }
        Ok(jobs)
    }
}

/// Puts the job that this process runs in back into the queue.
pub fn requeue(job: &str) -> Result<()> {
    call(Command::new("scontrol").args(["requeue", job])).map(drop)
}

/// Runs one of Slurm's commands, and returns what it prints.
fn call(command: &mut Command) -> Result<String> {
    let name = command.get_program().display().to_string();
    let output = command.output().map_err(|cause| {
        Error::failed(format!("cannot run `{name}`: {cause}; --slurm needs Slurm on the PATH"))
    })?;
    if !output.status.success() {
        let complaint = String::from_utf8_lossy(&output.stderr);
        return Err(Error::failed(format!("`{name}` failed: {}", complaint.trim())));
    }
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

impl Request<'_> {
    fn array_script(&self, folder: &Path, first: usize, tasks: &[Task]) -> Result<String> {
        let mut script = self.header(self.name, folder, "member-%A_%a.log")?;
        script += &format!(
            "#SBATCH --array=0-{}\n\
             #SBATCH --cpus-per-task={}\n\
             #SBATCH --signal=B:USR1@{WARNING}\n\
             #SBATCH --requeue\n\n\
             # At the signal a member writes a checkpoint and requeues itself.\n\
             folders=(\n",
            tasks.len() - 1,
            self.threads,
        );
        for task in tasks {
            script += &format!("    {}\n", quote(text(task.folder)?));
        }
        Ok(script
            + &format!(
                ")\nconfig={}/member-$(({first} + SLURM_ARRAY_TASK_ID)).toml\n\
                 exec {} member \"$config\" \"${{folders[SLURM_ARRAY_TASK_ID]}}\" --threads {}\n",
                quote(text(folder)?),
                quote(text(self.program)?),
                self.threads,
            ))
    }

    fn gather_script(&self, folder: &Path, config: &Path) -> Result<String> {
        let header = self.header(&format!("{}-gather", self.name), folder, "gather.log")?;
        let start = [text(self.program)?, self.command, text(config)?];
        let words = start.into_iter().chain(self.arguments.iter().map(String::as_str));
        Ok(format!(
            "{header}\n# Submitted with --dependency=afterany on the members.\nexec {}\n",
            words.map(quote).collect::<Vec<_>>().join(" ")
        ))
    }

    /// The start of a script; `log` is a pattern for a file in `folder`.
    fn header(&self, name: &str, folder: &Path, log: &str) -> Result<String> {
        let log = format!("{}/{log}", text(folder)?.replace('%', "%%"));
        let own = [("job-name", name), ("output", &log), ("open-mode", "append"), ("ntasks", "1")];
        let lines = own.iter().chain(self.options).map(|(option, value)| directive(option, value));
        Ok(format!("#!/bin/bash\n{}", lines.collect::<Result<String>>()?))
    }
}

fn text(path: &Path) -> Result<&str> {
    let refuse = || Error::bad_input(format!("{} is not Unicode; rename it", path.display()));
    path.to_str().ok_or_else(refuse)
}

fn is_plain(word: &str) -> bool {
    !word.is_empty() && word.chars().all(|c| c.is_ascii_alphanumeric() || "%+,-./:=@_".contains(c))
}

/// `word` as one word of the shell, in which nothing is expanded.
pub fn quote(word: &str) -> String {
    if is_plain(word) { word.into() } else { format!("'{}'", word.replace('\'', r"'\''")) }
}

/// An `#SBATCH` line. `sbatch` reads it, not the shell, and has rules of its own for quoting.
fn directive(option: &str, value: &str) -> Result<String> {
    // A backslash anywhere in the name of a log turns off its patterns, and a line break ends
    // the directive.
    if value.chars().any(|c| c.is_control() || c == '\\') {
        return Err(Error::bad_input(format!(
            "Slurm's --{option} cannot be {value:?}, which has a backslash or a control \
             character; choose another name"
        )));
    }
    Ok(match is_plain(value) {
        true => format!("#SBATCH --{option}={value}\n"),
        false => format!("#SBATCH --{option}=\"{}\"\n", value.replace('"', "\\\"")),
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(2), cases: 64, ..Default::default()
        })]

        #[test]
        fn the_shell_reads_back_any_quoted_word(word in r#"[a-c '"$`\\*?~#;&(){}!%=\né-]{0,12}"#) {
            let script = format!("printf '<%s>' {}", quote(&word));
            let output = call(Command::new("sh").args(["-c", &script])).unwrap();
            prop_assert_eq!(output, format!("<{word}>"));
        }
    }
}
