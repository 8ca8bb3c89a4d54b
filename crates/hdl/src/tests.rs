//! The promises of the language itself.

use crate::{Bundle, Module, Range, Simulator, Timing, Wire};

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
