//! On macOS, lets the module leave Python's symbols to the interpreter that loads it, as other systems do by default.

fn main() {
    pyo3_build_config::add_extension_module_link_args();
}
