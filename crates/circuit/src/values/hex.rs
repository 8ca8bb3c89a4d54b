//! Between hex numbers and bits. Bit i of a number is wire i of its group or port.

use crate::ports::Port;

/// A number's bits from the lowest up to its highest 1, so that a wide 0 takes no memory.
pub(super) type Number = Vec<bool>;

/// One number for all `cycles`, or one for each if there are just enough digits for that.
pub(super) fn parse(value: &str, width: usize, cycles: usize) -> Result<Vec<Number>, String> {
    let marked = value.strip_prefix("0x").or(value.strip_prefix("0X"));
    let digits = marked.unwrap_or(value).chars().filter(|&c| c != '_');
    let digits: Vec<u32> = match digits.map(|c| c.to_digit(16)).collect::<Option<Vec<_>>>() {
        Some(digits) if !digits.is_empty() => digits,
        _ => return Err("is not a hex number".into()),
    };

    let digits_a_cycle = width.div_ceil(4).max(1);
    let is_a_row = marked.is_none() && digits.len().is_multiple_of(digits_a_cycle);
    let cycles_in_row = if is_a_row {
        digits.len() / digits_a_cycle
    } else {
        1
    };
    let held = number(&digits, width);
    if cycles == 1 || cycles_in_row != cycles {
        return match held {
            Ok(number) => Ok(vec![number]),
            Err(cause) if cycles_in_row > 1 => Err(format!(
                "{cause}; if it holds a value for each cycle, give --cycles {cycles_in_row}"
            )),
            Err(cause) => Err(cause),
        };
    }
    if held.is_ok_and(|number| !number.is_empty()) {
        return Err("could be one number or one for each cycle; put 0x before it, or commas between the cycles".into());
    }
    let in_cycle = |(index, digits)| {
        number(digits, width).map_err(|cause| format!("in cycle {} {cause}", index + 1))
    };
    digits
        .chunks(digits_a_cycle)
        .enumerate()
        .map(in_cycle)
        .collect()
}

fn number(digits: &[u32], width: usize) -> Result<Number, String> {
    let nibble = |digit: &u32| [0, 1, 2, 3].map(|i| digit >> i & 1 == 1);
    let mut bits: Vec<bool> = digits.iter().rev().flat_map(nibble).collect();
    let needed = bits.iter().rposition(|&bit| bit).map_or(0, |top| top + 1);
    if needed > width {
        return Err(format!(
            "is too wide: it needs {needed} bits, and its group has {width}"
        ));
    }
    bits.truncate(needed);
    Ok(bits)
}

/// A digit for each 4 bits. One for fewer bits at the top is left out if it is 0.
///
/// ```
/// assert_eq!(fpt_circuit::values::hex(&[false, true, false, true, true]), "1a");
/// ```
pub fn hex(bits: &[bool]) -> String {
    let digit = |bits: &[bool]| {
        bits.iter()
            .rfold(0, |sum, &bit| sum << 1 | usize::from(bit))
    };
    let mut digits: Vec<usize> = bits.chunks(4).map(digit).collect();
    if digits.last() == Some(&0) && digits.len() > (bits.len() / 4).max(1) {
        digits.pop();
    }
    let letter = |&digit: &usize| char::from(b"0123456789abcdef"[digit]);
    digits.iter().rev().map(letter).collect()
}

/// [`hex`] of a port, among the `bits` of one cycle.
pub fn hex_of_port(port: &Port, bits: &[bool]) -> String {
    hex(&Vec::from_iter(port.wires.iter().map(|&wire| bits[wire])))
}

/// Cuts `bits` into groups of `widths`, again and again.
pub fn split<'a, T>(mut bits: &'a [T], widths: &'a [usize]) -> impl Iterator<Item = &'a [T]> {
    let next_group = move |&width: &usize| bits.split_off(..width.max(1));
    widths.iter().cycle().map_while(next_group)
}
