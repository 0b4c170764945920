'use strict';

// What an editor shows: the comment of a field, and the text of an error.

const { openProject } = require('../support/types');

jest.setTimeout(180_000);

const PRELUDE = `import { Nftables, Rtnetlink } from 'nlkit'; export const [ip, fw] = [new Rtnetlink(), new Nftables()];\n`;
const qdisc = (rest) => `ip.tc.qdisc.add({ dev: 'a0', parent: 'root', ${rest} })`;
const filter = (action) =>
  `ip.tc.filter.add({ dev: 'a0', parent: 'ingress', kind: 'matchall', options: { actions: [${action}] } })`;

const HOVERS = [
  [`ip.link.add({ kind: 'bridge', data: { ageingTime: 60 } })`, 'ageingTime', /seconds.*300/],
  [`ip.link.set('br0', { data: { ageingTime: 60 } })`, 'ageingTime', /seconds.*300/],
  [`(await ip.link.list({ kind: 'bridge' }))[0].data?.ageingTime`, 'ageingTime', /seconds.*300/],
  [qdisc(`kind: 'tbf', options: { rate: 1, burst: 1, limit: 1 }`), 'burst', /bytes/],
  [`(await ip.tc.qdisc.list({ kind: 'tbf' }))[0].options?.burst`, 'burst', /bytes/],
  [`ip.addr.add({ dev: 'a0', address: '192.0.2.1', validLft: 1 })`, 'validLft', /seconds.*forever/is],
  [`(await ip.addr.list({}, { bigint: true }))[0].validLft`, 'validLft', /seconds/i],
  [`ip.route.add({ dst: 'default', metrics: { rtoMin: 1 } })`, 'rtoMin', /milliseconds/],
  [filter(`{ kind: 'police', options: { rate: 1, burst: 1 } }`), 'rate', /conforms.*bytes per second/],
];

const MISTAKES = [
  [
    `ip.link.add({ name: 'a', kind: 'vxlan', data: { id: 1, lerning: true } })`,
    /'lerning'.*VxlanDataInput.*'learning'/s,
  ],
  [qdisc(`kind: 'netem', options: { dealy: '5ms' }`), /'dealy'.*NetemOptionsInput.*'delay'/s],
  [
    `ip.link.add({ name: 'a', kind: 'macvlan', link: 'b', data: { mode: 'brige' } })`,
    /"brige".*"vepa".*Did you mean '"bridge"'/s,
  ],
  [
    `ip.tc.class.add({ dev: 'a0', parent: '1:', kind: 'htb', options: { rate: 1, ciel: 1 } })`,
    /'ciel'.*HtbClassOptionsInput/s,
  ],
  [
    `ip.tc.filter.add({ dev: 'a0', parent: '1:', kind: 'flower', options: { dstPrt: 1 } })`,
    /'dstPrt'.*FlowerFilterOptionsInput.*'dstPort'/s,
  ],
  [filter(`{ kind: 'mirred', options: { action: 'egress-redirct', dev: 'a1' } }`), /Did you mean '"egress-redirect"'/],
  [filter(`{ kind: 'police', options: { rate: 1, brust: 1 } }`), /'brust' does not exist.*PoliceActionOptionsInput/],
  [`ip.tc.qdisc.set({ dev: 'a0', parent: 'root', options: { dealy: '5ms' } })`, /'dealy' does not exist/],
  [`ip.route.add({ dst: 'default', gatway: '192.0.2.1' })`, /'gatway'.*RouteInput.*'gateway'/s],
  [`(await ip.link.list({ kind: 'vxlan' }))[0].data?.stpState`, /'stpState'.*"vxlan"/s],
];

const nameOf = (code) => `${Buffer.from(code).toString('base64url').slice(-60)}${code.length}.mts`;
const project = openProject(
  Object.fromEntries([...HOVERS, ...MISTAKES].map(([code]) => [nameOf(code), PRELUDE + code])),
);

test.each(HOVERS)('in %s, %s has its meaning', (code, word, comment) => {
  expect(project.errorsIn(nameOf(code))).toEqual([]);
  expect(project.hover(nameOf(code), word)).toMatch(comment);
});

test.each(MISTAKES)('%s gives one short error that names the mistake', (code, text) => {
  const errors = project.errorsIn(nameOf(code));
  expect(errors).toEqual([expect.stringMatching(text)]);
  expect(errors[0].length).toBeLessThan(400);
});
