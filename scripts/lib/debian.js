'use strict';

// Debian packages that are downloaded and unpacked into the cache, and never installed.

const fs = require('node:fs');
const path = require('node:path');
const { listFiles, remove } = require('./files');
const { withLock } = require('./lock');
const { vmCache } = require('./paths');
const { ScriptError, capture, which } = require('./run');
const { updatePackageLists } = require('./system-packages');

/**
 * `packages` names what to download; `unpack` turns the downloaded files into the bundle's folder.
 * A bundle is made once: give it a new name when its recipe changes.
 */
const BUNDLES = {
  'kernel-6.12': { packages: () => [kernelPackage('linux-image-6.12-amd64', '6.12')], unpack: unpackKernel },
  'kernel-6.1': { packages: () => [kernelPackage('linux-image-amd64', '6.1')], unpack: unpackKernel },
  auditd: { packages: () => ['auditd', 'libaudit1', 'libauparse0', 'libcap-ng0', 'libwrap0'], unpack: unpackAll },
  hostapd: {
    packages: () => ['hostapd', 'libnl-3-200', 'libnl-genl-3-200', 'libnl-route-3-200', 'wireless-regdb'],
    unpack: unpackAll,
  },
  'ynl-specs': { packages: () => ['linux-doc-6.12'], unpack: unpackSpecs },
  'linux-source': { packages: () => ['linux-source-6.12'], unpack: unpackSource },
};

function kernelPackage(metaPackage, version) {
  const name = /Depends: (linux-image-\S+)/.exec(capture('apt-cache', ['depends', metaPackage]))?.[1];
  if (!name?.startsWith(`linux-image-${version}.`)) throw new ScriptError(`apt offers no Linux ${version} image`);
  return name;
}

function unpackAll(debs, folder) {
  for (const deb of debs) capture('dpkg-deb', ['-x', deb, folder]);
}

function unpackKernel(debs, folder) {
  unpackAll(debs, folder);
  if (!fs.existsSync(path.join(folder, 'lib'))) fs.symlinkSync('usr/lib', path.join(folder, 'lib'));
  const [release] = fs.readdirSync(path.join(folder, 'lib/modules'));
  // No guest has this hardware, and depmod would spend most of its time decompressing the drivers.
  for (const unused of ['sound', 'drivers/gpu', 'drivers/media', 'drivers/net/ethernet', 'drivers/scsi']) {
    remove(path.join(folder, 'lib/modules', release, 'kernel', unused));
  }
  capture('depmod', ['-b', folder, release]);
}

function pipeline(script, ...args) {
  capture('bash', ['-o', 'pipefail', '-c', script, 'bash', ...args]);
}

function unpackSpecs([deb], folder) {
  const flatten = '--transform "s,.*/,,"';
  pipeline(`dpkg-deb --fsys-tarfile "$1" | tar -xC "$2" ${flatten} --wildcards "*/netlink/specs/*.yaml*"`, deb, folder);
  capture('gunzip', ['-r', folder]);
}

function unpackSource([deb], folder) {
  const wanted = ['include/uapi', 'tools/net/ynl', 'Documentation/netlink'].map((part) => `linux-source-6.12/${part}`);
  pipeline(
    'dpkg-deb --fsys-tarfile "$1" | tar -xO --wildcards "*.tar.xz" | xz -dT0 | tar -xC "$2" --strip-components=1 "${@:3}"',
    deb,
    folder,
    ...wanted,
  );
  // What `make headers_install` does to make the headers fit for user space.
  const uapi = path.join(folder, 'include/uapi');
  for (const header of listFiles(path.join(uapi, 'linux')).filter((file) => file.endsWith('.h'))) {
    const text = fs
      .readFileSync(header, 'utf8')
      .replace(/^#include <linux\/compiler(_types)?\.h>.*$/gm, '')
      .replace(/\b(__user|__force|__iomem|__attribute_const__)\b/g, '')
      .replace(/\b__packed\b/g, '__attribute__((packed))')
      .replace(/^(#\s*(?:ifndef|define)\s+)_UAPI/gm, '$1');
    const installed = path.join(folder, 'usr/include', path.relative(uapi, header));
    fs.mkdirSync(path.dirname(installed), { recursive: true });
    fs.writeFileSync(installed, `#ifndef __EXPORTED_HEADERS__\n#define __EXPORTED_HEADERS__\n#endif\n${text}`);
  }
}

/** Where a bundle is, or will be once fetched. */
function bundlePath(name) {
  if (!Object.hasOwn(BUNDLES, name)) throw new ScriptError(`unknown bundle ${name}: try ${Object.keys(BUNDLES)}`);
  return path.join(vmCache, name);
}

function download(bundle, folder) {
  const attempt = () => capture('apt-get', ['download', ...bundle.packages()], { cwd: folder });
  try {
    attempt();
  } catch (error) {
    // Missing or outdated lists are the usual cause, and only root can mend them.
    if (process.getuid() !== 0) throw error;
    updatePackageLists();
    attempt();
  }
  return listFiles(folder);
}

/** Downloads and unpacks a bundle unless the cache has it, and gives its folder. */
async function fetchBundle(name) {
  const folder = bundlePath(name);
  if (fs.existsSync(folder)) return folder;
  if (!which('apt-get')) throw new ScriptError(`${name} comes from Debian packages, and there is no apt-get here`);
  fs.mkdirSync(vmCache, { recursive: true });
  await withLock([`${folder}.lock`], `another download of ${name}`, () => {
    if (fs.existsSync(folder)) return;
    console.error(`Fetching ${name}`);
    const work = `${folder}.partial`;
    const [debs, tree] = [path.join(work, 'debs'), path.join(work, 'tree')];
    remove(work);
    try {
      for (const part of [debs, tree]) fs.mkdirSync(part, { recursive: true });
      BUNDLES[name].unpack(download(BUNDLES[name], debs), tree);
      fs.renameSync(tree, folder);
    } finally {
      remove(work);
    }
  });
  return folder;
}

module.exports = { BUNDLES, bundlePath, fetchBundle };
