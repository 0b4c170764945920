'use strict';

// What the rtnetlink workloads stand on.

const { execFileSync } = require('node:child_process');
const { times } = require('../inputs');

function batch(program, lines, ...flags) {
  const input = [lines].flat().join('\n');
  return execFileSync(program, [...flags, '-batch', '-'], { input, encoding: 'utf8', maxBuffer: 1 << 30 });
}

const ip = (lines) => batch('ip', lines, '-o');
const countOf = (command) => ip(command).split('\n').length - 1;
const vethPairs = (count) => ip(times(count, (i) => `link add v${i} type veth peer name w${i}`));

function gatewayLink() {
  ip(['link add a0 type veth peer name a1', 'link set a0 up', 'link set a1 up', 'addr add 192.0.2.1/24 dev a0']);
}

module.exports = { batch, ip, countOf, vethPairs, gatewayLink };
