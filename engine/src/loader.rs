//! Plugins from shared libraries.

#![allow(unsafe_code, reason = "this module is the plugin boundary")]

use crate::error::{Error, Result};
use backreact_plugin::abi::BrLibrary;
use backreact_plugin::host::Registry;
use std::error::Error as _;
use std::path::Path;

const ENTRY_POINT: &str = "backreact_plugins";

/// Adds all the plugins of the shared library at `path` to `registry`, or none of them.
///
/// This runs the library's code with the rights of this process: a plugin is trusted native code.
/// The library stays loaded until the process ends. Returns the names of its plugins.
pub fn load(registry: &mut Registry, path: &Path) -> Result<Vec<String>> {
    let known = registry.iter().count();
    add(registry, path)?;
    Ok(registry.iter().skip(known).map(|plugin| plugin.name().into()).collect())
}

/// As [`load`], but a plugin whose name is taken takes the place of the earlier one.
pub(crate) fn replace(registry: &mut Registry, path: &Path) -> Result<Vec<String>> {
    let mut loaded = Registry::default();
    let names = load(&mut loaded, path)?;
    registry.replace(loaded);
    Ok(names)
}

fn add(registry: &mut Registry, path: &Path) -> Result<()> {
    let origin = path.display().to_string();
    let refuse = |why: String| Error::refused("plugins.load", format!("plugin `{origin}`: {why}"));
    // With a bare file name the system would search its library folders instead.
    let file = path.canonicalize().map_err(|error| {
        refuse(format!("cannot open it: {error}; a path in a config is relative to that config"))
    })?;
    // SAFETY: the user vouches for a library, and so for its initialisers, by naming it.
    let library = unsafe { open(&file) }.map_err(|error| {
        let cause = error.source().map_or_else(|| error.to_string(), ToString::to_string);
        refuse(format!("it does not load as a shared library on this machine: {cause}"))
    })?;
    // Instances hold pointers to its functions and constants, so it is never unloaded.
    let library = std::mem::ManuallyDrop::new(library);
    // SAFETY: the ABI fixes the signature of this symbol.
    let entry = unsafe { library.get::<unsafe extern "C" fn() -> *const BrLibrary>(ENTRY_POINT) }
        .map_err(|_| {
        refuse(format!(
            "it has no symbol `{ENTRY_POINT}`; define that function in C, \
                 or call `backreact_plugin::export!` in Rust"
        ))
    })?;
    // SAFETY: by the ABI the result is null or lives as long as the library.
    let description = unsafe { entry().as_ref() }
        .ok_or_else(|| refuse(format!("its `{ENTRY_POINT}` returned null")))?;
    // SAFETY: the library follows the ABI, and stays loaded.
    unsafe { registry.add_library(&origin, description) }.map_err(|error| {
        match error.plugin == origin || error.message.contains(&origin) {
            true => Error::refused("plugins.load", error.to_string()),
            false => Error::refused("plugins.load", format!("{error} (in {origin})")),
        }
    })
}

/// Opens a library and binds all its symbols. One that is missing is then an error that names it;
/// bound at its first call, it would end the process. Windows always binds at once.
///
/// # Safety
///
/// The library's initialisers run.
unsafe fn open(file: &Path) -> std::result::Result<libloading::Library, libloading::Error> {
    #[cfg(unix)]
    {
        use libloading::os::unix::{Library, RTLD_LOCAL, RTLD_NOW};
        // SAFETY: the caller vouches for the initialisers.
        unsafe { Library::open(Some(file), RTLD_NOW | RTLD_LOCAL) }.map(Into::into)
    }
    #[cfg(not(unix))]
    // SAFETY: the caller vouches for the initialisers.
    unsafe {
        libloading::Library::new(file)
    }
}
