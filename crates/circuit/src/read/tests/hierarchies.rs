//! BLIF models that use one another.

use super::{read, run};
use crate::parse;

const HALF_ADDER: &str =
    ".model half\n.inputs a b\n.outputs s c\n.names a b s\n01 1\n10 1\n.names a b c\n11 1\n.end\n";
const FULL_ADDER: &str = ".model full\n.inputs a b c\n.outputs s carry
    .subckt half a=a b=b s=t c=u\n.subckt half b=t a=c c=v s=s\n.names u v carry\n00 0\n.end\n";
const TWO_BITS: &str = ".model top\n.inputs a0 a1 b0 b1\n.outputs s0 s1 s2
    .subckt full a=a1 b=b1 c=k s=s1 carry=s2\n.subckt half a=a0 b=b0 \\\n s=s0 c=k\n.end\n";
const BLACK_BOX: &str = ".model ram\n.inputs a\n.outputs q\n.blackbox\n.end\n";

#[test]
fn the_model_that_no_other_uses_is_the_top_wherever_it_stands() {
    let mut models = [BLACK_BOX, HALF_ADDER, FULL_ADDER, TWO_BITS];
    let inputs: Vec<u64> = (0..16).collect();
    let sums: Vec<u64> = inputs.iter().map(|both| both % 4 + both / 4).collect();
    for _ in 0..models.len() {
        let circuit = read(&models.concat());
        assert_eq!(run(&circuit, &inputs), sums);
        assert_eq!((circuit.gates(), circuit.warnings()), (7, &[][..]));
        models.rotate_left(1);
    }
}

#[test]
fn each_use_has_latches_of_its_own_on_the_one_clock() {
    let stage = ".model stage\n.inputs d c\n.outputs q\n.latch d q re c 0\n.end";
    let top = ".model top\n.inputs x clock other\n.outputs y
        .subckt stage d=x q=t c=clock\n.subckt stage d=t q=y c=clock\n.end\n";
    assert_eq!(
        run(&read(&[top, stage].concat()), &[1, 0, 0, 0]),
        [0, 0, 1, 0]
    );

    let two_clocks = top.replace("y c=clock", "y c=other") + stage;
    let error = parse("f", two_clocks.as_bytes()).unwrap_err();
    assert!(
        error.cause.contains("`other`, is a second clock"),
        "{error}"
    );
}

#[test]
fn an_open_input_is_0_and_an_open_output_is_dropped() {
    let top = ".model top\n.inputs x\n.outputs y\n.subckt half a=x s=y c=\n.end\n";
    let circuit = read(&[top, HALF_ADDER].concat());
    assert_eq!(run(&circuit, &[0, 1]), [0, 1]);
    assert!(circuit.warnings()[0].guess.contains("`b` is undriven"));
}

/// Models that each use the next one `uses` times in a row. The last is `leaf`.
fn tower(depth: usize, uses: usize, leaf: &str) -> String {
    let level = |level: usize| {
        let part = |at: usize| format!(".subckt m{} w0=w{at} y=w{}\n", level + 1, at + 1);
        let parts: String = (0..uses).map(part).collect();
        format!(".model m{level}\n.inputs w0\n.outputs y\n{parts}.conn w{uses} y\n.end\n")
    };
    let levels: String = (0..depth).map(level).collect();
    format!("{levels}.model m{depth}\n.inputs w0\n.outputs y\n{leaf}.end\n")
}

#[test]
fn a_very_deep_hierarchy_costs_no_stack() {
    let circuit = read(&tower(50_000, 1, ".names w0 y\n0 1\n"));
    assert_eq!(run(&circuit, &[0, 1]), [1, 0]);
}

#[test]
fn a_hierarchy_past_a_limit_is_refused_before_it_is_expanded() {
    let empty_level = |level| {
        format!(
            ".model m{level}\n.subckt m{0}\n.subckt m{0}\n.end\n",
            level + 1
        )
    };
    let no_wires = (0..200).map(empty_level).collect::<String>() + ".model m200\n.end";
    let many_wires: String = (0..1000).map(|wire| format!(" {wire}")).collect();
    let many_wires = format!(".outputs{many_wires}\n");
    for (text, limit) in [
        (no_wires, "256 MiB"),
        (tower(200, 2, &many_wires), "16777216 wires"),
    ] {
        let error = parse("f", text.as_bytes()).unwrap_err();
        assert!(
            error
                .cause
                .ends_with(&format!("expands past the limit of {limit}")),
            "{error}"
        );
    }
}
