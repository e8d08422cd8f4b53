//! `wasm-bindgen --target no-modules`, at the version that Cargo.lock has for the playground itself.
//! The two must be the same, and the published program takes minutes to build.

use std::error::Error;

fn main() -> Result<(), Box<dyn Error>> {
    let arguments = Vec::from_iter(std::env::args_os().skip(1));
    let [module, folder] = &arguments[..] else {
        return Err("usage: channel-bindgen MODULE.wasm FOLDER".into());
    };
    let mut bindgen = wasm_bindgen_cli_support::Bindgen::new();
    bindgen.input_path(module).no_modules(true)?.remove_name_section(true).generate(folder)?;
    Ok(())
}
