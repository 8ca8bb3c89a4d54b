//! Finds the rule of a file. RLE's header, a line `#R` and a comment `Rule: …` state one, and win
//! in that order. A rule that another comment only mentions is never played, and never passed over in silence.

use super::canvas::Canvas;
use super::lines::{Line, Note, position, tagged};
use crate::grid::Grid;
use crate::rule::Rule;

/// The rule and its board. The pattern ends with line number `end`, and later lines state nothing.
pub fn find(lines: &[Line], end: usize, canvas: &mut Canvas) -> Result<(Rule, Option<Grid>), Note> {
    let within = &lines[..end];
    let with_rule = |read: for<'a> fn(Line<'a>) -> Option<&'a str>| {
        let last_first = within.iter().rev();
        last_first.filter_map(move |&line| Some((line, read(line)?)))
    };
    let mut statements = with_rule(after_tag).chain(with_rule(after_label));

    let (stated_on, played) = if let Some(header) = canvas.header_rule {
        header
    } else if let Some((line, text)) = statements.next() {
        (line.number, parse(text).map_err(|why| line.note(why))?)
    } else {
        warn_of_a_mention(lines, canvas);
        return Ok((Rule::CONWAY, None));
    };
    let is_played = |text| parse(text).is_ok_and(|(rule, _)| rule == played.0);
    if let Some((line, _)) = statements.find(|(_, text)| !is_played(text)) {
        canvas.warn(line.note(format!(
            "this rule is passed over, as line {stated_on} states {}",
            played.0
        )));
    }
    Ok(played)
}

/// After `#R`, Life 1.05 gives the rule, and XLife may give a position.
fn after_tag(line: Line<'_>) -> Option<&str> {
    tagged(line.text, "#r").filter(|rest| !rest.is_empty() && position(rest).is_none())
}

/// The rule in a comment such as `!Rule: B36/S23` or `#C rule = B36/S23`.
fn after_label(line: Line<'_>) -> Option<&str> {
    let comment = line.text.strip_prefix(['!', '#'])?.trim_start();
    let words = tagged(comment, "c").or_else(|| tagged(comment, "d"));
    let words = words.unwrap_or(comment);
    let rest = tagged(words, "rule").or_else(|| tagged(words, "rulestring"))?;
    // With no colon, the word may begin a sentence.
    let bare = || Rule::parse(rest).is_ok().then_some(rest);
    rest.strip_prefix([':', '=']).or_else(bare)
}

/// A rule, which a full stop or a remark in brackets may follow.
fn parse(text: &str) -> Result<(Rule, Option<Grid>), String> {
    let rule = text.split_once('(').map_or(text, |(rule, _)| rule);
    Rule::parse(rule.trim_end().trim_end_matches(['.', ',']))
}

fn warn_of_a_mention(lines: &[Line], canvas: &mut Canvas) {
    for &line in lines {
        let is_separator = |symbol: char| !symbol.is_ascii_alphanumeric() && symbol != '/';
        let mut words = line.text.split(is_separator);
        let mentioned = words.find_map(other_rule).or_else(|| {
            let (rule, _) = parse(after_label(line)?).ok()?;
            (rule != Rule::CONWAY).then_some(rule)
        });
        if let Some(rule) = mentioned {
            canvas.warn(line.note(format!(
                "this line mentions {rule}, but the file states no rule and so has B3/S23"
            )));
            return;
        }
    }
}

/// The rule that a word surely spells, unless it is Conway's. `23/36` could be a date, and `Maze` a name.
fn other_rule(word: &str) -> Option<Rule> {
    let is_sure = (word.starts_with(['B', 'b', 'S', 's']) && word.contains('/'))
        || word.eq_ignore_ascii_case("highlife");
    let (rule, _) = is_sure.then(|| Rule::parse(word))?.ok()?;
    (rule != Rule::CONWAY).then_some(rule)
}
