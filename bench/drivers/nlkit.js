'use strict';

const { spawn } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const nlkit = require('nlkit');
const { times, address, port, GATEWAY, routeBatch, ruleScript } = require('../inputs');
const { drive, inTurn, inFlight } = require('./harness');

const io = process.env.NLKIT_BENCH_IO;
const SET = { family: 'ip', table: 't', name: 's' };

/** Through JSON, as input from a file or a socket would come: the strings are flat. */
const parsed = (value) => JSON.parse(JSON.stringify(value));
/** Gives a task its client. */
const using = (Client, task) => (count) => task(new nlkit[Client]({ io }), count);
const route = (task) => using('Rtnetlink', task);
const firewall = (task) => using('Nftables', task);

function rule(i) {
  const match = (protocol, field, right) => ({ match: { op: '==', left: { payload: { protocol, field } }, right } });
  const expr = [match('ip', 'saddr', address(i)), match('tcp', 'dport', port(i)), { counter: null }, { accept: null }];
  return { add: { rule: { family: 'ip', table: 't', chain: 'c', expr } } };
}

/** The task of loading rules. With `rehearsals`, it first has the kernel check them that often, which changes nothing. */
function loading(makeInput, rehearsals = 0) {
  return firewall(async (fw, count) => {
    const input = parsed(makeInput(count));
    for (let i = 0; i < rehearsals; i++) await fw.apply(input, { check: true });
    return async () => (await fw.apply(input), count);
  });
}

const ruleCommands = (count) => ({ nftables: times(count, rule) });

function watchRoutes(ip, count) {
  fs.writeFileSync('/run/input', routeBatch(count));
  return async () => {
    const watch = ip.watch(['route']);
    const ended = once(spawn('ip', ['-batch', '/run/input'], { stdio: 'inherit' }), 'exit');
    let seen = 0;
    for await (const event of watch) {
      if (event.type === 'overflow' || (event.value.gateway === GATEWAY && ++seen === count)) break;
    }
    await ended;
    return { count, lost: count - seen };
  };
}

drive({
  ...require('./nlkit-packets'),
  addRoutes: route((ip, count) => {
    const routes = parsed(times(count, (i) => ({ dst: `${address(i)}/32`, gateway: GATEWAY })));
    return () => ip.route.addMany(routes);
  }),
  listRoutes: route((ip) => async () => (await ip.route.list({ family: 'inet' })).length),
  streamRoutes: route((ip) => async () => {
    let count = 0;
    for await (const { dst } of ip.route.stream({ family: 'inet' })) if (dst) count++;
    return count;
  }),
  weighStream: route((ip, total) => async () => {
    let [count, live] = [0, 0];
    for await (const { dst } of ip.route.stream({ family: 'inet' })) {
      if (!dst || ++count % (total / 10) !== 0) continue;
      globalThis.gc();
      const { heapUsed, external } = process.memoryUsage();
      live = Math.max(live, (heapUsed + external) / 2 ** 20);
    }
    return { count, live };
  }),
  watchRoutes: route(watchRoutes),
  listLinks: route((ip) => async () => (await ip.link.list()).filter((link) => link.stats).length),
  listQdiscs: route((ip) => async () => (await ip.tc.qdisc.list()).filter((qdisc) => qdisc.stats).length),
  getLinks: route((ip, count) => () => inTurn(count, () => ip.link.get('a0'))),
  getLinksInFlight: route((ip, count) => () => inFlight(count, () => ip.link.get('a0'))),
  delLinks: route(async (ip, count) => {
    await ip.link.get('lo'); // Loads the code for links, as the peer has done by now.
    return () => inTurn(count, (i) => ip.link.del(`v${i}`).then(() => true));
  }),

  addElements: firewall((fw, count) => {
    const addresses = parsed(times(count, address));
    return async () => (await fw.element.add(SET, addresses), count);
  }),
  listElements: firewall((fw) => async () => (await fw.element.list(SET)).length),
  addIpsetElements: using('Ipset', (ipset, count) => {
    const addresses = parsed(times(count, address));
    return async () => (await ipset.element.add('s', addresses), count);
  }),
  addRules: loading(ruleCommands),
  addRulesAgain: loading(ruleCommands, 3),
  addText: loading(ruleScript),
  addTextAgain: loading(ruleScript, 3),
  listRules: firewall((fw) => async () => (await fw.list()).nftables.filter((object) => object.rule).length),
});
