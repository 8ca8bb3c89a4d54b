#!/usr/bin/env bash
# Prints src/raw.rs. Needs Debian 12's bindgen, libclang-dev, libxrt-dev and uuid-dev.
set -euo pipefail

header=$(mktemp --suffix .h)
trap 'rm -f "$header"' EXIT
printf '#include <xrt/xrt_%s.h>\n' device bo kernel >"$header"

echo "// Made by generate.sh from the headers of XRT 2.13 (Copyright Xilinx, Inc.; Apache-2.0)."
bindgen "$header" \
    --dynamic-loading Api \
    --allowlist-function 'xrtDevice(Open|Close|LoadXclbin)' \
    --allowlist-function 'xrtBO(Alloc|Free|Sync|Write|Read)' \
    --allowlist-function 'xrtPLKernelOpenExclusive|xrtKernel(Close|ArgGroupId|ArgOffset|ReadRegister)' \
    --allowlist-function 'xrtRun(Open|SetArg|Start|WaitFor|State|Close)' \
    --allowlist-type 'axlf_section_kind|XCLBIN_MODE|mem_topology|connectivity|ip_layout|clock_freq_topology|CLOCK_TYPE' \
    --size_t-is-usize --no-prepend-enum-name --no-doc-comments --no-layout-tests \
    --no-derive-debug --no-rustfmt-bindings \
    -- -I/usr/include/xrt | rustfmt --edition 2024
