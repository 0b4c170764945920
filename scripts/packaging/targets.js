'use strict';

const GLIBC_BASELINE = '2.28';

const ARCHITECTURES = {
  x64: { cpu: 'x86_64', machine: 'Advanced Micro Devices X86-64' },
  arm64: { cpu: 'aarch64', machine: 'AArch64' },
};

/** The binaries of a release. `file` is relative to the package, and `machine` is as readelf prints it. */
const TARGETS = Object.entries(ARCHITECTURES).flatMap(([arch, { cpu, machine }]) =>
  ['glibc', 'musl'].map((libc) => ({
    name: `${arch}-${libc}`,
    arch,
    libc,
    machine,
    triple: `${cpu}-linux-${libc === 'musl' ? 'musl' : `gnu.${GLIBC_BASELINE}`}`,
    file: `prebuilds/linux-${arch}/nlkit.${libc}.node`,
  })),
);

module.exports = { GLIBC_BASELINE, TARGETS };
