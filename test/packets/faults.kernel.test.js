'use strict';

const { Nflog, Nfqueue, systemTransport } = require('nlkit');
const { injectFaults } = require('nlkit/testing');
const { withstandsFaults } = require('../reliability/faults-suite');
const { countDescriptors, needs, nft, waitFor } = require('../support');
const { boundQueues, closeAll, iptables, kept, mailbox } = require('./network');

needs('iptables', 'nft').describe('injected faults', () => {
  const GROUPS = [0, 1, 2, 3];
  let box;
  let opened = 0;

  withstandsFaults('logged packets', {
    open: (options) => new Nflog(options),
    async setUp() {
      const logs = GROUPS.map((group) => `udp dport 8 log group ${group};`).join(' ');
      nft(`table ip logs { chain c { type filter hook output priority 0; ${logs} }; }`);
      box = await mailbox(8);
    },
    tearDown: closeAll,
    // A group has one reader, so each watch takes another.
    watch: (client, options) => client.watch({ group: opened++ % GROUPS.length, batchSize: 1 }, options),
    cause: () => box.post('x'),
  });

  describe('queued packets', () => {
    let faults, client, errors, sockets;
    const serve = (options) =>
      client.serve({ queue: 0, onError: ({ code }) => errors.push(code) }, () => 'accept', options);

    beforeAll(() => iptables('-A INPUT -p udp --dport 9 -j NFQUEUE --queue-num 0'));
    beforeEach(async () => {
      box = await mailbox(9);
      faults = injectFaults(kept(systemTransport()));
      client = kept(new Nfqueue({ transport: faults }));
      [errors, sockets] = [[], countDescriptors('socket')];
    });
    afterEach(closeAll);

    async function expectUsable() {
      faults.set();
      expect([boundQueues(), countDescriptors('socket')]).toEqual([[], sockets]);
      await serve();
      await box.post('usable');
      await waitFor(() => box.texts.includes('usable'));
    }

    test('a refused bind leaves nothing behind', async () => {
      faults.set({ writeError: { at: 1, code: 'ENOMEM' } });
      await expect(serve()).rejects.toMatchObject({ code: 'ENOMEM' });
      expect(errors).toEqual([]);
      await expectUsable();
    });

    test.each(['ETIMEDOUT', 'ABORT_ERR'])('%s before the answer to the bind releases the queue', async (code) => {
      faults.set({ delay: { at: 1, ms: 60_000 } });
      const controller = new AbortController();
      const starting = serve(code === 'ETIMEDOUT' ? { timeout: 15 } : { signal: controller.signal });
      if (code === 'ABORT_ERR') await waitFor(() => faults.injected.delay > 0).then(() => controller.abort());
      await expect(starting).rejects.toMatchObject({ code });
      await expectUsable();
    });

    test('a refused verdict ends the server, since its packet would wait for ever', async () => {
      const server = await serve();
      faults.set({ writeError: { at: 1, code: 'EPERM' } });
      await box.post('x');
      await expect(server.closed).rejects.toThrow(/verdict in queue 0: EPERM.*CAP_NET_ADMIN/);
      expect(errors).toEqual(['EPERM']);
      await expectUsable();
    });

    test('an overflow is reported, and a lost packet is not accepted along with later ones', async () => {
      await serve();
      faults.set({ overflow: { at: 1 }, delay: { rate: 0.5, ms: 1 } });
      await box.post('lost', 'a', 'b', 'c');
      await box.has(3);
      expect([box.texts, errors]).toEqual([['a', 'b', 'c'], ['ENOBUFS']]);
    });
  });
});
