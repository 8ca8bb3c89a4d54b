//! An xclbin file, checked before XRT sees it: XRT follows every offset and count in it on trust.

use crate::Error;
use crate::raw::{self, axlf, axlf_section_header, clock_freq, connection, ip_data, mem_data};
use std::fmt::Display;
use std::fs::File;
use std::io::Read;
use std::mem::offset_of;
use std::path::Path;

/// Several times the bitstream of the largest card.
const SIZE_LIMIT: u64 = 1 << 30;
/// XRT sizes an array by an argument's index. A kernel's 64 KiB of registers hold no more.
const ARGUMENT_LIMIT: usize = 1 << 14;
/// Far more than the metadata of any linked design. Parsing takes several times as much memory.
const METADATA_LIMIT: usize = 1 << 24;
/// Each instance needs an HBM channel of its own.
const UNIT_LIMIT: usize = 32;
const HEADER: usize = offset_of!(axlf, m_sections);

/// The image that programs a card, known to be whole and to hold a given kernel.
pub struct Xclbin {
    bytes: Vec<u8>,
    units: Vec<String>,
}

impl Xclbin {
    /// Reads a file that must hold one or more instances of `kernel`.
    pub fn read(path: &Path, kernel: &str) -> Result<Self, Error> {
        let bytes = read(path).map_err(Error::Xclbin)?;
        Self::new(bytes, kernel)
    }

    /// The same, from memory.
    pub fn new(bytes: Vec<u8>, kernel: &str) -> Result<Self, Error> {
        let units = check(&bytes, kernel).map_err(Error::Xclbin)?;
        Ok(Self { bytes, units })
    }

    /// The kernels' clock, if the file records it. Vitis lowers one that misses timing.
    pub fn clock_mhz(&self) -> Option<u32> {
        let sections = sections(&self.bytes).ok()?;
        let is_clocks = |section: &&(u32, &[u8])| section.0 == raw::CLOCK_FREQ_TOPOLOGY;
        let clocks = sections.iter().find(is_clocks)?.1;
        let (count, entries) = clocks.split_at_checked(align_of::<clock_freq>())?;
        let entries = entries.chunks_exact(size_of::<clock_freq>());
        let is_data =
            |clock: &&[u8]| u32::from(clock[offset_of!(clock_freq, m_type)]) == raw::CT_DATA;
        let clock = entries.take(number::<2>(count, 0)).find(is_data)?;
        Some(number::<2>(clock, offset_of!(clock_freq, m_freq_Mhz)) as u32)
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The name by which XRT opens each instance of the kernel alone.
    pub(crate) fn units(&self) -> &[String] {
        &self.units
    }

    pub(crate) fn uuid(&self) -> raw::xuid_t {
        let start = offset_of!(axlf, m_header.__bindgen_anon_2);
        std::array::from_fn(|index| self.bytes[start + index])
    }

    /// The platform that it was linked for.
    pub(crate) fn platform(&self) -> String {
        let name = &self.bytes[offset_of!(axlf, m_header.m_platformVBNV)..][..64];
        text(name).unwrap_or_default()
    }

    pub(crate) fn is_for_emulation(&self) -> bool {
        let mode = number::<2>(&self.bytes, offset_of!(axlf, m_header.m_mode)) as u32;
        matches!(mode, raw::XCLBIN_HW_EMU | raw::XCLBIN_HW_EMU_PR)
    }
}

fn read(path: &Path) -> Result<Vec<u8>, String> {
    let unreadable = |error: std::io::Error| format!("cannot read it: {error}");
    // Opening a pipe would block.
    let metadata = path.metadata().map_err(unreadable)?;
    if !metadata.is_file() {
        return Err("it is not a regular file".into());
    }
    if metadata.len() > SIZE_LIMIT {
        return Err("it is larger than 1 GiB, which no xclbin is".into());
    }
    let mut bytes = Vec::new();
    let file = File::open(path).map_err(unreadable)?;
    file.take(SIZE_LIMIT)
        .read_to_end(&mut bytes)
        .map_err(unreadable)?;
    Ok(bytes)
}

/// A little-endian field of `SIZE` bytes, which the caller knows to be there.
fn number<const SIZE: usize>(bytes: &[u8], at: usize) -> usize {
    let field = bytes[at..at + SIZE].iter().rev();
    let value = field.fold(0u64, |value, &byte| value << 8 | u64::from(byte));
    value.try_into().unwrap_or(usize::MAX)
}

/// A C string, if it ends within its field.
fn text(field: &[u8]) -> Option<String> {
    let length = field.iter().position(|&byte| byte == 0)?;
    Some(field[..length].escape_ascii().to_string())
}

fn damaged(what: &str) -> String {
    format!("it is damaged: {what}")
}

/// Each section's kind and contents.
fn sections(file: &[u8]) -> Result<Vec<(u32, &[u8])>, String> {
    let size = file.len();
    if file.is_empty() {
        return Err("the file is empty".into());
    }
    if !file.starts_with(&b"xclbin2\0"[..size.min(8)]) {
        return Err("it is not an xclbin: it does not begin with \"xclbin2\"".into());
    }
    if size < size_of::<axlf>() {
        return Err(format!("it is truncated: {size} bytes hold no header"));
    }
    let length = number::<8>(file, offset_of!(axlf, m_header.m_length));
    let file = file
        .get(..length)
        .ok_or_else(|| format!("it is truncated: it has {size} of its {length} bytes"))?;
    let entry = size_of::<axlf_section_header>();
    let table = file.get(HEADER..).and_then(|rest| {
        let count = number::<4>(file, offset_of!(axlf, m_header.m_numSections));
        rest.get(..count.checked_mul(entry)?)
    });
    let table = table.ok_or_else(|| damaged("its table of sections runs past its end"))?;
    let section = |header: &[u8]| {
        let kind = number::<4>(header, offset_of!(axlf_section_header, m_sectionKind));
        let start = number::<8>(header, offset_of!(axlf_section_header, m_sectionOffset));
        let size = number::<8>(header, offset_of!(axlf_section_header, m_sectionSize));
        let contents = file.get(start..).and_then(|rest| rest.get(..size));
        let contents = contents.ok_or_else(|| damaged("a section runs past its end"))?;
        Ok((kind as u32, contents))
    };
    table.chunks(entry).map(section).collect()
}

/// The entries of a section that is a count and then an array of `Entry`.
fn entries<Entry>(section: &[u8]) -> Result<Vec<&[u8]>, String> {
    let array = section
        .get(align_of::<Entry>()..)
        .and_then(|rest| rest.get(..number::<4>(section, 0).checked_mul(size_of::<Entry>())?));
    let array = array.ok_or_else(|| damaged("a section is shorter than its count says"))?;
    Ok(array.chunks(size_of::<Entry>()).collect())
}

/// Returns the [`Xclbin::units`].
fn check(file: &[u8], kernel: &str) -> Result<Vec<String>, String> {
    let sections = sections(file)?;
    let find = |kind| Some(sections.iter().find(|section| section.0 == kind)?.1);
    let need = |kind, name: &str| {
        find(kind).ok_or_else(|| format!("it has no {name} section, so it holds no linked kernel"))
    };
    let metadata = need(raw::EMBEDDED_METADATA, "EMBEDDED_METADATA")?;
    let units = entries::<ip_data>(need(raw::IP_LAYOUT, "IP_LAYOUT")?)?;
    let ours = find_units(&units, kernel)?;
    let arguments = count_arguments(metadata, kernel)?;
    let banks = need(raw::MEM_TOPOLOGY, "MEM_TOPOLOGY")?;
    let links = need(raw::CONNECTIVITY, "CONNECTIVITY")?;
    // XRT prefers these two, which add the groups of banks, and takes each on its own.
    let grouped = (
        find(raw::ASK_GROUP_CONNECTIVITY).unwrap_or(links),
        find(raw::ASK_GROUP_TOPOLOGY).unwrap_or(banks),
    );
    for (links, banks) in [(links, banks), grouped] {
        let banks = entries::<mem_data>(banks)?.len();
        for link in entries::<connection>(links)? {
            let unit = number::<4>(link, offset_of!(connection, m_ip_layout_index));
            let argument = number::<4>(link, offset_of!(connection, arg_index));
            let bank = number::<4>(link, offset_of!(connection, mem_data_index));
            let limit = if ours.iter().any(|ours| ours.0 == unit) {
                arguments
            } else {
                ARGUMENT_LIMIT
            };
            if unit >= units.len() || argument >= limit || bank >= banks {
                return Err(damaged("a connection leads nowhere"));
            }
        }
    }
    Ok(ours.into_iter().map(|(_, name)| name).collect())
}

/// The index and the name of each compute unit of `kernel`.
fn find_units(units: &[&[u8]], kernel: &str) -> Result<Vec<(usize, String)>, String> {
    let names = units.iter().map(|unit| {
        text(&unit[offset_of!(ip_data, m_name)..]).ok_or_else(|| damaged("a name has no end"))
    });
    let names = names.collect::<Result<Vec<_>, _>>()?;
    // A compute unit is named `kernel:instance`; the platform's own blocks have no colon.
    let split = |(index, name)| Some((index, str::split_once(name, ':')?));
    let kernels = names
        .iter()
        .map(String::as_str)
        .enumerate()
        .filter_map(split);
    let ours: Vec<_> = kernels
        .clone()
        .filter(|&(_, (name, _))| name == kernel)
        .map(|(index, (_, instance))| (index, format!("{kernel}:{{{instance}}}")))
        .collect();
    match ours.len() {
        0 => {
            let others: Vec<_> = kernels.map(|(_, (name, _))| name).take(8).collect();
            Err(format!(
                "it has no kernel `{kernel}`; its kernels are: {}",
                others.join(", ")
            ))
        }
        1..=UNIT_LIMIT => Ok(ours),
        count => Err(format!(
            "it has {count} instances of `{kernel}`, and the limit is {UNIT_LIMIT}"
        )),
    }
}

/// The arguments that the XML declares. XRT crashes on a connection to any other.
fn count_arguments(metadata: &[u8], kernel: &str) -> Result<usize, String> {
    let undescribed = |reason: &dyn Display| {
        damaged(&format!(
            "its metadata does not describe its kernel: {reason}"
        ))
    };
    if metadata.len() > METADATA_LIMIT {
        return Err(undescribed(&"it is larger than 16 MiB"));
    }
    let xml = String::from_utf8_lossy(metadata);
    // A section may be padded with zeros.
    let document = roxmltree::Document::parse(xml.trim_end_matches('\0'));
    let document = document.map_err(|error| undescribed(&error))?;
    let ours = document
        .descendants()
        .find(|node| node.has_tag_name("kernel") && node.attribute("name") == Some(kernel));
    let ours = ours.ok_or_else(|| undescribed(&"no <kernel> has its name"))?;
    Ok(ours
        .children()
        .filter(|node| node.has_tag_name("arg"))
        .count())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_kernels_own_arguments_count_however_the_xml_is_written() {
        let xml = "<?xml version='1.0' encoding='UTF-8'?><core>
            <!-- <kernel name=\"fpt\"><arg /></kernel> -->
            <kernel name=\"other\"><arg id=\"0\"/></kernel>
            <kernel\n\tname = 'fpt'><arg\tid='0'/><port><arg /></port><!-- <arg /> --><arg/></kernel>
            </core>\0\0";
        assert_eq!(count_arguments(xml.as_bytes(), "fpt"), Ok(2));
    }

    #[test]
    fn metadata_that_is_malformed_foreign_deep_or_huge_is_refused() {
        for (xml, cause) in [
            (
                "<kernel name='fpt'><arg></kernel>".into(),
                "expected 'arg' tag",
            ),
            ("<kernel name='vadd'/>".into(), "no <kernel> has its name"),
            (
                "<a>".repeat(100_000) + &"</a>".repeat(100_000),
                "no <kernel>",
            ),
            (" ".repeat(METADATA_LIMIT + 1), "larger than 16 MiB"),
        ] {
            let error = count_arguments(xml.as_bytes(), "fpt").unwrap_err();
            assert!(error.contains(cause), "{error}");
        }
    }
}
