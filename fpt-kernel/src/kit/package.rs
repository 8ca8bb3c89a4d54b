//! What Vivado needs to package the Verilog as a Vitis kernel: `kernel.xml` and `package.tcl`.

use crate::card::{BURST, Map, registers};
use crate::shell::Shell;

/// The kernel's ports and arguments, as Vitis and XRT read them.
pub(super) fn kernel_xml(map: &Map) -> String {
    let (top, control, ports) = (Map::TOP, registers::PORT, map.ports());
    let port = |name: &str, mode: &str, range: u64, bits: usize| {
        format!(
            "      <port name=\"{name}\" mode=\"{mode}\" range=\"{range:#X}\" \
             dataWidth=\"{bits}\" portType=\"addressable\" base=\"0x0\"/>\n"
        )
    };
    let slave = port(control, "slave", 1 << registers::ADDRESS_BITS, 32);
    let masters = ports
        .iter()
        .map(|master| port(&master.name, "master", u64::MAX, master.bits));
    let masters: String = masters.collect();
    let mut arguments = String::new();
    for (id, argument) in map.arguments().iter().enumerate() {
        let (qualifier, port, size, kind) = match argument.port {
            Some(port) => (1, ports[port].name.as_str(), 8, "int*"),
            None => (0, control, 4, "uint"),
        };
        arguments += &format!(
            "      <arg name=\"{}\" addressQualifier=\"{qualifier}\" id=\"{id}\" port=\"{port}\" \
             size=\"{size:#x}\" offset=\"{:#05x}\" type=\"{kind}\" hostOffset=\"0x0\" \
             hostSize=\"{size:#x}\"/>\n",
            argument.name, argument.offset
        );
    }
    format!(
        r#"<?xml version="1.0" encoding="UTF-8"?>
<!-- @MARK@ -->
<root versionMajor="1" versionMinor="6">
  <kernel name="{top}" language="ip_c" vlnv="fpt:kernel:{top}:1.0" attributes="" preferredWorkGroupSizeMultiple="0" workGroupSize="1" interrupt="true" hwControlProtocol="ap_ctrl_chain">
    <ports>
{slave}{masters}    </ports>
    <args>
{arguments}    </args>
  </kernel>
</root>
"#
    )
}

pub(super) fn script(Shell { map, design }: &Shell) -> String {
    let sources = (0..=design.top()).map(|module| format!("{}.v", design.name(module)));
    let ports = map.ports();
    let masters = ports
        .iter()
        .map(|port| format!("{} {}", port.name, port.bits));
    let handshake = [
        ("CTRL", registers::CONTROL),
        ("GIER", registers::GLOBAL_INTERRUPT_ENABLE),
        ("IP_IER", registers::INTERRUPT_ENABLE),
        ("IP_ISR", registers::INTERRUPT_STATUS),
    ];
    let handshake = handshake.map(|(name, offset)| format!("{name} {offset:#05x} 32 {{}}"));
    let arguments = map.arguments().into_iter().map(|argument| {
        let (bits, port) = argument
            .port
            .map_or((32, "{}"), |port| (64, &ports[port].name));
        format!("{} {:#05x} {bits} {port}", argument.name, argument.offset)
    });
    let lines = |lines: Vec<String>| lines.join("\n    ");
    include_str!("package.tcl")
        .replace("@BURST@", &BURST.to_string())
        .replace("@CONTROL@", registers::PORT)
        .replace("@SOURCES@", &lines(sources.collect()))
        .replace("@MASTERS@", &lines(masters.collect()))
        .replace(
            "@REGISTERS@",
            &lines(handshake.into_iter().chain(arguments).collect()),
        )
}
