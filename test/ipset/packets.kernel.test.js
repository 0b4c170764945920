'use strict';

// Packets from a second namespace, which an iptables rule drops by a set.

const { spawn } = require('node:child_process');
const { once } = require('node:events');
const dgram = require('node:dgram');
const { Ipset } = require('nlkit');
const { addNamespace, ipBatch, needs, resetNamespace, run, sh, waitFor } = require('../support');
const { addresses } = require('./tool');

const PEER = '192.0.2.2';

/** Sends datagrams until it is ended. */
function flood() {
  const socket = require('node:dgram').createSocket('udp4');
  setInterval(() => socket.send('x', 9, '192.0.2.1'), 1);
}

needs('iptables').test(
  'a set decides on packets, counts them, and lets none through while it is replaced',
  async () => {
    const ipset = new Ipset();
    addNamespace('peer');
    ipBatch(['link add a0 type veth peer name a1 netns peer', 'addr add 192.0.2.1/24 dev a0', 'link set a0 up']);
    sh(`ip -n peer addr add ${PEER}/24 dev a1; ip -n peer link set a1 up`);
    await ipset.set.add({ name: 'bad', type: 'hash:net', counters: true });
    await ipset.element.add('bad', ['192.0.2.0/24']);
    run('iptables', '-A INPUT -p udp -m set --match-set bad src -j DROP'.split(' '));

    let received = 0;
    const server = dgram.createSocket('udp4', () => received++).bind(9);
    await once(server, 'listening');
    const sender = spawn('ip', ['netns', 'exec', 'peer', process.execPath, '-e', `(${flood})()`]);
    const dropsSome = () => waitFor(async () => (await ipset.element.list('bad')).some(({ packets }) => packets > 0));
    try {
      await dropsSome();
      await expect(ipset.set.del('bad')).rejects.toMatchObject({ code: 'EBUSY' });
      for (let round = 0; round < 5; round++) {
        // The element that matches comes last, so that a set filled in place would let packets in.
        await ipset.element.replaceAll('bad', [...addresses(5000), '192.0.2.0/24']);
        await dropsSome();
      }
      const { packets, bytes } = (await ipset.element.list('bad')).find((element) => element.packets > 0);
      expect([received, bytes >= 29, packets >= 1]).toEqual([0, true, true]);

      await ipset.element.add('bad', [{ value: PEER, nomatch: true }]);
      await waitFor(() => received > 0);
    } finally {
      sender.kill();
      server.close();
      await Promise.all([once(sender, 'exit'), ipset.close()]);
      resetNamespace();
    }
  },
);
