//! An xclbin with no bitstream: the metadata that `v++` would make of a build kit, laid out by the
//! numbers in XRT's `xclbin.h`.

pub const METADATA: u32 = 2;
pub const MEM_TOPOLOGY: u32 = 6;
pub const CONNECTIVITY: u32 = 7;
pub const IP_LAYOUT: u32 = 8;
const CLOCKS: u32 = 11;

pub const HEADER: usize = 456;
pub const MODE: usize = 332;
pub const SECTION_COUNT: usize = 448;

const BASE: u64 = 0x80_0000;

#[derive(Clone)]
pub struct Xclbin(pub Vec<(u32, Vec<u8>)>);

fn attribute<'a>(line: &'a str, name: &str) -> &'a str {
    let value = line.split_once(&format!(" {name}=\"")).unwrap().1;
    value.split_once('"').unwrap().0
}

fn padded(text: &str, size: usize) -> Vec<u8> {
    let mut bytes = text.as_bytes().to_vec();
    bytes.resize(size, 0);
    bytes
}

impl Xclbin {
    /// Links a kit's `kernel.xml` as its configuration says.
    pub fn link(xml: &str, configuration: &str) -> Self {
        let elements =
            |tag: &'static str| xml.lines().filter(move |line| line.trim().starts_with(tag));
        let kernel = elements("<kernel ").next().unwrap();
        let name = attribute(kernel, "name");
        let option = |name: &str| {
            let mut lines = configuration.lines();
            lines.find_map(|line| line.strip_prefix(name)).unwrap()
        };
        let units = option("nk=").rsplit(':').next().unwrap().split('.');
        let units: Vec<(&str, u64)> = units.zip((BASE..).step_by(0x1_0000)).collect();
        let instance = |(unit, base): &(&str, u64)| {
            format!(
                "<instance name=\"{unit}\">\
                 <addrRemap base=\"{base:#x}\" range=\"0x1000\" port=\"s_axi_control\"/></instance>"
            )
        };
        let instances: String = units.iter().map(instance).collect();
        let body: String = elements("<port ").chain(elements("<arg ")).collect();
        let metadata = format!(
            "<project name=\"test\"><platform><device><core target=\"bitstream\">{kernel}{body}\
             {instances}</kernel></core></device></platform></project>"
        );

        // The platform's own clock comes first. Each has its MHz, its type and its name.
        let mut clocks = 2u16.to_le_bytes().to_vec();
        let mhz: u64 = option("kernel_frequency=0:").parse().unwrap();
        for (clock, name) in [(3 << 16 | 450, "hbm_aclk"), (1 << 16 | mhz, "DATA_CLK")] {
            clocks.extend(clock.to_le_bytes());
            clocks.extend(padded(name, 128));
        }

        let mut banks = 32u64.to_le_bytes().to_vec();
        for bank in 0..32u64 {
            // HBM and in use; the size in KiB; the address.
            banks.extend(
                [0x0106, 256 << 10, bank << 28]
                    .map(u64::to_le_bytes)
                    .concat(),
            );
            banks.extend(padded(&format!("HBM[{bank}]"), 16));
        }

        let mut links = vec![0];
        let mut layout = (units.len() as u64).to_le_bytes().to_vec();
        for (number, (unit, base)) in (0..).zip(units) {
            for pointer in
                elements("<arg ").filter(|line| attribute(line, "addressQualifier") == "1")
            {
                let bank = option(&format!("sp={unit}.{}:HBM[", attribute(pointer, "port")));
                let [id, bank] = [attribute(pointer, "id"), bank.trim_end_matches(']')]
                    .map(|text| text.parse().unwrap());
                links.extend([id, number, bank]);
                links[0] += 1;
            }
            // A kernel, with an interrupt and `ap_ctrl_chain`.
            layout.extend([0x0101 << 32 | 1, base].map(u64::to_le_bytes).concat());
            layout.extend(padded(&format!("{name}:{unit}"), 64));
        }

        Self(vec![
            (METADATA, metadata.into_bytes()),
            (CLOCKS, clocks),
            (MEM_TOPOLOGY, banks),
            (
                CONNECTIVITY,
                links.into_iter().flat_map(u32::to_le_bytes).collect(),
            ),
            (IP_LAYOUT, layout),
        ])
    }

    /// The same, with one section changed.
    pub fn with(&self, kind: u32, change: impl FnOnce(&mut Vec<u8>)) -> Self {
        let mut copy = self.clone();
        change(
            &mut copy
                .0
                .iter_mut()
                .find(|section| section.0 == kind)
                .unwrap()
                .1,
        );
        copy
    }

    pub fn bytes(&self) -> Vec<u8> {
        let mut file = padded("xclbin2", HEADER + 40 * self.0.len());
        for (index, (kind, contents)) in self.0.iter().enumerate() {
            let (entry, start) = (HEADER + 40 * index, file.len().next_multiple_of(8));
            put(&mut file, entry, &kind.to_le_bytes());
            put(&mut file, entry + 24, &(start as u64).to_le_bytes());
            put(
                &mut file,
                entry + 32,
                &(contents.len() as u64).to_le_bytes(),
            );
            file.resize(start, 0);
            file.extend(contents);
        }
        let length = file.len() as u64;
        put(&mut file, 8, &(-1i32).to_le_bytes());
        put(&mut file, 304, &length.to_le_bytes());
        put(&mut file, 352, b"test_platform");
        put(&mut file, 416, b"a test's own ID.");
        put(
            &mut file,
            SECTION_COUNT,
            &(self.0.len() as u32).to_le_bytes(),
        );
        file
    }
}

pub fn put(file: &mut [u8], at: usize, bytes: &[u8]) {
    file[at..at + bytes.len()].copy_from_slice(bytes);
}
