// @every-kernel
'use strict';

// Random writes on prefixes that are crowded with siblings. `ip route del` is as loose as the kernel, so the judge is a
// model: the routes before, without the one that is meant, in the same order.

const fs = require('node:fs');
const { spawnSync } = require('node:child_process');
const { isDeepStrictEqual } = require('node:util');
const { startRouter } = require('../../state/router');
const { fc, sequenceTest, waitFor } = require('../../support');
const { useNetwork } = require('../network');

const net = useNetwork({ shared: true });
const [V4, V6] = [
  ['0.0.0.0/0', '198.51.100.0/24'],
  ['::/0', '2001:db8:f::/48'],
];
const PREFIXES = [...V4, ...V6];

/** The gateways 203.0.113.1 and 2001:db8:c::1 can be reached only while routes are being added. */
const SCAFFOLD = ['203.0.113.1/32 dev a0', '2001:db8:c::1/128 dev a0'];
const SET_UP = [
  'link set b0 up',
  'addr replace 2001:db8:b::1/64 dev b0 nodad',
  'nexthop replace id 1 via 192.0.2.2 dev a0',
  'nexthop replace id 2 blackhole',
  ...SCAFFOLD.map((words) => `route replace ${words}`),
];
const IPV6_NEXTHOPS = [
  'nexthop replace id 3 via fe80::2 dev a0',
  'nexthop replace id 4 via fe80::3 dev b0',
  'nexthop replace id 5 group 3/4',
];

const sometimes = (...words) => fc.oneof({ weight: 3, arbitrary: fc.constant('') }, fc.constantFrom(...words));
const line = (prefixes, settings, paths, types) =>
  fc
    .tuple(fc.constantFrom(...prefixes), ...settings, fc.constantFrom(...paths, ...types))
    .map(([dst, ...words]) =>
      types.includes(words.at(-1))
        ? `route append ${words.pop()} ${dst} ${words.join(' ')}`
        : `route append ${dst} ${words.join(' ')}`,
    );
const shared = [sometimes('proto static', 'proto bgp'), sometimes('mtu 1300', 'mtu lock 1300', 'rto_min 50ms')];
const lines4 = line(
  V4,
  [...shared, sometimes('metric 5'), sometimes('src 192.0.2.1'), sometimes('', '', 'realm 3', 'tos 0x10')],
  [
    'via 192.0.2.2',
    'via 192.0.2.2',
    'via 192.0.2.2 dev a0 onlink',
    'via 203.0.113.1',
    'via inet6 fe80::2 dev a0',
    'dev a0',
    'dev a0 scope global',
    'encap ip id 1 dst 192.0.2.9 via 192.0.2.2',
    'nexthop via 192.0.2.2 nexthop via 198.18.0.2',
    'nexthop via 192.0.2.2 weight 2 nexthop via 198.18.0.2',
    'nexthop via 192.0.2.2 nexthop via 198.18.0.2 nexthop dev a0',
    'nhid 1',
    'nhid 2',
  ],
  ['blackhole', 'unreachable'],
);
const lines6 = line(
  V6,
  [...shared, sometimes('metric 5'), sometimes('expires 3000', 'pref high', 'src 2001:db8:a::1')],
  [
    'via fe80::1 dev a0',
    'via fe80::2 dev a0',
    'via fe80::3 dev b0',
    'via 2001:db8:c::1',
    'dev a0',
    'dev b0',
    'encap ip6 id 1 dst 2001:db8::9 dev a0',
    'nexthop via fe80::2 dev a0 nexthop via fe80::3 dev b0 weight 2',
    'nhid 3',
    'nhid 5',
  ],
  ['blackhole', 'unreachable'],
);

/** The routes of the pool as they are listed, and what /proc has of IPv6: each path, unlisted or not, with the kernel's own flags. */
async function state() {
  const routes = await net.client.route.list({ where: ({ dst }) => PREFIXES.includes(dst) });
  const paths6 = fs
    .readFileSync('/proc/net/ipv6_route', 'utf8')
    .split('\n')
    .filter((text) => /^(0{32} 00|20010db8000f0{20} 30) /.test(text) && !text.includes(' ffffffff '))
    .map((text) => text.split(/ +/).toSpliced(6, 2).join(' '));
  return { routes, paths6 };
}

/** A route without what changes by itself. */
const textOf = (route) =>
  JSON.stringify(route, (key, value) => {
    if (key === 'flags') return value.filter((flag) => flag !== 'linkdown');
    return key === 'expires' ? true : value;
  });
const isSplit = ({ family, nexthops, nhid }) => family === 'inet6' && nexthops !== undefined && nhid === undefined;
const sizeOf = (route) => (isSplit(route) ? route.nexthops.length : Number(route.family === 'inet6'));
const total = (routes) => routes.reduce((sum, route) => sum + sizeOf(route), 0);
const areSiblings = (a, b) => a.dst === b.dst && a.tos === b.tos && a.metric === b.metric;
const hasUnlisted = ({ routes, paths6 }) => total(routes) !== paths6.length;
const codeOf = (promise) =>
  promise.then(
    () => 'ok',
    (error) => error.code ?? Promise.reject(error),
  );

/** Expects that just `gone` have gone. Some kernels do not list the routes that stand between the paths of an IPv6 route. */
async function expectGone(before, gone) {
  const after = await state();
  const known = before.routes.map(textOf);
  const listed = after.routes.map(textOf).filter((text) => !hasUnlisted(before) || known.includes(text));
  expect(listed).toEqual(before.routes.filter((route) => !gone.includes(route)).map(textOf));
  expect(after.paths6).toHaveLength(before.paths6.length - total(gone));
  expect(before.paths6).toEqual(expect.arrayContaining(after.paths6));
}

/** Only a route that stands behind a sibling may be refused. In IPv6, each path has a place of its own. */
function expectRefusable(code, { routes }, route) {
  const isBehind = routes
    .slice(0, isSplit(route) ? undefined : routes.indexOf(route))
    .some((other) => other !== route && areSiblings(other, route));
  expect({ code, isBehind }).toEqual({ code: 'EBUSY', isBehind: true });
}

/** Runs a bulk delete of `routes`, and checks it. */
async function expectBulk(before, routes, promise) {
  const { failures = [] } = await promise.catch((error) => (error.failures ? error : Promise.reject(error)));
  for (const { index, error } of failures) expectRefusable(error.code, before, routes[index]);
  const refused = failures.map(({ index }) => routes[index]);
  await expectGone(
    before,
    routes.filter((route) => !refused.includes(route)),
  );
}

const pick = (items, number) => items[number % items.length];
const subset = (items, bits) => items.filter((_, at) => (bits >> (at % 16)) & 1);

/** Each takes the state before it, and a random number. */
const STEPS = {
  async del(before, number) {
    const route = pick(before.routes, number);
    const code = await codeOf(net.client.route.del(route));
    if (code !== 'ok') expectRefusable(code, before, route);
    await expectGone(before, code === 'ok' ? [route] : []);
    if (code !== 'ok') return;
    const between = await state();
    expect(await codeOf(net.client.route.del(route))).toBe('ESRCH');
    await expectGone(between, []);
  },

  async delByFields(before, number) {
    const dst = pick(PREFIXES, number);
    const choices = V4.includes(dst)
      ? [{ metric: 0 }, { metric: 0, protocol: 'static' }, { realms: 3 }, { metrics: { rtoMin: 50 } }]
      : [{ type: 'unreachable' }, { pref: 'high' }, { prefsrc: '2001:db8:a::1' }, { metrics: { mtu: 1300 } }];
    const fields = pick(choices, number >> 2);
    const has = (route, [key, value]) =>
      key === 'metrics'
        ? Object.entries(value).every((entry) => has(route.metrics ?? {}, entry))
        : (route.nexthops && key === 'realms' ? route.nexthops[0][key] : (route[key] ?? 0)) === value;
    const route = before.routes.find(
      (one) => one.dst === dst && one.tos === 0 && Object.entries(fields).every((entry) => has(one, entry)),
    );
    const code = await codeOf(net.client.route.del({ dst, ...fields }));
    if (route === undefined) expect(code).toBe('ESRCH');
    else if (code !== 'ok') expectRefusable(code, before, route);
    await expectGone(before, code === 'ok' ? [route] : []);
  },

  async delPath(before, number) {
    const route = before.routes.find(isSplit);
    if (route === undefined || hasUnlisted(before)) return;
    const { gateway, dev } = pick(route.nexthops, number);
    const { dst, metric } = route;
    const ahead = before.routes.slice(0, before.routes.indexOf(route)).filter((one) => areSiblings(one, route));
    // A next-hop object may have that path too.
    if (ahead.some((one) => (one.nexthops ?? [one]).some((path) => path.gateway === gateway))) return;
    const code = await codeOf(net.client.route.del({ dst, metric, gateway, dev }));
    if (code !== 'ok') expectRefusable(code, before, route);
    const after = await state();
    expect(after.paths6).toHaveLength(before.paths6.length - Number(code === 'ok'));
    const others = before.routes.filter((one) => one !== route).map(textOf);
    expect(after.routes.map(textOf).filter((text) => others.includes(text))).toEqual(others);
  },

  async delMany(before, number) {
    const routes = subset(before.routes, number).reverse();
    await expectBulk(before, routes, net.client.route.delMany(routes));
  },

  async flush(before, number) {
    const routes = subset(before.routes, number);
    const texts = routes.map(textOf);
    await expectBulk(
      before,
      routes,
      net.client.route.flush((route) => texts.includes(textOf(route))),
    );
  },

  async flushPrefix(before, number) {
    const dst = pick(PREFIXES, number);
    await net.client.route.flush({ dst });
    const after = await state();
    expect(after.routes.map(textOf)).toEqual(before.routes.filter((route) => route.dst !== dst).map(textOf));
  },

  async replaceBySelf(before, number) {
    const route = pick(before.routes, number);
    // It would get a new lifetime.
    if (route.expires !== undefined && route.protocol !== 'ra') return;
    await net.client.route.replace(route);
    await expectGone(before, []);
  },

  async replace(before, number) {
    const route = pick(before.routes, number);
    const samePaths = ({ gateway, dev, nhid, encap, nexthops }) =>
      nhid ?? (nexthops ?? [{ gateway, dev, encap }]).map((path) => [path.gateway, path.dev, path.encap]);
    const twins = before.routes.filter(
      (one) => areSiblings(one, route) && isDeepStrictEqual(samePaths(one), samePaths(route)),
    );
    // With its metrics changed, only its paths tell which sibling is meant.
    if (twins.length > 1 || route.expires !== undefined || hasUnlisted(before)) return;
    const changed = { ...route, metrics: { window: 1000 + number } };
    const code = await codeOf(net.client.route.replace(changed));
    const summary = (one) => (one.metrics?.window === changed.metrics.window ? samePaths(one) : textOf(one));
    const expected = before.routes.map((one) => summary(one === route && code === 'ok' ? changed : one));
    const after = await state();
    expect(after.paths6).toHaveLength(before.paths6.length);
    // IPv6 puts all new paths but the first behind the route's siblings, which some kernels then leave out of a dump.
    if (hasUnlisted(after)) expect(expected).toEqual(expect.arrayContaining(after.routes.map(summary)));
    else expect(after.routes.map(summary)).toEqual(expected);
  },

  async appendAgain(before, number) {
    const { expires: _expires, ...route } = pick(before.routes, number);
    if (route.family !== 'inet6') return;
    expect(await codeOf(net.client.route.append(route))).not.toBe('ok');
    await expectGone(before, []);
  },

  linkDown: () => net.client.link.set('b0', { up: false }),
};

let router;
beforeAll(() => {
  router = startRouter();
});
afterAll(() => router.stop());

/** Runs `ip` commands, of which some fail: a route that exists, say. */
const tryAll = (lines) => spawnSync('ip', ['-force', '-batch', '-'], { input: `${lines.join('\n')}\n` });

async function empty() {
  for (const key of PREFIXES.flatMap((dst) => (V4.includes(dst) ? [{ dst }, { dst, tos: 0x10 }] : [{ dst }]))) {
    while ((await codeOf(net.client.route.del(key))) === 'ok');
  }
  await net.client.nexthop.flush({ family: 'inet6' });
}

async function runSequence({ lines, hasIpv6Nexthops, isAdvertised, steps }) {
  await empty();
  if (isAdvertised) {
    await router.advertise('a1', {});
    await waitFor(async () => (await state()).routes.length > 0);
  }
  tryAll([
    ...SET_UP,
    ...(hasIpv6Nexthops ? IPV6_NEXTHOPS : []),
    ...lines,
    ...SCAFFOLD.map((words) => `route del ${words}`),
  ]);
  for (const [name, number] of steps) {
    const before = await state();
    if (before.routes.length > 0) await STEPS[name](before, number);
  }
}

const manyOf = (lines) => fc.array(lines, { minLength: 1, maxLength: 20, size: 'max' });
const property = fc.asyncProperty(
  fc.record({
    lines: fc.oneof(manyOf(lines4), manyOf(lines6)),
    hasIpv6Nexthops: fc.boolean(),
    isAdvertised: fc.boolean(),
    steps: fc.array(fc.tuple(fc.constantFrom('del', 'del', ...Object.keys(STEPS)), fc.nat(0xffff)), { maxLength: 8 }),
  }),
  runSequence,
);

sequenceTest('a write changes only the route that it means', { runs: 100, guestRuns: 8 }, property);

describe('in a table too large to read for each write', () => {
  beforeAll(async () => {
    const numbers = Array.from({ length: 520 }, (_, n) => n);
    const prefixes = numbers.flatMap((n) => [`10.${n >> 8}.${n & 255}.0/24`, `2001:db8:1:${n}::/64`]);
    await net.client.route.addMany(prefixes.map((dst) => ({ dst, type: 'throw', protocol: 77 })));
  });

  sequenceTest('a write changes only the route that it means', { runs: 30, guestRuns: 2 }, property);
});
