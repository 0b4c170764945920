'use strict';

const fs = require('node:fs');
const { run, which } = require('./run');

/** Debian packages by purpose, each with a program or a file that shows it is there. Never add auditd: it starts. */
const SYSTEM_PACKAGES = {
  build: { 'g++': 'g++', make: 'make', python3: 'python3' },
  namespace: { 'util-linux': 'unshare', mount: 'mount', iproute2: 'ip' },
  lint: { 'clang-format': 'clang-format' },
  reference: {
    nftables: 'nft',
    iptables: 'iptables',
    conntrack: 'conntrack',
    'containernetworking-plugins': '/usr/lib/cni/host-local',
    'wireguard-tools': 'wg',
    ipvsadm: 'ipvsadm',
    ethtool: 'ethtool',
    ipset: 'ipset',
    iw: 'iw',
    tcpdump: 'tcpdump',
    tshark: 'tshark',
    strace: 'strace',
    git: 'git',
    'iputils-ping': 'ping',
    procps: 'sysctl',
    'xz-utils': 'xz',
    'python3-yaml': '/usr/lib/python3/dist-packages/yaml',
    'python3-jsonschema': '/usr/lib/python3/dist-packages/jsonschema',
  },
  bigEndian: {
    'qemu-user-static': 'qemu-s390x-static',
    'libstdc++6-s390x-cross': '/usr/s390x-linux-gnu/lib/libstdc++.so.6',
    'libatomic1-s390x-cross': '/usr/s390x-linux-gnu/lib/libatomic.so.1',
  },
  vm: {
    'qemu-system-x86': 'qemu-system-x86_64',
    'busybox-static': '/usr/share/doc/busybox-static',
    cpio: 'cpio',
    kmod: 'modprobe',
  },
};

let listsUpdated = false;

function updatePackageLists() {
  if (listsUpdated) return;
  listsUpdated = true;
  try {
    run('apt-get', ['update', '-qq']);
  } catch (error) {
    // One unreachable source fails the update, yet the others may have all that is needed.
    console.error(error.message);
  }
}

/** The absent packages among `wanted`: keys of SYSTEM_PACKAGES, or further `{ package: programOrFile }` tables. */
function missingPackages(...wanted) {
  return wanted
    .flatMap((group) => Object.entries(typeof group === 'string' ? SYSTEM_PACKAGES[group] : group))
    .filter(([, sign]) => !(sign.startsWith('/') ? fs.existsSync(sign) : which(sign)))
    .map(([name]) => name);
}

/** Installs what is missing as root on Debian or Ubuntu, and otherwise prints how to. Gives what is still missing. */
function ensurePackages(...wanted) {
  const missing = missingPackages(...wanted);
  if (missing.length === 0) return missing;
  const install = ['install', '-y', '--no-install-recommends', ...missing];
  if (process.getuid() !== 0 || !which('apt-get')) {
    console.error(`System packages are missing. On Debian or Ubuntu, run:\n  sudo apt-get ${install.join(' ')}`);
    return missing;
  }
  updatePackageLists();
  run('apt-get', install, { env: { ...process.env, DEBIAN_FRONTEND: 'noninteractive' } });
  return missingPackages(...wanted);
}

module.exports = { SYSTEM_PACKAGES, missingPackages, ensurePackages, updatePackageLists };
