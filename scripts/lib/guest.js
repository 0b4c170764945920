'use strict';

// Boots Debian's kernel under QEMU's software emulation, on a read-only view of this machine's files.

const { spawn } = require('node:child_process');
const { createHash } = require('node:crypto');
const { once } = require('node:events');
const fs = require('node:fs');
const path = require('node:path');
const { fetchBundle } = require('./debian');
const { readText, remove, writeFile } = require('./files');
const { withLock } = require('./lock');
const { GUEST_FLAG } = require('./namespace');
const { root, vmCache } = require('./paths');
const { ScriptError, capture, quote, which } = require('./run');
const { ensurePackages } = require('./system-packages');

const KERNELS = ['6.12', '6.1'];
/** A fixed folder, not TMPDIR: the limit of two guests holds for the whole machine. */
const SLOTS = ['/tmp/nlkit-guest-0.lock', '/tmp/nlkit-guest-1.lock'];

// Sets up the mounts that need the initramfs; the rest is in the exchange folder, so one image serves every run.
const INIT = `#!/bin/busybox sh
set -e
/bin/busybox --install -s /bin
for module in /modules/*; do insmod $module; done
mkdir /host /exchange /guest
options=trans=virtio,version=9p2000.L,msize=524288
mount -t 9p -o $options,ro,cache=loose host /host
mount -t 9p -o $options exchange /exchange
mount -o bind /host /guest
mount -t proc proc /guest/proc
mount -t sysfs sysfs /guest/sys
mount -t devtmpfs devtmpfs /guest/dev
mkdir /guest/dev/shm /guest/dev/pts
mount -t devpts devpts /guest/dev/pts
ln -s /proc/self/fd /guest/dev/fd
ln -s fd/0 /guest/dev/stdin
ln -s fd/1 /guest/dev/stdout
ln -s fd/2 /guest/dev/stderr
for folder in tmp run dev/shm; do mount -t tmpfs tmpfs /guest/$folder; done
cp /bin/busybox /guest/dev/busybox
. /exchange/boot.sh
`;

function checkKernel(version) {
  if (!KERNELS.includes(version)) throw new ScriptError(`unknown kernel ${version}: try ${KERNELS.join(' or ')}`);
}

function makeInitramfs(folder, release, image) {
  const tree = `${image}.${process.pid}.tree`;
  try {
    writeFile(path.join(tree, 'init'), INIT, { mode: 0o755 });
    writeFile(path.join(tree, 'bin/busybox'), fs.readFileSync(which('busybox')), { mode: 0o755 });
    const wanted = ['virtio_pci', '9p', '9pnet_virtio'];
    const plan = capture('modprobe', ['-d', folder, '-S', release, '--show-depends', '-a', ...wanted]);
    const modules = new Set(Array.from(plan.matchAll(/^insmod (.*?\.ko(?:\.xz)?)/gm), (match) => match[1]));
    for (const [order, file] of [...modules].entries()) {
      const module = file.endsWith('.xz')
        ? capture('xz', ['-dc', file], { encoding: 'buffer' })
        : fs.readFileSync(file);
      writeFile(path.join(tree, 'modules', `${String(order).padStart(2, '0')}.ko`), module);
    }
    writeFile(image, capture('sh', ['-c', 'find . | cpio -o -H newc -R 0:0'], { cwd: tree, encoding: 'buffer' }));
  } finally {
    remove(tree);
  }
}

/** Fetches and builds what a guest boots from. Throws a ScriptError that says why when that cannot be done here. */
async function prepareGuest(version) {
  checkKernel(version);
  if (process.arch !== 'x64') throw new ScriptError("the guest runs this machine's programs, so it needs x86-64");
  const missing = ensurePackages('namespace', 'vm');
  if (missing.length > 0) throw new ScriptError(`the VM needs ${missing.join(', ')}`);
  const folder = fs.realpathSync(await fetchBundle(`kernel-${version}`));
  const [release] = fs.readdirSync(path.join(folder, 'lib/modules'));
  const initramfs = path.join(folder, `initramfs-${createHash('sha256').update(INIT).digest('hex').slice(0, 12)}`);
  if (!fs.existsSync(initramfs)) makeInitramfs(folder, release, initramfs);
  return { folder, kernel: path.join(folder, `boot/vmlinuz-${release}`), initramfs };
}

/** The folders that the guest needs and that its own /tmp and /run would hide. */
function hiddenFolders() {
  const needed = [
    root,
    path.join(root, 'node_modules'),
    path.join(root, 'build'),
    vmCache,
    path.dirname(process.execPath),
  ];
  const real = needed.filter((folder) => fs.existsSync(folder)).map((folder) => fs.realpathSync(folder));
  return real.filter((folder) => /^\/(tmp|run|dev\/shm)\//.test(folder));
}

function writeScripts(image, exchange, script) {
  const bind = (from, to) => `mkdir -p ${quote(`/guest${to}`)}; mount -o bind ${quote(from)} ${quote(`/guest${to}`)}`;
  const environment = Object.entries(process.env).filter(([name]) => /^(PATH|CI|NODE_DEBUG|NLKIT_\w+)$/.test(name));
  const files = {
    'boot.sh': [
      ...hiddenFolders().map((folder) => bind(`/host${folder}`, folder)),
      bind('/exchange', exchange),
      // In /dev because a test's namespace has a /run of its own. First on PATH, so `modprobe` works in tests too.
      'mkdir /guest/dev/bin; cp /exchange/modprobe /guest/dev/bin; chmod 755 /guest/dev/bin/modprobe',
      'echo /dev/bin/modprobe >/guest/proc/sys/kernel/modprobe',
      // Otherwise loading a tunnel module adds gre0, sit0 and the like to every test's namespace.
      'echo 1 >/guest/proc/sys/net/core/fb_tunnels_only_for_init_net',
      'ip link set lo up',
      `exec switch_root /guest /bin/sh ${quote(path.join(exchange, 'init.sh'))}`,
    ],
    modprobe: ['#!/bin/sh', `exec ${quote(which('modprobe'))} -d ${quote(image.folder)} "$@"`],
    'init.sh': [
      `echo >${quote(path.join(exchange, 'guest.booted'))}`,
      ...environment.map(([name, value]) => `export ${name}=${quote(value)}`),
      `export HOME=/tmp PATH=/dev/bin:${quote(path.dirname(process.execPath))}:"$PATH"`,
      `cd ${quote(root)} && bash ${quote(path.join(exchange, 'script.sh'))} </dev/null`,
      `echo $? >${quote(path.join(exchange, 'guest.status'))}`,
      '/dev/busybox reboot -nf',
    ],
    'script.sh': [script],
  };
  for (const [name, lines] of Object.entries(files))
    fs.writeFileSync(path.join(exchange, name), `${lines.join('\n')}\n`);
}

function qemuArguments(image, exchange) {
  const escape = (file) => file.replaceAll(',', ',,');
  return [
    ...['-accel', 'tcg', '-cpu', 'max', '-smp', '2', '-m', '2048'],
    ...['-nodefaults', '-nic', 'none', '-display', 'none', '-no-reboot'],
    ...['-serial', `file:${path.join(exchange, 'console.log')}`],
    ...['-kernel', image.kernel, '-initrd', image.initramfs],
    ...['-append', `console=ttyS0 quiet panic=-1 oops=panic mitigations=off cryptomgr.notests ${GUEST_FLAG}`],
    ...['-virtfs', 'local,path=/,mount_tag=host,security_model=none,readonly=on,multidevs=remap'],
    ...['-virtfs', `local,path=${escape(exchange)},mount_tag=exchange,security_model=none`],
  ];
}

/**
 * Runs a bash script in the guest, from the project's folder, and gives its exit status. `exchange` is a folder that
 * both sides can write, at the same path. `poll` is called every so often, and once more at the end; it returns true
 * when it saw progress. Throws when the guest dies, or goes `timeout` seconds without progress.
 */
async function runGuest(image, { script, exchange, timeout, poll, boots = 3 }) {
  writeScripts(image, exchange, script);
  let hung = false;
  await withLock(SLOTS, 'one of the two VM slots', async () => {
    // setpriv ends the guest if this process is killed, which is also when its slot comes free.
    const command = ['--pdeathsig', 'KILL', 'qemu-system-x86_64', ...qemuArguments(image, exchange)];
    const qemu = spawn('setpriv', command, { stdio: ['ignore', 'inherit', 'inherit'] });
    let progressAt = Date.now();
    const timer = setInterval(() => {
      if (poll()) progressAt = Date.now();
      if (Date.now() - progressAt < timeout * 1000) return;
      hung = true;
      qemu.kill('SIGKILL');
    }, 250);
    await once(qemu, 'exit').finally(() => clearInterval(timer));
  });
  poll();
  const read = (name) => readText(path.join(exchange, name));
  if (read('guest.status') !== '') return Number(read('guest.status'));
  // Under load, the emulator can race the kernel's patching of its own code at boot. Nothing of ours has run by then.
  if (read('guest.booted') === '' && !hung && boots > 1) {
    return runGuest(image, { script, exchange, timeout, poll, boots: boots - 1 });
  }
  const lastWords = read('console.log').trimEnd().split('\n').slice(-60).join('\n');
  throw new ScriptError(`the guest ${hung ? `hung for ${timeout} s` : 'died'}. Its console:\n${lastWords}`);
}

module.exports = { KERNELS, DEFAULT_KERNEL: KERNELS[0], checkKernel, prepareGuest, runGuest };
