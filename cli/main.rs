//! The `backreact` command.

fn main() {
    for plugin in backreact_builtin::registry().iter() {
        println!("{} {}", plugin.kind(), plugin.name());
    }
}
