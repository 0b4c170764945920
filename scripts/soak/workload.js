'use strict';

// What a busy service does, with every answer checked, while `ip` and `nft` change the same namespace.

const assert = require('node:assert');
const { spawn } = require('node:child_process');
const { once } = require('node:events');
const { Conntrack, Genetlink, NetworkCache, Nftables, Rtnetlink, SockDiag, Uevent, netns } = require('nlkit');

const range = (count, make) => Array.from({ length: count }, (_, i) => make(i));
const BLOCKED = { family: 'inet', table: 'soak', name: 'blocked' };

async function shell(script) {
  const [status] = await once(spawn('sh', ['-ec', script], { stdio: ['ignore', 'ignore', 'inherit'] }), 'exit');
  assert.strictEqual(status, 0, script);
}

function churn(round) {
  const lines = [
    `link add c${round} up type veth peer name d${round}`,
    `link set d${round} up`,
    ...range(20, (i) => `addr add 172.16.${round % 256}.${i + 1}/24 dev c${round}`),
    ...range(50, (i) => `route add 172.20.${round % 256}.${i} dev c${round}`),
    ...(round > 0 ? [`link del c${round - 1}`] : []),
  ];
  const rules = `add table ip t${round}; add chain ip t${round} c; delete table ip t${round}`;
  return shell(`ip -batch - <<END\n${lines.join('\n')}\nEND\nnft '${rules}'`);
}

/** A dump may keep being interrupted by the churn, and must then say so. */
const unlessInterrupted = (reading) => reading.catch((error) => assert.strictEqual(error.code, 'EINTR'));

class Workload {
  counts = { rounds: 0, calls: 0, objects: 0, events: 0, overflows: 0 };

  async open() {
    await netns.add('other');
    this.threaded = new Rtnetlink();
    this.inline = new Rtnetlink({ io: 'inline' });
    [this.fw, this.ct, this.diag, this.genl, this.uevent] = [Nftables, Conntrack, SockDiag, Genetlink, Uevent].map(
      (Kind) => new Kind(),
    );
    await this.fw.apply('add table inet soak; add set inet soak blocked { type ipv4_addr; }');
    this.cache = await NetworkCache.open();
    const small = this.inline.watch(['route'], { receiveBuffer: 8192 });
    const watches = [this.threaded.watch(), small, this.fw.watch(), this.ct.watch(), this.uevent.watch()];
    this.watching = Promise.all(watches.map((watch) => this.consume(watch)));
  }

  async consume(watch) {
    for await (const { type } of watch) this.counts[type === 'overflow' ? 'overflows' : 'events']++;
  }

  async call(pending) {
    const result = await pending;
    this.counts.calls++;
    if (Array.isArray(result)) this.counts.objects += result.length;
    return result;
  }

  async routes(ip, table) {
    const round = this.counts.rounds;
    const routes = range(200, (i) => ({ dst: `10.${round % 256}.${i}.0/24`, type: 'blackhole', table, metric: round }));
    await this.call(ip.route.addMany(routes));
    const listed = await this.call(ip.route.list({ table }));
    assert.deepStrictEqual(listed.map(({ dst }) => dst).sort(), routes.map(({ dst }) => dst).sort());
    for await (const route of ip.route.stream({ table })) if (route.metric === round) break;
    await this.call(assert.rejects(ip.route.addMany(routes.slice(0, 20)), { name: 'BulkError', succeeded: 0 }));
    assert.strictEqual(await this.call(ip.route.flush({ table })), routes.length);
  }

  async lookups(ip) {
    const one = async (i) => {
      if (i % 2) return assert.strictEqual((await ip.link.get('lo')).index, 1);
      return await assert.rejects(ip.link.get(`no${i}`), { code: 'ENODEV', message: new RegExp(`no${i}:`) });
    };
    await Promise.all(range(100, (i) => this.call(one(i))));
    for (const kind of ['link', 'addr', 'neigh', 'rule']) await this.call(unlessInterrupted(ip[kind].list()));
  }

  async cutShort(ip) {
    const controller = new AbortController();
    const { signal } = controller;
    const calls = [ip.route.list({ table: 'all' }, { signal }), ip.watch(['neigh'], { signal }).next()];
    const ended = Promise.allSettled([...calls, ip.link.get('lo', { timeout: 1 })].map((call) => this.call(call)));
    await new Promise(setImmediate);
    controller.abort();
    for (const { reason } of await ended)
      assert.ok(!reason || ['ABORT_ERR', 'ETIMEDOUT'].includes(reason.code), reason);
  }

  async passingClients() {
    const visitor = new Rtnetlink({ netns: 'other' });
    visitor.watch();
    assert.strictEqual((await this.call(visitor.link.get('lo'))).up, false);
    await visitor.close();
    await this.call(new Rtnetlink().rule.list()); // Left to the collector.
  }

  async otherFamilies() {
    const { fw, ct } = this;
    const round = this.counts.rounds;
    const addresses = range(100, (i) => `10.${round % 256}.0.${i}`);
    await this.call(fw.element.replaceAll(BLOCKED, addresses));
    const elements = await this.call(unlessInterrupted(fw.element.list(BLOCKED)));
    if (elements) assert.deepStrictEqual(elements.sort(), addresses.sort());
    const flow = (i) => ({ protocol: 'udp', orig: { src: '192.0.2.1', dst: '192.0.2.2', sport: i + 1, dport: 53 } });
    await this.call(ct.addMany(range(20, (i) => ({ ...flow(i), timeout: 600 }))));
    assert.strictEqual(await this.call(ct.delMany(range(20, flow))), 20);
    await this.call(this.diag.list());
    assert.strictEqual((await this.call(this.genl.family.get('nlctrl'))).id, 16);
  }

  async round() {
    const each = [this.threaded, this.inline].flatMap((ip, i) => [
      this.routes(ip, 100 + i),
      this.lookups(ip),
      this.cutShort(ip),
    ]);
    await Promise.all([churn(this.counts.rounds), ...each, this.passingClients(), this.otherFamilies()]);
    this.counts.rounds++;
  }

  /** Waits for quiet, and checks that the cache has followed it all. */
  async settle() {
    await this.cache.sync();
    const keysOf = (routes) => routes.map(({ dst, dev }) => `${dst} ${dev}`).sort();
    const filter = { family: 'inet' };
    assert.deepStrictEqual(keysOf(this.cache.route.list(filter)), keysOf(await this.threaded.route.list(filter)));
  }

  async close() {
    const { threaded, inline, fw, ct, diag, genl, uevent, cache } = this;
    await Promise.all([threaded, inline, fw, ct, diag, genl, uevent, cache].map((client) => client.close()));
    await this.watching;
    await netns.del('other');
    await shell(`ip link del c${this.counts.rounds - 1}; nft flush ruleset`);
  }
}

module.exports = { Workload };
