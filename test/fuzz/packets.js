'use strict';

// Logged and queued packets: their scenes, and the traffic that is recorded for them.

const dgram = require('node:dgram');
const { once } = require('node:events');
const net = require('node:net');
const { PassThrough } = require('node:stream');

/** Rules that log and queue what `causePackets` sends. Some kernels have NFQUEUE but not nftables' `queue`. */
const PACKET_RULES = ['iptables', 'ip6tables']
  .flatMap((program) => [
    `${program} -A INPUT -i lo -j NFLOG --nflog-group 5 --nflog-prefix seed`,
    `${program} -A OUTPUT -o lo -j NFQUEUE --queue-num 5 --queue-bypass`,
  ])
  .join('\n');

/** Sends UDP and TCP of both families to a closed port, which is answered with ICMP and a reset. */
async function causePackets() {
  for (const [type, host] of Object.entries({ udp4: '127.0.0.1', udp6: '::1' })) {
    const socket = dgram.createSocket(type);
    await new Promise((resolve) => socket.send('seed', 1, host, resolve));
    socket.close();
    await once(net.connect(1, host), 'error');
  }
}

/** A queue as a watch. Every packet is written back repaired, so that the fuzzer reaches that code too. */
function watchQueue(client) {
  const events = new PassThrough({ objectMode: true });
  const onError = (error, value) => {
    if (error.code === 'ENOBUFS') events.write({ type: 'overflow' });
    else if (value) events.destroy(error);
  };
  const ready = client.serve({ queue: 5, failOpen: true, onError }, (value) => {
    events.write({ type: 'packet', value });
    return { verdict: 'accept', payload: value.payload, repair: true };
  });
  const fail = (error) => events.destroy(error);
  events.on('error', () => {});
  ready.then((server) => server.closed).then(() => events.end(), fail);
  return Object.assign(events, { ready });
}

const PACKET_SCENES = {
  loggedPackets: { client: 'Nflog', open: (nflog) => nflog.watch({ group: 5 }, { details: true }) },
  queuedPackets: { client: 'Nfqueue', open: watchQueue },
};

module.exports = { PACKET_RULES, PACKET_SCENES, causePackets };
