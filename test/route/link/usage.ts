// Compiled by types.test.js, never run. Each expected error must occur, or the compiler reports its comment.
import { type Link, registerLinkKind, type Rtnetlink } from 'nlkit';
import { attr, schema, string, u16 } from 'nlkit/codec';

const bareudp = schema({ port: attr(1, u16) });
registerLinkKind('bareudp', { data: bareudp });
const hsr = schema({ left: attr(1, u16), slave2: attr(2, string) });
registerLinkKind('hsr', { data: hsr });

declare module 'nlkit' {
  interface LinkKinds {
    bareudp: typeof bareudp;
    hsr: typeof hsr;
  }
}

function is<T>(_value: T): void {}

export async function write(ip: Rtnetlink, link: Link): Promise<void> {
  await ip.link.add({ name: 'a', kind: 'vxlan', data: { id: 10, port: 4789, dev: 'eth0', group: '239.1.1.1' } });
  await ip.link.add({ name: 'a', kind: 'veth', peer: { name: 'b', netns: { pid: 1 }, up: true } });
  await ip.link.add({ name: 'a', kind: 'gre', data: { key: 1, remote: '192.0.2.1' } });
  await ip.link.add({ name: 'a', kind: 'bareudp', data: { port: 1 } });
  await ip.link.add({ name: 'a', kind: 'hsr', data: { left: 1, slave2: 'text' } });
  await ip.link.add({ name: 'a', kind: 'gtp', data: { role: 'sgsn', local: '::1' } });
  await ip.link.add({ name: 'a', kind: 'gtp', data: { unknown: '' } });
  // @ts-expect-error a key of the table that the program has replaced
  await ip.link.add({ kind: 'hsr', data: { supervision: 1 } });
  await ip.link.add({ name: 'a', kind: 'future', data: { unknown: '' } });
  await ip.link.set('a', { data: { stpState: 1 }, port: { cost: 1 }, inet: { rpFilter: 1 }, master: null });
  await ip.link.add({ ...link, peer: link });
  await ip.link.addMany(await ip.link.list({ kind: 'vxlan', data: { id: 1 } }));
  await ip.link.set('a', link);
  await ip.link.del(link);
  // @ts-expect-error a mistyped key
  await ip.link.add({ kind: 'vxlan', data: { idd: 10 } });
  // @ts-expect-error a key of another kind
  await ip.link.add({ kind: 'vxlan', data: { stpState: 1 } });
  // @ts-expect-error a key of another kind, beside a good one
  await ip.link.add({ kind: 'bareudp', data: { port: 1, id: 1 } });
  // @ts-expect-error a word that the kind lacks
  await ip.link.add({ kind: 'bond', data: { mode: 'bridge' } });
  // @ts-expect-error a mistyped field
  await ip.link.set('a', { mut: 1 });
  // @ts-expect-error a mistyped port setting
  await ip.link.set('a', { port: { cots: 1 } });
  // @ts-expect-error a mistyped filter key
  await ip.link.list({ knd: 'veth' });
}

export async function read(ip: Rtnetlink, link: Link): Promise<void> {
  if (link.kind === 'vxlan') {
    is<number | undefined>(link.data?.id);
    // @ts-expect-error a key of another kind
    is(link.data?.stpState);
  }
  if (link.kind === 'bareudp') is<number | undefined>(link.data?.port);
  // @ts-expect-error it is a number
  if (link.kind === 'bareudp') is<string | undefined>(link.data?.port);
  if (link.kind === 'hsr') is<string | undefined>(link.data?.slave2);
  if (link.kind === 'gtp') is<number | undefined>(link.data?.hsize);
  if (link.portKind === 'bridge') is<boolean | undefined>(link.port?.hairpin);
  // @ts-expect-error the kind is not known
  is(link.data?.id);
  is<bigint | undefined>((await ip.link.get('a', { bigint: true })).stats?.rxBytes);
  is<number>((await ip.link.stats.get('a')).rxBytes);
}
