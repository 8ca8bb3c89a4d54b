//! Sums of products in a chain of DSP48E2 slices, with the slices' own registers and adders.
//!
//! A slice is a module of ordinary nodes, which is what simulators run. Synthesis gets the primitive.

use crate::netlist::{Addend, Dsp, Op};
use crate::{Module, Range, Wire};

/// The signed widths of a slice's two operands.
pub const DSP_OPERANDS: [u32; 2] = [27, 18];

const SUM_BITS: u32 = 48;
/// The registers that a slice has for each operand.
const OPERAND_REGISTERS: u32 = 2;
/// The one shift that the wires from slice to slice can make.
const CASCADE_SHIFT: u32 = 17;

/// `a · b · 2^shift`, where the operands fit [`DSP_OPERANDS`] in either order.
#[derive(Clone, Copy, Debug)]
pub struct Product {
    /// One operand.
    pub a: Wire,
    /// The other.
    pub b: Wire,
    /// The weight of their product.
    pub shift: u32,
}

impl Module {
    /// The exact sum of `products`, which must be in ascending order of shift. The operands are
    /// ready by latency `start`, and each slice takes a cycle. A `deep` chain takes two more, as
    /// it registers every operand and product.
    pub fn sum_of_products(&mut self, products: &[Product], start: u32, deep: bool) -> Wire {
        let zero = self.constant(0);
        // The sum so far is `high` above the `settled` bits of `low`.
        let (mut high, mut low, mut settled) = (zero, zero, 0);
        let mut cascade = None;
        for (time, &Product { a, b, shift }) in (start + u32::from(deep)..).zip(products) {
            let step = shift - settled;
            let leaving = self.field(high, 0, step);
            low = self.concat(leaving, low, settled);
            let rest = self.shift_right(high, step);
            let addend = match cascade {
                Some(below) if step == 0 || step == CASCADE_SHIFT => {
                    (Addend::Cascade { shift: step }, below)
                }
                _ => (Addend::Fabric, rest),
            };
            let [sum, onward] = self.slice_of([a, b], addend, time, deep);
            let range = rest.range.plus(a.range.times(b.range));
            assert!(
                Range::signed(SUM_BITS).contains(range),
                "too wide for a DSP"
            );
            high = self.node(Op::Slice { a: sum.id, low: 0 }, range, sum.time);
            (cascade, settled) = (Some(onward), shift);
        }
        self.concat(high, low, settled)
    }

    /// One slice that multiplies at latency `time`. Returns its sum for the fabric and the cascade.
    fn slice_of(
        &mut self,
        mut operands: [Wire; 2],
        addend: (Addend, Wire),
        time: u32,
        deep: bool,
    ) -> [Wire; 2] {
        operands.sort_by_key(|operand| std::cmp::Reverse(operand.range.signed_bits()));
        let wait = |operand: Wire| operand.time.map_or(0, |now| time - now);
        let dsp = Dsp {
            registers: operands.map(|operand| wait(operand).min(OPERAND_REGISTERS)),
            deep,
            addend: addend.0,
        };
        let [a, b] = [0, 1].map(|side| {
            let operand = operands[side];
            assert!(operand.time.is_some() || operand.value().is_some());
            let operand = self.delay(operand, wait(operand) - dsp.registers[side]);
            self.port(operand, DSP_OPERANDS[side])
        });
        let c = self.port(addend.1, SUM_BITS);
        let (sum, onward) = self.instance("dsp", (a, b, c), |m, (a, b, c)| {
            m.netlist.dsp = Some(dsp);
            let a = m.delay(a, dsp.registers[0]);
            let b = m.delay(b, dsp.registers[1]);
            let range = a.range.times(b.range);
            let product = m.node(Op::Multiply { a: a.id, b: b.id }, range, None);
            let product = m.delay(product, deep.into());
            let c = match dsp.addend {
                Addend::Fabric => c,
                Addend::Cascade { shift } => m.shift_right(c, shift),
            };
            let sum = m.add(c, product);
            let sum = m.wrap(sum, Range::signed(SUM_BITS));
            // The cascade's wires must meet the next slice's whole.
            let sum = m.register(sum).widened(Range::signed(SUM_BITS));
            (sum, sum)
        });
        [sum, onward].map(|wire| wire.timed(time + 1 + u32::from(deep)))
    }

    /// `wire` as a whole untimed port, even if it is constant, so that slices share few modules.
    fn port(&mut self, wire: Wire, bits: u32) -> Wire {
        let range = Range::signed(bits);
        assert!(range.contains(wire.range), "too wide for a DSP");
        Wire {
            id: wire.id,
            range,
            time: None,
        }
    }
}

impl Dsp {
    /// The primitive, between the ports that [`Module::slice_of`] gives its module.
    pub(crate) fn primitive(self, clock: &str) -> String {
        let [a, b] = self.registers;
        let m = u8::from(self.deep);
        // The adder's inputs W, Z, and Y and X, which together are the product.
        let (z, c, cascade) = match self.addend {
            Addend::Fabric => ("011", "in_c", "48'h0"),
            Addend::Cascade { shift: 0 } => ("001", "48'h0", "in_c"),
            Addend::Cascade { .. } => ("101", "48'h0", "in_c"),
        };
        format!(
            "  DSP48E2 #(
    .AREG({a}), .ACASCREG({a}), .BREG({b}), .BCASCREG({b}), .MREG({m}), .PREG(1),
    .CREG(0), .DREG(0), .ADREG(0), .INMODEREG(0), .OPMODEREG(0), .ALUMODEREG(0),
    .CARRYINREG(0), .CARRYINSELREG(0), .USE_MULT(\"MULTIPLY\")
  ) slice (
    .CLK({clock}), .A({{{{3{{in_a[26]}}}}, in_a}}), .B(in_b), .C({c}), .PCIN({cascade}),
    .P(out_a), .PCOUT(out_b),
    .OPMODE(9'b00_{z}_0101), .ALUMODE(4'h0), .INMODE(5'h0), .CARRYINSEL(3'h0), .CARRYIN(1'b0),
    .D(27'h0), .ACIN(30'h0), .BCIN(18'h0), .CARRYCASCIN(1'b0), .MULTSIGNIN(1'b0),
    .CEA1(1'b1), .CEA2(1'b1), .CEB1(1'b1), .CEB2(1'b1), .CEM(1'b1), .CEP(1'b1),
    .CEC(1'b0), .CED(1'b0), .CEAD(1'b0), .CECTRL(1'b0), .CEALUMODE(1'b0), .CEINMODE(1'b0),
    .CECARRYIN(1'b0), .RSTA(1'b0), .RSTB(1'b0), .RSTC(1'b0), .RSTD(1'b0), .RSTM(1'b0), .RSTP(1'b0),
    .RSTCTRL(1'b0), .RSTALUMODE(1'b0), .RSTINMODE(1'b0), .RSTALLCARRYIN(1'b0)
  );
"
        )
    }
}
