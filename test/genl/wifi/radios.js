'use strict';

// Four simulated radios in the VM's initial namespace: hostapd serves a network on each of three, and wlan3 is a client.

const { spawn } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const path = require('node:path');
const { bundle, inGuest, ip, run, temporaryFolder, waitFor } = require('../../support');

const PSK = `wpa_psk=${'ab'.repeat(32)}`;
/** A name that is no text: it has a NUL, and bytes that are not UTF-8. */
const ODD_SSID = '6100ffc3a9c3';
const NETWORKS = [
  ['ssid=open', 'channel=1', 'ieee80211n=1', 'wmm_enabled=1'],
  [
    'ssid=café',
    'channel=6',
    'wpa=2',
    'wpa_key_mgmt=WPA-PSK SAE',
    'rsn_pairwise=CCMP',
    'ieee80211w=1',
    PSK,
    'sae_password=secret',
  ],
  [`ssid2=${ODD_SSID}`, 'channel=11', 'wpa=3', 'wpa_key_mgmt=WPA-PSK', 'wpa_pairwise=TKIP', 'rsn_pairwise=CCMP', PSK],
];
const FREQUENCIES = [2412, 2437, 2462];

function iw(line) {
  if (!inGuest()) throw new Error('refusing to run iw outside the VM');
  return run('iw', line.split(' '));
}

function addRadios(count) {
  if (!inGuest()) throw new Error('refusing to simulate radios outside the VM');
  const firmware = temporaryFolder();
  for (const name of ['regulatory.db', 'regulatory.db.p7s']) {
    fs.copyFileSync(bundle('hostapd', 'lib/firmware', `${name}-debian`), path.join(firmware, name));
  }
  fs.writeFileSync('/sys/module/firmware_class/parameters/path', firmware);
  run('modprobe', ['mac80211_hwsim', `radios=${count}`]);
  // An earlier test may have loaded cfg80211 while there was no database.
  iw('reg reload');
}

const removeRadios = () => run('modprobe', ['-r', 'mac80211_hwsim']);

/** Starts the access points, and gives the function that stops them. */
async function serveNetworks() {
  const folder = temporaryFolder();
  const files = NETWORKS.map((lines, n) => {
    const file = path.join(folder, `${n}.conf`);
    fs.writeFileSync(file, [`interface=wlan${n}`, 'hw_mode=g', ...lines, ''].join('\n'));
    return file;
  });
  const libraries = ['lib', 'usr/lib'].map((lib) => bundle('hostapd', lib, 'x86_64-linux-gnu'));
  const hostapd = spawn(bundle('hostapd', 'usr/sbin/hostapd'), files, {
    env: { LD_LIBRARY_PATH: libraries.join(':') },
  });
  const exited = once(hostapd, 'exit');
  let log = '';
  for (const stream of [hostapd.stdout, hostapd.stderr]) stream.on('data', (text) => (log += text));
  await waitFor(() => {
    if (hostapd.exitCode !== null) throw new Error(`hostapd failed:\n${log}`);
    return iw('dev').match(/^\s+ssid /gm)?.length === NETWORKS.length;
  });
  ip('link set wlan3 up');
  return async () => void (hostapd.kill(), await exited);
}

/** Scans until all the networks are known. On a busy machine, hostapd may answer too late for one scan. */
function findNetworks(wifi) {
  return waitFor(async () => {
    const found = await wifi.scan('wlan3', { frequencies: FREQUENCIES });
    return found.length === NETWORKS.length && found.sort((a, b) => a.frequency - b.frequency);
  });
}

/** Connects wlan3 to the open network, which needs no supplicant. */
function connect() {
  return waitFor(() => iw('dev wlan3 connect -w open 2412').includes('connected to'));
}

module.exports = { addRadios, connect, findNetworks, FREQUENCIES, iw, ODD_SSID, removeRadios, serveNetworks };
