//! Help, completions and the list of examples.

use crate::support::Sandbox;

#[test]
fn every_command_has_help_with_an_example() {
    let sandbox = Sandbox::new();
    let help = sandbox.succeed(&["--help"]).stdout;
    let list = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    let commands: Vec<&str> = list.map_while(|line| line.split_whitespace().next()).collect();
    assert!(commands.contains(&"example"), "{help}");
    for command in commands.into_iter().filter(|command| *command != "help") {
        let help = sandbox.succeed(&[command, "--help"]).stdout;
        assert!(help.contains("Example"), "{help}");
    }
}

#[test]
fn completions_know_the_commands() {
    for shell in ["bash", "zsh", "fish"] {
        let script = Sandbox::new().succeed(&["completions", shell]).stdout;
        assert!(script.contains("example") && script.contains("phases"), "{shell}");
        assert!(!script.contains("requeue its job"), "{shell} offers a hidden command");
    }
}

#[test]
fn the_examples_are_the_files_in_configs() {
    let sandbox = Sandbox::new();
    let files = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/configs")).unwrap();
    let mut count = 0;
    for path in files.map(|entry| entry.unwrap().path()) {
        let printed = sandbox.succeed(&["example", path.file_stem().unwrap().to_str().unwrap()]);
        assert_eq!(printed.stdout, std::fs::read_to_string(path).unwrap());
        count += 1;
    }
    assert_eq!(sandbox.succeed(&["example"]).stdout.lines().count(), count);
    assert!(sandbox.refuse(&["example", "spiral"]).contains("inspiral"));
}
