//! A Verilog test bench that replays a [`Trace`](super::Trace) on the emitted design.

use std::fmt::Write;

use crate::Design;
use crate::verilog::{CLOCK, emit, lane_selects, port_bits};

/// The name of the module that [`test_bench`] writes.
pub const TEST_BENCH: &str = "test_bench";

/// A test bench that drives the top module from the file `inputs` for `cycles` cycles and writes
/// what comes out to the file `outputs`, both in the form of a [`Trace`](super::Trace).
pub fn test_bench(design: &Design, cycles: usize, inputs: &str, outputs: &str) -> String {
    let top = &design.modules[design.top()];
    let mut text = format!(
        "module {TEST_BENCH};\n  reg {CLOCK} = 0;\n  reg [127:0] word;\n  integer source, sink;\n"
    );
    let mut pins = vec![format!(".{CLOCK}({CLOCK})")];
    for (kind, ports) in [("reg", &top.inputs), ("wire", &top.outputs)] {
        for port in ports {
            emit!(text, "  {kind} [{}:0] {};", port_bits(port) - 1, port.name);
            pins.push(format!(".{0}({0})", port.name));
        }
    }
    emit!(
        text,
        "  {} top ({});",
        design.name(design.top()),
        pins.join(", ")
    );
    emit!(
        text,
        "  initial begin\n    source = $fopen(\"{inputs}\", \"r\");\n    sink = $fopen(\"{outputs}\", \"w\");"
    );
    emit!(text, "    repeat ({cycles}) begin");
    for port in &top.inputs {
        for select in lane_selects(port) {
            emit!(
                text,
                "      if ($fscanf(source, \"%h\", word) == 1) {select} = word[{}:0];",
                port.range.bits() - 1
            );
        }
    }
    emit!(text, "      #1;");
    for select in top.outputs.iter().flat_map(lane_selects) {
        emit!(text, "      $fwrite(sink, \"%h \", {select});");
    }
    emit!(
        text,
        "      $fwrite(sink, \"\\n\");\n      {CLOCK} = 1;\n      #1 {CLOCK} = 0;\n    end"
    );
    text + "    $fclose(sink);\n    $finish;\n  end\nendmodule\n"
}
