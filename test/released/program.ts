// A program written against version 0.1.0. It must go on compiling as it is.
import * as nlkit from 'nlkit';
import { attr, Builder, convert, type Input, type Output, schema, string, type Type, u32 } from 'nlkit/codec';
import { fakeKernel, injectFaults, record, replay, scriptedTransport, withNamespace } from 'nlkit/testing';

export async function links(ip: nlkit.Rtnetlink): Promise<unknown[]> {
  const vxlan: nlkit.LinkInput = { name: 'vx0', kind: 'vxlan', data: { id: 5, port: 4789, dev: 'eth0' } };
  await ip.link.addMany([vxlan, { name: 'a0', kind: 'veth', peer: { name: 'a1', netns: 'blue' } }]);
  await ip.link.set('a0', { up: true, master: 'br0', mtu: 1400 }, { timeout: 100 });
  const link: nlkit.Link = await ip.link.get('a0', { names: true });
  const id: number | undefined = link.kind === 'vxlan' ? link.data?.id : undefined;
  const exact: bigint | undefined = (await ip.link.get(1, { bigint: true })).stats?.rxBytes;
  await ip.addr.replace({ dev: link.index, address: '192.0.2.1/24' });
  const addresses: nlkit.Address[] = await ip.addr.list({ dev: 'a0', where: ({ family }) => family === 'inet' });
  return [id, exact, addresses, await ip.neigh.flush({ dev: 'a0' })];
}

export async function routes(ip: nlkit.Rtnetlink): Promise<number> {
  const route: nlkit.RouteInput = { dst: 'default', nexthops: [{ gateway: '192.0.2.2', weight: 2 }], table: 7 };
  await ip.route.replace(route);
  await ip.rule.add({ priority: 100, fwmark: 1, table: 7 });
  for await (const listed of ip.route.stream({ table: 'all' })) await ip.route.del(listed);
  await using events = ip.watch(['route', 'link']);
  for await (const event of events) if (event.type === 'route') return event.value.table;
  return await ip.route.flush({ all: true });
}

export async function shaping({ tc }: nlkit.Rtnetlink): Promise<unknown[]> {
  await tc.qdisc.add({ dev: 'a0', parent: 'root', handle: '1:', kind: 'htb' });
  await tc.class.add({ dev: 'a0', parent: '1:', handle: '1:10', kind: 'htb', options: { rate: '1mbit' } });
  await tc.filter.add({ dev: 'a0', parent: '1:', kind: 'matchall', options: { classid: '1:10' } });
  // @ts-expect-error A FIFO has no rate.
  await tc.qdisc.add({ dev: 'a0', parent: 'root', kind: 'pfifo', options: { rate: 1 } });
  return (await tc.qdisc.list()).map((qdisc) => (qdisc.kind === 'fq_codel' ? qdisc.xstats?.maxPacket : qdisc.handle));
}

export async function firewall(fw: nlkit.Nftables): Promise<unknown[]> {
  const set = { family: 'inet', table: 't', name: 's' } as const;
  const ruleset: nlkit.NftRuleset = await fw.list();
  await fw.apply(nlkit.nft`add rule inet t c tcp dport ${22} accept`, { check: true });
  const { handle } = await fw.rule.add({ family: 'inet', table: 't', chain: 'c', expr: [{ drop: null }] });
  const transaction = fw.transaction();
  transaction.element.add(set, ['192.0.2.1']);
  await transaction.commit();
  const packets: number = (await fw.counter.reset(set)).packets;
  return [nlkit.printRuleset(ruleset), handle, packets, await fw.element.has(set, '192.0.2.1')];
}

export async function otherFamilies(options: nlkit.ClientOptions): Promise<unknown[]> {
  const { publicKey } = nlkit.WireGuard.generateKeyPair();
  return [
    await new nlkit.WireGuard(options).peer.addMany([{ dev: 'wg0', publicKey, allowedIps: ['10.0.0.0/24'] }]),
    await new nlkit.Conntrack(options).list({ protocol: 'tcp', orig: { dport: 22 } }),
    await new nlkit.Connection({ ...options, protocol: 'route' }).request({ type: 18, payload: Buffer.alloc(16) }),
  ];
}

export async function state(config: nlkit.NetworkConfig): Promise<unknown[]> {
  const ports: number[] = [];
  const declared: nlkit.NetworkConfig = { ...config, port_forwards: [{ zone: 'wan', port: 80, to: '192.0.2.9' }] };
  for (const forward of declared.port_forwards ?? []) ports.push(forward.port, forward.to_port ?? forward.port);
  const { changes }: nlkit.NetworkPlan = await nlkit.applyNetwork(declared, { partial: true, confirm: () => true });
  const cache = await nlkit.NetworkCache.open({ objects: ['link'] });
  return [ports, changes, cache.link.get('lo')?.mtu];
}

export function errors(error: unknown): unknown {
  if (error instanceof nlkit.BulkError) return error.failures.map(({ index }) => index);
  return error instanceof nlkit.NetlinkError ? [error.code, error.errno, error.maybeApplied] : undefined;
}

const seconds: Type<number> = convert(u32, { read: (ms) => ms / 1000, write: (value: number) => value * 1000 });
const table = schema({ name: attr(1, string), age: attr(2, seconds) });

export function codec(value: Input<typeof table>): Output<typeof table> {
  new Builder().attribute(1, table, value).attribute(2, { size: 1, read: () => 0, write: (out) => void out.u8(1) }, 0);
  return table.decode(table.encode(value));
}

export const transports: nlkit.Transport[] = [
  injectFaults(fakeKernel(), { seed: 1 }),
  record(scriptedTransport([{ error: 'EEXIST' }]), 'traffic.pcap'),
  replay('traffic.pcap'),
];
export const isolated = (): Promise<unknown> => withNamespace(async () => 1);
