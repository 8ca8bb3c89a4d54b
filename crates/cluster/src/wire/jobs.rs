//! Jobs and their outputs as bytes. Jobs that share a table send it once.

use super::words::{Reader, Writer, malformed};
use super::{MOST_BYTES, MOST_ITEMS};
use fpt_core::{Error, Job, KeyShape, KeySwitch, Output, Table};

const KEY_SWITCH_ALONE: usize = 0;
const SWITCH_BEFORE: usize = 1;
const SWITCH_AFTER: usize = 2;
const NO_SWITCH: usize = 3;

/// A bound on the bytes that a job adds to its task, and to the answer.
pub(crate) fn most_bytes(job: &Job, shape: &KeyShape) -> usize {
    let longest = shape.extracted_dimension().max(shape.lwe_dimension) + 1;
    let ciphertexts = job.output_count().max(2);
    ciphertexts * (8 * longest + 32)
}

pub(crate) fn encode(jobs: &[Job]) -> Vec<u8> {
    let mut tables: Vec<&Table> = Vec::new();
    let mut rest = Writer::default();
    rest.number(jobs.len());
    for job in jobs {
        rest.words(job.input());
        let Some(table) = job.table() else {
            rest.number(KEY_SWITCH_ALONE);
            continue;
        };
        rest.number(match (job.switches_before(), job.switches_after()) {
            (true, _) => SWITCH_BEFORE,
            (_, true) => SWITCH_AFTER,
            _ => NO_SWITCH,
        });
        let known = tables.iter().rposition(|known| is_same(known, table));
        rest.number(known.unwrap_or(tables.len()));
        tables.extend(known.is_none().then_some(table));
    }

    let mut out = Writer::default();
    out.list(&tables, |out, table| {
        out.words(table.polynomial());
        out.list(table.outputs(), |out, &output| out.number(output));
    });
    [out.0, rest.0].concat()
}

fn is_same(left: &Table, right: &Table) -> bool {
    std::ptr::eq(left.polynomial(), right.polynomial()) && left.outputs() == right.outputs()
}

/// Each job suits `shape`, and their answer is within the limit.
pub(crate) fn decode(bytes: &[u8], shape: &KeyShape) -> Result<Vec<Job>, Error> {
    let jobs = Reader::whole(bytes, |reader| {
        let tables = reader.list(MOST_ITEMS, |reader| {
            let table = Table::new(reader.words()?);
            Ok(table.with_outputs(reader.list(shape.polynomial_size, Reader::number)?))
        })?;
        reader.list(MOST_ITEMS, |reader| read_job(reader, &tables))
    })?;
    let mut answer_bytes = 0;
    for job in &jobs {
        job.check(shape)?;
        answer_bytes += most_bytes(job, shape);
        if answer_bytes > MOST_BYTES {
            let cause = format_args!("asks for more than {MOST_BYTES} bytes of results");
            return Err(malformed(cause));
        }
    }
    Ok(jobs)
}

fn read_job(reader: &mut Reader, tables: &[Table]) -> Result<Job, Error> {
    let input = reader.words()?;
    let key_switch = match reader.number()? {
        KEY_SWITCH_ALONE => return Ok(Job::key_switch(input)),
        SWITCH_BEFORE => KeySwitch::Before,
        SWITCH_AFTER => KeySwitch::After,
        NO_SWITCH => KeySwitch::Omitted,
        _ => return Err(malformed("has a job of an unknown kind")),
    };
    let table = tables.get(reader.number()?);
    let table = table.ok_or_else(|| malformed("names a table that is not there"))?;
    Ok(Job::bootstrap(input, table.clone(), key_switch))
}

pub(crate) fn encode_outputs(outputs: &[Output]) -> Vec<u8> {
    let mut out = Writer::default();
    out.list(outputs, |out, output| {
        out.list(output, |out, lwe| out.words(lwe));
    });
    out.0
}

pub(crate) fn decode_outputs(bytes: &[u8], shape: &KeyShape) -> Result<Vec<Output>, Error> {
    let output = |reader: &mut Reader| reader.list(shape.polynomial_size, Reader::words);
    Reader::whole(bytes, |reader| reader.list(MOST_ITEMS, output))
}

#[cfg(test)]
mod tests {
    use super::*;

    const SHAPE: KeyShape = KeyShape::new(2, 1, 8, (8, 2), (3, 3));

    fn example() -> Vec<Job> {
        let table = Table::new([1 << 61; 8]);
        vec![
            Job::bootstrap(vec![1, 2, 3], table.clone(), KeySwitch::After),
            Job::bootstrap(vec![1 << 32; 9], table.clone(), KeySwitch::Before),
            Job::bootstrap(vec![0; 3], table.with_outputs([0, 5]), KeySwitch::Omitted),
            Job::key_switch(vec![u64::MAX; 9]),
        ]
    }

    #[test]
    fn every_kind_of_job_comes_back() {
        let found = decode(&encode(&example()), &SHAPE).unwrap();
        assert_eq!(format!("{found:?}"), format!("{:?}", example()));
    }

    #[test]
    fn every_cut_is_refused_and_a_false_number_gives_no_unsuitable_job() {
        let bytes = encode(&example());
        for length in 0..bytes.len() {
            assert!(decode(&bytes[..length], &SHAPE).is_err());
        }
        for place in (0..bytes.len()).step_by(4) {
            for number in [0, 1, 9, 32, 64, u32::MAX] {
                let mut forged = bytes.clone();
                forged[place..][..4].copy_from_slice(&number.to_le_bytes());
                for job in decode(&forged, &SHAPE).unwrap_or_default() {
                    assert_eq!(job.check(&SHAPE), Ok(()));
                }
            }
        }
    }

    #[test]
    fn a_small_task_cannot_ask_for_a_huge_answer() {
        let shape = KeyShape::new(2, 1, 2048, (8, 2), (3, 3));
        let table = Table::new([0; 2048]).with_outputs(Vec::from_iter(0..2048));
        let jobs = vec![Job::bootstrap(vec![0; 3], table, KeySwitch::Omitted); 9];
        let error = decode(&encode(&jobs), &shape).unwrap_err();
        assert!(error.to_string().contains("bytes of results"), "{error}");
    }
}
