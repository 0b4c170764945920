'use strict';

// An IPv6 router on the far end of a veth pair.

const { spawn } = require('node:child_process');
const { once } = require('node:events');
const readline = require('node:readline');

// A packet socket needs no address on the device. Each line is a device and an IPv6 packet.
const SENDER = `
import socket, sys
sender = socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM)
for line in sys.stdin:
    dev, packet = line.split()
    try: sender.sendto(bytes.fromhex(packet), (dev, 0x86dd, 0, 0, bytes.fromhex('333300000001')))
    except OSError: pass
    print(flush=True)
`;
const PREFERENCES = { high: 1, medium: 0, low: 3 };

const hex = (value, bytes) => value.toString(16).padStart(2 * bytes, '0');

function checksum(text) {
  const sum = text.match(/.{4}/g).reduce((total, word) => total + parseInt(word, 16), 0);
  return 0xffff - (sum % 0xffff);
}

/** RFC 4861, from fe80::`host`. With `routePref`, it offers a route to 2001:db8:a::/48 as in RFC 4191. */
function advertisement({ host = 1, lifetime = 1800, hopLimit = 0, pref = 'medium', mtu, routePref }) {
  const body = [
    `${hex(hopLimit, 1)}${hex(PREFERENCES[pref] << 3, 1)}${hex(lifetime, 2)}${hex(0, 8)}`,
    mtu ? `05010000${hex(mtu, 4)}` : '',
    routePref ? `180230${hex(PREFERENCES[routePref] << 3, 1)}${hex(lifetime, 4)}20010db8000a0000` : '',
  ].join('');
  const length = 4 + body.length / 2;
  const addresses = `fe80${hex(host, 14)}ff02${hex(1, 14)}`;
  const sum = checksum(`${addresses}${hex(length, 2)}003a8600${body}`);
  return `60000000${hex(length, 2)}3aff${addresses}8600${hex(sum, 2)}${body}`;
}

/** Gives `advertise(dev, fields)`, which does nothing if the device is missing or down, and `stop()`. */
function startRouter() {
  const child = spawn('python3', ['-S', '-c', SENDER], { stdio: ['pipe', 'pipe', 'inherit'] });
  const answers = readline.createInterface({ input: child.stdout });
  return {
    async advertise(dev, fields) {
      child.stdin.write(`${dev} ${advertisement(fields)}\n`);
      await once(answers, 'line');
    },
    async stop() {
      child.stdin.end();
      await once(child, 'exit');
    },
  };
}

module.exports = { startRouter };
