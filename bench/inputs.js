'use strict';

// The objects of the workloads, in the forms that the drivers and the set-up share.

const times = (count, make) => Array.from({ length: count }, (_, i) => make(i));

/** The four bytes of address number `i`. */
const addressBytes = (i) => [10, i >> 16, (i >> 8) & 255, i & 255];
const address = (i) => addressBytes(i).join('.');
const port = (i) => 1024 + (i % 60_000);

const GATEWAY = '192.0.2.2';
const routeBatch = (count) => times(count, (i) => `route add ${address(i)}/32 via ${GATEWAY}\n`).join('');
const elementScript = (count) => `add element ip t s { ${times(count, address).join(', ')} }\n`;
const ipsetScript = (count) => times(count, (i) => `add s ${address(i)}\n`).join('');

function ruleScript(count) {
  return times(count, (i) => `add rule ip t c ip saddr ${address(i)} tcp dport ${port(i)} counter accept\n`).join('');
}

module.exports = { times, addressBytes, address, port, GATEWAY, routeBatch, elementScript, ipsetScript, ruleScript };
