#!/usr/bin/env bash
# @MARK@
# build.sh hw|hw_emu [CARD]: builds @TOP@.TARGET.CARD.xclbin here, with AMD's Vitis.
# PLATFORM names another platform than the card's usual one.
set -euo pipefail
kit=$(cd "$(dirname "$0")" && pwd)
target=${1:-}
card=${2:-@CARD@}

if [[ $target != hw && $target != hw_emu ]] || [[ $card == */* || ! -f $kit/$card.cfg ]]; then
    echo "usage: $0 hw|hw_emu [u55c|u280|u50]" >&2
    exit 2
fi
for tool in vivado v++ emconfigutil; do
    if ! command -v $tool >/dev/null; then
        echo "$tool is not on the PATH; source Vitis's settings64.sh" >&2
        exit 1
    fi
done

platform=${PLATFORM:-$(sed -n 's/^# default platform=//p' "$kit/$card.cfg")}
xclbin=$kit/@TOP@.$target.$card.xclbin
# A new folder, so that nothing of an earlier build is used or lost.
cd "$(mktemp -d "$kit/build.$target.$card.XXXXXX")"
echo "logs and reports go to $PWD"

vivado -mode batch -source "$kit/package.tcl" -tclargs "$kit"
# The reports say why a design missed its clock.
link=(--link --report_level 2 --save-temps --target "$target" --platform "$platform")
# Emulation places nothing, so it has no such step.
if [[ $target == hw ]]; then
    link+=(--linkhook.do_first "vpl.impl.place_design,$kit/$card.tcl")
fi
v++ "${link[@]}" --config "$kit/$card.cfg" --output linked.xclbin @TOP@.xo
v++ --package linked.xclbin --target "$target" --platform "$platform" --package.out_dir package --output "$xclbin"

if [[ $target == hw_emu ]]; then
    emconfigutil --platform "$platform" --od "$kit"
    echo "next: export XCL_EMULATION_MODE=hw_emu EMCONFIG_PATH=$kit"
fi
if [[ $target == hw ]]; then
    echo "Vitis lowers a clock that misses timing; DATA_CLK in $PWD/linked.xclbin.info is what it reached"
fi
echo "next: fpt selftest --device xrt:xclbin=$xclbin, with the --params of this kernel"
