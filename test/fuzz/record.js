'use strict';

// Records the seeds: what this kernel says in each scene. To renew the recordings of kinds that only the VM has:
//   node scripts/vm.js -- 'node test/fuzz/record.js' | base64 -d | tar -xz -C test/fuzz/recordings
// And those of the quick run:
//   npm start -- test/fuzz/record.js test/fuzz/recordings/host

const dgram = require('node:dgram');
const { once } = require('node:events');
const fs = require('node:fs');
const net = require('node:net');
const path = require('node:path');
const nlkit = require('nlkit');
const { record } = require('nlkit/testing');
const { assertIsolated } = require('../../scripts/lib/namespace');
const { inGuest, nft, sh, temporaryFolder } = require('../support');
const { populate } = require('./network');
const { causePackets, PACKET_RULES } = require('./packets');
const { recordWifi } = require('./record-wifi');
const { rulesets } = require('./rulesets');
const { SCENES, sceneOf } = require('./scenes');
const { populateXfrm } = require('./xfrm');

const GUEST_SCENES =
  /^(link|route|mpls|bridgeVlan|qdisc|class|filter|action|chain|mdb|netconf|addrLabel|nexthopBucket|audit\w+|wireguard|ipvs|taskstats)$/;

const TRACED = `table inet t {
  set nets { type ipv4_addr; flags interval; elements = { 10.0.0.0/24, 10.0.1.0/24, 255.255.255.0/24 }; }
  counter hits {}
  chain other { tcp dport { 1, 5-9 } jump { counter; }; }
  chain out { type filter hook output priority 0; udp dport 9 meta nftrace set 1 jump other; ip daddr @nets drop; }
}`;

const FLOWTABLE = `table inet t {
  flowtable f { hook ingress priority 5; devices = { lo }; counter; }
  chain c { type filter hook forward priority 0; flow add @f; queue flags bypass to 1-3; }
}`;

class Studio {
  #system = nlkit.systemTransport();

  constructor(folder) {
    this.folder = folder;
  }

  #start(name) {
    const file = path.join(this.folder, `${name}.pcap`);
    const transport = record(this.#system, file, { secrets: true });
    const client = new nlkit[sceneOf(name).client]({ transport });
    return { file, client, stop: () => client.close().then(() => transport.close()) };
  }

  async play(name) {
    const { file, client, stop } = this.#start(name);
    try {
      await sceneOf(name).play(client);
    } catch (error) {
      // This kernel lacks the family.
      if (!(error instanceof nlkit.NetlinkError)) throw error;
      fs.rmSync(file);
    } finally {
      await stop();
    }
  }

  /** Records these watches while `cause` runs, and until the kernel has fallen silent. */
  async watch(names, cause) {
    const takes = names.map((name) => ({ name, ...this.#start(name) }));
    let [count, seen] = [0, -1];
    const reading = takes.map(async ({ name, client }) => {
      for await (const _event of sceneOf(name).open(client)) count++;
    });
    await cause();
    while (seen !== count) {
      seen = count;
      await new Promise((resolve) => setTimeout(resolve, inGuest() ? 2000 : 150));
    }
    await Promise.all([...takes.map(({ stop }) => stop()), ...reading]);
  }
}

async function openSockets() {
  const servers = [{ host: '::1', port: 7 }, { path: '\0seed' }].map((where) => net.createServer().listen(where));
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const clients = [net.connect(7, '::1'), net.connect('\0seed')];
  await Promise.all(clients.map((client) => once(client, 'connect')));
  const udp = dgram.createSocket('udp4').bind(9, '127.0.0.1');
  await once(udp, 'listening');
  return {
    ping: () => new Promise((resolve) => udp.send('seed', 9, '127.0.0.1', resolve)),
    close() {
      for (const client of clients) client.destroy();
      for (const one of [...servers, udp]) one.close();
    },
  };
}

async function recordRulesets(studio, texts) {
  for (const [n, text] of texts.entries()) {
    try {
      nft(`flush ruleset\n${text}`);
    } catch {
      continue; // This kernel lacks a feature.
    }
    await studio.play(`ruleset.${inGuest() ? 'vm' : ''}${n}`);
  }
}

async function causeAudit() {
  // Records have the working directory.
  process.chdir('/');
  const audit = new nlkit.Audit();
  await audit.status.set({ enabled: true });
  await audit.rule.add({ path: '/tmp/a b', perm: 'wa', key: 'seed' });
  await audit.rule.add({ syscalls: ['execve'], fields: [{ name: 'uid', op: '<=', value: 5 }], key: 'run' });
  await audit.send('op=login acct="root" res=success');
  sh('touch "/tmp/a b"');
  await audit.close();
}

/** Records every scene that this kernel can play into the folder. It must be in a throwaway namespace, or the VM. */
async function recordSeeds(folder) {
  assertIsolated();
  const studio = new Studio(folder);
  const calls = Object.keys(SCENES).filter((name) => SCENES[name].play && !/Nftables|Wifi/.test(SCENES[name].client));
  await studio.watch(['xfrmEvents'], populateXfrm);
  if (inGuest()) {
    populate();
    await studio.watch(['auditEvents'], causeAudit);
    await studio.play('xfrm');
    await recordWifi(studio);
    for (const name of calls) if (GUEST_SCENES.test(name)) await studio.play(name);
    return await recordRulesets(studio, [FLOWTABLE]);
  }
  await studio.watch(['routeEvents', 'conntrackEvents', 'ethtoolEvents', 'uevents'], populate);
  const sockets = await openSockets();
  // These two are about the whole machine.
  for (const name of calls) if (!['Audit', 'Taskstats'].includes(SCENES[name].client)) await studio.play(name);
  await studio.watch(['commits', 'traces'], () => (nft(TRACED), sockets.ping()));
  sockets.close();
  await studio.play('elements');
  sh(PACKET_RULES);
  await studio.watch(['loggedPackets', 'queuedPackets'], causePackets);
  await recordRulesets(studio, rulesets());
}

if (require.main === module) {
  const [, , given] = process.argv;
  const folder = given ?? temporaryFolder();
  void recordSeeds(folder).then(() => given ?? console.log(sh('tar -cz . | base64', { cwd: folder })));
}

module.exports = { recordSeeds, Studio };
