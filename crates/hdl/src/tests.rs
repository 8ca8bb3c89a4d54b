//! The promises of the language itself.

use std::process::Command;

use crate::{Bundle, Design, Module, Product, Range, Simulator, Timing, Wire, verilog};

fn timed_input(m: &mut Module, name: &str, bits: u32) -> Wire {
    m.input(name, Range::signed(bits)).timed(0)
}

#[test]
fn joining_two_wires_aligns_them_even_across_an_instance() {
    let mut m = Module::new("top");
    let a = timed_input(&mut m, "a", 127);
    let late = m.instance("wait", a, |m, a| m.delay(a, 3));
    let sum = m.add(a, late);
    assert_eq!((sum.time(), sum.bits()), (3, 128));
    m.output("sum", sum);

    let mut simulator = Simulator::new(&m.finish());
    let (a, sum) = (simulator.input("a"), simulator.output("sum"));
    let values = [-1 << 126, 5, (1 << 126) - 1, 0, 0, 0];
    let sums = values.map(|value: i128| {
        simulator.set(a, value);
        simulator.settle();
        let sum = simulator.get(sum);
        simulator.tick();
        sum
    });
    assert_eq!(sums[3..], [i128::MIN, 10, i128::MAX - 1]);
}

#[test]
#[should_panic(expected = "latency 3 is needed at latency 2")]
fn a_loop_longer_than_its_period_fails() {
    let mut m = Module::new("top");
    let start = m.forward(Range::BIT).timed(0);
    let end = m.delay(start, 3);
    m.close_loop(start, end, 2);
}

#[test]
#[should_panic(expected = "combinational loop")]
fn a_loop_without_a_register_fails() {
    let mut m = Module::new("top");
    let start = m.forward(Range::BIT);
    let end = m.not(start);
    m.drive(start, end);
    m.output("end", end);
    Simulator::new(&m.finish());
}

#[test]
fn equal_instances_share_one_module_and_a_constant_makes_another() {
    let mut m = Module::new("top");
    let [a, b] = ["a", "b"].map(|name| timed_input(&mut m, name, 8));
    let (later, three) = (m.delay((b, a), 4), m.constant(3));
    for (index, pair) in [(a, b), later, (a, three)].into_iter().enumerate() {
        let sum = m.instance("adder", pair, |m, (a, b)| m.add(a, b));
        m.output(&format!("sum_{index}"), sum);
    }
    let design = m.finish();
    assert_eq!(design.children(design.top()).collect::<Vec<_>>(), [0, 0, 1]);
}

#[test]
fn two_adders_in_a_row_break_the_timing_rule_even_in_different_modules() {
    for registered in [false, true] {
        let mut m = Module::new("top");
        let a = timed_input(&mut m, "a", 20);
        let once = m.instance("adder", a, |m, a| m.add(a, a));
        let once = m.delay(once, registered.into());
        let twice = m.add(once, once);
        m.output("sum", twice);
        let timing = m.finish().timing();
        assert_eq!(timing.length <= Timing::LIMIT, registered);
        assert_eq!(
            timing.path,
            if registered { "adder" } else { "adder + adder" }
        );
    }
}

#[test]
fn a_signal_between_dies_needs_a_register_on_each_side_of_each_boundary() {
    type Stage = fn(&mut Module, Wire) -> Wire;
    let kept: Stage = |m, wire| m.replica(wire);
    let plain: Stage = |m, wire| m.register(wire);
    let logic: Stage = |m, wire| m.add(wire, wire);
    let wiring: Stage = |m, wire| m.shift_left(wire, 1);
    for (stages, is_bare) in [
        (&[(0, kept), (1, kept), (1, kept), (2, kept)][..], false),
        (&[(0, kept), (2, wiring), (1, kept)], false),
        (&[(0, kept), (2, kept)], true),
        (&[(0, kept), (1, logic), (1, kept)], true),
        (&[(0, kept), (0, logic), (1, kept)], true),
        (&[(0, kept), (1, plain)], true),
    ] {
        let mut m = Module::new("top");
        let mut wire = timed_input(&mut m, "a", 8);
        for &(die, stage) in stages {
            wire = m.instance_on(die, "stage", wire, stage);
        }
        m.output("b", wire);
        let timing = m.finish().timing();
        assert_eq!(timing.bare_crossing.is_some(), is_bare, "{timing:?}");
        assert!(is_bare || timing.crossing_wires == 8);
    }
}

#[test]
fn gates_share_a_lut_until_they_have_more_than_six_inputs() {
    for (inputs, levels) in [(2, 1), (6, 1), (7, 2), (11, 2), (12, 3)] {
        let mut m = Module::new("top");
        let bits = m.input_bus("a", Range::BIT, inputs);
        let all = bits.into_iter().reduce(|a, b| m.and(a, b)).unwrap();
        m.output("all", all);
        assert_eq!(m.finish().timing().length, levels, "{inputs}");
    }
}

#[test]
fn the_estimate_counts_each_bit_that_is_read_once() {
    let cost = |body: fn(&mut Module, Wire) -> Wire| {
        let mut m = Module::new("top");
        let a = timed_input(&mut m, "a", 20);
        let result = body(&mut m, a);
        m.output("result", result);
        let used = m.finish().estimate()[0];
        (used.luts, used.flip_flops)
    };
    assert_eq!(cost(|m, a| m.delay(a, 2)), (0, 40));
    assert_eq!(cost(|m, a| m.delay(a, 3)), (20, 0));
    assert_eq!(cost(|m, a| m.delay_in_flip_flops(a, 3)), (0, 60));
    let low_bits_of_a_sum = |m: &mut Module, a: Wire| {
        let high = m.shift_right(a, 10);
        let sum = m.add(a, high);
        let sum = m.register(sum);
        m.field(sum, 0, 6)
    };
    assert_eq!(cost(low_bits_of_a_sum), (6, 6));
}

/// Chains with every addend, shallow and deep, whose operands wait for none to three cycles.
fn chains(name: &str) -> Design {
    let mut m = Module::new(name);
    let (a, b) = (timed_input(&mut m, "a", 27), timed_input(&mut m, "b", 18));
    let (late_a, late_b) = m.delay((a, b), 2);
    let constant = m.constant(-77_777);
    let mut sums = Vec::new();
    for deep in [false, true] {
        for (a, b) in [
            (late_a, late_b),
            (a, late_b),
            (late_a, b),
            (late_a, constant),
        ] {
            let products = [0, 17, 17, 26].map(|shift| Product { a, b, shift });
            sums.push(m.sum_of_products(&products, 2, deep));
        }
    }
    m.output_bus("sums", Range::signed(80), &sums);
    m.finish()
}

#[test]
#[ignore = "needs Icarus, and UNISIMS to name the folder of AMD's glbl.v and unisims/"]
fn amds_model_of_the_dsp_primitive_does_what_the_simulators_run() {
    let library = std::path::PathBuf::from(std::env::var_os("UNISIMS").expect("UNISIMS is set"));
    let mut text = String::from("`timescale 1ns/1ps\n");
    for name in ["behaviour", "primitive_chains"] {
        let design = chains(name);
        (0..=design.top()).for_each(|index| text += &verilog::module(&design, index));
        text += "`define SYNTHESIS\n";
    }
    // The model is held in reset for its first 100 ns.
    text += "`undef SYNTHESIS
        module bench;
          reg clock = 0; reg [26:0] a; reg [17:0] b; wire [639:0] ours, theirs;
          integer cycle, same = 0;
          behaviour one(clock, a, b, ours);
          primitive_chains other(clock, a, b, theirs);
          initial begin
            for (cycle = 0; cycle < 550; cycle = cycle + 1) begin
              a = cycle % 7 ? $random : 1 << 26;
              b = cycle % 5 ? $random : 1 << 17;
              #5 if (cycle >= 50 && ours == theirs) same = same + 1;
              clock = 1;
              #5 clock = 0;
            end
            $display(\"%0d alike\", same);
          end
        endmodule\n";
    let directory = tempfile::tempdir().unwrap();
    std::fs::write(directory.path().join("bench.v"), text).unwrap();
    let mut compile = Command::new("iverilog");
    compile.args(["-g2012", "-s", "bench", "-s", "glbl", "bench.v"]);
    compile.args(["glbl.v", "unisims/DSP48E2.v"].map(|file| library.join(file)));
    let compiled = compile.current_dir(&directory).output().unwrap();
    let warnings = String::from_utf8_lossy(&compiled.stderr);
    assert!(
        compiled.status.success() && !warnings.contains("bench.v"),
        "{warnings}"
    );
    let output = Command::new("vvp")
        .arg("a.out")
        .current_dir(&directory)
        .output();
    assert_eq!(
        String::from_utf8(output.unwrap().stdout).unwrap(),
        "500 alike\n"
    );
}
